"""Converts between arrays and the bytes of the files that are read and written."""

import csv
import gzip
import io
import math
import tarfile
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import rdata
from numpy.typing import ArrayLike, NDArray

Matrix = NDArray[np.float64]

# The first two bytes mark a PLINK 1 file. The third says that it stores one SNP after another.
BED_HEADER = b"\x6c\x1b\x01"
# PLINK's two-bit codes for zero, one and two copies of the first allele.
BED_CODES = np.array([0b11, 0b10, 0b00], dtype=np.uint8)

# A Debian package is an ar archive. Each member follows a header that gives its name and its size.
AR_MAGIC = b"!<arch>\n"
AR_HEADER_BYTES = 60
AR_NAME = slice(0, 16)
AR_SIZE = slice(48, 58)


def as_matrix(values: ArrayLike) -> Matrix:
    return np.asarray(values, dtype=np.float64)


def parse_rdata(contents: bytes) -> dict[str, Any]:
    """Returns the objects of an R data file by name."""
    with warnings.catch_warnings():
        # rdata reads an object of an unknown R class as a plain list, which is all that is needed here.
        warnings.filterwarnings("ignore", message="Missing constructor for R class")
        return dict(rdata.read_rda(io.BytesIO(contents), default_encoding="utf-8"))


def parse_arff(contents: bytes) -> Matrix:
    """Returns the values of a dense ARFF file whose attributes are all numeric."""
    _, rows = contents.decode().split("@data")
    return np.loadtxt(rows.splitlines(), delimiter=",", comments="%", ndmin=2)


def parse_tar(contents: bytes) -> dict[str, bytes]:
    """Returns the files of a tar archive, which may be compressed, by path."""
    files = {}
    with tarfile.open(fileobj=io.BytesIO(contents)) as archive:
        for member in archive:
            if member.isfile() and (file := archive.extractfile(member)):
                files[member.name.removeprefix("./")] = file.read()
    return files


def parse_deb(contents: bytes) -> dict[str, bytes]:
    """Returns the files that a Debian package installs, by path."""
    stream = io.BytesIO(contents.removeprefix(AR_MAGIC))
    while header := stream.read(AR_HEADER_BYTES):
        size = int(header[AR_SIZE])
        member = stream.read(size)
        if header[AR_NAME].startswith(b"data.tar"):
            return parse_tar(member)
        # A member of an odd size is padded.
        stream.read(size % 2)
    return {}


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def delimited(rows: Iterable[Iterable[object]], separator: str = ",") -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _rounded(row: Matrix, digits: int, missing: str) -> list[str]:
    """Formats each value with at most this many significant digits."""
    return [missing if math.isnan(value) else f"{value:.{digits}g}" for value in row.tolist()]


def table(
    values: ArrayLike,
    ids: Sequence[str],
    columns: Sequence[str],
    *,
    digits: int,
    id_header: str = "id",
    separator: str = ",",
    missing: str = "",
) -> bytes:
    """Returns a table with a header line and with the row ids in its first column."""
    rows = ([name, *_rounded(row, digits, missing)] for name, row in zip(ids, as_matrix(values), strict=True))
    return delimited([[id_header, *columns], *rows], separator)


def numbered_table(values: ArrayLike, prefix: str) -> bytes:
    """Returns a gzipped CSV file whose rows are s1, s2, ... and whose columns are numbered after `prefix`."""
    matrix = as_matrix(values)
    text = table(matrix, numbered("s", matrix.shape[0]), numbered(prefix, matrix.shape[1]), digits=7)
    return gzipped(text)


def gzipped(contents: bytes) -> bytes:
    # Without a time stamp, every run writes the same bytes.
    return gzip.compress(contents, compresslevel=6, mtime=0)


def plink_bed(allele_counts: ArrayLike) -> bytes:
    """Returns the PLINK 1 .bed file of a samples × SNPs matrix whose entries are 0, 1 or 2."""
    codes = BED_CODES[np.asarray(allele_counts, dtype=np.uint8).T]
    # A byte holds four samples, the first in its lowest bits, and each SNP starts a new byte.
    codes = np.pad(codes, [(0, 0), (0, -codes.shape[1] % 4)])
    packed = codes[:, 0::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6
    return BED_HEADER + packed.astype(np.uint8).tobytes()


def plink_fam(ids: Iterable[str]) -> bytes:
    """Returns the PLINK 1 .fam file of samples whose families, sexes and traits are not given."""
    return delimited(([sample, sample, 0, 0, 0, 0] for sample in ids), " ")
