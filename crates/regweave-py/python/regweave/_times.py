"""The times of a series' rows, from its index or its columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _native
from ._convert import Texts, columns_of_type, is_text, labels, typed_columns, without
from ._pairing import index_of
from ._warnings import warn

# The starts of the names of types, in pandas, in pandas with Arrow and in polars.
_DATES = ("datetime64", "period", "timestamp", "date32", "date64", "Date")
_OFFSETS = ("timedelta64", "duration", "Duration")
# Durations are counted in the longest of these that divides them all: days, hours or minutes.
_UNITS_IN_SECONDS = (86_400, 3_600, 60)


def split_times(data: Any, series: Sequence[str] = ()) -> tuple[Any, Texts]:
    """A table without its columns of times, and the labels from which the core can order its rows.

    The columns that `series` names are data, whatever their type. So are durations beside other times.
    """
    times = _of_index(data)
    columns = [(name, dtype) for name, dtype in typed_columns(data) if name not in series]
    names = [name for name, _ in columns if _holds_dates(data[name])]
    if not names and not any(_is_time(level.dtype) for level in _levels(data)):
        names = [name for name, dtype in columns if str(dtype).startswith(_OFFSETS)][:1]

    times += [_label(data[name], f"the column {name!r}", str(name)) for name in names]
    return without(data, names), times


def warn_of_dates(data: Any, name: str) -> None:
    """Outside a series, polars would turn dates into numbers without a word."""
    for column in columns_of_type(data, _DATES):
        warn(f"the column {column!r} of {name} holds dates, which only fit_series takes as times")


def _is_time(dtype: Any) -> bool:
    return str(dtype).startswith(_DATES + _OFFSETS)


def _holds_dates(column: Any) -> bool:
    """Whether a column has a type of dates, or has other cells that read as dates or as times of day."""
    kind = str(column.dtype)
    if kind.startswith(_DATES):
        return True
    if kind.startswith(_OFFSETS) or not is_text(column):
        return False

    # Text that is a plain number, such as 2021, is data.
    cells = [cell for cell in labels(column) if cell]
    return _native.are_dates(cells) and not all(cell.replace(".", "").isdigit() for cell in cells)


def _levels(data: Any) -> list[Any]:
    index = index_of(data)
    return [] if index is None else [index.get_level_values(level) for level in range(index.nlevels)]


def _of_index(data: Any) -> Texts:
    """The levels of an index that are times. An index of text may hold dates, which the core finds out."""
    levels = _levels(data)
    if len(levels) == 1 and levels[0].dtype.kind in "OU" and not _is_time(levels[0].dtype):
        return [("index", [str(label) for label in levels[0]])]
    return [_label(level, "the index", "index") for level in levels if _is_time(level.dtype)]


def _label(times: Any, place: str, name: str) -> tuple[str, list[str]]:
    """A column or an index of times, as the name and the cells of a label."""
    cells = labels(times)
    if "" in cells:
        raise ValueError(f"{place} has no time in row {cells.index('') + 1}; leave that row out")

    kind = str(times.dtype)
    if kind.startswith("period"):
        cells = [str(period.start_time) for period in times]
    elif kind.startswith(_OFFSETS):
        # The core takes plain numbers as times only under a name such as this.
        return "time", _counted(np.array([duration.total_seconds() for duration in times]))

    are_days = all(cell.endswith(" 00:00:00") for cell in cells)
    return name, [cell.partition(" ")[0] for cell in cells] if are_days else cells


def _counted(seconds: Any) -> list[str]:
    """Durations as numbers. Each has a decimal point, so that none is taken for a year."""
    unit = next((unit for unit in _UNITS_IN_SECONDS if not (seconds % unit).any()), 1)
    return [np.format_float_positional(count, trim="0") for count in seconds / unit]
