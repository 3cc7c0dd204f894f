"""The tables and the plots of a mapping."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ._atlas import Atlas, Names
from ._genome_plots import locus_map, manhattan, quantiles
from ._locus_plot import locus_view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class MapResult:
    """What `map_loci` found.

    Attributes
    ----------
    loci : pandas.DataFrame
        A row for each locus, with the columns of the command's loci.csv.
    findings : pandas.DataFrame
        A row for each member of a locus's credible set, as in findings.csv.
    associations : pandas.DataFrame
        The tests whose p-value is at most `max_p`, as in associations.tsv.gz.
    notes : list of str
        What was assumed or left out, and the background that was used.
    responses : pandas.DataFrame or None
        With a window, a row for each response with its `p` and `q`, as in responses.csv.
    weights : pandas.DataFrame or None
        With a window, a row for each band of distance from a response: the greatest `distance` in it,
        the `weight` of one of its markers against the average marker, and its `share` of the causes.
        It has no rows if no prior was learned.
    """

    loci: DataFrame
    findings: DataFrame
    associations: DataFrame
    notes: list[str]
    _atlas: Atlas = field(repr=False, kw_only=True)
    responses: DataFrame | None = None
    weights: DataFrame | None = None

    def plot_manhattan(self, responses: Names = None, *, ax: Axes | None = None) -> Axes:
        """Draw the tests that pass `max_p` along the genome, thinned where they crowd.

        The loci are orange, and the strongest are named.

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
        return manhattan(self._atlas, responses, ax)

    def plot_qq(self, responses: Names = None, *, ax: Axes | None = None) -> Axes:
        """Draw the QQ plot of every test of a scan, with the inflation factor.

        With a window, it has the p-value of each response's whole window.

        Parameters
        ----------
        responses : str or list of str, optional
            The responses of a scan that each get a curve. By default one curve has them all.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return quantiles(self._atlas, responses, ax)

    def plot_map(self, responses: Names = None, *, ax: Axes | None = None) -> Axes:
        """Draw the loci by response and position.

        Over 60 responses whose own positions are known are ordered along the genome.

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
        return locus_map(self._atlas, responses, ax)

    def plot_locus(self, locus: int | str | None = None, *, ax: Axes | Sequence[Axes] | None = None) -> Axes:
        """Draw the markers around one locus, and the response by the genotype of its lead.

        Parameters
        ----------
        locus : int or str, optional
            A row of `loci` by its index, or a response's name for its strongest locus. The default is the
            strongest of all.
        ax : matplotlib.axes.Axes or a pair of them, optional
            Where to draw the markers and the box plots; by default a new figure. One Axes gets no boxes.

        Returns
        -------
        matplotlib.axes.Axes
            That of the markers.
        """
        return locus_view(self._atlas, locus, ax)
