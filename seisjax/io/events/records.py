"""One event's traces, handed out a few whole stations at a time so that memory stays bounded."""

import collections
import io
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy

from seisjax.errors import InputError, first_line, warn
from seisjax.io.stations.epochs import join_id
from seisjax.io.stores.outputs import safe_name
from seisjax.io.waveforms.miniseed import ByteRange, index_records, read_ranges
from seisjax.io.waveforms.reading import OBSPY_LOCK, read_waveform_file

_BATCH_BYTES = 2**24
_BATCH_CHANNELS = 512
# Files that had to be decoded to be indexed are kept, up to this size, not decoded again.
_KEPT_BYTES = 2**26
_MINISEED_CODE_LENGTHS = (2, 5, 2, 3)


class _Piece(NamedTuple):
    """Some of one channel's data: traces in memory, or a file and perhaps where in it."""

    size: int
    traces: tuple[obspy.Trace, ...] = ()
    path: Path | None = None
    ranges: list[ByteRange] | None = None


def id_of(trace: obspy.Trace) -> str:
    stats = trace.stats
    return join_id(stats.network, stats.station, stats.location, stats.channel)


class EventRecords:
    """Made from waveform files or from traces, which it never changes."""

    def __init__(self, files: Iterable[Path] = (), traces: Iterable[obspy.Trace] = ()) -> None:
        self._pieces: dict[str, list[_Piece]] = collections.defaultdict(list)
        self._kept_bytes = 0
        for trace in traces:
            self._pieces[id_of(trace)].append(_Piece(trace.data.nbytes, (trace,)))
        for path in files:
            try:
                self._index(path)
            except (InputError, OSError) as error:
                warn(f"{error}; skipped")

    @property
    def trace_ids(self) -> list[str]:
        return sorted(self._pieces)

    def batches(self) -> Iterator[dict[str, list[obspy.Trace]]]:
        """Traces by id. A channel whose data turn out unreadable has none."""
        batch: list[str] = []
        size = 0
        for trace_id in self.trace_ids:
            is_full = size >= _BATCH_BYTES or len(batch) >= _BATCH_CHANNELS
            if is_full and trace_id.rsplit(".", 2)[0] != batch[-1].rsplit(".", 2)[0]:
                yield self.read(batch)
                batch, size = [], 0
            batch.append(trace_id)
            size += sum(piece.size for piece in self._pieces[trace_id])
        if batch:
            yield self.read(batch)

    def read(self, trace_ids: Iterable[str]) -> dict[str, list[obspy.Trace]]:
        traces: dict[str, list[obspy.Trace]] = {trace_id: [] for trace_id in trace_ids}
        by_file = collections.defaultdict(list)
        for trace_id in traces:
            for piece in self._pieces[trace_id]:
                traces[trace_id] += piece.traces
                if piece.path is not None:
                    by_file[piece.path].append(piece.ranges)
        for path, ranges in by_file.items():
            for trace in _read_file(path, ranges):
                if (trace_id := id_of(trace)) in traces:
                    traces[trace_id].append(trace)
        return traces

    def write_miniseed(self, trace_ids: Iterable[str], folder: Path) -> None:
        """One file a channel, with the samples as they came. MiniSEED is copied byte for byte."""
        for trace_id in trace_ids:
            pieces = self._pieces[trace_id]
            try:
                if all(piece.ranges for piece in pieces):
                    parts = [read_ranges(p.path, p.ranges) for p in pieces if p.path and p.ranges]
                else:
                    parts = [_as_miniseed(trace) for trace in self.read([trace_id])[trace_id]]
            except (ValueError, UnicodeError) as error:
                warn(f"{trace_id}: cannot be written as miniSEED ({first_line(error)})")
                continue
            folder.mkdir(parents=True, exist_ok=True)
            # A file that was given twice is written once.
            (folder / f"{safe_name(trace_id)}.mseed").write_bytes(b"".join(dict.fromkeys(parts)))

    def _index(self, path: Path) -> None:
        if indexed := index_records(path):
            for trace_id, ranges in indexed.items():
                size = sum(size for _, size in ranges)
                self._pieces[trace_id].append(_Piece(size, path=path, ranges=ranges))
            return
        stream = read_waveform_file(path)
        self._kept_bytes += sum(trace.data.nbytes for trace in stream)
        for trace in stream:
            size = trace.data.nbytes
            keep = self._kept_bytes <= _KEPT_BYTES
            self._pieces[id_of(trace)].append(
                _Piece(size, (trace,)) if keep else _Piece(size, path=path)
            )


def _read_file(path: Path, ranges: list[list[ByteRange] | None]) -> list[obspy.Trace]:
    try:
        part = read_ranges(path, [span for spans in ranges for span in spans or ()])
        return list(read_waveform_file(path, part=part or None))
    except InputError as error:
        if len(ranges) > 1 and ranges[0]:
            # One channel's damaged record must not cost the file's other channels.
            return [trace for spans in ranges for trace in _read_file(path, [spans])]
        warn(f"{error}; skipped")
        return []


def _as_miniseed(trace: obspy.Trace) -> bytes:
    codes = id_of(trace).split(".")
    if any(len(code) > most for code, most in zip(codes, _MINISEED_CODE_LENGTHS, strict=False)):
        warn(f"{trace.id}: miniSEED shortens these codes; the file's name keeps them whole")
    buffer = io.BytesIO()
    for piece in trace.split() if np.ma.isMaskedArray(trace.data) else [trace]:
        data = np.ma.getdata(piece.data)
        if data.dtype.kind != "f":
            data = data.astype(np.int32 if np.abs(data, dtype=float).max() < 2**31 else float)
        data = np.ascontiguousarray(data, data.dtype.newbyteorder("="))
        # Steim compression cannot hold a jump of over 30 bits.
        is_wide = data.dtype.kind == "i" and np.ptp(data.astype(np.int64)) >= 2**29
        header = {name: piece.stats[name] for name in ("starttime", "sampling_rate")}
        header |= dict(zip(("network", "station", "location", "channel"), codes, strict=False))
        with OBSPY_LOCK, warnings.catch_warnings(action="ignore"):
            obspy.Trace(data, header).write(buffer, "MSEED", encoding="INT32" if is_wide else None)
    return buffer.getvalue()
