"""Pairing tables in memory with the samples of a file."""

import os
from typing import Any, NamedTuple

from . import _convert, _native
from ._convert import Table
from ._pairing import aligned, has_labels, index_of, keys_of
from ._warnings import warn

# What a column of ids is called, in lower case. The first that a table has is taken.
_ID_NAMES = ("iid", "#iid", "id", "sample", "sample_id")
# PLINK's column of families, which is neither an id nor data.
_FAMILY_NAMES = ("fid", "#fid")

# For each sample of a file, its row of a table, if it has one.
_Partners = list[int | None]


class Identified(NamedTuple):
    """A table, and the ids of its rows if it has any."""

    data: Any
    ids: list[str] | None


class Paired(NamedTuple):
    """The samples of a file that are used, in the file's order."""

    # The file, and then any covariates.
    x: list[Table]
    # All of y but its ids, and the row of it that each sample has.
    y: Any
    y_rows: _Partners
    # What was assumed or left out.
    notes: list[str]


def path_of(data: Any) -> str | None:
    """The path that `data` is, if it is one. A file that cannot be reached raises an OSError."""
    if not isinstance(data, str | os.PathLike):
        return None
    os.stat(data)
    return os.fsdecode(data)


def identified(data: Any, name: str) -> Identified:
    """A table that is to pair with a file. Its ids are the labels of its index, or else a column."""
    _convert.refuse_path(data, name)
    index = index_of(data)
    column = _id_column(data)
    if column is not None:
        return Identified(without_ids(data), distinct(data[column], name))
    if not has_labels(index):
        return Identified(data, None)

    if index.nlevels > 1:
        titles = [title for title in index.names if str(title).lower() in _ID_NAMES]
        index = index.get_level_values(titles[0] if titles else -1)
    elif _may_number_rows(index):
        warn(
            f"the index of {name} has numbers and no name, and was taken as the samples' ids; if they are, "
            f'use {name}.rename_axis("id"), and if they only number the rows, use {name}.set_index(...)'
        )
    return Identified(data, distinct(index, name))


def without_ids(data: Any) -> Any:
    """A table without its column of ids, if it has one."""
    column = _id_column(data)
    if column is None:
        return data
    families = [title for title in data.columns if str(title).lower() in _FAMILY_NAMES]
    return _convert.without(data, [column, *families])


def distinct(cells: Any, name: str) -> list[str]:
    """These cells as the ids of the table `name`."""
    ids = keys_of(cells)
    seen = set()
    for key in ids:
        if key in seen:
            raise ValueError(f"{name} has the id {key!r} twice")
        seen.add(key)
    return ids


def _may_number_rows(index: Any) -> bool:
    """Whether an index could be what sorting or filtering left of the default one."""
    return index.name is None and index.dtype.kind in "iu"


def _id_column(data: Any) -> Any:
    """The column that is named as ids are, or else a first column of text whose cells all differ."""
    titles = list(getattr(data, "columns", []))
    if len(titles) < 2:
        return None

    index = index_of(data)
    if has_labels(index) and not _may_number_rows(index):
        return None
    if named := [title for name in _ID_NAMES for title in titles if str(title).lower() == name]:
        return named[0]
    first = data[titles[0]]
    return titles[0] if _convert.is_text(first) and len(set(first)) == len(first) else None


def paired(
    path: str,
    file: _native.PredictorFile,
    y: Any,
    covariates: Any,
    *,
    y_name: str = "y",
    needs_y: bool = True,
    missing_x: str | None = None,
) -> Paired:
    """Pairs a file with y and the covariates, either of which may be None.

    Samples that the covariates lack are left out, and with `needs_y` those that y lacks.
    """
    if file.ids() is None:
        covariates = aligned(covariates, {y_name: y})

    notes: list[str] = []
    responses = identified(y, y_name)
    y_rows: _Partners = [None] * len(file)
    if y is not None:
        y_rows = _partners(path, file, responses, y_name, notes)
    samples = [sample for sample, row in enumerate(y_rows) if row is not None or not needs_y]

    tables = []
    if covariates is not None:
        adjusting = identified(covariates, "covariates")
        rows = _covariate_rows(path, file, adjusting, responses, y_rows, notes)
        samples = [sample for sample in samples if rows[sample] is not None]
        table = _convert.covariates(adjusting.data, missing_x)[0]
        tables.append(table._replace(rows=[rows[sample] for sample in samples]))

    if not samples:
        raise ValueError(f"no sample of {path} is in both {y_name} and covariates")
    if not needs_y and len(samples) < len(file):
        warn(
            f"{len(file) - len(samples)} samples of {path} have no covariates, so the result lacks their rows"
        )
    x = Table(file, None, [], [], samples)
    return Paired([x, *tables], responses.data, [y_rows[sample] for sample in samples], notes)


def _partners(
    path: str, file: _native.PredictorFile, table: Identified, name: str, notes: list[str]
) -> _Partners:
    """Pairs by id if both have ids, and otherwise by position. Adds what it did to `notes`."""
    count = len(table.data)
    samples = file.ids()
    if table.ids is None or samples is None:
        if count != len(file):
            advice = f"; to pair them by id, give {name} the ids as its index" if samples else ""
            raise ValueError(f"{path} has {len(file)} samples but {name} has {count} rows{advice}")
        notes.append(f"{name}: its rows were paired with those of {path} by position, for want of ids")
        return list(range(count))

    partners = file.partners(name, table.ids)
    absent = [sample for sample, row in zip(samples, partners, strict=True) if row is None]
    unused = sorted(set(range(count)).difference(partners))
    if absent:
        notes.append(
            f"{path}: dropped {len(absent)} of its samples, which {name} lacks, such as {absent[0]!r}"
        )
    if unused:
        example = table.ids[unused[0]]
        notes.append(f"{name}: dropped {len(unused)} of its rows, which {path} lacks, such as {example!r}")
    return partners


def _covariate_rows(
    path: str,
    file: _native.PredictorFile,
    covariates: Identified,
    y: Identified,
    y_rows: _Partners,
    notes: list[str],
) -> _Partners:
    """Covariates without ids go with y, if they have its length. A table whose order is in doubt is named."""
    in_order = list(range(len(file)))
    if covariates.ids is None and y.ids is not None and len(covariates.data) == len(y.ids):
        if len(y.ids) == len(file) and y_rows != in_order:
            warn(f"covariates has no ids, and was taken to be in the order of y, not of {path}; give it ids")
        return y_rows

    rows = _partners(path, file, covariates, "covariates", notes)
    if y.data is not None and y.ids is None and rows != in_order:
        warn(f"y has no ids, and was taken to be in the order of {path}, not of covariates; give it ids")
    return rows
