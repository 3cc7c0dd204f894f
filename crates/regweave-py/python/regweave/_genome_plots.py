"""The plots along the genome, and the QQ plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ._atlas import Array, Atlas, Columns, Names, rows_of
from ._plots import AS_TEXT, axes_or_new, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Bbox

DARK = "#1f5f9f"
LIGHT = "#8fb4d6"
ORANGE = "#d55e00"
EVIDENCE = "\N{MINUS SIGN}log\N{SUBSCRIPT ONE}\N{SUBSCRIPT ZERO} p"

# An axis of -log10 p that reaches further is drawn on a scale of square roots, with these ticks.
_MOST_LINEAR = 40
_ROOT_TICKS = (0, 2, 5, 10, 20, 50, 100, 200, 300)
# The most loci that a Manhattan plot tries to name, and the lines on which their names may lie.
_MOST_NAMED = 14
_NAME_LINES = 4
_NAME_SIZE = 8
# Within this share of the axis from its end, a name leans inwards.
_EDGE = 0.1
# With more responses than this, a map of loci has no room for their names.
_MOST_ROWS_NAMED = 60
# The most predictors without positions that an axis names.
_MOST_PREDICTORS_NAMED = 30
# More points than this are drawn small, and as an image within a PDF or an SVG.
_MANY_POINTS = 1000
# The least distance between two chromosomes' names, as a share of the axis.
_NAME_SPACING = 0.022


def height_title(atlas: Atlas) -> str:
    return "Inclusion probability" if atlas.is_of_fit else EVIDENCE


def label_stretch(ax: Axes, side: Literal["x", "y"], atlas: Atlas, chromosome: str) -> None:
    """Makes an axis of positions read in Mb. Without a chromosome, it names or counts predictors."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    axis = ax.xaxis if side == "x" else ax.yaxis
    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))
    if chromosome:
        axis.set_major_formatter(FuncFormatter(lambda at, _: f"{at / 1e6:.6f}".rstrip("0").rstrip(".")))
        axis.set_label_text(f"Position on chromosome {shortened(chromosome)} (Mb)", **AS_TEXT)
    elif 0 < len(atlas.predictors) <= _MOST_PREDICTORS_NAMED:
        names = [shortened(name, 16) for name in atlas.predictors]
        axis.set_ticks(range(1, len(names) + 1), names, rotation=90, fontsize=8, **AS_TEXT)
    else:
        axis.set_label_text("Predictor, in the order of the columns")


def _lay_genome(ax: Axes, side: Literal["x", "y"], atlas: Atlas) -> None:
    chromosomes = atlas.tables["chromosomes"]
    low = chromosomes["start"][0]
    high = chromosomes["end"][-1]
    margin = 0.01 * (high - low) + 0.5
    ax.set(**{f"{side}lim": (low - margin, high + margin)})
    if len(chromosomes["name"]) == 1:
        label_stretch(ax, side, atlas, chromosomes["name"][0])
        return

    ticks: list[float] = []
    labels = []
    for name, start, end in zip(chromosomes["name"], chromosomes["start"], chromosomes["end"], strict=True):
        middle = (start + end) / 2
        label = shortened(name, 12)
        spacing = _NAME_SPACING * (max(1, len(label) / 2) if side == "x" else 1)
        if not ticks or middle - ticks[-1] >= spacing * (high - low):
            ticks.append(middle)
            labels.append(label)

    axis = ax.xaxis if side == "x" else ax.yaxis
    axis.set_ticks(ticks, labels, fontsize=8, **AS_TEXT)
    axis.set_label_text("Chromosome")


def _lay_evidence(ax: Axes, top: float, headroom: float) -> None:
    """A vertical axis of -log10 p, with this share of its length free above the highest point."""
    if top <= _MOST_LINEAR:
        ax.set_ylim(0, top * (1 + headroom))
        return

    ax.set_yscale("function", functions=(lambda at: np.sign(at) * np.abs(at) ** 0.5, lambda at: at * abs(at)))
    ax.set_yticks(_ROOT_TICKS)
    ax.set_ylim(0, top * (1 + headroom) ** 2)


def _legend_above(ax: Axes) -> None:
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, handletextpad=0)


