"""Python's arrays, frames and settings in the forms that the core takes."""

import json
import os
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import check_cv
from sklearn.utils import check_array, check_random_state

from . import _native

Matrix = NDArray[np.float64]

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
    return (
        dtype.kind in "OSU" if hasattr(dtype, "kind") else not (dtype.is_numeric() or str(dtype) == "Boolean")
    )


def encoded(frame: Any, factors: list[dict[str, Any]], numeric: list[str]) -> tuple[Matrix, list[str]]:
    """A frame's numeric columns followed by the columns of its factors, and their names."""
    frame = in_order(frame, numeric + [factor["name"] for factor in factors], "X")
    parts = [(matrix(frame[numeric], "X"), numeric)] if numeric else []
    parts += [_native.encode(to_json(factor), levels(frame, factor["name"])) for factor in factors]
    return np.hstack([values for values, _ in parts]), [name for _, names in parts for name in names]


def folds(cv: Any, x: Matrix, y: Any, groups: Any) -> dict[str, Any]:
    if cv is None or isinstance(cv, Integral):
        if groups is not None:
            raise ValueError("groups needs a cv that uses them, such as GroupKFold")
        return dict(DEFAULTS["options"]["folds"]) if cv is None else {"random": cv}
    # Splitters look at the number of rows alone, and some would refuse NaN.
    splits = check_cv(cv).split(np.zeros((len(x), 1)), np.nan_to_num(y), groups)
    rows = np.arange(len(x))
    return {"given": [{"train": rows[train], "test": rows[test]} for train, test in splits]}


def seed(random_state: Any) -> int:
    if isinstance(random_state, Integral):
        return int(random_state)
    return int(check_random_state(random_state).randint(2**31 - 1))


def threads(n_jobs: int | None) -> int | None:
    if n_jobs is None or n_jobs == -1:
        return None
    return n_jobs if n_jobs >= 0 else max(1, (os.cpu_count() or 1) + 1 + n_jobs)
