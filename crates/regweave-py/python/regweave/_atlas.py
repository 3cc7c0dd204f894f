"""The numbers of the plots of loci, and the user's choices among them.

The crate regweave-embed makes them, and describes their tables.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ._native import _Atlas

Array = NDArray[Any]
Columns = dict[str, Array]
Names = str | Sequence[str] | None

_TYPES = {"str": object, "int64": np.int32, "float64": np.float64}
_POINT = np.dtype([(field, "<f4") for field in ("offset", "height", "r_squared", "is_in_set")])


def rows_of(table: Columns, chosen: Array) -> Columns:
    return {name: cells[chosen] for name, cells in table.items()}


@dataclass(frozen=True, eq=False)
class Atlas:
    tables: dict[str, Columns]
    points: bytes
    # Whether the heights are inclusion probabilities, and not -log10 p.
    is_of_fit: bool
    # The names of a fit's predictors.
    predictors: Sequence[str] = ()

    @classmethod
    def of(cls, parts: _Atlas, *, is_of_fit: bool, predictors: Sequence[str] = ()) -> Self:
        sheets, points = parts
        tables = {
            table: {name: np.array(cells, dtype=_TYPES[kind]) for name, kind, cells in columns}
            for table, columns in sheets.items()
        }
        return cls(tables, points, is_of_fit, predictors)

    def with_views(self, views: Atlas) -> Atlas:
        return replace(self, tables=self.tables | views.tables, points=views.points)

    @property
    def names(self) -> Array:
        """The responses' names."""
        return self.tables["responses"]["name"]

    @property
    def locus_word(self) -> str:
        return "credible set" if self.is_of_fit else "locus"

    def responses(self, names: Names) -> list[int]:
        """The numbers of these responses, or of all."""
        if names is None:
            return list(range(len(self.names)))

        wanted = list(names) if np.ndim(names) > 0 else [names]
        numbers = {name: number for number, name in enumerate(self.names)}
        if not wanted:
            raise ValueError("responses is empty; leave it out to show them all")
        if absent := [name for name in wanted if str(name) not in numbers]:
            raise ValueError(f"there is no response named {absent[0]!r}; the first is {self.names[0]!r}")
        return list(dict.fromkeys(numbers[str(name)] for name in wanted))

    def strongest(self, responses: list[int]) -> Array:
        """The numbers of these responses' loci, the strongest first."""
        loci = self.tables["loci"]
        order = np.argsort(loci["rank"])
        return order[np.isin(loci["response"][order], responses)]

    def placed_loci(self, responses: list[int]) -> Columns:
        """Those of their loci that have a place on the axis, the strongest first."""
        loci = rows_of(self.tables["loci"], self.strongest(responses))
        return rows_of(loci, ~np.isnan(loci["along"]))

    def locus(self, choice: int | str | None) -> int:
        """The number of the locus in this row of the user's table, or the strongest of a response or all."""
        if choice is None or isinstance(choice, str):
            found = self.strongest(self.responses(choice))
            if len(found) == 0:
                whose = "" if choice is None else f" for {choice!r}"
                raise ValueError(f"no {self.locus_word} was found{whose}")
            return int(found[0])

        if isinstance(choice, bool) or not isinstance(choice, Integral):
            raise TypeError(f"locus must be a row's number or a response's name, not {choice!r}")
        rows = self.tables["loci"]["rows"]
        if not 0 <= choice < rows.sum():
            table = "findings_table()" if self.is_of_fit else "loci"
            raise ValueError(f"there is no row {choice}: {table} has {rows.sum()} rows, counted from 0")
        return int(np.searchsorted(np.cumsum(rows), choice, side="right"))

    def points_of(self, locus: int) -> Array:
        views = self.tables["views"]
        first = views["first"][locus]
        return np.frombuffer(self.points, _POINT)[first : first + views["count"][locus]]
