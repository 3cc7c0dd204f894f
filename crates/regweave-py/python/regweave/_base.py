"""Fitting and storing, for every estimator."""

from __future__ import annotations

import inspect
import json
import sys
from collections.abc import Sequence
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import validate_data

from . import _convert, _files, _native, _pairing, _times
from ._atlas import Atlas
from ._convert import DEFAULTS, Matrix, Table, names_of, to_json
from ._predictions import Predictions
from ._spelling import checks_spelling, complaint
from ._warnings import FitWarning, warn

# The core's names, where they differ from the estimators'.
_OPTIONS = {parameter: option for option, parameter in DEFAULTS["parameters"].items()}
_HANDLED_HERE = {"cv", "keep", "missing_codes", "missing_x", "missing_y", "n_jobs", "random_state", "verbose"}


class Estimator(Predictions, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    _method: ClassVar[str]
    _by_method: ClassVar[dict[str, type[Estimator]]] = {}

    keep: Sequence[str | int] | None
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

    def set_params(self, **params: Any) -> Self:
        """Set the estimator's parameters, as in scikit-learn."""
        names = [name.partition("__")[0] for name in params]
        if message := complaint(names, list(self.get_params(deep=False)), self):
            raise ValueError(message)
        super().set_params(**params)
        return self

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

        group = None if groups is None else "groups"
        request["tables"] = tables | {
            "missing_x": self.missing_x,
            "missing_codes": self._codes(),
            "group": group,
        }

        def options(rows: list[int], targets: Matrix) -> str:
            given_rows = len(y.values) if x else len(rows)
            origins = np.arange(given_rows) if y.rows is None else np.array(y.rows)
            folds = _convert.folds(self.cv, given_rows, origins, rows, targets, groups)
            return to_json(self._options(keep, folds))

        show = self._show_progress if self.verbose else None
        try:
            model, views, notes, doubts = _native.Fitted.fit(list(x), y, to_json(request), options, show)
        finally:
            if self.verbose:
                print(file=sys.stderr)

        self.notes_ = notes
        self._views = None if views is None else Atlas.of(views, is_of_fit=True)
        self._adopt(model)
        self._name_features()
        for message, is_of_convergence in doubts:
            warn(message, ConvergenceWarning if is_of_convergence else FitWarning)

    def _codes(self) -> list[str]:
        return [] if self.missing_codes is None else [str(code) for code in np.ravel(self.missing_codes)]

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

    @checks_spelling
    def fit(self, X: Any, y: Any, groups: Any = None, *, covariates: Any = None) -> Self:
        """Estimate the coefficients and the network, tuning whatever was not given.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features), path, or None
            The predictors. A sparse matrix, or a contiguous array of float64, float32, int8 or uint8, is
            used without a widened copy, and must not change meanwhile. With None, a JointRegressor fits
            the network of y alone. A path names a VCF, a BCF, or PLINK's .bed or .pgen. A categorical
            column is a factor if `keep` names it.
        y : array-like or frame of shape (n_samples,) or (n_samples, n_targets)
            The responses. Rows pair with those of X by position, and with those of a file by id.
        groups : array-like of shape (n_samples,), optional
            Subjects or families, which the folds keep whole. If `cv` is a splitter, they are passed to it.
        covariates : array-like or frame of shape (n_samples, n_covariates), optional
            Further predictors, which are all kept. A frame pairs with X by the labels of its index, or by
            position if it has the default index.

        Returns
        -------
        self
        """
        self.__dict__.pop("_model", None)

        _times.warn_of_dates(y, "y")
        if X is None:
            self._fit_network(y, groups, covariates)
        elif path := _files.path_of(X):
            self._fit_file(path, y, groups, covariates)
        else:
            self._fit_tables(X, y, groups, covariates)
        return self

    def _fit_network(self, y: Any, groups: Any, covariates: Any) -> None:
        if self.keep is not None:
            raise ValueError("keep names columns of X; to adjust the network of y, pass covariates")
        _pairing.check_order({"y": y, "groups": groups})

        table = _convert.responses(y, "y")._replace(labels=_convert.group_labels(groups))
        adjusting = _convert.covariates(_pairing.aligned(covariates, {"y": y}), self.missing_x)
        self._run(adjusting, table, groups, [], {}, network=True, one_dimensional=np.ndim(y) == 1)

    def _fit_file(self, path: str, y: Any, groups: Any, covariates: Any) -> None:
        kept = [self.keep] if isinstance(self.keep, str) else [] if self.keep is None else list(self.keep)
        names = [name for name in kept if isinstance(name, str)]
        if len(names) < len(kept):
            raise ValueError("keep must hold names, since X is a file")
        if y is None:
            raise ValueError("y is needed")
        _pairing.check_order({"y": y, "groups": groups})

        file = _native.PredictorFile(path, None, names, self._codes())
        paired = _files.paired(path, file, y, covariates, missing_x=self.missing_x)
        table = _convert.responses(paired.y, "y")
        table = table._replace(labels=_convert.group_labels(groups), rows=paired.y_rows)
        self._run(paired.x, table, groups, [], {"keep": names}, one_dimensional=np.ndim(paired.y) == 1)
        self.notes_ = paired.notes + self.notes_

    def _fit_tables(self, X: Any, y: Any, groups: Any, covariates: Any) -> None:
        _times.warn_of_dates(X, "X")
        kept, positions = self._kept(X)
        factors = [name for name in kept if _convert.is_text(X[name])]
        x = _convert.table(X, "X", factors, min_rows=2, missing_x=self.missing_x)
        validate_data(self, X if hasattr(X, "shape") else x.values, y, skip_check_array=True)
        _pairing.check_order({"X": X, "y": y, "groups": groups})

        targets = _convert.responses(y, "y")._replace(labels=_convert.group_labels(groups))
        tables = [x, *_convert.covariates(_pairing.aligned(covariates, {"X": X, "y": y}), self.missing_x)]
        self._run(tables, targets, groups, positions, {"keep": kept}, one_dimensional=np.asarray(y).ndim == 1)

        # Genotypes are often categories, and must stay counts.
        if counts := [name for name in _convert.categorical(X) if name not in kept]:
            self.notes_.append(
                f"X: categories such as {counts[0]!r} were fitted as numbers; keep makes factors of them"
            )

    @checks_spelling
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
            The oldest row comes first, unless the index or a column holds dates, periods or durations.
            No lag spans a gap in those.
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
        _pairing.check_order({"series": series, "groups": groups})

        series, times = _times.split_times(series)
        values = _convert.responses(series, "series")._replace(labels=times + _convert.group_labels(groups))
        tables = {"date_order": date_order}
        settings = {"lags": lags, "log_returns": log_returns}
        self._run([], values, groups, [], tables, series=settings, one_dimensional=np.ndim(series) == 1)
        return self

    def _name_features(self) -> None:
        """Sets scikit-learn's attributes to the columns of `coef_`."""
        self.n_features_in_ = len(self._fact("predictors"))
        self.__dict__.pop("feature_names_in_", None)
        if self._fact("named_predictors"):
            self.feature_names_in_ = np.array(self._fact("predictors"), dtype=object)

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
