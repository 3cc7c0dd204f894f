"""Fitting, predicting and storing, for every estimator."""

from __future__ import annotations

import inspect
import json
import sys
import warnings
from collections.abc import Sequence
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import r2_score
from sklearn.utils.validation import validate_data

from . import _convert, _native
from ._convert import DEFAULTS, Matrix, Table, matrix, names_of, to_json
from ._results import Results

# The core's names, where they differ from the estimators'.
_OPTIONS = {parameter: option for option, parameter in DEFAULTS["parameters"].items()}
_HANDLED_HERE = {"cv", "keep", "missing_codes", "missing_x", "missing_y", "n_jobs", "random_state", "verbose"}


class FitWarning(UserWarning):
    """Something about the data or the tuning that the user should know."""


class Estimator(Results, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    _method: ClassVar[str]
    _by_method: ClassVar[dict[str, type[Estimator]]] = {}

    keep: Sequence[str | int] | None
    missing_codes: Sequence[float] | None
    missing_x: str
    missing_y: str
    cv: Any
    random_state: Any
    n_jobs: int | None
    verbose: bool

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "_method" in vars(cls):
            Estimator._by_method[cls._method] = cls

    def _store(self, arguments: dict[str, Any]) -> None:
        self.__dict__.update({name: value for name, value in arguments.items() if name != "self"})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing_x == "mean"
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_description"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle may be older than some of the parameters.
        parameters = inspect.signature(type(self)).parameters
        self.__dict__.update({name: parameter.default for name, parameter in parameters.items()} | state)
        if "_model" in state:
            self._adopt(state["_model"])

    def _run(
        self, x: list[Table], y: Table, groups: Any, keep: list[int], tables: dict[str, Any], **request: Any
    ) -> None:
        if self.missing_x not in ("error", "drop", "mean") or self.missing_y not in ("error", "em"):
            raise ValueError('missing_x must be "error", "drop" or "mean", and missing_y "error" or "em"')

        codes = [] if self.missing_codes is None else [str(code) for code in np.ravel(self.missing_codes)]
        group = None if groups is None else "groups"
        request["tables"] = tables | {"missing_x": self.missing_x, "missing_codes": codes, "group": group}

        def options(rows: list[int], targets: Matrix) -> str:
            given_rows = _convert.row_count(x[0]) if x else len(rows)
            folds = _convert.folds(self.cv, given_rows, rows, targets, groups)
            return to_json(self._options(keep, folds))

        show = self._show_progress if self.verbose else None
        try:
            model, self.notes_, doubts = _native.Fitted.fit(list(x), y, to_json(request), options, show)
        finally:
            if self.verbose:
                print(file=sys.stderr)

        self._adopt(model)
        for message, is_of_convergence in doubts:
            warnings.warn(message, ConvergenceWarning if is_of_convergence else FitWarning, stacklevel=3)

    def _options(self, keep: list[int], folds: dict[str, Any]) -> dict[str, Any]:
        """The estimator's parameters as the core's options."""
        parameters = self.get_params(deep=False).items()
        plain = {_OPTIONS.get(name, name): value for name, value in parameters if name not in _HANDLED_HERE}
        converted = {
            "method": self._method,
            "keep": keep,
            "folds": folds,
            "seed": _convert.seed(self.random_state),
            "threads": _convert.threads(self.n_jobs),
            "missing_responses": self.missing_y == "em",
        }
        return plain | converted

    def _show_progress(self, candidates: int, seconds: float | None) -> None:
        left = "" if seconds is None else f", roughly {seconds:.0f} s left"
        print(f"\r{type(self).__name__}: {candidates} candidates scored{left}   ", end="", file=sys.stderr)

    def _keep_as_list(self, X: Any) -> list[Any]:
        """`keep` as a list of names and positions. It may have been one name, or a mask."""
        if self.keep is None:
            return []
        if isinstance(self.keep, str):
            return [self.keep]

        keep = list(self.keep)
        is_mask = bool(keep) and all(isinstance(key, bool | np.bool_) for key in keep)
        if not is_mask:
            return keep
        if len(keep) != np.shape(X)[1]:
            raise ValueError(f"keep is a mask of {len(keep)} values, and X has {np.shape(X)[1]} columns")
        return [position for position, is_kept in enumerate(keep) if is_kept]

    def _kept(self, X: Any) -> tuple[list[str], list[int]]:
        """The columns to keep: by name if X has names, and otherwise by position."""
        names = names_of(X) if hasattr(X, "columns") else None
        keep = self._keep_as_list(X)
        if absent := [key for key in keep if isinstance(key, str) and key not in (names or [])]:
            raise ValueError(f"keep names {absent}, which X does not have")

        if names is None:
            return [], [int(key) for key in keep]
        kept = [key if isinstance(key, str) else names[key] for key in keep]
        return list(dict.fromkeys(kept)), []

    def fit(self, X: Any, y: Any, groups: Any = None, *, covariates: Any = None) -> Self:
        """Estimate the coefficients and the network, tuning whatever was not given.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features), or None
            The predictors. A sparse matrix, or a contiguous array of float64, float32, int8 or uint8, is
            used without a widened copy, and must not change meanwhile. With None, a JointRegressor fits
            the network of y alone.
        y : array-like or frame of shape (n_samples,) or (n_samples, n_targets)
            The responses. Rows pair with those of X by position.
        groups : array-like of shape (n_samples,), optional
            Subjects or families, which the folds keep whole. If `cv` is a splitter, they are passed to it.
        covariates : array-like or frame of shape (n_samples, n_covariates), optional
            Further predictors, which are all kept. A frame's rows are put in the order of X's index.

        Returns
        -------
        self
        """
        self.__dict__.pop("_model", None)

        if X is None:
            if self.keep is not None:
                raise ValueError("keep names columns of X; to adjust the network of y, pass covariates")
            table = _convert.responses(y, "y")._replace(labels=_convert.group_labels(groups))
            adjusting = _convert.covariates(covariates, y)
            self._run(adjusting, table, groups, [], {}, network=True, one_dimensional=np.ndim(y) == 1)
            self._name_features()
            return self

        kept, positions = self._kept(X)
        factors = [name for name in kept if _convert.is_text(X[name])]
        x = _convert.table(X, "X", factors, min_rows=2)
        validate_data(self, X if hasattr(X, "shape") else x.values, y, skip_check_array=True)
        self._warn_of_order(X, y)

        targets = _convert.responses(y, "y")._replace(labels=_convert.group_labels(groups))
        tables = [x, *_convert.covariates(covariates, X)]
        self._run(tables, targets, groups, positions, {"keep": kept}, one_dimensional=np.asarray(y).ndim == 1)
        self._name_features()
        return self

    @staticmethod
    def _warn_of_order(X: Any, y: Any) -> None:
        if _convert.is_reordered(X, y):
            message = (
                "X and y have the same index in another order, and rows pair by position; use y.loc[X.index]"
            )
            warnings.warn(message, FitWarning, stacklevel=3)

    def fit_series(
        self,
        series: Any,
        lags: int = 1,
        *,
        log_returns: bool = False,
        groups: Any = None,
        date_order: str | None = None,
    ) -> Self:
        """Fit an autoregression. If `cv` is a number, tuning runs in time order.

        Parameters
        ----------
        series : array-like or frame of shape (n_times, n_series)
            The oldest row comes first, unless the index holds dates. No lag spans a gap in those.
        lags : int, default=1
            How many earlier rows predict a row.
        log_returns : bool, default=False
            The series holds prices, and the model is of their log-returns.
        groups : array-like of shape (n_times,), optional
            The subject of each row. Each subject's series is centred and lagged on its own.
        date_order : {"dmy", "mdy", "ymd"}, optional
            How to read an index of text, if its dates do not show that.

        Returns
        -------
        self
        """
        if self.keep is not None:
            raise ValueError("keep does not apply to a series")

        values = _convert.series(series, "series", groups)
        tables = {"date_order": date_order}
        settings = {"lags": lags, "log_returns": log_returns}
        self._run([], values, groups, [], tables, series=settings, one_dimensional=np.ndim(series) == 1)
        self._name_features()
        return self

    def _name_features(self) -> None:
        """Sets scikit-learn's attributes to the columns of `coef_`."""
        self.n_features_in_ = len(self._fact("predictors"))
        self.__dict__.pop("feature_names_in_", None)
        if self._fact("named_predictors"):
            self.feature_names_in_ = np.array(self._fact("predictors"), dtype=object)

    def _rows_without_x(self, y_known: Any, covariates: Any) -> list[Table]:
        """The new rows of a model that has no predictors other than its covariates."""
        count = len(self._fact("predictors"))
        if len(self._fact("report").get("kept", [])) < count:
            raise ValueError("X is needed, since the model has predictors")
        if count > 0 and covariates is None:
            raise ValueError("covariates are needed, since the model was fitted with them")
        if count == 0 and covariates is not None:
            raise ValueError("the model was fitted without covariates")

        if covariates is not None:
            return _convert.covariates(covariates, y_known)
        if y_known is None:
            raise ValueError("y_known is needed, since the model has no predictors")
        return [Table(np.empty((len(y_known), 0)), [], [], [])]

    def _new_rows(self, X: Any, covariates: Any, y_known: Any = None) -> list[Any]:
        if X is None:
            return self._rows_without_x(y_known, covariates)

        factors = [factor["name"] for factor in self._fact("factors")]
        if not factors and covariates is None:
            x = _convert.predictors(X, "X")
            validate_data(self, X if hasattr(X, "shape") else x, reset=False, skip_check_array=True)
            return [Table(x, None, [], [])]
        if covariates is not None and (not hasattr(X, "columns") or names_of(X) is None):
            return [_convert.table(X, "X"), *_convert.covariates(covariates, X)]

        if not hasattr(X, "columns"):
            raise ValueError("X must be a frame, since the model has factors")
        if names_of(X) is None:
            raise ValueError("the columns of X must have names, since the model has factors")

        wanted = {*self._fact("predictors"), *factors}
        used = X[[name for name in X.columns if name in wanted]]
        text = [name for name in factors if name in used.columns]
        return [_convert.table(used, "X", text), *_convert.covariates(covariates, X)]

    def _in_order(self, data: Any, name: str) -> Any:
        return _convert.in_order(data, self.response_names_, name) if self._fact("named_responses") else data

    def _given(self, X: Any, y_known: Any, level: float | None, covariates: Any) -> tuple[Matrix, Matrix]:
        x = self._new_rows(X, covariates, y_known)
        self._warn_of_order(X, y_known)
        if y_known is None:
            y_known = np.full((_convert.row_count(x[0]), len(self.response_names_)), np.nan)
        known = _convert.responses(self._in_order(y_known, "y_known"), "y_known", named=False)
        first, second = self._fitted.predict_given(x, self.missing_x == "mean", known, level)
        return self._shaped(first), self._shaped(second)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, covariates: Any = None) -> float:
        """Give the mean R² of the responses, each on the rows where it is observed.

        Parameters
        ----------
        X, y, covariates
            As in `fit`.
        sample_weight : array-like of shape (n_samples,), optional
            The weight of each row.

        Returns
        -------
        float
        """
        self._warn_of_order(X, y)
        actual = matrix(y, "y", allow_vector=True)
        predicted = self.predict(X, covariates=covariates)

        codes = [] if self.missing_codes is None else self.missing_codes
        seen = ~np.isnan(actual) & ~np.isin(actual, codes)
        if seen.all():
            return float(r2_score(y, predicted, sample_weight=sample_weight))

        weights = np.ones(len(actual)) if sample_weight is None else np.asarray(sample_weight)
        return _mean_r2_where_seen(actual, predicted.reshape(actual.shape), seen, weights)

    def predict(
        self, X: Any, y_known: Any = None, return_std: bool = False, *, covariates: Any = None
    ) -> Any:
        """Predict the responses, using any that are known through the network.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features), or None
            The predictors, or None if the fit had none.
        y_known : array-like or frame of shape (n_samples, n_targets), optional
            Known responses, with NaN for the unknown. The known ones are returned as they are.
        return_std : bool, default=False
            Return the standard deviations too.
        covariates : array-like or frame, optional
            Those of the new rows, if the fit had any.

        Returns
        -------
        ndarray of the shape of y, or a pair of them with `return_std`
        """
        if y_known is None and not return_std:
            return self._shaped(self._fitted.predict(self._new_rows(X, covariates), self.missing_x == "mean"))
        mean, deviation = self._given(X, y_known, None, covariates)
        return (mean, deviation) if return_std else mean

    def predict_interval(
        self, X: Any, y_known: Any = None, level: float = 0.9, *, covariates: Any = None
    ) -> tuple[Matrix, Matrix]:
        """Give central Gaussian intervals for the responses.

        Parameters
        ----------
        X, y_known, covariates
            As in `predict`.
        level : float, default=0.9
            The share of outcomes that an interval should hold.

        Returns
        -------
        lower, upper : ndarray of the shape of y
        """
        return self._given(X, y_known, level, covariates)

    def _ahead(
        self, history: Any, steps: int, with_deviations: bool, level: float | None
    ) -> tuple[Matrix, Matrix]:
        past = _convert.series(self._in_order(history, "history"), "history", named=False)
        first, second = self._fitted.forecast(past, max(steps, 0), with_deviations, level)
        return self._shaped(first), self._shaped(second)

    def forecast(self, history: Any, steps: int = 1) -> Matrix:
        """Continue a series, after `fit_series`.

        Parameters
        ----------
        history : array-like or frame of shape (n_times, n_series)
            The series so far, in the form that it was fitted in. After a fit with groups, that of one group.
        steps : int, default=1
            How many rows to forecast.

        Returns
        -------
        ndarray of shape (steps, n_series)
            The expected values; the expected log-returns, with `log_returns`.
        """
        return self._ahead(history, steps, False, None)[0]

    def forecast_interval(self, history: Any, steps: int = 1, level: float = 0.9) -> tuple[Matrix, Matrix]:
        """Give central intervals for a forecast, which widen with the horizon.

        Parameters
        ----------
        history, steps
            As in `forecast`.
        level : float, default=0.9
            The share of outcomes that an interval should hold.

        Returns
        -------
        lower, upper : ndarray of shape (steps, n_series)
        """
        return self._ahead(history, steps, True, level)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model as the `regweave` command does.

        Parameters
        ----------
        path : path-like
            A file, or a folder for `model.json`. A new path without an extension is a folder.
        """
        self._fitted.save(path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a model of this estimator's method. See `regweave.load`."""
        estimator = load(path)
        if not isinstance(estimator, cls):
            raise ValueError(f"{path} holds a {type(estimator).__name__}; regweave.load reads any model")
        return estimator


def _mean_r2_where_seen(actual: Matrix, predicted: Matrix, seen: Any, weights: Any) -> float:
    """The mean R² of the columns that have at least two cells in the mask `seen`."""
    scores = []
    for column, rows in enumerate(seen.T):
        if rows.sum() > 1:
            score = r2_score(actual[rows, column], predicted[rows, column], sample_weight=weights[rows])
            scores.append(score)

    if not scores:
        raise ValueError("no response of y has two observed values")
    return float(np.mean(scores))


def load(path: str | PathLike[str]) -> Estimator:
    """Read a model that `save` or the `regweave` command wrote.

    Parameters
    ----------
    path : path-like
        `model.json`, or its folder.

    Returns
    -------
    estimator
        Fitted, with default parameters. `best_params_` has the settings of its run.
    """
    model = _native.Fitted.load(path)
    method = json.loads(model.describe())["report"]["method"]

    estimator = Estimator._by_method[method]()
    estimator._adopt(model)
    estimator._name_features()
    return estimator
