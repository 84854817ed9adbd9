"""Zip and tar archives, read where they lie.

What cannot be read in place (a compressed tar, a large compressed member) is unpacked into a
temporary file that has no name. So no member's name reaches the disk, and a kill leaves nothing.
"""

import functools
import io
import os
import posixpath
import stat
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

from seisjax.errors import InputError, first_line
from seisjax.io import packing
from seisjax.io.packing import READ_ERRORS, tarfile, zipfile

MAX_MEMBERS = 1_000_000
MAX_PACKED_TAR_BYTES = 2**34
_IN_MEMORY_BYTES = 2**22
_UNPACKED_MEMBERS_KEPT = 6
# Spreadsheets, documents and programs are zip files too.
_NOT_AN_ARCHIVE = {"[Content_Types].xml", "mimetype", "META-INF/MANIFEST.MF", "doc.kml"}


class Extent(NamedTuple):
    """Some bytes of an open file, which any number of threads may read at once."""

    file: "SharedFile"
    start: int
    size: int

    def open(self) -> IO[bytes]:
        return io.BufferedReader(_ExtentReader(self))


class SharedFile:
    """Closed when the last extent of it goes."""

    def __init__(self, file: IO[bytes]) -> None:
        self.descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self.descriptor)

    def whole(self) -> Extent:
        return Extent(self, 0, os.fstat(self.descriptor).st_size)


class Member(NamedTuple):
    """`open` is cheap, and `extent` is quick to seek in."""

    size: int
    open: Callable[[], IO[bytes]]
    extent: Callable[[], Extent]
    read_trace: Callable[[bool], Any] | None = None


class Archive:
    """Members by name. `problems` are for the user to hear when the archive is first listed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.members: dict[str, Member] = {}
        self.problems: list[str] = []
        self.temporary_bytes = 0

    def add(self, name: str, member: Member) -> None:
        """A later member replaces an earlier one of its name, as in unpacking."""
        self.members[_inside(name) or "unnamed"] = member
        if len(self.members) > MAX_MEMBERS:
            raise InputError(f"{self.path}: over the limit of {MAX_MEMBERS:,} files an archive")

    def add_links(self, links: dict[str, str]) -> None:
        """Links to the archive's own files and folders count as those. Others are not followed."""
        own = dict(self.members)
        for name, target in links.items():
            target = posixpath.normpath(target)
            below = [target] if target in own else [n for n in own if n.startswith(f"{target}/")]
            for each in below:
                self.add(name + each.removeprefix(target), own[each])
            if not below:
                self.problems.append(f"the link {name} leads to no file in the archive")

    def chosen(self, names: list[str]) -> tuple[list[str], list[str]]:
        """Which of these members to use together, and what to tell the user of the choice."""
        return names, []


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(head: bytes) -> bool:
    """By the first header's checksum, which the oldest tar format has too."""
    stated = head[148:156].strip(b" \0")
    if len(head) < 512 or not stated or stated.strip(b"01234567"):
        return False
    return int(stated, 8) == sum(head[:148]) + 256 + sum(head[156:512])


def open_zip(path: Path, extent: Extent) -> Archive | None:
    """None for a document that is a zip file inside."""
    try:
        file = zipfile.ZipFile(extent.open())
    except zipfile.BadZipFile:
        raise InputError(f"{path}: a zip archive that is damaged or cut off") from None
    names = file.namelist()
    if _NOT_AN_ARCHIVE.intersection(names) or (names and all(n.endswith(".npy") for n in names)):
        return None
    archive, links = Archive(path), {}
    recent = functools.lru_cache(_UNPACKED_MEMBERS_KEPT)(lambda info: spooled(file.open(info)))
    for info in file.infolist():
        name = info.filename.replace("\\", "/")
        if stat.S_ISLNK(info.external_attr >> 16) and info.file_size < 4096:
            links[name] = _link_target(name, os.fsdecode(file.read(info)))
        elif not name.endswith("/"):
            opener, finder = functools.partial(file.open, info), functools.partial(recent, info)
            archive.add(name, Member(info.file_size, opener, finder))
    archive.add_links(links)
    return archive


