"""Python's arrays, frames and settings in the forms that the core takes."""

import json
from collections.abc import Sequence
from numbers import Integral
from os import PathLike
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

    # An array, a file's table, or the shape and the three arrays of a sparse matrix.
    values: Any
    names: list[str] | None
    # The columns of text, and those that describe the rows.
    texts: Texts
    labels: Texts
    # The rows to use, in their order, if not all.
    rows: Sequence[int | None] | None = None


DEFAULTS: dict[str, dict[str, Any]] = json.loads(_native.defaults())


def to_json(value: object) -> str:
    def plain(item: object) -> object:
        if isinstance(item, np.generic | np.ndarray):
            return item.tolist()
        raise ValueError(f"{item!r} is not a valid setting")

    return json.dumps(value, default=plain, allow_nan=False)


def unmasked(data: Any) -> Any:
    """A masked array, or a list of them, as an array with NaN under its mask. Anything else stays."""
    if isinstance(data, list | tuple) and any(isinstance(row, np.ma.MaskedArray) for row in data):
        data = np.ma.array(data)
    if not isinstance(data, np.ma.MaskedArray):
        return data
    if not np.ma.is_masked(data):
        return data.data

    # Singles hold bytes exactly, in half the room of doubles.
    return np.ma.filled(data.astype(np.promote_types(data.dtype, np.float32)), np.nan)


def refuse_path(data: Any, name: str) -> None:
    if isinstance(data, str | PathLike):
        raise TypeError(f"{name} must be an array or a data frame; only X may be the path of a file")


