"""Which rows of tables in memory belong together.

An index has *labels* unless it is the default one, which only counts the rows. The doubtful case is a
default index beside the same numbers in another order: either one table was shuffled alone, or both were
and one lost its index. Whichever is assumed, a warning says so.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._warnings import warn


def index_of(data: Any) -> Any:
    """The index of a pandas frame or series, or else None."""
    return data.index if hasattr(getattr(data, "index", None), "equals") else None


def has_labels(index: Any) -> bool:
    if index is None:
        return False
    if index.name is not None or index.dtype.kind not in "iuf" or index.hasnans:
        return True
    return not np.array_equal(index, np.arange(len(index)))


def keys_of(index: Any) -> list[str]:
    """Labels as text, in which 7, 7.0 and "7" are the same."""
    return [str(int(key) if isinstance(key, float) and key.is_integer() else key) for key in index]


def is_shuffled_count(index: Any) -> bool:
    """Whether an index has the numbers of the default one, in another order."""
    count = np.arange(len(index))
    is_count = index.dtype.kind in "iu" and not index.hasnans and np.array_equal(np.sort(index), count)
    return is_count and not np.array_equal(index, count)


def are_alike(first: Any, second: Any) -> bool:
    return bool(first.equals(second)) or keys_of(first) == keys_of(second)


def indexes_of(tables: Mapping[str, Any]) -> dict[str, Any]:
    return {name: index for name, data in tables.items() if (index := index_of(data)) is not None}


def _leader(indexes: Mapping[str, Any]) -> str:
    """The table whose index says most about rows that pair by position: the first that has labels."""
    return next((name for name, index in indexes.items() if has_labels(index)), next(iter(indexes)))


def check_order(tables: Mapping[str, Any]) -> None:
    """Warns if the indexes of tables that pair by position say that they should not."""
    indexes = indexes_of(tables)
    if not indexes:
        return

    leader = _leader(indexes)
    leading = indexes[leader]
    for name, index in indexes.items():
        if len(index) != len(leading) or are_alike(index, leading):
            continue
        if not has_labels(index) and not is_shuffled_count(leading):
            continue

        first, second = (table for table in indexes if table in (leader, name))
        if leading.is_unique and set(keys_of(index)) == set(keys_of(leading)):
            warn(
                f"{first} and {second} have the same index in another order, and rows pair by position; "
                f"use {second}.loc[{first}.index], or {second}.to_numpy() if the order is right"
            )
        else:
            warn(
                f"{first} and {second} have different indexes, and rows pair by position; "
                f"give both the same rows in the same order, or use {second}.to_numpy() if they have them"
            )


def warn_of_default_index(name: str, shuffled: str) -> None:
    """For a table that pairs by position with one whose index is a shuffled count."""
    warn(
        f"{name} has a default index, so its rows pair with those of {shuffled} by position, though "
        f"{shuffled} has the same numbers in another order; use {name}.loc[{shuffled}.index] to pair them "
        f"by number, or {name}.set_axis({shuffled}.index) if the order is right"
    )


def warn_of_shuffled_index(name: str, counted: str) -> None:
    """For a table whose index is a shuffled count, which is put in the order of a default one."""
    warn(
        f"the rows of {name} were put in the order of their index, since {counted} has the same numbers as "
        f"its default index; use {name}.sort_index() if that is right, or {name}.reset_index(drop=True) to "
        "pair them by position"
    )


def aligned(covariates: Any, tables: Mapping[str, Any]) -> Any:
    """The covariates in the order of these tables, which pair with each other by position."""
    own = index_of(covariates)
    indexes = indexes_of(tables)
    if own is None or not indexes:
        return covariates

    leader = _leader(indexes)
    leading = indexes[leader]
    if are_alike(own, leading):
        return covariates
    if has_labels(own) and has_labels(leading):
        return _by_label(covariates, leading, leader)

    if len(own) != len(leading):
        raise ValueError(
            f"covariates has {len(own)} rows and {leader} has {len(leading)}, and a default index pairs by "
            f"position; to pair them by index, use covariates.loc[{leader}.index]"
        )
    if is_shuffled_count(leading):
        warn_of_default_index("covariates", leader)
    elif is_shuffled_count(own):
        warn_of_shuffled_index("covariates", leader)
        return covariates.sort_index()
    return covariates


def _by_label(covariates: Any, leading: Any, leader: str) -> Any:
    """The row of the covariates for each of these labels."""
    own = keys_of(covariates.index)
    wanted = keys_of(leading)
    rows = {key: row for row, key in enumerate(own)}
    absent = [key for key in wanted if key not in rows]

    by_position = "to pair the rows by position, use covariates.reset_index(drop=True)"
    if len(absent) == len(wanted) == len(own):
        warn(
            f"the indexes of covariates and {leader} share no label, so their rows pair by position; "
            f"if that is right, use covariates.set_axis({leader}.index)"
        )
        return covariates
    if absent:
        raise ValueError(
            f"the index of covariates lacks {len(absent)} of the labels of {leader}, such as {absent[0]!r}; "
            f"leave those rows out, or {by_position}"
        )
    if len(rows) < len(own):
        repeated = next(key for row, key in enumerate(own) if rows[key] != row)
        raise ValueError(
            f"the index of covariates has {repeated!r} twice, and is not that of {leader}; {by_position}"
        )
    return covariates.iloc[[rows[key] for key in wanted]]