def _name_some(ax: Axes, loci: Columns, labels: list[str]) -> None:
    """Names each locus on the lowest line above it that is free, if any is."""
    taken: list[Bbox] = []
    left, right = ax.get_xlim()
    for along, height, label in zip(loci["along"], loci["height"], labels, strict=False):
        share = (along - left) / (right - left)
        alignment = "left" if share < _EDGE else "right" if share > 1 - _EDGE else "center"
        for line in range(_NAME_LINES):
            name = ax.annotate(
                label,
                (along, height),
                (0, 5 + 1.4 * _NAME_SIZE * line),
                textcoords="offset points",
                ha=alignment,
                bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0},
                fontsize=_NAME_SIZE,
                **AS_TEXT,
            )
            box = name.get_window_extent().padded(1)
            if box.y1 <= ax.bbox.y1 and not any(box.overlaps(other) for other in taken):
                taken.append(box)
                _draw_pointer(ax, (along, height), name.xyann)
                break
            name.remove()


def _draw_pointer(ax: Axes, point: tuple[float, float], offset: tuple[float, float]) -> None:
    """A line from a point to its name, which lies this far from it."""
    line = {"arrowstyle": "-", "color": "grey", "lw": 0.5, "shrinkA": 0}
    ax.annotate("", point, offset, textcoords="offset points", arrowprops=line, zorder=2)


def _labels(atlas: Atlas, loci: Columns, has_one_response: bool) -> list[str]:
    leads = [shortened(lead) for lead in loci["lead"][:_MOST_NAMED]]
    responses = [shortened(name) for name in atlas.names[loci["response"][:_MOST_NAMED]]]
    if has_one_response:
        return leads
    if atlas.is_of_fit:
        return [f"{response}: {lead}" for response, lead in zip(responses, leads, strict=True)]
    return responses


def manhattan(atlas: Atlas, responses: Names, ax: Axes | None) -> Axes:
    """The tests of a mapping with its loci in orange, or the probabilities of a fit with its sets so."""
    from matplotlib.colors import to_rgba_array

    shown = atlas.responses(responses)
    chromosomes = atlas.tables["chromosomes"]
    loci = atlas.placed_loci(shown)
    tests = atlas.tables["tests"]
    is_shown = tests["is_in_overview"] == 1 if responses is None else np.isin(tests["response"], shown)
    marked = rows_of(tests, is_shown & (tests["is_in_set"] == 1)) if atlas.is_of_fit else loci
    plain = rows_of(tests, is_shown & (tests["is_in_set"] == 0))

    ax = axes_or_new(ax, 10, 3.8)
    is_crowded = len(plain["along"]) > _MANY_POINTS
    size = 5 if is_crowded else 14
    colors = to_rgba_array([DARK, LIGHT])[np.searchsorted(chromosomes["end"], plain["along"]) % 2]
    ax.scatter(plain["along"], plain["height"], s=size, c=colors, lw=0, rasterized=is_crowded)
    label = "in a credible set" if atlas.is_of_fit else "locus, given the response's others"
    ax.scatter(marked["along"], marked["height"], s=size + 8, color=ORANGE, lw=0, label=label)

    _lay_genome(ax, "x", atlas)
    if atlas.is_of_fit:
        ax.set(ylim=(-0.03, 1.3), yticks=np.linspace(0, 1, 5))
    else:
        _lay_evidence(ax, max(plain["height"].max(initial=1), loci["height"].max(initial=1)), 0.2)
    ax.set_ylabel(height_title(atlas))
    ax.spines[["top", "right"]].set_visible(False)

    _legend_above(ax)
    if len(shown) == 1:
        ax.set_title(shortened(atlas.names[shown[0]], 60), loc="left", **AS_TEXT)
    _name_some(ax, loci, _labels(atlas, loci, len(shown) == 1))
    return ax


