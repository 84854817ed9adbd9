"""Tells what a file holds from its content, whatever its name."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

from seisjax.errors import InputError
from seisjax.io.files import read_head
from seisjax.io.waveforms import is_miniseed, waveform_format


class FileKind(NamedTuple):
    role: Literal["waveforms", "stations", "events", "other"]
    format: str


_SIGNATURES = (
    (rb"<(\w+:)?FDSNStationXML", FileKind("stations", "STATIONXML")),
    (rb"<(\w+:)?quakeml", FileKind("events", "QUAKEML")),
    (rb"<xseed", FileKind("stations", "XSEED")),
    (rb"(?m)^B05[02]F\d\d\s", FileKind("stations", "RESP")),
    (rb"(?mi)^\s*(ZEROS|POLES)\s+\d+\s*$", FileKind("stations", "SACPZ")),
    (rb"(?mi)^\s*half duration\s*:", FileKind("events", "CMTSOLUTION")),
    (rb"(?m)^CENTROID:", FileKind("events", "NDK")),
)
_SEED_VOLUME = re.compile(rb"\d{6}V[ *]")
_CATALOGUE_HEADER = re.compile(
    rb"(?im)^(?=.*\blat)(?=.*\blon)(?=.*\bdep)(?=.*(time|date|origin))(?!.*station).*[,;\t|]"
)


def file_kind(path: Path) -> FileKind:
    """For the role "other", `format` is the reason."""
    try:
        head = read_head(path, 8192)
        if not head:
            return FileKind("other", "the file is empty")
        if is_miniseed(head):
            return FileKind("waveforms", "MSEED")
        for pattern, kind in _SIGNATURES:
            if re.search(pattern, head):
                return kind
        if _SEED_VOLUME.match(head):
            return FileKind("waveforms" if _has_data_records(path) else "stations", "SEED")
        # Without its zero bytes, UTF-16 reads as ASCII.
        first_lines = b"\n".join(head.replace(b"\0", b"").splitlines()[:10])
        if _CATALOGUE_HEADER.search(first_lines.replace(b"_", b" ")):
            return FileKind("events", "CSV")
        if name := waveform_format(path):
            return FileKind("waveforms", name)
    except InputError as error:
        return FileKind("other", str(error).removeprefix(f"{path}: "))
    return FileKind("other", "not waveforms, station metadata or an event, or cut off")


def _has_data_records(path: Path) -> bool:
    content = read_head(path, 2**26)
    return any(is_miniseed(content[start : start + 48]) for start in range(0, len(content), 256))
