"""Finding users' files and reading them within limits, on the disk or inside archives.

A path from `find_files` may lead into a zip, tar or ASDF file. Read it through this module.
"""

import contextlib
import io
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from seisjax.errors import InputError, warn
from seisjax.io import members, packing
from seisjax.io.archives import seekable
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stores.outputs import PathLike
from seisjax.io.walking import Walk

_ARCHIVE_SUFFIX = re.compile(
    r"(?<=.)\.(zip|tar|h5|hdf5|asdf|tgz|tbz2?|txz|tzst)(\.(gz|bz2|xz|zst))?$", re.IGNORECASE
)


class FileStatus(NamedTuple):
    """A file inside an archive has the archive's time."""

    size: int
    modified_ns: int


def as_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """One path or several, each checked to exist."""
    listed = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    for path in listed:
        if not exists(path):
            raise InputError(f"{path}: no such file or folder")
    return listed


def find_files(
    paths: PathLike | Iterable[PathLike], overrides: Overrides = NO_OVERRIDES, *, once: bool = True
) -> list[Path]:
    """Every file under the paths, in a fixed order, less hidden files and our results.

    Archives are walked like folders. Unless `once`, a file that links bring into several folders
    is listed in each.
    """
    walk = Walk(overrides, once)
    return [file for path in as_paths(paths) for file in walk.files(path)]


def exists(path: Path) -> bool:
    try:
        found = members.locate(path)
    except (OSError, ValueError):
        return False
    return found is None or found[1] in found[0].members or is_folder(path)


def is_folder(path: Path) -> bool:
    """Whether this is a folder, a zip, tar or ASDF file, or a folder inside one."""
    try:
        found = members.locate(path)
        if found and found[1] not in found[0].members:
            return any(name.startswith(f"{found[1]}/") for name in found[0].members)
        if not found and not path.is_file():
            return path.is_dir()
        return members.archive_at(path) is not None
    except (OSError, InputError):
        return False


def folder_name(path: Path) -> str:
    """The name that the folder would have on the disk: `illapel` for `illapel.tar.gz`."""
    short = _ARCHIVE_SUFFIX.sub("", path.name)
    return path.name if short == path.name or path.is_dir() else short


def file_status(path: Path) -> FileStatus:
    with packing.reading(path):
        outer, status = members.file_on_disk(path)
        member = None if outer == path else members.member_of(path)
        return FileStatus(member.size if member else status.st_size, status.st_mtime_ns)


@contextlib.contextmanager
def open_file(path: Path) -> Iterator[IO[bytes]]:
    """The file's bytes as they are stored. A failure to read them is an InputError."""
    with packing.reading(path):
        member = members.member_of(path)
        with seekable(path, member) if member else open(path, "rb") as file:
            yield file


def is_packed(path: Path) -> bool:
    return packing.packer_of(read_stored_head(path, packing.MAGIC_BYTES)) is not None


def read_stored_head(path: Path, size: int) -> bytes:
    with _streamed(path) as file:
        return file.read(size)


def read_head(path: Path, size: int = 4096) -> bytes:
    """The first bytes of a file, unpacked if it is gzip, bzip2, xz or Zstandard."""
    with _streamed(path) as raw, packing.unpacking(raw) as file:
        head = bytearray()
        try:
            while len(head) < size and (piece := file.read1(size - len(head))):
                head += piece
        except EOFError:
            if not head:
                raise
        return bytes(head)


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzip, bzip2, xz or Zstandard."""
    size = file_status(path).size
    packing.check_size(path, size)
    with _streamed(path) as raw, packing.unpacking(raw) as file:
        # A packed file is measured first, so that a refusal costs no memory.
        return file.read(size if file is raw else _checked_size(path))


def unpacked_size(path: Path) -> int:
    """Raises InputError over the limit, at no cost in memory."""
    return _measure(path)[0]


@contextlib.contextmanager
def local_file(path: Path, beside: Iterable[str] = ()) -> Iterator[str]:
    """The name of an unpacked file on the disk, for readers that take nothing else.

    `beside` names the files, relative to its folder, that the reader will open too.
    """
    if path.is_file() and not is_packed(path):
        packing.check_size(path, file_status(path).size)
        yield str(path.resolve())
        return
    with tempfile.TemporaryDirectory(prefix="seisjax-") as temporary:
        # Some levels down, because a file may name another as ../data/file.
        folder = Path(temporary, *"dddd")
        sources = {folder / unpacked_name(path): path}
        for name in beside:
            copy = Path(os.path.normpath(folder / name))
            found = [Path(os.path.normpath(path.parent / name) + end) for end in ("", ".gz")]
            if copy.is_relative_to(temporary) and (found := list(filter(exists, found))):
                sources.setdefault(copy, found[0])
        for copy, source in sources.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            with open(copy, "wb") as file:
                file.writelines(_pieces(source, _checked_size(source)))
        yield str(next(iter(sources)))


def unpacked_name(path: Path) -> str:
    return re.sub(r"(?<=[^.])\.(gz|bz2|xz|zst)$", "", path.name[-60:])


@contextlib.contextmanager
def _streamed(path: Path) -> Iterator[IO[bytes]]:
    with packing.reading(path):
        try:
            file: IO[bytes] = open(path, "rb")  # noqa: SIM115
        except NotADirectoryError:
            member = members.member_of(path)
            file = member.open() if member else io.BytesIO()
        with file:
            yield file


def _pieces(path: Path, size: int) -> Iterator[bytes]:
    with _streamed(path) as raw, packing.unpacking(raw) as file:
        while size and (piece := file.read1(min(size, 2**20))):
            size -= len(piece)
            yield piece


def _checked_size(path: Path) -> int:
    size, is_whole = _measure(path)
    if not is_whole:
        warn(f"{path}: the packed file is cut off; using the part that is there")
    return size


def _measure(path: Path) -> tuple[int, bool]:
    """The unpacked size, and whether the file goes on to its end."""
    size = file_status(path).size
    packing.check_size(path, size)
    with _streamed(path) as raw, packing.unpacking(raw) as file:
        if file is raw:
            return size, True
        size = 0
        try:
            while piece := file.read1(2**20):
                size += len(piece)
                packing.check_size(path, size)
        except EOFError:
            return size, False
    return size, True