def quantiles(atlas: Atlas, responses: Names, ax: Axes | None) -> Axes:
    """One curve for all the responses, or one for each of those that are named."""
    curves = atlas.tables["curves"]
    is_of_windows = len(curves["response"]) == 1
    if is_of_windows and responses is not None:
        raise ValueError("with a window, the QQ plot has one point for each response, so leave responses out")
    # The first curve is that of all the responses.
    shown = [0] if responses is None else [response + 1 for response in atlas.responses(responses)]

    ax = axes_or_new(ax, 4.8, 4.5)
    points = rows_of(atlas.tables["quantiles"], np.isin(atlas.tables["quantiles"]["curve"], shown))
    for curve in shown:
        own = rows_of(points, points["curve"] == curve)
        ax.scatter(own["expected"], own["observed"], s=10, lw=0, color=DARK if len(shown) == 1 else None)

    # On a scale of square roots, equality is a curve.
    most_expected = points["expected"].max(initial=1)
    equality = most_expected * np.linspace(0, 1) ** 2
    ax.plot(equality, equality, color="grey", ls="--", lw=0.8)
    _lay_evidence(ax, points["observed"].max(initial=most_expected), 0.05)
    ax.set(xlim=(0, 1.04 * most_expected), xlabel=f"Expected {EVIDENCE}", ylabel=f"Observed {EVIDENCE}")
    ax.spines[["top", "right"]].set_visible(False)

    # A lone key would pass for a point.
    style: dict[str, Any] = {"loc": "upper left", "frameon": False, "markerscale": 2 if len(shown) > 1 else 0}
    legend = ax.legend(ax.collections[-len(shown) :], [" "] * len(shown), handlelength=0.5, **style)
    for text, curve in zip(legend.get_texts(), shown, strict=True):
        text.set(text=_curve_name(atlas, curve), fontsize=9, **AS_TEXT)
    return ax


def _curve_name(atlas: Atlas, curve: int) -> str:
    inflation = atlas.tables["curves"]["inflation"]
    if len(inflation) == 1:
        return "Each response's whole window"

    is_of_all = curve == 0 and len(atlas.names) > 1
    name = "All responses" if is_of_all else shortened(atlas.names[max(curve - 1, 0)])
    if np.isnan(inflation[curve]):
        return f"{name}: no tests"
    return f"{name}: \N{GREEK SMALL LETTER LAMDA} = {inflation[curve]:.2f}"


def locus_map(atlas: Atlas, responses: Names, ax: Axes | None) -> Axes:
    """The loci by response and position. The strongest tenth are orange."""
    chromosomes = atlas.tables["chromosomes"]
    loci = atlas.placed_loci(atlas.responses(responses))
    rows = np.unique(loci["response"])
    ax = axes_or_new(ax, 9, 1.6 + 0.16 * len(rows) if len(rows) <= _MOST_ROWS_NAMED else 7)
    places = _lay_responses(ax, atlas, rows)[np.searchsorted(rows, loci["response"])]

    for start, end in zip(chromosomes["start"][1::2], chromosomes["end"][1::2], strict=True):
        ax.axvspan(start, end, color="#f3f3ee", lw=0, zorder=0)
    size = 6 if len(places) > _MANY_POINTS else 16
    tenth = -(-len(places) // 10)
    ax.scatter(loci["along"][tenth:], places[tenth:], s=size, color=DARK, lw=0)
    ax.scatter(loci["along"][:tenth], places[:tenth], s=2 * size, color=ORANGE, lw=0, label="strongest tenth")

    _lay_genome(ax, "x", atlas)
    _legend_above(ax)
    if len(rows) == 0:
        ax.text(0.5, 0.5, f"There is no {atlas.locus_word} to show.", ha="center", transform=ax.transAxes)
    return ax


def _lay_responses(ax: Axes, atlas: Atlas, responses: Array) -> Array:
    """Makes the vertical axis of a map of loci, and returns the place of each response on it."""
    count = len(responses)
    sites: Array = atlas.tables["responses"]["along"][responses]
    if count > _MOST_ROWS_NAMED and np.mean(~np.isnan(sites)) > 0.5:
        _lay_genome(ax, "y", atlas)
        title = ax.get_ylabel()
        ax.set_ylabel(f"The response's own {title[0].lower()}{title[1:]}", **AS_TEXT)
        return sites

    ax.set_ylim(max(count, 1) - 0.4, -0.6)
    if count > _MOST_ROWS_NAMED:
        ax.set(yticks=[], ylabel=f"{count} responses, in their table's order")
    else:
        ax.set_yticks(range(count), map(shortened, atlas.names[responses]), fontsize=8, **AS_TEXT)
        ax.grid(axis="y", color="#e4e4e4", lw=0.5)
        ax.set_axisbelow(True)
    return np.arange(count)
