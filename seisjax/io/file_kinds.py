"""Tells what a file holds from its content, whatever its name."""

import collections
import contextlib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from seisjax.errors import InputError, warn
from seisjax.io.earth_models import is_layered_model
from seisjax.io.events.formats import event_format
from seisjax.io.files import file_status, read_head
from seisjax.io.members import member_of
from seisjax.io.packing import check_size, reading
from seisjax.io.stations.formats import station_format
from seisjax.io.stores.outputs import command_that_wrote
from seisjax.io.waveforms.miniseed_layout import holds_miniseed, is_miniseed
from seisjax.io.waveforms.plugins import data_files, is_sac
from seisjax.io.waveforms.reading import waveform_format

UNRELATED = "not waveforms, station metadata or an event, or cut off"

_SEED_VOLUME = re.compile(rb"\d{6}V[ *]")
# Known at once, which saves asking every one of ObsPy's readers.
_KNOWN_OTHERS = (
    (re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|%PDF-|%!PS|\x7fELF|\x93NUMPY"), UNRELATED),
    (re.compile(rb"PK\x03\x04|SQLite format|\xd0\xcf\x11\xe0\xa1\xb1"), UNRELATED),
    (re.compile(rb"\x89HDF\r\n"), "an HDF5 file that is not ASDF"),
    (
        re.compile(rb"\x80[\x02-\x05].{0,12}obspy\.|ccopy_reg\n", re.DOTALL),
        "a Python pickle, which is never read because that would run its code",
    ),
    (
        re.compile(rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|\x1f\x9d[\x89-\x90]|\x04\x22\x4d\x18"),
        "packed with 7-Zip, RAR, compress or LZ4, which must be unpacked first",
    ),
)
_NAMES_SHOWN = 5
_REASONS_SHOWN = 4


class FileKind(NamedTuple):
    role: Literal["waveforms", "stations", "events", "other"]
    format: str


class SortedFiles(NamedTuple):
    """A full SEED volume is among both the waveforms and the stations."""

    waveforms: list[Path]
    stations: list[Path]
    events: list[Path]
    other: list[Path]


def file_kind(path: Path) -> FileKind:
    """For the role "other", `format` is the reason."""
    try:
        with reading(path):
            return _kind(path)
    except InputError as error:
        return FileKind("other", str(error).removeprefix(f"{path}: "))


def sort_files(files: Iterable[Path]) -> SortedFiles:
    """The files by role, with one warning for all that have none."""
    found, reasons, in_use = SortedFiles([], [], [], []), {}, set()
    for path in files:
        kind = file_kind(path)
        getattr(found, kind.role).append(path)
        if kind.role == "other":
            # `invert` uses a crustal model that lies in an event folder.
            if not (kind.format == UNRELATED and is_layered_model(path)):
                reasons[path] = kind.format
        elif kind == ("waveforms", "SEED"):
            found.stations.append(path)
        elif kind.role == "waveforms":
            with contextlib.suppress(InputError, ValueError):
                names = data_files(path, kind.format)
                in_use |= {os.path.normpath(path.parent / name) for name in names}
    for path in found.other if in_use else ():
        if os.path.normpath(path).removesuffix(".gz") in in_use:
            reasons.pop(path, None)
    warn_unrelated(reasons)
    return found


def warn_unrelated(reasons: Mapping[Path, str]) -> None:
    """One warning, which names the first few files for each reason."""
    by_reason = collections.defaultdict(list)
    for path, reason in reasons.items():
        if not (path.suffix == ".csv" and any(map(command_that_wrote, path.parents[:2]))):
            by_reason[reason].append(str(path))
    # A file that is damaged or too large matters more than one that is of no use.
    ordered = sorted(by_reason.items(), key=lambda item: item[0] == UNRELATED)
    parts = [f"{_some(paths)}: {reason}" for reason, paths in ordered[:_REASONS_SHOWN]]
    if rest := [path for _, paths in ordered[_REASONS_SHOWN:] for path in paths]:
        parts.append(f"{_some(rest)}: for other reasons")
    count = sum(map(len, by_reason.values()))
    if count:
        warn(f"{parts[0]}; skipped" if count == 1 else f"{count} files skipped. {'. '.join(parts)}")


def _some(paths: list[str]) -> str:
    more = len(paths) - _NAMES_SHOWN
    return ", ".join(paths[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _kind(path: Path) -> FileKind:
    if (member := member_of(path)) is not None:
        check_size(path, member.size)
        if member.read_trace:
            return FileKind("waveforms", "ASDF")
    head = read_head(path, 8192)
    if not head:
        return FileKind("other", "the file is empty")
    if is_miniseed(head):
        return FileKind("waveforms", "MSEED")
    if is_sac(head):
        return FileKind("waveforms", "SAC")
    for pattern, reason in _KNOWN_OTHERS:
        if pattern.match(head):
            return FileKind("other", reason)
    check_size(path, file_status(path).size)
    if _SEED_VOLUME.match(head):
        return FileKind("waveforms" if _has_data_records(path) else "stations", "SEED")
    if name := station_format(path, head):
        return FileKind("stations", name)
    if name := event_format(path, head):
        return FileKind("events", name)
    if name := waveform_format(path):
        return FileKind("waveforms", name)
    return FileKind("waveforms", "MSEED") if holds_miniseed(head) else FileKind("other", UNRELATED)


def _has_data_records(path: Path) -> bool:
    content = read_head(path, 2**26)
    return any(is_miniseed(content[start : start + 48]) for start in range(0, len(content), 256))
