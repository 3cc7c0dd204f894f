"""Predictions, scores and forecasts, for every estimator."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_consistent_length, validate_data

from . import _convert, _files, _native, _pairing, _times
from ._convert import Matrix, Table, matrix, names_of
from ._results import Results
from ._spelling import checks_spelling
from ._warnings import warn


class _NewRows(NamedTuple):
    """Rows to predict, and any responses that came with them."""

    x: list[Table]
    y: Any
    # For each row of a file, its row of y if it has one. Tables in memory pair by position, and have None.
    y_rows: list[int | None] | None

    def arranged(self, values: Matrix) -> Matrix:
        """Values that have a row for each of y's, in the order of X. A row that y lacks is NaN."""
        if self.y_rows is None:
            return values
        padded = np.concatenate([values, np.full_like(values[:1], np.nan)])
        return padded[[-1 if row is None else row for row in self.y_rows]]


class Predictions(Results):
    missing_codes: Sequence[float] | None
    missing_x: str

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
            return _convert.covariates(covariates)
        if y_known is None:
            raise ValueError("y_known is needed, since the model has no predictors")
        return [Table(np.empty((len(y_known), 0)), [], [], [])]

    def _rows_in_memory(self, X: Any, covariates: Any, y_known: Any) -> list[Table]:
        if X is None:
            return self._rows_without_x(y_known, covariates)

        factors = [factor["name"] for factor in self._fact("factors")]
        if not factors and covariates is None:
            x = _convert.predictors(X, "X")
            validate_data(self, X if hasattr(X, "shape") else x, reset=False, skip_check_array=True)
            return [Table(x, None, [], [])]
        if covariates is not None and (not hasattr(X, "columns") or names_of(X) is None):
            return [_convert.table(X, "X"), *_convert.covariates(covariates)]

        if not hasattr(X, "columns"):
            raise ValueError("X must be a frame, since the model has factors")
        if names_of(X) is None:
            raise ValueError("the columns of X must have names, since the model has factors")

        wanted = {*self._fact("predictors"), *factors}
        used = X[[name for name in X.columns if name in wanted]]
        text = [name for name in factors if name in used.columns]
        return [_convert.table(used, "X", text), *_convert.covariates(covariates)]

    def _new_rows(self, X: Any, covariates: Any, y: Any = None, *, is_scored: bool = False) -> _NewRows:
        """The tables to predict from, paired with any responses that are known or are to be scored."""
        y_name = "y" if is_scored else "y_known"
        path = _files.path_of(X)
        if path is None:
            tables = {"X": X, y_name: y}
            _pairing.check_order(tables)
            return _NewRows(self._rows_in_memory(X, _pairing.aligned(covariates, tables), y), y, None)

        factors = [factor["name"] for factor in self._fact("factors")]
        needed = self._fact("predictors") + factors if self._fact("named_predictors") else None
        file = _native.PredictorFile(path, needed, factors, self._fact("missing_codes"))
        paired = _files.paired(path, file, y, covariates, y_name=y_name, needs_y=is_scored)
        return _NewRows(paired.x, paired.y, paired.y_rows)

    def _predicted(self, x: list[Table]) -> Matrix:
        mean, doubts = self._fitted.predict(list(x), self.missing_x == "mean")
        for message in doubts:
            warn(message)
        return mean

    def _in_order(self, data: Any, name: str) -> Any:
        return _convert.in_order(data, self.response_names_, name) if self._fact("named_responses") else data

    def _given(self, X: Any, y_known: Any, level: float | None, covariates: Any) -> tuple[Matrix, Matrix]:
        new = self._new_rows(X, covariates, y_known)
        if y_known is None:
            values = np.full((_convert.row_count(new.x[0]), len(self.response_names_)), np.nan)
        else:
            values = new.arranged(matrix(self._in_order(new.y, "y_known"), "y_known", allow_vector=True))

        known = Table(values, None, [], [])
        first, second, doubts = self._fitted.predict_given(
            list(new.x), self.missing_x == "mean", known, level
        )
        for message in doubts:
            warn(message)
        return self._shaped(first), self._shaped(second)

    @checks_spelling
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
        _pairing.check_order({"y": y, "sample_weight": sample_weight})
        new = self._new_rows(X, covariates, y, is_scored=True)
        has_own_names = set(names_of(new.y) or []) == set(self.response_names_)
        actual = matrix(self._in_order(new.y, "y") if has_own_names else new.y, "y", allow_vector=True)

        weights = np.ones(len(actual))
        if sample_weight is not None:
            weights = np.ma.filled(np.asanyarray(sample_weight, dtype=np.float64), 0)
        check_consistent_length(actual, weights)
        actual = new.arranged(actual)
        weights = new.arranged(weights)
        predicted = self._predicted(new.x)

        codes = [] if self.missing_codes is None else self.missing_codes
        seen = ~np.isnan(actual) & ~np.isin(actual, codes)
        if seen.all():
            return float(
                r2_score(actual, predicted, sample_weight=None if sample_weight is None else weights)
            )
        return _mean_r2_where_seen(actual, predicted.reshape(actual.shape), seen, weights)

    @checks_spelling
    def predict(
        self, X: Any, y_known: Any = None, return_std: bool = False, *, covariates: Any = None
    ) -> Any:
        """Predict the responses, using any that are known through the network.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features), path, or None
            The predictors, or None if the fit had none. A file gives a row for each sample, in its order.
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
            return self._shaped(self._predicted(self._new_rows(X, covariates).x))
        mean, deviation = self._given(X, y_known, None, covariates)
        return (mean, deviation) if return_std else mean

    @checks_spelling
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
        history, times = _times.split_times(history, self.response_names_)
        is_named = self._fact("named_responses") and hasattr(history, "columns") and names_of(history)
        if is_named:
            # Other numbers may be times too, as a diary's days are. The core ignores the rest.
            numbers = [name for name, dtype in _convert.typed_columns(history) if _convert.is_number(dtype)]
            names = list(dict.fromkeys(self.response_names_ + numbers))
            history = _convert.in_order(history, names, "history")

        past = _convert.responses(history, "history", named=bool(is_named))._replace(labels=times)
        first, second, doubts = self._fitted.forecast(past, max(steps, 0), with_deviations, level)
        for message in doubts:
            warn(message)
        return self._shaped(first), self._shaped(second)

    @checks_spelling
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

    @checks_spelling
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
