"""Rebuilds the real data sets from their public sources. docs/data.md describes the sets."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from recipes import RECIPES, Files
from sources import FetchError, Reader, download, read_from_clone


def write_set(folder: Path, files: Files) -> None:
    """Writes all the files under temporary names and then renames them, so that none is seen half written.

    Other files in the folder are left alone.
    """
    target = folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as staging:
            for name, contents in files.items():
                target = folder / name
                Path(staging, name).write_bytes(contents)
            for name in files:
                target = folder / name
                Path(staging, name).replace(target)
    except OSError as error:
        raise FetchError(f"cannot write {target}: {error.strerror}") from error


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    known = ", ".join(RECIPES)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"any of {known} (default: all)")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="write each set to DIR/SET")
    parser.add_argument(
        "--clones",
        type=Path,
        metavar="DIR",
        help="read the sources from git clones and Debian packages in DIR",
    )
    arguments = parser.parse_args(argv)
    for name in arguments.sets:
        if name not in RECIPES:
            parser.error(f"there is no set named {name!r}; the sets are {known}")
    if arguments.clones is not None and not arguments.clones.is_dir():
        parser.error(f"--clones: {arguments.clones} is not a folder")
    return arguments


def main(argv: Sequence[str] | None = None) -> int:
    """Builds the requested sets and returns the exit status. A set that fails does not stop the others."""
    arguments = parse_arguments(argv)
    read: Reader = download if arguments.clones is None else partial(read_from_clone, clones=arguments.clones)
    failed = []
    for name in dict.fromkeys(arguments.sets or RECIPES):
        folder = arguments.out / name
        try:
            files = RECIPES[name](read)
            write_set(folder, files)
        except FetchError as error:
            print(f"error: {name}: {error}", file=sys.stderr)
            failed.append(name)
        else:
            print(f"{name}: wrote {', '.join(files)} in {folder}", flush=True)
    if failed:
        print(f"error: these sets were not built: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
