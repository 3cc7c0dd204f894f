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
from sklearn.utils.validation import validate_data

from . import _convert, _native
from ._convert import Matrix, matrix, names_of, to_json
from ._results import Results

# The core's names, where they differ from the estimators'.
_OPTIONS = {
    "n_coefs": "coefs",
    "n_edges": "edges",
    "n_steps": "iterations",
    "tol": "tolerance",
    "max_iter": "max_iterations",
}
_HANDLED_HERE = {"cv", "keep", "missing_x", "missing_y", "n_jobs", "random_state", "verbose"}


class FitWarning(UserWarning):
    """Something about the data or the tuning that the user should know."""


class Estimator(Results, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    _method: ClassVar[str]
    _by_method: ClassVar[dict[str, type[Estimator]]] = {}

    keep: Sequence[str | int] | None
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

    def _options(self, x: Matrix, y: Matrix, groups: Any = None) -> dict[str, Any]:
        if self.missing_x not in ("error", "drop", "mean") or self.missing_y not in ("error", "em"):
            raise ValueError('missing_x must be "error", "drop" or "mean", and missing_y "error" or "em"')
        own = self.get_params(deep=False).items()
        return {_OPTIONS.get(name, name): value for name, value in own if name not in _HANDLED_HERE} | {
            "method": self._method,
            "folds": _convert.folds(self.cv, x, y, groups),
            "seed": _convert.seed(self.random_state),
            "threads": _convert.threads(self.n_jobs),
            "missing_responses": self.missing_y == "em",
        }

    def _run(self, x: Matrix, y: Matrix, options: str, **labels: Any) -> None:
        def show(candidates: int, steps: int) -> None:
            print(
                f"\r{type(self).__name__}: {candidates} candidates scored, {steps} steps",
                end="",
                file=sys.stderr,
            )

        try:
            self._adopt(_native.Fitted.fit(x, y, options, to_json(labels), show if self.verbose else None))
        finally:
            if self.verbose:
                print(file=sys.stderr)
        for message, is_of_convergence in self._fact("warnings"):
            warnings.warn(message, ConvergenceWarning if is_of_convergence else FitWarning, stacklevel=3)

    def _design(self, X: Any) -> tuple[Matrix, list[str] | None, list[dict[str, Any]], list[int]]:
        """X as numbers, the names of its columns, its factors, and the columns to keep."""
        names = names_of(X) if hasattr(X, "columns") else None
        keep = [self.keep] if isinstance(self.keep, str) else [] if self.keep is None else list(self.keep)
        if absent := [key for key in keep if isinstance(key, str) and key not in (names or [])]:
            raise ValueError(f"keep names {absent}, which X does not have")
        if names is None:
            return matrix(X, "X", min_rows=2), None, [], [int(key) for key in keep]
        kept = list(dict.fromkeys(key if isinstance(key, str) else names[key] for key in keep))
        text = [name for name in kept if _convert.is_text(X[name])]
        factors = [json.loads(_native.new_factor(name, _convert.levels(X, name))) for name in text]
        numeric = [name for name in names if name not in text]
        x, names = _convert.encoded(X, factors, numeric) if factors else (matrix(X, "X", min_rows=2), names)
        return x, names, factors, [j for j, name in enumerate(names) if j >= len(numeric) or name in kept]

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Estimate the coefficients and the network, tuning whatever was not given.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            The predictors. A contiguous float64 array is borrowed, and must not change meanwhile.
        y : array-like or frame of shape (n_samples,) or (n_samples, n_targets)
            The responses. Rows pair with those of X by position.
        groups : array-like of shape (n_samples,), optional
            Passed to `cv`, if that is a splitter such as GroupKFold.

        Returns
        -------
        self
        """
        self.__dict__.pop("_model", None)
        x, predictors, factors, keep = self._design(X)
        validate_data(self, X if hasattr(X, "columns") else x, y, skip_check_array=True)
        targets = matrix(y, "y", allow_vector=True)
        if self.missing_x == "drop" and len(x) == len(targets):
            rows = _native.complete_rows(x)
            x, targets, groups = x[rows], targets[rows], None if groups is None else np.asarray(groups)[rows]
        elif self.missing_x == "mean":
            _native.fill_means(x := x.copy(order="K"))
        options = to_json(self._options(x, targets, groups) | {"keep": keep})
        is_vector = np.asarray(y).ndim == 1
        self._run(
            x,
            targets,
            options,
            predictors=predictors,
            responses=names_of(y),
            factors=factors,
            one_dimensional=is_vector,
        )
        return self

    def fit_series(self, series: Any, lags: int = 1, *, log_returns: bool = False) -> Self:
        """Fit an autoregression. If `cv` is a number, tuning runs in time order.

        Parameters
        ----------
        series : array-like or frame of shape (n_times, n_series)
            The oldest row comes first.
        lags : int, default=1
            How many earlier rows predict a row.
        log_returns : bool, default=False
            The series holds prices, and the model is of their log-returns.

        Returns
        -------
        self
        """
        if self.keep is not None:
            raise ValueError("keep does not apply to a series")
        values, settings = (
            matrix(series, "series", allow_vector=True),
            {"lags": lags, "log_returns": log_returns},
        )
        x, y, _ = _native.lagged(values, to_json(settings), "{}")
        options = _native.lagged(values, to_json(settings), to_json(self._options(x, y)))[2]
        self._run(
            x,
            y,
            options,
            responses=names_of(series),
            factors=[],
            autoregression=settings,
            one_dimensional=np.ndim(series) == 1,
        )
        self._name_features()
        return self

    def _name_features(self) -> None:
        factors = self._fact("factors")
        numeric = len(self._fact("predictors")) - sum(len(factor["levels"]) - 1 for factor in factors)
        names = self._fact("predictors")[:numeric] + [factor["name"] for factor in factors]
        self.n_features_in_ = len(names)
        self.__dict__.pop("feature_names_in_", None)
        if self._fact("named_predictors"):
            self.feature_names_in_ = np.array(names, dtype=object)

    def _new_rows(self, X: Any) -> Matrix:
        if factors := self._fact("factors"):
            if not hasattr(X, "columns"):
                raise ValueError("X must be a frame, since the model has factors")
            text = {factor["name"] for factor in factors}
            x, _ = _convert.encoded(X, factors, [name for name in self.feature_names_in_ if name not in text])
        else:
            x = matrix(X, "X")
            validate_data(self, X if hasattr(X, "columns") else x, reset=False, skip_check_array=True)
        if self.missing_x == "mean":
            self._fitted.fill_gaps(x := x.copy(order="K"))
        return x

    def _responses(self, data: Any, name: str) -> Matrix:
        ordered = (
            _convert.in_order(data, self.response_names_, name) if self._fact("named_responses") else data
        )
        return matrix(ordered, name, allow_vector=True)

    def _given(self, X: Any, y_known: Any, level: float | None) -> tuple[Matrix, Matrix]:
        x = self._new_rows(X)
        known = (
            np.full((len(x), len(self.response_names_)), np.nan)
            if y_known is None
            else self._responses(y_known, "y_known")
        )
        first, second = self._fitted.predict_given(x, known, level)
        return self._shaped(first), self._shaped(second)

    def predict(self, X: Any, y_known: Any = None, return_std: bool = False) -> Any:
        """Predict the responses, using any that are known through the network.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            The predictors.
        y_known : array-like or frame of shape (n_samples, n_targets), optional
            Known responses, with NaN for the unknown. The known ones are returned as they are.
        return_std : bool, default=False
            Return the standard deviations too. They leave out the error of the estimates.

        Returns
        -------
        ndarray of the shape of y, or a pair of them with `return_std`
        """
        if y_known is None and not return_std:
            return self._shaped(self._fitted.predict(self._new_rows(X)))
        mean, deviation = self._given(X, y_known, None)
        return (mean, deviation) if return_std else mean

    def predict_interval(self, X: Any, y_known: Any = None, level: float = 0.9) -> tuple[Matrix, Matrix]:
        """Give central Gaussian intervals for the responses.

        Parameters
        ----------
        X, y_known
            As in `predict`.
        level : float, default=0.9
            The share of outcomes that an interval should hold.

        Returns
        -------
        lower, upper : ndarray of the shape of y
        """
        return self._given(X, y_known, level)

    def forecast(self, history: Any, steps: int = 1) -> Matrix:
        """Continue a series, after `fit_series`.

        Parameters
        ----------
        history : array-like or frame of shape (n_times, n_series)
            The series so far, in the form that it was fitted in.
        steps : int, default=1
            How many rows to forecast.

        Returns
        -------
        ndarray of shape (steps, n_series)
            The expected values; the expected log-returns, with `log_returns`.
        """
        return self._shaped(self._fitted.forecast(self._responses(history, "history"), max(steps, 0)))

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
    estimator = Estimator._by_method[json.loads(model.describe())["report"]["method"]]()
    estimator._adopt(model)
    estimator._name_features()
    return estimator
