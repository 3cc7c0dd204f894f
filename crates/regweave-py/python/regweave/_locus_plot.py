"""The view of one locus or credible set."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ._atlas import Atlas, rows_of
from ._genome_plots import height_title, label_stretch
from ._plots import AS_TEXT, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# LocusZoom's colours for the fifths of r², and for the lead.
_COLORS = ("#2b4a8f", "#46b8da", "#5cb85c", "#eea236", "#d43f3a")
_LEAD_COLOR = "#9632b8"
_BOUNDS = (0.2, 0.4, 0.6, 0.8)
# matplotlib's names for the levels of a box plot, and the atlas's.
_LEVELS = {"whislo": "least", "q1": "lower", "med": "median", "q3": "upper", "whishi": "most"}


def locus_view(atlas: Atlas, choice: int | str | None, ax: Axes | Sequence[Axes] | None) -> Axes:
    from matplotlib import pyplot

    locus = atlas.locus(choice)
    if ax is None:
        _, ax = pyplot.subplots(1, 2, figsize=(11, 4.2), width_ratios=(5, 2), layout="constrained")
    panels: list[Axes] = list(np.ravel(np.array(ax, dtype=object)))
    if len(panels) not in (1, 2):
        raise ValueError(f"ax must be one Axes or a pair, not {len(panels)}")

    loci = atlas.tables["loci"]
    response = shortened(atlas.names[loci["response"][locus]])
    lead = shortened(loci["lead"][locus])
    _draw_markers(panels[0], atlas, locus, response, lead)
    if len(panels) == 2:
        _draw_boxes(panels[1], atlas, locus, response, lead)

    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels[0]


def _draw_markers(ax: Axes, atlas: Atlas, locus: int, response: str, lead: str) -> None:
    view = {name: cells[locus] for name, cells in atlas.tables["views"].items()}
    points = atlas.points_of(locus)
    positions = view["position"] + points["offset"].astype(float)
    heights = points["height"].astype(float)

    # The markers that are most like the lead lie on top.
    others = 1 + np.argsort(points["r_squared"][1:], kind="stable")
    colors = np.array(_COLORS)[np.digitize(points["r_squared"][others], _BOUNDS)]
    ax.scatter(positions[others], heights[others], s=24, c=colors, edgecolors="white", lw=0.3)
    members = points["is_in_set"] == 1
    ax.scatter(positions[members], heights[members], s=56, facecolors="none", edgecolors="black", lw=0.9)
    ax.scatter(positions[:1], heights[:1], s=56, marker="D", color=_LEAD_COLOR, edgecolors="black", lw=0.5)

    top = 1 if atlas.is_of_fit else max(heights.max(), 1)
    if not np.isnan(view["site"]):
        ax.plot([view["site"]] * 2, [0, 1.15 * top], color="grey", ls="--", lw=0.8, zorder=0)
        _write_above(ax, response, view["site"], 1.15 * top, style="italic")
    _write_above(ax, lead, positions[0], heights[0])

    ax.set(ylim=(-0.03 * top, 1.26 * top), ylabel=height_title(atlas))
    if atlas.is_of_fit:
        ax.set_yticks(np.linspace(0, 1, 5))
    label_stretch(ax, "x", atlas, view["chromosome"])
    ax.set_title(f"{response} at {lead}", loc="left", pad=22, **AS_TEXT)
    _add_legend(ax)


def _write_above(ax: Axes, text: str, x: float, y: float, style: str = "normal") -> None:
    ax.annotate(text, (x, y), (0, 7), textcoords="offset points", ha="center", size=8, style=style, **AS_TEXT)


def _add_legend(ax: Axes) -> None:
    from matplotlib.lines import Line2D

    names = [
        f"r\N{SUPERSCRIPT TWO} < {_BOUNDS[0]}",
        *(f"\N{GREATER-THAN OR EQUAL TO} {at}" for at in _BOUNDS),
    ]
    keys = [
        Line2D([], [], ls="", marker="D", color=_LEAD_COLOR, label="lead"),
        Line2D([], [], ls="", marker="o", color="black", fillstyle="none", label="credible set"),
    ]
    for color, name in zip(_COLORS, names, strict=True):
        keys.append(Line2D([], [], ls="", marker="o", color=color, label=name))
    ax.legend(
        handles=keys,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(keys),
        frameon=False,
        fontsize=8,
        borderaxespad=0,
        columnspacing=0.8,
        handletextpad=0,
    )


def _draw_boxes(ax: Axes, atlas: Atlas, locus: int, response: str, lead: str) -> None:
    groups = rows_of(atlas.tables["groups"], atlas.tables["groups"]["locus"] == locus)
    rows = range(len(groups["label"]))
    boxes = [{key: groups[level][row] for key, level in _LEVELS.items()} for row in rows]
    ax.bxp(
        boxes,
        widths=0.5,
        showfliers=False,
        showcaps=False,
        patch_artist=True,
        boxprops={"facecolor": "#d0e0f0"},
        medianprops={"color": "black", "linewidth": 1.5},
    )

    labels = [f"{groups['label'][row]}\nn={groups['count'][row]}" for row in rows]
    ax.set_xticks([row + 1 for row in rows], labels, fontsize=8, **AS_TEXT)
    ax.set_xlabel(lead, **AS_TEXT)
    ax.set_ylabel(response, **AS_TEXT)
