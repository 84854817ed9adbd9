"""Paths that lead into archives, such as `event.zip/sac/a.sac`."""

import collections
import os
import threading
from pathlib import Path

from seisjax.errors import InputError
from seisjax.io import archives, packing
from seisjax.io.archives import Archive, Extent, Member, SharedFile
from seisjax.io.waveforms.asdf import HDF5_MAGIC, open_asdf

_MAX_OPEN = 48
_LOCK = threading.RLock()
_open: collections.OrderedDict[tuple[str, int, int, int], Archive] = collections.OrderedDict()


def file_on_disk(path: Path) -> tuple[Path, os.stat_result]:
    """The path itself, or the outermost archive that it leads into."""
    while True:
        try:
            return path, path.stat()
        except NotADirectoryError:
            path = path.parent


def locate(path: Path) -> tuple[Archive, str] | None:
    """The innermost archive on the path and the rest of it, or None for a path on the disk."""
    outer, _ = file_on_disk(path)
    if outer == path:
        return None
    archive, name = _archive(outer, None), ""
    for part in path.relative_to(outer).parts:
        if archive is not None and name in archive.members:
            archive, name = _archive(archive.path / name, archive.members[name]), ""
        name = f"{name}/{part}" if name else part
    if archive is None:
        raise FileNotFoundError(2, "No such file or directory", str(path))
    return archive, name


def member_of(path: Path) -> Member | None:
    """None for a file on the disk."""
    if (found := locate(path)) is None:
        return None
    if found[1] not in found[0].members:
        raise FileNotFoundError(2, "No such file in the archive", str(path))
    return found[0].members[found[1]]


def archive_at(path: Path) -> Archive | None:
    """The zip, tar or ASDF file at the path, or None if it is any other file."""
    with packing.reading(path):
        return _archive(path, member_of(path))


def _archive(path: Path, member: Member | None) -> Archive | None:
    if member and member.read_trace:
        return None
    _, status = file_on_disk(path)
    key = os.path.abspath(path), status.st_ino, status.st_size, status.st_mtime_ns
    with _LOCK, packing.reading(path):
        if key in _open:
            _open.move_to_end(key)
            return _open[key]
        if (archive := _opened(path, member)) is None:
            return None
        _open[key] = archive
        while len(_open) > 1 and (len(_open) > _MAX_OPEN or _over_budget()):
            _open.popitem(last=False)
        return archive


def _over_budget() -> bool:
    held = sum(archive.temporary_bytes for archive in _open.values())
    return held > archives.MAX_PACKED_TAR_BYTES


def _opened(path: Path, member: Member | None) -> Archive | None:
    try:
        with member.open() if member else open(path, "rb") as raw, packing.unpacking(raw) as file:
            head, is_packed = file.read(512), file is not raw
    except packing.READ_ERRORS:
        return None  # Whoever reads the file will say why it cannot be read.
    is_hdf5 = head.startswith(HDF5_MAGIC)
    if not (is_hdf5 or archives.is_zip(head) or archives.is_tar(head)):
        return None
    extent, whole = _extent(path, member), Path(os.path.abspath(path))
    if archives.is_tar(head):
        archive: Archive | None = archives.open_tar(whole, extent)
        return archive
    if is_packed:
        with extent.open() as raw, packing.unpacking(raw) as file:
            extent = archives.spooled(file)
    try:
        archive = open_asdf(whole, extent) if is_hdf5 else archives.open_zip(whole, extent)
    except InputError:
        raise
    except (KeyError, ValueError, TypeError) as error:
        raise OSError(str(error)) from None
    if archive and (is_packed or member):
        archive.temporary_bytes = extent.size
    return archive


def _extent(path: Path, member: Member | None) -> Extent:
    if member:
        return archives.extent_of(path, member)
    with open(path, "rb") as file:
        return SharedFile(file).whole()
