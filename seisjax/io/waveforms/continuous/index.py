"""Indexes files, folders, SDS archives or a Stream by their headers."""

import collections
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import obspy

from seisjax.errors import InputError
from seisjax.io.file_kinds import SortedFiles, sort_files, warn_unrelated
from seisjax.io.files import as_paths, find_files
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stations.book import StationBook, epochs_of_inventory, read_station_files
from seisjax.io.stores.outputs import PathLike
from seisjax.io.waveforms.continuous.grouping import group_sensors
from seisjax.io.waveforms.continuous.pieces import Piece, pieces_of_file, pieces_of_stream
from seisjax.io.waveforms.continuous.runs import join_pieces
from seisjax.io.waveforms.continuous.selection import Filter
from seisjax.io.waveforms.continuous.sensors import Channel, Sensor, Skipped
from seisjax.io.waveforms.continuous.spans import Window
from seisjax.io.waveforms.reading import why_not_seismic

Source: TypeAlias = obspy.Stream | obspy.Trace | PathLike | Iterable[PathLike]


@dataclasses.dataclass
class WaveformIndex:
    """The usable channels, ordered by record and id, and the others with a reason each.

    `outside` channels have no data in `window`. If there are neither usable nor
    skipped channels, `why_empty` says what there was.
    """

    channels: list[Channel]
    skipped: list[Skipped]
    station_files: list[Path]
    other_files: list[Path]
    outside: list[Channel]
    window: Window
    overrides: Overrides
    why_empty: str

    def station_book(self, inventory: obspy.Inventory | PathLike | None) -> StationBook | None:
        """From `inventory`, else from the metadata among the input files."""
        if isinstance(inventory, obspy.Inventory):
            return StationBook(epochs_of_inventory(inventory))
        files = self.station_files if inventory is None else find_files(inventory)
        return read_station_files(files) if files else None

    def sensors(
        self, inventory: StationBook | obspy.Inventory | PathLike | None = None
    ) -> list[Sensor]:
        """Groups the channels, and adds to `skipped` those that fit in no sensor.

        Dips come from `inventory`, else from metadata among the input files, else SAC headers.
        """
        book = inventory if isinstance(inventory, StationBook) else self.station_book(inventory)
        sensors, left_over = group_sensors(self.channels + self.outside, book, self.overrides)
        known, inside = set(self.skipped), set(self.channels)
        self.skipped += [why for c, why in left_over.items() if c in inside and why not in known]
        return [sensor for sensor in sensors if not inside.isdisjoint(sensor.components)]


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
    an SDS archive are not even opened when they fall well outside these.
    """
    wanted = Filter(start, end, channels, overrides)
    window = wanted.window
    found = SortedFiles([], [], [], [])
    groups: dict[tuple[str, str], list[Piece]] = collections.defaultdict(list)
    skipped: dict[tuple[str, str, str], Skipped] = {}
    for piece in _pieces(source, wanted, overrides, found):
        end_ns = piece.end_ns if 1e-6 < piece.rate_hz < np.inf else piece.start_ns
        if not wanted.wants(piece.trace_id, piece.start_ns, end_ns):
            continue
        key = piece.file if independent_files else "", overrides.mapped(piece.trace_id)
        if not (reason := _why_unusable(piece, key[1], min_rate_hz)):
            groups[key].append(piece)
        elif window.overlaps(piece.start_ns, end_ns + 1):
            skipped.setdefault((*key, reason), Skipped(piece.file, key[1], reason))
    usable, outside = [], []
    for (record, trace_id), pieces in sorted(groups.items()):
        channel = Channel(trace_id, record, tuple(join_pieces(pieces)), window, overrides.units)
        if any(window.overlaps(run.start_ns, run.end_ns) for run in channel.runs):
            usable.append(channel)
        else:
            outside.append(channel)
    why_empty = "" if usable or skipped else wanted.why_nothing()
    left_out = [skipped[key] for key in sorted(skipped)]
    files = found.stations, found.other
    return WaveformIndex(usable, left_out, *files, outside, window, overrides, why_empty)


def paths_of(source: Source) -> tuple[Source, list[Path]]:
    """The source in a form that can be read twice, and the paths that it names, if any."""
    if isinstance(source, obspy.Trace | obspy.Stream):
        return source, []
    paths = as_paths(source)
    return paths, paths


def _pieces(
    source: Source, wanted: Filter, overrides: Overrides, found: SortedFiles
) -> Iterator[Piece]:
    if isinstance(source, obspy.Trace | obspy.Stream):
        yield from pieces_of_stream(obspy.Stream(source) if hasattr(source, "stats") else source)
        return
    files = sort_files(p for p in find_files(source, overrides) if wanted.wants_file(p.name))
    found.stations.extend(files.stations)
    found.other.extend(files.other)
    unreadable = {}
    for path in files.waveforms:
        try:
            yield from pieces_of_file(path)
        except (InputError, OSError) as error:
            unreadable[path] = str(error).removeprefix(f"{path}: ")
    warn_unrelated(unreadable)


def _why_unusable(piece: Piece, trace_id: str, min_rate_hz: float) -> str | None:
    if reason := why_not_seismic(trace_id.rpartition(".")[2], piece.rate_hz):
        return reason
    if not piece.length:
        return "no samples"
    if isinstance(piece.source, np.ndarray) and piece.source.dtype.kind not in "iuf":
        return "the samples are not numbers"
    if piece.rate_hz < min_rate_hz * 0.999:
        return f"sampled at {piece.rate_hz:g} Hz, and at least {min_rate_hz:g} Hz is needed"
    return None
