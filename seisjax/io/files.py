"""Finding users' files and unpacking them within limits."""

import bz2
import gzip
import os
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from seisjax.errors import InputError, first_line, warn
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stores.outputs import RUN_RECORD, PathLike, command_that_wrote

MAX_UNPACKED_BYTES = 2**31
# What these commands write is input for the others. Any other result folder is passed over.
_COMMANDS_THAT_WRITE_DATA = (None, "fetch", "synth", "simulate")


def as_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """One path or several, each checked to exist."""
    listed = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    for path in listed:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
    return listed


def find_files(
    paths: PathLike | Iterable[PathLike], overrides: Overrides = NO_OVERRIDES
) -> list[Path]:
    """Every file under the paths, once, in a fixed order, less hidden files and our results."""
    seen: set[tuple[int, int]] = set()
    return [file for path in as_paths(paths) for file in _walk(path, seen, overrides)]


def is_packed(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(3).startswith((b"\x1f\x8b", b"BZh"))


def read_head(path: Path, size: int = 4096) -> bytes:
    """The first bytes of a file, unpacked if it is gzip or bzip2."""
    try:
        with _open_unpacked(path) as file:
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({first_line(error)})") from None


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzip or bzip2."""
    try:
        if not is_packed(path):
            _check_size(path, path.stat().st_size)
            return path.read_bytes()
        # Measure first, so that a refusal costs no memory.
        size = 0
        with _open_unpacked(path) as file:
            try:
                while piece := file.read1(2**20):  # type: ignore[attr-defined]
                    size += len(piece)
                    _check_size(path, size)
            except EOFError:
                warn(f"{path}: the packed file is cut off; using the part that is there")
        with _open_unpacked(path) as file:
            return file.read(size)
    except (OSError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({first_line(error)})") from None


def _check_size(path: Path, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_UNPACKED_BYTES:,} bytes unpacked")


def _open_unpacked(path: Path) -> IO[bytes]:
    with open(path, "rb") as file:
        magic = file.read(3)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.open(path, "rb")  # type: ignore[return-value]
    return bz2.open(path, "rb") if magic == b"BZh" else open(path, "rb")


def _walk(path: Path, seen: set[tuple[int, int]], overrides: Overrides) -> Iterator[Path]:
    if overrides.excludes(path):
        return
    try:
        status = path.stat()
        children = sorted(path.iterdir()) if path.is_dir() else []
    except OSError as error:
        warn(f"{path}: cannot be read ({error.strerror})")
        return
    if (status.st_dev, status.st_ino) in seen:
        return
    seen.add((status.st_dev, status.st_ino))
    if path.is_file():
        yield path
    for child in children:
        if child.name.startswith(".") or child.name == RUN_RECORD:
            continue
        if child.is_dir() and command_that_wrote(child) not in _COMMANDS_THAT_WRITE_DATA:
            continue
        yield from _walk(child, seen, overrides)