def open_tar(path: Path, extent: Extent) -> Archive:
    """Of a damaged or cut-off archive, the part before the damage is used."""
    archive, links = Archive(path), {}
    with extent.open() as raw, packing.unpacking(raw) as unpacked, tempfile.TemporaryFile() as copy:
        shared, name = SharedFile(copy), ""
        try:
            for info in (file := tarfile.open(fileobj=unpacked, mode="r:")):
                name = info.name
                if info.issym() or info.islnk():
                    links[name] = _link_target(name if info.issym() else "", info.linkname)
                elif not info.isreg():
                    continue
                elif unpacked is raw and not info.issparse():
                    size = max(0, min(info.size, extent.size - info.offset_data))
                    found = Extent(extent.file, extent.start + info.offset_data, size)
                    archive.add(name, member_at(found))
                else:
                    _copy_member(archive, file, info, copy, shared)
            # tarfile ends in silence at a damaged header. Reading on also checks the checksum.
            if _more_follows(unpacked):
                raise tarfile.ReadError("a header is damaged")
        except READ_ERRORS as error:
            if getattr(error, "errno", None):
                raise
            where = f" at or after {name}" if name else ""
            cause = first_line(error)
            archive.problems.append(f"damaged or cut off{where}; using what can be read ({cause})")
    archive.add_links(links)
    return archive


def member_at(extent: Extent) -> Member:
    return Member(extent.size, extent.open, lambda: extent)


def seekable(path: Path, member: Member) -> IO[bytes]:
    if member.size > _IN_MEMORY_BYTES:
        return extent_of(path, member).open()
    with member.open() as file:
        return io.BytesIO(file.read(member.size + 1))


def extent_of(path: Path, member: Member) -> Extent:
    if member.size > MAX_PACKED_TAR_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_PACKED_TAR_BYTES:,} bytes unpacked")
    return member.extent()


def spooled(source: IO[bytes]) -> Extent:
    with source, tempfile.TemporaryFile() as copy:
        while piece := source.read(2**20):
            copy.write(piece)
            if copy.tell() > MAX_PACKED_TAR_BYTES:
                raise OSError(f"over the limit of {MAX_PACKED_TAR_BYTES:,} bytes unpacked")
        copy.flush()
        return SharedFile(copy).whole()


def _copy_member(
    archive: Archive, file: Any, info: Any, copy: IO[bytes], shared: SharedFile
) -> None:
    archive.temporary_bytes += info.size
    if archive.temporary_bytes > MAX_PACKED_TAR_BYTES:
        raise InputError(
            f"{archive.path}: over the limit of {MAX_PACKED_TAR_BYTES:,} bytes for a compressed "
            "tar archive. Unpack it first"
        )
    if info.size > packing.MAX_UNPACKED_BYTES:
        limit = packing.MAX_UNPACKED_BYTES
        archive.problems.append(f"{info.name} is over the limit of {limit:,} bytes; skipped")
        return
    start, source = copy.tell(), file.extractfile(info)
    while piece := source.read(2**20):
        copy.write(piece)
    copy.flush()
    archive.add(info.name, member_at(Extent(shared, start, copy.tell() - start)))


def _more_follows(file: IO[bytes]) -> bool:
    return bool(file.read(2**24).strip(b"\0"))


def _inside(name: str) -> str:
    """The name without any part that would lead out of the archive."""
    return posixpath.normpath(f"/{name}").lstrip("/")


def _link_target(name: str, target: str) -> str:
    return posixpath.join(posixpath.dirname(_inside(name)), target)


class _ExtentReader(io.RawIOBase):
    def __init__(self, extent: Extent) -> None:
        self._extent, self._place = extent, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        place = offset + (0, self._place, self._extent.size)[whence]
        if place < 0:
            raise OSError("seek before the start")
        self._place = place
        return place

    def readinto(self, buffer: Any) -> int:
        file, start, size = self._extent
        wanted = max(0, min(len(buffer), size - self._place))
        piece = os.pread(file.descriptor, wanted, start + self._place) if wanted else b""
        buffer[: len(piece)] = piece
        self._place += len(piece)
        return len(piece)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(min(2**26, self._extent.size)), b""))
