"""Indexes files, folders, SDS archives or a Stream by their headers."""

import collections
import dataclasses
import fnmatch
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import obspy

from seisjax.errors import InputError, UsageError, warn
from seisjax.io.file_kinds import file_kind
from seisjax.io.files import as_paths, find_files
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stations.book import (
    MetadataConflict,
    StationBook,
    epochs_of_inventory,
    read_station_files,
)
from seisjax.io.stores.outputs import PathLike
from seisjax.io.waveforms.continuous.pieces import Piece, pieces_of_file, pieces_of_stream
from seisjax.io.waveforms.continuous.runs import join_pieces
from seisjax.io.waveforms.continuous.sensors import Channel, Sensor, Skipped, Window, group_sensors
from seisjax.io.waveforms.reading import why_not_seismic

Source: TypeAlias = obspy.Stream | obspy.Trace | PathLike | Iterable[PathLike]

_SDS_NAME = re.compile(r"([^.]*\.[^.]+\.[^.]*\.[^.]+)\.[A-Z]\.(\d{4})\.(\d{3})")
_DAY_NS = 86_400 * 10**9


@dataclasses.dataclass
class WaveformIndex:
    """The usable channels, ordered by record and id, and the others with a reason each."""

    channels: list[Channel]
    skipped: list[Skipped]
    station_files: list[Path]

    def sensors(self, inventory: obspy.Inventory | PathLike | None = None) -> list[Sensor]:
        """Groups the channels, and adds to `skipped` those that fit in no sensor.

        Dips come from `inventory`, else from metadata among the input files, else SAC headers.
        """
        if isinstance(inventory, obspy.Inventory):
            book = StationBook(epochs_of_inventory(inventory))
        else:
            files = self.station_files if inventory is None else find_files(inventory)
            book = read_station_files(files)

        def dip_of(channel: Channel) -> float | None:
            piece = channel.runs[0].placed[0][1]
            try:
                dip_deg = book.lookup(channel.trace_id, piece.start_ns).dip_deg
            except MetadataConflict:
                dip_deg = None
            return piece.dip_deg if dip_deg is None else dip_deg

        sensors, left_over = group_sensors(self.channels, dip_of)
        known = set(self.skipped)
        self.skipped += [entry for entry in left_over if entry not in known]
        return sensors


def index_waveforms(
    source: Source,
    *,
    independent_files: bool = False,
    start: Any = None,
    end: Any = None,
    channels: str | Sequence[str] = (),
    min_rate_hz: float = 0.0,
    overrides: Overrides = NO_OVERRIDES,
) -> WaveformIndex:
    """Reads headers only. Unreadable files are named in a warning.

    `start` and `end` are what `obspy.UTCDateTime` takes. `channels` are shell patterns for the
    channel code (`HH?`) or, if they hold a dot, the trace id (`CI.*.*.HHZ`). Files named as in
    an SDS archive are not even opened when they fall outside these.
    """
    window = _time_ns(start, "start"), _time_ns(end, "end")
    if window[0] is not None and window[1] is not None and window[0] >= window[1]:
        raise UsageError(f"the start ({start}) must come before the end ({end})")
    patterns = channels.split(",") if isinstance(channels, str) and channels else list(channels)
    station_files: list[Path] = []
    groups: dict[tuple[str, str], list[Piece]] = collections.defaultdict(list)
    skipped: dict[tuple[str, str, str], Skipped] = {}
    for piece in _pieces(source, window, patterns, station_files):
        if not _matches(piece.trace_id, patterns):
            continue
        record = piece.file if independent_files else ""
        if reason := _why_unusable(piece, min_rate_hz):
            entry = Skipped(piece.file, piece.trace_id, reason)
            skipped.setdefault((record, piece.trace_id, reason), entry)
        elif _overlaps(piece.start_ns, piece.end_ns, window):
            groups[record, piece.trace_id].append(piece)
    usable = [
        Channel(trace_id, record, tuple(join_pieces(pieces)), window)
        for (record, trace_id), pieces in sorted(groups.items())
    ]
    return WaveformIndex(usable, [skipped[key] for key in sorted(skipped)], station_files)


def paths_of(source: Source) -> tuple[Source, list[Path]]:
    """The source in a form that can be read twice, and the paths that it names, if any."""
    if isinstance(source, obspy.Trace | obspy.Stream):
        return source, []
    paths = as_paths(source)
    return paths, paths


def _pieces(
    source: Source, window: Window, patterns: list[str], station_files: list[Path]
) -> Iterator[Piece]:
    if isinstance(source, obspy.Trace | obspy.Stream):
        yield from pieces_of_stream(obspy.Stream(source) if hasattr(source, "stats") else source)
        return
    for path in find_files(source):
        if _ruled_out_by_name(path.name, window, patterns):
            continue
        kind = file_kind(path)
        if kind.role == "stations":
            station_files.append(path)
        elif kind.role == "other":
            warn(f"{path}: {kind.format}; skipped")
        elif kind.role == "waveforms":
            try:
                yield from pieces_of_file(path)
            except (InputError, OSError) as error:
                warn(f"{error}; skipped")


def _why_unusable(piece: Piece, min_rate_hz: float) -> str | None:
    if reason := why_not_seismic(piece.trace_id.rpartition(".")[2], piece.rate_hz):
        return reason
    if not piece.length:
        return "no samples"
    if isinstance(piece.source, np.ndarray) and piece.source.dtype.kind not in "iuf":
        return "the samples are not numbers"
    if piece.rate_hz < min_rate_hz * 0.999:
        return f"sampled at {piece.rate_hz:g} Hz, and at least {min_rate_hz:g} Hz is needed"
    return None


def _ruled_out_by_name(name: str, window: Window, patterns: list[str]) -> bool:
    match = _SDS_NAME.fullmatch(name)
    if not match or not 1900 <= int(match[2]) <= 2200:
        return False
    day_ns = obspy.UTCDateTime(int(match[2]), 1, 1).ns + (int(match[3]) - 1) * _DAY_NS
    # A day file's last record runs past midnight.
    near = _overlaps(day_ns - _DAY_NS // 24, day_ns + _DAY_NS + _DAY_NS // 24, window)
    return not (near and _matches(match[1], patterns))


def _matches(trace_id: str, patterns: list[str]) -> bool:
    code = trace_id.rpartition(".")[2]
    return not patterns or any(
        fnmatch.fnmatchcase((trace_id if "." in pattern else code).upper(), pattern.strip().upper())
        for pattern in patterns
    )


def _overlaps(start_ns: int, end_ns: int, window: Window) -> bool:
    return (window[0] is None or end_ns > window[0]) and (window[1] is None or start_ns < window[1])


def _time_ns(time: Any, name: str) -> int | None:
    try:
        return None if time is None else obspy.UTCDateTime(time).ns
    except (TypeError, ValueError, OverflowError):
        raise UsageError(f"the {name} {time!r} is not a time like 2019-07-04T17:30:00") from None
