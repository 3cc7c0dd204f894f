"""Mapping the loci of many traits, in a scan of the genome or in a window around each."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from . import _convert, _native, _pairing
from ._atlas import Atlas
from ._convert import DEFAULTS, labels, to_json
from ._files import Identified, distinct, identified, path_of, without_ids
from ._map_result import MapResult
from ._pairing import has_labels, index_of
from ._spelling import checks_spelling
from ._times import warn_of_dates
from ._warnings import warn

_DEFAULTS = DEFAULTS["mapping"]


@checks_spelling
def map_loci(
    x: Any,
    y: Any,
    *,
    covariates: Any = None,
    factors: str | Sequence[str] | None = None,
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
    index, unless that is the default one. Beside a file they may also be a column, such as IID.

    Parameters
    ----------
    x : path, array or data frame
        The genotypes: a VCF, a BCF, PLINK's .bed or .pgen, or a table with a column for each marker.
        A missing genotype gets its marker's mean.
    y : path, array or data frame
        The responses: a table or a phenotype BED. Each uses the samples at which it is observed.
    covariates : path, array or data frame, optional
        Columns of text or of categories become factors.
    factors : str or list of str, optional
        The covariates whose numbers are codes, such as batches 1 to 4. They become factors too.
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
        "responses": _names(responses),
        "factors": _names(factors),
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

    warn_of_dates(y, "y")
    tables = _with_ids({"X": x, "y": y, "covariates": covariates}, by_position)
    sources = (
        _genotypes(*tables["X"], markers),
        _responses(*tables["y"]),
        _covariates(*tables["covariates"], missing_x),
    )
    try:
        results, atlas, notes, doubts = _native.map_loci(
            *sources, to_json(request), to_json(options), _show_progress if verbose else None
        )
    finally:
        if verbose:
            print(file=sys.stderr)

    for message in doubts:
        warn(message)
    frames = {
        table: pd.DataFrame({name: pd.Series(cells, dtype=dtype) for name, dtype, cells in columns})
        for table, columns in results.items()
    }
    return MapResult(**frames, notes=notes, _atlas=Atlas.of(atlas, is_of_fit=False))


def _names(given: str | Sequence[str] | None) -> list[str]:
    if given is None:
        return []
    return [given] if isinstance(given, str) else [*given]


def _show_progress(share: float, seconds: float | None) -> None:
    left = "" if seconds is None else f", roughly {seconds:.0f} s left"
    print(f"\rmap_loci: {share:.0%} done{left}   ", end="", file=sys.stderr)


def _with_ids(given: dict[str, Any], by_position: bool) -> dict[str, Identified]:
    """The tables "X", "y" and "covariates", each with the ids by which it is to pair."""
    in_memory = {name: data for name, data in given.items() if data is not None and not path_of(data)}
    tables = {name: Identified(data, None) for name, data in given.items()}
    if by_position:
        return tables | {
            name: Identified(without_ids(data), None) for name, data in in_memory.items() if name != "X"
        }

    if "X" not in in_memory:
        tables |= {name: identified(data, name) for name, data in in_memory.items()}
    else:
        indexes = _pairing.indexes_of(in_memory)
        tables |= {name: Identified(given[name], _ids(name, indexes)) for name in indexes}
    _check_order(tables)

    # The core would count the covariates against only those samples of X that y has too.
    x = tables["X"]
    covariates = tables["covariates"]
    if x.ids and "covariates" in in_memory and covariates.ids is None and len(covariates.data) == len(x.ids):
        tables["covariates"] = covariates._replace(ids=x.ids)
    return tables


def _ids(name: str, indexes: dict[str, Any]) -> list[str] | None:
    """The ids that one of these indexes gives.

    A default index gives ids only beside whole numbers that may be the same rows after sorting or
    filtering. That of the covariates gives none if they can pair with X by position.
    """
    index = indexes[name]
    if has_labels(index):
        return distinct(index, name)

    numbered = {
        table: other for table, other in indexes.items() if has_labels(other) and other.dtype.kind in "iu"
    }
    shuffled = [table for table, other in numbered.items() if _pairing.is_shuffled_count(other)]
    has_other_length = any(len(other) != len(index) for other in numbered.values())
    if name == "covariates" and len(indexes.get("X", index)) == len(index):
        if "X" in shuffled or (shuffled and "X" not in indexes):
            _pairing.warn_of_default_index(name, shuffled[0])
        return None

    if shuffled and not has_other_length:
        _pairing.warn_of_shuffled_index(shuffled[0], name)
    return distinct(index, name) if shuffled or has_other_length else None


def _check_order(tables: dict[str, Identified]) -> None:
    """Warns of a table without ids, which pairs with X by position, if it may be in another's order."""
    x = tables["X"]
    if x.ids is None and not path_of(x.data):
        # X then pairs with y by position, so there is only one order.
        return

    for name, other in (("y", "covariates"), ("covariates", "y")):
        table = tables[name]
        lacks_ids = table.ids is None and table.data is not None and not path_of(table.data)
        if lacks_ids and tables[other].ids not in (None, x.ids):
            warn(f"{name} has no ids, and was taken to be in the order of X, not of {other}; give it ids")


def _genotypes(x: Any, ids: list[str] | None, markers: Any) -> _native._Source:
    if path := path_of(x):
        if markers is not None:
            raise ValueError("markers is only for an x that is not a path")
        return path
    if markers is None:
        return _convert.table(x, "X"), ids, None

    if not all(name in markers for name in ("chromosome", "position")):
        raise ValueError("markers must have the columns chromosome and position")
    places = labels(markers["chromosome"]), [float(position) for position in markers["position"]]
    return _convert.table(x, "X"), ids, places


def _responses(y: Any, ids: list[str] | None) -> _native._Source:
    return path_of(y) or (_convert.responses(y, "y"), ids, None)


def _covariates(data: Any, ids: list[str] | None, missing_x: str) -> _native._Source | None:
    if data is None:
        return None
    if path := path_of(data):
        return path

    return _convert.covariates(data, missing_x)[0], ids, None


def _positions(data: Any) -> str | list[tuple[str, list[str]]] | None:
    """A path, or the title and the cells of each column."""
    if data is None:
        return None
    if path := path_of(data):
        return path
    if not hasattr(data, "columns") and not isinstance(data, Mapping):
        raise TypeError("positions must be a path, a data frame or a dict of columns")

    columns = [(str(title), labels(data[title])) for title in getattr(data, "columns", data)]
    if len({len(cells) for _, cells in columns}) > 1:
        raise ValueError("the columns of positions must have one length")
    index = index_of(data)
    if has_labels(index):
        columns.append(("index", labels(index)))
    return columns
