"""Tells what a file holds from its content, whatever its name."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

from seisjax.errors import InputError
from seisjax.io.events.formats import event_format
from seisjax.io.files import read_head
from seisjax.io.stations.formats import station_format
from seisjax.io.waveforms.reading import is_miniseed, waveform_format


class FileKind(NamedTuple):
    role: Literal["waveforms", "stations", "events", "other"]
    format: str


_SEED_VOLUME = re.compile(rb"\d{6}V[ *]")


def file_kind(path: Path) -> FileKind:
    """For the role "other", `format` is the reason."""
    try:
        head = read_head(path, 8192)
        if not head:
            return FileKind("other", "the file is empty")
        if is_miniseed(head):
            return FileKind("waveforms", "MSEED")
        if _SEED_VOLUME.match(head):
            return FileKind("waveforms" if _has_data_records(path) else "stations", "SEED")
        if name := station_format(path, head):
            return FileKind("stations", name)
        if name := event_format(path, head):
            return FileKind("events", name)
        if name := waveform_format(path):
            return FileKind("waveforms", name)
    except InputError as error:
        return FileKind("other", str(error).removeprefix(f"{path}: "))
    return FileKind("other", "not waveforms, station metadata or an event, or cut off")


def _has_data_records(path: Path) -> bool:
    content = read_head(path, 2**26)
    return any(is_miniseed(content[start : start + 48]) for start in range(0, len(content), 256))
