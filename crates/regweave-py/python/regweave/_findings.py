"""What the estimators with credible sets show beyond the others."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from ._atlas import Atlas, Names
from ._convert import Matrix
from ._genome_plots import locus_map, manhattan
from ._locus_plot import locus_view
from ._results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class Findings(Results):
    def _found(self, key: str) -> Any:
        return self._fact("report")["findings"][key]

    @property
    def inclusion_probabilities_(self) -> Matrix:
        """The probability that each predictor acts on each response, in the shape of `coef_`.

        Probabilities below 0.001 are given as 0.
        """
        values = np.zeros((len(self._fact("predictors")), len(self._fact("responses"))))
        for predictor, response, probability in self._found("probabilities"):
            values[predictor, response] = probability
        return self._shaped(values).T

    @property
    def explained_(self) -> dict[str, Matrix]:
        """The share of each response's variance that its "sets" and its "background" explain."""
        return {part: np.array(self._found(f"explained_by_{part}")) for part in ("sets", "background")}

    @property
    def n_impure_sets_(self) -> int:
        """The number of credible sets that were left out because their predictors are too unlike."""
        return int(self._found("impure_sets"))

    def findings_table(self) -> DataFrame:
        """List the members of the 95% credible sets, as the command's findings.csv does.

        Returns
        -------
        pandas.DataFrame
            With the columns response, set, predictor, probability, effect and sd. The probability is
            that the predictor acts on the response at all. The effect and its sd are given that it does.
            A model of a genotype file also has chromosome, position, and the allele that the effect counts.
        """
        from pandas import DataFrame, Series

        predictors = self._fact("predictors")
        responses = self._fact("responses")
        numbers = ["probability", "effect", "sd"]

        rows = []
        members = []
        for response, sets in groupby(self._found("sets"), key=lambda found: found["response"]):
            for set_number, found in enumerate(sets, start=1):
                for member in found["members"]:
                    values = [member[key] for key in numbers]
                    rows.append((responses[response], set_number, predictors[member["predictor"]], *values))
                    members.append(member["predictor"])
        table = DataFrame(rows, columns=["response", "set", "predictor", *numbers])

        if (markers := self._fitted.markers(members)) is not None:
            positions = [position for _, position, _ in markers]
            table["chromosome"] = [chromosome for chromosome, _, _ in markers]
            table["position"] = Series(positions, dtype="Int64" if None in positions else "int64")
            table["allele"] = [allele or None for _, _, allele in markers]
        return table

    def _overview(self) -> Atlas:
        return Atlas.of(self._fitted.overview(), is_of_fit=True, predictors=self._fact("predictors"))

    def plot_probabilities(self, ax: Axes | None = None, *, responses: Names = None) -> Axes:
        """Draw the inclusion probabilities along the genome, or along the predictors if they have no places.

        The members of credible sets are orange, and the strongest sets are named.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        responses : str or list of str, optional
            The responses to show; by default all.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return manhattan(self._overview(), responses, ax)

    def plot_map(self, responses: Names = None, *, ax: Axes | None = None) -> Axes:
        """Draw the credible sets by response and position.

        Parameters
        ----------
        responses : str or list of str, optional
            The responses to show; by default all.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return locus_map(self._overview(), responses, ax)

    def plot_locus(self, locus: int | str | None = None, *, ax: Axes | Sequence[Axes] | None = None) -> Axes:
        """Draw one credible set among the predictors around it, and the response by its likeliest member.

        A pickle keeps what this needs of the training rows, but the file that `save` writes does not.

        Parameters
        ----------
        locus : int or str, optional
            A row of `findings_table()`, or a response's name for its set that explains most. The default is
            the set that explains most of all.
        ax : matplotlib.axes.Axes or a pair of them, optional
            Where to draw the markers and the box plots; by default a new figure. One Axes gets no boxes.

        Returns
        -------
        matplotlib.axes.Axes
            That of the markers.
        """
        overview = self._overview()
        if self._views is None:
            raise ValueError(
                "the view of a credible set needs the training rows, which this stored model lacks; "
                "fit it again, and store it with pickle, which keeps the views"
            )
        return locus_view(overview.with_views(self._views), locus, ax)
