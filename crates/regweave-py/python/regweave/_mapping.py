"""Mapping the loci of many traits, in a scan of the genome or in a window around each."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _convert, _native
from ._base import FitWarning
from ._convert import DEFAULTS, Table, index_of, is_text, names_of, to_json

if TYPE_CHECKING:
    from pandas import DataFrame

_DEFAULTS = DEFAULTS["mapping"]
_Ids = list[str] | None


@dataclass(frozen=True, eq=False)
class MapResult:
    """What `map_loci` found.

    Attributes
    ----------
    loci : pandas.DataFrame
        A row for each locus, with the columns of the command's loci.csv.
    findings : pandas.DataFrame
        A row for each member of a locus's credible set, as in findings.csv.
    associations : pandas.DataFrame
        The tests whose p-value is at most `max_p`, as in associations.tsv.gz.
    notes : list of str
        What was assumed or left out, and the background that was used.
    responses : pandas.DataFrame or None
        With a window, a row for each response with its `p` and `q`, as in responses.csv.
    weights : pandas.DataFrame or None
        With a window, a row for each band of distance from a response: the greatest `distance` in it,
        the `weight` of one of its markers against the average marker, and its `share` of the causes.
        It has no rows if no prior was learned.
    """

    loci: DataFrame
    findings: DataFrame
    associations: DataFrame
    notes: list[str]
    responses: DataFrame | None = None
    weights: DataFrame | None = None


def map_loci(
    x: Any,
    y: Any,
    *,
    covariates: Any = None,
    markers: Any = None,
    window: str | float | None = None,
    positions: Any = None,
    learn_prior: bool = _DEFAULTS["learn_prior"],
    cleaning: bool = _DEFAULTS["cleaning"],
    responses: str | Sequence[str] | None = None,
    region: str | None = None,
    min_maf: float = _DEFAULTS["min_maf"],
    fdr: float = _DEFAULTS["fdr"],
    max_p: float = _DEFAULTS["max_p"],
    normal_scores: bool = _DEFAULTS["normal_scores"],
    missing_x: str = "drop",
    by_position: bool = False,
    random_state: Any = _DEFAULTS["seed"],
    n_jobs: int | None = None,
    verbose: bool = False,
) -> MapResult:
    """Find the loci of many responses. This needs pandas.

    Without a window, every marker is tested against every response in a mixed model. With one, each
    response is tested against the markers near it, as in an eQTL study.

    Samples pair by id where both sides have ids, and otherwise in order. A data frame's ids are its
    index. One that only counts the rows is ignored, unless another frame's holds other whole numbers.

    Parameters
    ----------
    x : path, array or data frame
        The genotypes: a VCF, a BCF, PLINK's .bed or .pgen, or a table with a column for each marker.
        A missing genotype gets its marker's mean.
    y : path, array or data frame
        The responses: a table or a phenotype BED. Each uses the samples at which it is observed.
    covariates : path, array or data frame, optional
        Columns of text become factors.
    markers : data frame or dict, optional
        For an `x` that is not a path: the `chromosome` and `position` of each of its columns, in order.
    window : str or int, optional
        How far a window reaches on each side of a response, as in "1Mb", "50kb" or 1000000.
    positions : path, data frame or dict, optional
        With a window, unless `y` is a phenotype BED: the responses' names, in any column or in the
        index, with their `chromosome` and `position`, or their `chromosome`, `start`, `end` and `strand`.
    learn_prior : bool
        With a window, learn from all the responses how near their causes lie and how large they are.
    cleaning : bool
        With a window, take from each response the noise that distant responses predict.
    responses : str or list of str, optional
        Map only these responses.
    region : str, optional
        Test only the markers there, as in "22" or "22:1000-2000".
    min_maf : float
        Leave out the markers whose rarer allele has a lower frequency.
    fdr : float
        The false discovery rate at which loci are reported, or with a window responses.
    max_p : float
        The largest p-value that is kept among the associations.
    normal_scores : bool
        Replace each response by the normal scores of its ranks. Effects are then in those units.
    missing_x : {"drop", "mean"}
        Drop a sample that lacks a covariate, or fill in the covariate's mean.
    by_position : bool
        Pair the samples in order, whatever their ids.
    random_state : int, RandomState or None
        Seeds the noise from which the false discovery rate is estimated.
    n_jobs : int, optional
        The threads to use, which never change the result. The default is all.
    verbose : bool
        Show progress on standard error.

    Returns
    -------
    MapResult
    """
    # A missing pandas should not come to light only after a long scan.
    import pandas as pd

    if missing_x not in ("drop", "mean"):
        raise ValueError(f'missing_x is {missing_x!r}, but must be "drop" or "mean"')
    request = {
        "positions": _positions(positions),
        "responses": [responses] if isinstance(responses, str) else [] if responses is None else [*responses],
        "by_position": by_position,
        "fills_covariates": missing_x == "mean",
    }
    options = {
        "window": window,
        "learn_prior": learn_prior,
        "cleaning": cleaning,
        "region": region,
        "min_maf": min_maf,
        "fdr": fdr,
        "max_p": max_p,
        "normal_scores": normal_scores,
        "seed": _convert.seed(random_state),
        "threads": _convert.threads(n_jobs),
    }

    ids = _ids_of({"X": x, "y": y, "covariates": covariates})
    sources = (
        _genotypes(x, ids["X"], markers),
        _responses(y, ids["y"]),
        _covariates(covariates, ids["covariates"], missing_x),
    )
    try:
        tables, notes, doubts = _native.map_loci(
            *sources, to_json(request), to_json(options), _show_progress if verbose else None
        )
    finally:
        if verbose:
            print(file=sys.stderr)

    for message in doubts:
        warnings.warn(message, FitWarning, stacklevel=2)
    frames = {
        table: pd.DataFrame({name: pd.Series(cells, dtype=dtype) for name, dtype, cells in columns})
        for table, columns in tables.items()
    }
    return MapResult(**frames, notes=notes)


def _show_progress(share: float, seconds: float | None) -> None:
    left = "" if seconds is None else f", roughly {seconds:.0f} s left"
    print(f"\rmap_loci: {share:.0%} done{left}   ", end="", file=sys.stderr)


def _path(data: Any) -> str | None:
    """The path that `data` is, if it is one. A file that cannot be reached raises an OSError."""
    if not isinstance(data, str | os.PathLike):
        return None
    os.stat(data)
    return os.fsdecode(data)


def _counts_rows(index: Any) -> bool:
    return bool(np.array_equal(index, np.arange(len(index))))


def _ids_of(tables: dict[str, Any]) -> dict[str, _Ids]:
    """Each table's ids. An index that counts the rows gives ids only beside other whole numbers, since
    those may be the same rows after sorting or filtering."""
    indexes = {name: index for name, data in tables.items() if (index := index_of(data)) is not None}
    are_numbered = any(index.dtype.kind in "iu" and not _counts_rows(index) for index in indexes.values())

    ids: dict[str, _Ids] = dict.fromkeys(tables)
    for name, index in indexes.items():
        if not index.is_unique:
            raise ValueError(f"the index of {name} has {index[index.duplicated()][0]!r} twice")
        if are_numbered or not _counts_rows(index):
            ids[name] = [str(label) for label in index]
    return ids


def _genotypes(x: Any, ids: _Ids, markers: Any) -> _native._Source:
    if path := _path(x):
        if markers is not None:
            raise ValueError("markers is only for an x that is not a path")
        return path
    if markers is None:
        return _convert.table(x, "X"), ids, None

    if not all(name in markers for name in ("chromosome", "position")):
        raise ValueError("markers must have the columns chromosome and position")
    places = _labels(markers["chromosome"]), [float(position) for position in markers["position"]]
    return _convert.table(x, "X"), ids, places


def _responses(y: Any, ids: _Ids) -> _native._Source:
    return _path(y) or (_convert.responses(y, "y"), ids, None)


def _covariates(data: Any, ids: _Ids, missing_x: str) -> _native._Source | None:
    if data is None:
        return None
    if path := _path(data):
        return path

    data = data.to_frame() if hasattr(data, "to_frame") else data
    names = names_of(data) if hasattr(data, "columns") else None
    if names is None:
        return _convert.responses(data, "covariates"), ids, None

    factors = [name for name in names if is_text(data[name])]
    numeric = [name for name in names if name not in factors]
    values = _convert.matrix(data[numeric], "covariates") if numeric else np.empty((len(data), 0))
    # A level has no mean, so it may be missing only where its sample is dropped.
    texts = [
        (name, _labels(data[name]) if missing_x == "drop" else _convert.levels(data, name))
        for name in factors
    ]
    return Table(values, numeric, texts, []), ids, None


def _positions(data: Any) -> str | list[tuple[str, list[str]]] | None:
    """A path, or the title and the cells of each column."""
    if data is None:
        return None
    if path := _path(data):
        return path
    if not hasattr(data, "columns") and not isinstance(data, Mapping):
        raise TypeError("positions must be a path, a data frame or a dict of columns")

    columns = [(str(title), _labels(data[title])) for title in getattr(data, "columns", data)]
    if len({len(cells) for _, cells in columns}) > 1:
        raise ValueError("the columns of positions must have one length")
    index = index_of(data)
    if index is not None and not _counts_rows(index):
        columns.append(("index", _labels(index)))
    return columns


def _labels(cells: Any) -> list[str]:
    """Cells as text, in which a missing one is empty."""
    from pandas import isna

    return ["" if isna(cell) else str(cell) for cell in cells]
