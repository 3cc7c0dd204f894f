"""matplotlib drawings. Their libraries are optional, so they are imported on use."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from networkx import Graph

BLUE = "#005eb8"
RED = "#cc2529"
# How a user's name is written, so that its dollar signs start no formula.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}

# A network of more nodes than this is laid out by springs, on a larger figure.
_MOST_IN_A_CIRCLE = 40


def axes_or_new(ax: Axes | None, width: float, height: float) -> Axes:
    from matplotlib import pyplot

    return ax or pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def shortened(name: str, most: int = 30) -> str:
    return name if len(name) <= most else name[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def network(graph: Graph, ax: Axes | None) -> Axes:
    import networkx
    from matplotlib.lines import Line2D

    is_small = len(graph) <= _MOST_IN_A_CIRCLE
    if is_small:
        ax = axes_or_new(ax, 7, 6)
        positions = networkx.circular_layout(list(networkx.dfs_preorder_nodes(graph)))
    else:
        ax = axes_or_new(ax, 14, 13)
        positions = networkx.spring_layout(graph.edge_subgraph(graph.edges), seed=0, weight=None)

    _draw_edges(ax, graph, positions)
    _draw_names(ax, positions, is_small)

    keys = [
        Line2D([], [], color=BLUE, label="positive"),
        Line2D([], [], color=RED, ls="--", label="negative"),
    ]
    ax.legend(handles=keys, title="Partial correlation", loc="lower center", ncols=2, frameon=False)
    ax.set(xlim=(-1.2, 1.2), ylim=(-1.4, 1.1))
    ax.set_axis_off()
    return ax


def _draw_edges(ax: Axes, graph: Graph, positions: dict[str, Any]) -> None:
    """A stronger edge is wider, and a more stable one is more opaque."""
    from matplotlib.collections import LineCollection

    for sign, color, style in ((1, BLUE, "solid"), (-1, RED, "dashed")):
        edges = [edge for edge in graph.edges(data=True) if sign * edge[2]["partial_correlation"] > 0]
        lines = LineCollection(
            [(positions[a], positions[b]) for a, b, _ in edges],
            linewidths=[0.4 + 6 * data["weight"] for _, _, data in edges],
            colors=[(color, 0.1 + 0.8 * data.get("stability", 1) ** 2) for _, _, data in edges],
            linestyles=style,
        )
        ax.add_collection(lines)


def _draw_names(ax: Axes, positions: dict[str, Any], is_small: bool) -> None:
    box = {"facecolor": "#f3f3ee", "edgecolor": "none", "pad": 2 if is_small else 0.5}
    size = 9 if is_small else 6
    for name, (x, y) in positions.items():
        ax.text(x, y, name, ha="center", va="center", fontsize=size, bbox=box, **AS_TEXT)


class _Candidate(NamedTuple):
    family: str
    size: int
    error: float
    is_chosen: bool


def _scored(curve: dict[str, list[Any]]) -> list[_Candidate]:
    """The candidates that have an error. An empty model gets the size 1, which a log axis can show."""
    rows = zip(curve["family"], curve["coefs"], curve["error"], curve["chosen"], strict=True)
    return [
        _Candidate(family, max(coefs, 1), error, is_chosen)
        for family, coefs, error, is_chosen in rows
        if error is not None
    ]


def tuning(curve: dict[str, list[Any]], ax: Axes | None) -> Axes:
    ax = axes_or_new(ax, 6, 4)
    candidates = _scored(curve)

    families = dict.fromkeys(candidate.family for candidate in candidates)
    for family, marker in zip(families, "os^D", strict=False):
        own = [candidate for candidate in candidates if candidate.family == family]
        sizes = [candidate.size for candidate in own]
        errors = [candidate.error for candidate in own]
        ax.scatter(sizes, errors, s=20, marker=marker, label=family.replace("_", " "))

    for _, size, error, is_chosen in candidates:
        if is_chosen:
            ax.scatter([size], [error], s=160, facecolors="none", edgecolors="black", label="chosen")

    # On less than a decade, the labels of a log axis run into each other.
    all_sizes = [candidate.size for candidate in candidates] or [1]
    ax.set_xscale("log" if max(all_sizes) > 10 * min(all_sizes) else "linear")
    ax.set(xlabel="Non-zero coefficients", ylabel="Cross-validated error")
    ax.legend()
    return ax