def matrix(data: Any, name: str, *, allow_vector: bool = False, min_rows: int = 1) -> Matrix:
    """Borrow a contiguous float64 array, and copy anything else. The core checks the values."""
    refuse_path(data, name)
    array = check_array(
        unmasked(data),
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
    data = unmasked(data)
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
    if table.rows is not None:
        return len(table.rows)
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


def typed_columns(data: Any) -> list[tuple[Any, Any]]:
    """The name and the type of each column of a frame. Anything else has none."""
    is_frame = hasattr(data, "columns") and hasattr(data, "dtypes")
    return list(zip(data.columns, data.dtypes, strict=True)) if is_frame else []


def columns_of_type(data: Any, starts: tuple[str, ...]) -> list[Any]:
    """The columns of a frame whose type has a name that starts in one of these ways."""
    columns = typed_columns(data)
    # Naming a type is slow, and a wide frame has few types.
    names = {dtype: str(dtype) for dtype in {dtype for _, dtype in columns}}
    return [column for column, dtype in columns if names[dtype].startswith(starts)]


def without(frame: Any, names: Sequence[Any]) -> Any:
    return frame[[name for name in frame.columns if name not in names]] if names else frame


def _is_missing(cell: Any) -> bool:
    try:
        # NaN and NaT are the only values that differ from themselves.
        return cell is None or cell is np.ma.masked or bool(cell != cell)
    except TypeError:
        # That comparison has no answer for pandas' NA.
        return True


def labels(cells: Any) -> list[str]:
    """Cells as text, in which a missing one is empty."""
    return ["" if _is_missing(cell) else str(cell) for cell in cells]


def levels(frame: Any, name: str, missing_x: str | None) -> list[str]:
    """The cells of a factor. `missing_x` is that of a fit, and None for new rows."""
    cells = frame[name].to_list()
    gap = next((row for row, cell in enumerate(cells) if _is_missing(cell)), None)
    # A level has no mean, so it may be missing only where its row is dropped.
    if gap is not None and missing_x != "drop":
        advice = "leave such rows out" if missing_x is None else 'set missing_x="drop" to leave such rows out'
        raise ValueError(f"the factor {name!r} has a missing level at row {gap + 1}; {advice}")
    return labels(cells)


def categorical(data: Any) -> list[Any]:
    """The columns whose type says that they are factors, even if they hold numbers."""
    return columns_of_type(data, ("category", "dictionary", "Categorical", "Enum"))


def with_names(frame: Any, prefix: str) -> Any:
    """A factor needs a name, so a frame whose columns have none gets those that the core would give."""
    if not hasattr(frame, "set_axis") or names_of(frame) is not None:
        return frame
    return frame.set_axis([f"{prefix}{number}" for number in range(1, frame.shape[1] + 1)], axis=1)


def is_number(dtype: Any) -> bool:
    # The types of polars have no kind.
    return dtype.kind in "iuf" if hasattr(dtype, "kind") else bool(dtype.is_numeric())


def is_text(column: Any) -> bool:
    dtype = column.dtype
    if hasattr(dtype, "kind"):
        return dtype.kind in "OSU"
    # The types of polars have no kind.
    return not (dtype.is_numeric() or str(dtype) == "Boolean")


def table(
    data: Any, name: str, text: Sequence[str] = (), min_rows: int = 1, missing_x: str | None = None
) -> Table:
    """A table for the core. The columns that `text` names are passed as text, and need a frame."""
    names = names_of(data) if hasattr(data, "columns") else None
    if not text or names is None:
        return Table(predictors(data, name, min_rows), names, [], [])
    numeric = [column for column in names if column not in text]
    values = matrix(data[numeric], name) if numeric else np.empty((len(data), 0))
    return Table(values, numeric, [(column, levels(data, column, missing_x)) for column in text], [])


def responses(data: Any, name: str, *, named: bool = True) -> Table:
    return Table(matrix(data, name, allow_vector=True), names_of(data) if named else None, [], [])


def covariates(data: Any, missing_x: str | None = None) -> list[Table]:
    """The table of covariates, if there is one. Its columns of text and of categories become factors."""
    if data is None:
        return []
    data = data.to_frame() if hasattr(data, "to_frame") else data
    if not hasattr(data, "columns"):
        return [responses(data, "covariates")]

    if any(is_text(data[name]) for name in data.columns):
        data = with_names(data, "c")
    factors = [name for name in names_of(data) or [] if is_text(data[name])]
    return [table(data, "covariates", factors, missing_x=missing_x)]


def group_labels(groups: Any) -> Texts:
    return [] if groups is None else [("groups", labels(np.ravel(groups)))]


def folds(
    cv: Any, given_rows: int, origins: Any, rows: Sequence[int], y: Matrix, groups: Any
) -> dict[str, Any]:
    """The core's folds, in the row numbers of the tables that it was given.

    The caller has `given_rows`, and `origins` says which of them each row of those tables is. `y` has only
    the `rows` of those tables that remain.
    """
    if cv is None:
        return dict(DEFAULTS["options"]["folds"])
    if isinstance(cv, Integral):
        return {"random": cv}

    if isinstance(cv, PredefinedSplit) or not hasattr(cv, "split"):
        return {"given": _renumbered(check_cv(cv).split(), given_rows, origins)}

    numbers = np.asarray(rows)
    if groups is not None and not np.array_equal(origins[numbers], np.arange(given_rows)):
        groups = np.asarray(groups)[origins[numbers]]
    # Splitters look at the number of rows alone, and some would refuse NaN.
    splits = check_cv(cv).split(np.zeros((len(rows), 1)), np.nan_to_num(y), groups)
    return {"given": [{"train": numbers[train], "test": numbers[test]} for train, test in splits]}


def _renumbered(splits: Any, given_rows: int, origins: Any) -> list[dict[str, Any]]:
    """Splits of the caller's rows, as splits of those among them that `origins` lists."""
    numbers = np.full(given_rows, -1)
    numbers[origins] = np.arange(len(origins))

    renumbered = []
    for train, test in splits:
        parts = {"train": numbers[train], "test": numbers[test]}
        split = {name: rows[rows >= 0] for name, rows in parts.items()}
        # A split that lost all its test rows has nothing to score.
        if len(split["test"]) > 0 or len(origins) == given_rows:
            renumbered.append(split)
    return renumbered


def seed(random_state: Any) -> int:
    if isinstance(random_state, Integral):
        return int(random_state)
    return int(check_random_state(random_state).randint(2**31 - 1))


def threads(n_jobs: int | None) -> int | None:
    if n_jobs is None:
        return None
    return n_jobs if n_jobs >= 0 else max(1, _native.usual_threads() + 1 + n_jobs)
