"""Python's arrays, frames and settings in the forms that the core takes."""

import json
import os
from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import PredefinedSplit, check_cv
from sklearn.utils import check_array, check_random_state

from . import _native

Matrix = NDArray[np.float64]
Texts = list[tuple[str, list[str]]]


class Table(NamedTuple):
    """A table as the core takes it."""

    # An array, or the shape and the three arrays of a sparse matrix.
    values: Any
    names: list[str] | None
    # The columns of text, and those that describe the rows.
    texts: Texts
    labels: Texts


DEFAULTS: dict[str, dict[str, Any]] = json.loads(_native.defaults())


def to_json(value: object) -> str:
    def plain(item: object) -> object:
        if isinstance(item, np.generic | np.ndarray):
            return item.tolist()
        raise ValueError(f"{item!r} is not a valid setting")

    return json.dumps(value, default=plain, allow_nan=False)


def matrix(data: Any, name: str, *, allow_vector: bool = False, min_rows: int = 1) -> Matrix:
    """Borrow a contiguous float64 array, and copy anything else. The core checks the values."""
    array = check_array(
        data,
        dtype=np.float64,
        ensure_all_finite=False,
        ensure_2d=not allow_vector,
        ensure_min_samples=min_rows,
        input_name=name,
    )
    array = array.reshape(len(array), -1) if array.ndim == 1 else array
    return np.asarray(array) if array.flags.forc and array.flags.aligned else np.array(array)


def predictors(data: Any, name: str, min_rows: int = 1) -> Any:
    """Like `matrix`, but singles, bytes and sparse matrices stay in their own storage."""
    kinds = [np.float64, np.float32, np.int8, np.uint8]
    data = data.view(np.uint8) if isinstance(data, np.ndarray) and data.dtype == np.bool_ else data
    array = check_array(
        data,
        accept_sparse="csc",
        dtype=kinds,
        ensure_all_finite=False,
        ensure_min_samples=min_rows,
        input_name=name,
    )
    if hasattr(array, "indptr"):
        rows = np.ascontiguousarray(array.indices, np.int32)
        values = np.ascontiguousarray(array.data, np.float64)
        return array.shape, array.indptr.tolist(), rows, values
    return np.asarray(array) if array.flags.forc and array.flags.aligned else np.array(array)


def row_count(table: Table) -> int:
    return int(table.values[0][0]) if isinstance(table.values, tuple) else len(table.values)


def names_of(data: Any) -> list[str] | None:
    names = list(getattr(data, "columns", [getattr(data, "name", None) or None]))
    return names if all(isinstance(name, str) for name in names) else None


def in_order(data: Any, names: Sequence[str], what: str) -> Any:
    """A frame's columns of these names. Anything without names stays as it is."""
    own = names_of(data) if hasattr(data, "columns") else None
    if own is None or own == list(names):
        return data
    if absent := sorted(set(names) - set(own)):
        raise ValueError(f"{what} lacks the columns {absent[:5]}")
    return data[list(names)]


def levels(frame: Any, name: str) -> list[str]:
    column = frame[name]
    if (column.isna() if hasattr(column, "isna") else column.is_null()).any():
        raise ValueError(f"the factor {name!r} has a missing level")
    return [str(value) for value in column.to_list()]


def is_text(column: Any) -> bool:
    dtype = column.dtype
    if hasattr(dtype, "kind"):
        return dtype.kind in "OSU"
    # The types of polars have no kind.
    return not (dtype.is_numeric() or str(dtype) == "Boolean")


def table(data: Any, name: str, text: Sequence[str] = (), min_rows: int = 1) -> Table:
    """A table for the core. The columns that `text` names are passed as text, and need a frame."""
    names = names_of(data) if hasattr(data, "columns") else None
    if not text or names is None:
        return Table(predictors(data, name, min_rows), names, [], [])
    numeric = [column for column in names if column not in text]
    values = matrix(data[numeric], name) if numeric else np.empty((len(data), 0))
    return Table(values, numeric, [(column, levels(data, column)) for column in text], [])


def responses(data: Any, name: str, *, named: bool = True) -> Table:
    return Table(matrix(data, name, allow_vector=True), names_of(data) if named else None, [], [])


def index_of(data: Any) -> Any:
    """The index of a pandas frame or series, or else None."""
    return data.index if hasattr(getattr(data, "index", None), "equals") else None


def is_reordered(a: Any, b: Any) -> bool:
    """Whether two frames have the same labels in their indexes, in another order."""
    first = index_of(a)
    second = index_of(b)
    if first is None or second is None or len(first) != len(second) or first.equals(second):
        return False
    return bool(first.is_unique and first.isin(second).all())


def covariates(data: Any, x: Any) -> list[Table]:
    """The table of covariates, if there is one. A frame's rows are put in the order of those of `x`."""
    if data is None:
        return []
    data = data.to_frame() if hasattr(data, "to_frame") else data
    data = data.loc[x.index] if is_reordered(x, data) else data
    if not hasattr(data, "columns"):
        return [responses(data, "covariates")]
    return [table(data, "covariates", [name for name in names_of(data) or [] if is_text(data[name])])]


def group_labels(groups: Any) -> Texts:
    if groups is None:
        return []
    # A missing group is the only value that differs from itself.
    return [("groups", ["" if group is None or group != group else str(group) for group in np.ravel(groups)])]


def series(data: Any, name: str, groups: Any = None, *, named: bool = True) -> Table:
    """A table of series. An index of dates or of text goes with it, so that the core can order the rows."""
    index = index_of(data)
    is_dated = index is not None and index.nlevels == 1 and index.dtype.kind in "OM"
    times = [("index", [str(label) for label in index.astype(str)])] if is_dated else []
    return responses(data, name, named=named)._replace(labels=times + group_labels(groups))


def folds(cv: Any, given_rows: int, rows: Sequence[int], y: Matrix, groups: Any) -> dict[str, Any]:
    """The core's folds, in the caller's row numbers. `y` has only the `rows` that remain of those."""
    if cv is None:
        return dict(DEFAULTS["options"]["folds"])
    if isinstance(cv, Integral):
        return {"random": cv}

    if isinstance(cv, PredefinedSplit) or not hasattr(cv, "split"):
        numbers = np.arange(given_rows)
        splits = check_cv(cv).split()
    else:
        numbers = np.asarray(rows)
        if groups is not None and len(rows) != given_rows:
            groups = np.asarray(groups)[numbers]
        # Splitters look at the number of rows alone, and some would refuse NaN.
        splits = check_cv(cv).split(np.zeros((len(rows), 1)), np.nan_to_num(y), groups)
    return {"given": [{"train": numbers[train], "test": numbers[test]} for train, test in splits]}


def seed(random_state: Any) -> int:
    if isinstance(random_state, Integral):
        return int(random_state)
    return int(check_random_state(random_state).randint(2**31 - 1))


def threads(n_jobs: int | None) -> int | None:
    if n_jobs is None:
        return None
    return n_jobs if n_jobs >= 0 else max(1, (os.cpu_count() or 1) + 1 + n_jobs)
