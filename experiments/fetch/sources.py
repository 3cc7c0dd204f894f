"""Reads a pinned file from GitHub, from Debian or from a local copy, and verifies its checksum."""

import hashlib
import http.client
import subprocess
import urllib.parse
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

GITHUB = "https://raw.githubusercontent.com"
DEBIAN = "https://deb.debian.org/debian"
TIMEOUT_SECONDS = 60


class FetchError(Exception):
    """A failure whose message names the file and the cause."""


@dataclass(frozen=True)
class Source:
    """One file at one commit of the GitHub repository `owner/name`."""

    repository: str
    commit: str
    path: str
    sha256: str

    def __str__(self) -> str:
        return f"{self.path} of {self.repository} at {self.commit[:8]}"


@dataclass(frozen=True)
class Package:
    """One version of a Debian package, whose file lies in the folder `pool` of the archive."""

    name: str
    version: str
    pool: str
    sha256: str

    def __str__(self) -> str:
        return f"{self.name}_{self.version}_all.deb"


Reader = Callable[[Source | Package], bytes]


def download(source: Source | Package, server: str | None = None) -> bytes:
    """Returns the verified contents of the file, as the server (by default GitHub or Debian) holds it."""
    if isinstance(source, Package):
        url = f"{server or DEBIAN}/{source.pool}/{urllib.parse.quote(str(source))}"
    else:
        url = f"{server or GITHUB}/{source.repository}/{source.commit}/{urllib.parse.quote(source.path)}"
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            contents: bytes = response.read()
    except (OSError, http.client.HTTPException) as error:
        raise FetchError(f"cannot download {url}: {error}") from error
    return _verified(source, contents)


def read_from_clone(source: Source | Package, clones: Path) -> bytes:
    """Returns the verified contents of the file, from the history of a clone in the folder `clones`.

    The clone has the name that `git clone` or `git clone --bare` gives it. Its work tree is not read.
    A package lies in that folder under the name that `apt-get download` gives it.
    """
    if isinstance(source, Package):
        return _read_package(source, clones)

    name = source.repository.split("/")[1]
    clone = next((path for path in (clones / name, clones / f"{name}.git") if path.is_dir()), None)
    if clone is None:
        raise FetchError(
            f"cannot read {source}: there is no clone at {clones / name}. "
            f"Run `git clone https://github.com/{source.repository}` in {clones}."
        )
    command = ["git", "-C", str(clone), "show", f"{source.commit}:{source.path}"]
    try:
        result = subprocess.run(command, capture_output=True, check=False)
    except OSError as error:
        raise FetchError(f"cannot read {source}: cannot run git: {error}") from error
    if result.returncode != 0:
        raise FetchError(
            f"cannot read {source} from {clone}, which must hold that commit: "
            + result.stderr.decode(errors="replace").strip()
        )
    return _verified(source, result.stdout)


def _read_package(package: Package, folder: Path) -> bytes:
    path = folder / str(package)
    try:
        contents = path.read_bytes()
    except OSError as error:
        raise FetchError(
            f"cannot read {path}: {error.strerror}. "
            f"Run `apt-get download {package.name}={package.version}` in {folder}."
        ) from error
    return _verified(package, contents)


def _verified(source: Source | Package, contents: bytes) -> bytes:
    found = hashlib.sha256(contents).hexdigest()
    if found != source.sha256:
        raise FetchError(f"{source} has the SHA-256 {found}, but it should have {source.sha256}")
    return contents
