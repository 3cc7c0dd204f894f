"""What a fitted estimator shows. All of it is read from the model, except the views of credible sets."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.exceptions import NotFittedError

from . import _native, _plots
from ._atlas import Atlas
from ._convert import DEFAULTS, Matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from networkx import Graph
    from pandas import DataFrame


class Results:
    _model: _native.Fitted
    _description: dict[str, Any]
    # They are made from the training rows, so a model that was read from a file has none.
    _views: Atlas | None = None

    def _adopt(self, model: _native.Fitted) -> None:
        self._description = json.loads(model.describe())
        self._model = model

    def __sklearn_is_fitted__(self) -> bool:
        return "_model" in vars(self)

    @property
    def _fitted(self) -> _native.Fitted:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call 'fit' first.")
        return self._model

    def _fact(self, key: str) -> Any:
        return self._description[key] if self._fitted else None

    def _shaped(self, values: Matrix) -> Matrix:
        return values[:, 0] if self._fact("one_dimensional") else values

    @property
    def predictor_names_(self) -> list[str]:
        """The names of the columns of `coef_`. A factor has one for each level but its first."""
        return list(self._fact("predictors"))

    @property
    def response_names_(self) -> list[str]:
        """The names of the responses."""
        return list(self._fact("responses"))

    @property
    def coef_(self) -> Matrix:
        """The coefficients, of shape (n_targets, n_features), or (n_features,) for a 1-D y."""
        return self._shaped(self._fitted.coefficient_matrix()).T

    @property
    def intercept_(self) -> Matrix | float:
        """The intercepts, of shape (n_targets,), or a number for a 1-D y."""
        values = self._fact("intercept")
        return float(values[0]) if self._fact("one_dimensional") else np.array(values)

    @property
    def precision_(self) -> Matrix:
        """The precision matrix of the residuals."""
        return self._fitted.precision()

    @property
    def loadings_(self) -> Matrix:
        """Each response's loading on each hidden factor."""
        return np.array(self._fact("loadings"), dtype=np.float64)

    @property
    def partial_correlations_(self) -> Matrix:
        """The correlation of each pair of residuals, given all the others."""
        values = np.eye(len(self._fact("responses")))
        for row, column, _, correlation in self._fitted.edges():
            values[row, column] = values[column, row] = correlation
        return values

    @property
    def best_params_(self) -> dict[str, Any]:
        """The settings of the final run, given or chosen, under the estimator's own names."""
        names = DEFAULTS["parameters"]
        chosen = self._fact("report")["parameters"].items()
        return {names.get(key, key): value for key, value in chosen if value is not None}

    @property
    def status_(self) -> str:
        """How the run ended: "converged", "stopped", "iteration_limit" or "diverged"."""
        return str(self._fact("report")["status"])

    @property
    def n_iter_(self) -> int:
        """The iterations of the final run. A run that kept its start counts as one."""
        return max(1, int(self._fact("report")["iterations"]))

    @property
    def cv_results_(self) -> dict[str, list[Any]]:
        """The tuning curve, as one list for each property of its candidates. Empty if nothing was tuned."""
        tuning = self._fact("report")["tuning"] or {"curve": []}
        rows = [
            {
                "family": point["family"],
                **point["parameters"],
                "error": point["error"],
                "standard_error": point["standard_error"],
                "chosen": i == tuning["chosen"],
            }
            for i, point in enumerate(tuning["curve"])
        ]
        return {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}

    def _named(self, kind: str) -> tuple[list[str], list[tuple[Any, ...]]]:
        """The column names and rows of the table of "edges" or "coefficients", strongest first."""
        responses = self._fact("responses")
        if kind == "edges":
            entries = self._fitted.edges()
            names = responses
            columns = ["row", "column", "value", "partial_correlation"]
        else:
            entries = self._fitted.coefficients()
            names = self._fact("predictors")
            columns = ["predictor", "response", "value", "standardized"]

        rows: list[tuple[Any, ...]] = [(names[a], responses[b], *values) for a, b, *values in entries]
        if stability := self._fact("report")["stability"]:
            shares = {(a, b): share for a, b, share in stability[kind]}
            rows = [(*row, shares.get(entry[:2], 0.0)) for row, entry in zip(rows, entries, strict=True)]
            columns.append("stability")
        return columns, sorted(rows, key=lambda row: -abs(row[3]))

    def _table(self, kind: str) -> DataFrame:
        from pandas import DataFrame

        columns, rows = self._named(kind)
        return DataFrame(rows, columns=columns)

    def coefficient_table(self) -> DataFrame:
        """List the non-zero coefficients by name, strongest first.

        Returns
        -------
        pandas.DataFrame
            With the columns predictor, response, value and standardized, and stability after refits.
        """
        return self._table("coefficients")

    def edge_table(self) -> DataFrame:
        """List the edges by name, strongest first.

        Returns
        -------
        pandas.DataFrame
            With the columns row, column, value and partial_correlation, and stability after refits.
        """
        return self._table("edges")

    def to_networkx(self) -> Graph:
        """Build the residual network.

        Returns
        -------
        networkx.Graph
            Its edges have the numbers of `edge_table`, and a weight: the partial correlation's size.
        """
        from networkx import Graph

        columns, rows = self._named("edges")
        graph = Graph()
        graph.add_nodes_from(self.response_names_)
        for a, b, *values in rows:
            graph.add_edge(a, b, weight=abs(values[1]), **dict(zip(columns[2:], values, strict=True)))
        return graph

    def plot_network(self, ax: Axes | None = None) -> Axes:
        """Draw the residual network.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return _plots.network(self.to_networkx(), ax)

    def plot_tuning(self, ax: Axes | None = None) -> Axes:
        """Draw each candidate's cross-validated error against its number of coefficients.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if not self.cv_results_:
            raise ValueError("there is no tuning curve, since the coefficients were not tuned")
        return _plots.tuning(self.cv_results_, ax)
