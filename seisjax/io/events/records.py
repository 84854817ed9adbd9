"""One event's traces, handed out a few whole stations at a time so that memory stays bounded."""

import collections
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import obspy

from seisjax.errors import InputError, first_line, warn
from seisjax.io.events.extents import Span, cut_to_span, records_within, span_of_records
from seisjax.io.events.miniseed_writing import as_miniseed, fitted_ids
from seisjax.io.stations.codes import split_id
from seisjax.io.stations.epochs import join_id
from seisjax.io.stores.outputs import safe_name
from seisjax.io.waveforms.miniseed import ByteRange, index_records, read_ranges
from seisjax.io.waveforms.reading import read_waveform_file

_BATCH_BYTES = 2**24
_BATCH_CHANNELS = 512
# Files that had to be decoded to be indexed are kept, up to this size, not decoded again.
_KEPT_BYTES = 2**26
# A smaller channel is quicker to decode than to search for the records that are needed.
_FEWEST_BYTES_TO_CUT = 2**16

Needed = Callable[[str], Span]


class _Piece(NamedTuple):
    """Some of one channel's data: traces in memory, or a file and perhaps where in it."""

    size: int
    traces: tuple[obspy.Trace, ...] = ()
    path: Path | None = None
    ranges: list[ByteRange] | None = None
    stats: Any = None


def id_of(trace: obspy.Trace) -> str:
    stats = trace.stats
    return join_id(stats.network, stats.station, stats.location, stats.channel)


class EventRecords:
    """Made from waveform files or from traces, which it never changes.

    With `span_ns`, it holds only what lies within those times.
    """

    def __init__(
        self,
        files: Iterable[Path] = (),
        traces: Iterable[obspy.Trace] = (),
        span_ns: Span | None = None,
    ) -> None:
        self._pieces: dict[str, list[_Piece]] = collections.defaultdict(list)
        self._kept_bytes, self._span_ns = 0, span_ns
        for trace in self._within_span(traces):
            self._pieces[id_of(trace)].append(
                _Piece(trace.data.nbytes, (trace,), stats=trace.stats)
            )
        for path in files:
            try:
                self._index(path)
            except (InputError, OSError) as error:
                warn(f"{error}; skipped")

    @property
    def trace_ids(self) -> list[str]:
        return sorted(self._pieces)

    def batches(self, needed: Needed | None = None) -> Iterator[dict[str, list[obspy.Trace]]]:
        """Traces by id. A channel whose data turn out unreadable has none.

        `needed` gives the times that matter of a trace id. Others may be left undecoded.
        """
        batch: list[str] = []
        size = 0
        for trace_id in self.trace_ids:
            is_full = size >= _BATCH_BYTES or len(batch) >= _BATCH_CHANNELS
            if is_full and trace_id.rsplit(".", 2)[0] != batch[-1].rsplit(".", 2)[0]:
                yield self.read(batch, needed=needed)
                batch, size = [], 0
            batch.append(trace_id)
            size += sum(piece.size for piece in self._pieces[trace_id])
        if batch:
            yield self.read(batch, needed=needed)

    def read(
        self, trace_ids: Iterable[str], *, only: Path | None = None, needed: Needed | None = None
    ) -> dict[str, list[obspy.Trace]]:
        """Traces by id, from every file or `only` one."""
        traces: dict[str, list[obspy.Trace]] = {trace_id: [] for trace_id in trace_ids}
        by_file = collections.defaultdict(list)
        for trace_id in traces:
            for piece in self._pieces.get(trace_id, ()):
                if only is not None and piece.path != only:
                    continue
                traces[trace_id] += piece.traces
                if piece.path is not None and not piece.traces:
                    is_long = piece.size >= _FEWEST_BYTES_TO_CUT
                    span_ns = needed(trace_id) if needed and is_long else None
                    by_file[piece.path].append((piece.ranges, span_ns))
        for path, channels in by_file.items():
            for trace in self._within_span(_read_file(path, channels)):
                if (trace_id := id_of(trace)) in traces:
                    traces[trace_id].append(trace)
        return traces

    def header(self, trace_id: str) -> Any:
        """The `stats` of the channel's first trace. None for miniSEED, which holds no metadata."""
        return next((piece.stats for piece in self._pieces.get(trace_id, ())), None)

    def spans_by_file(self, trace_id: str) -> dict[Path, Span]:
        """The channel's first and last time in each file, if it is in several."""
        pieces = [(p.path, p) for p in self._pieces.get(trace_id, ()) if p.path is not None]
        spans: dict[Path, Span] = {}
        for path, piece in pieces if len({path for path, _ in pieces}) > 1 else ():
            if piece.ranges:
                span = span_of_records(read_ranges(path, piece.ranges))
            else:
                span = piece.stats.starttime.ns, piece.stats.endtime.ns
            known = spans.get(path, span)
            spans[path] = min(span[0], known[0]), max(span[1], known[1])
        return spans

    def drop(self, is_unwanted: Callable[[str, Path], bool]) -> None:
        """Forgets some files' data, chosen by trace id and path."""
        for trace_id, pieces in list(self._pieces.items()):
            pieces[:] = [p for p in pieces if not (p.path and is_unwanted(trace_id, p.path))]
            if not pieces:
                del self._pieces[trace_id]

    def write_miniseed(self, trace_ids: Iterable[str], folder: Path) -> dict[str, str]:
        """One file a channel, with the samples as they came. MiniSEED is copied byte for byte.

        Returns the ids that had to be changed to fit the format, with what they became.
        """
        trace_ids = list(trace_ids)
        renamed = fitted_ids(trace_ids)
        if renamed:
            old, new = next(iter(renamed.items()))
            warn(
                f"miniSEED shortens codes, such as {old} to {new}; the files' names keep them whole"
            )
        for trace_id in trace_ids:
            pieces = self._pieces[trace_id]
            try:
                if all(piece.ranges for piece in pieces):
                    parts = [read_ranges(p.path, p.ranges) for p in pieces if p.path and p.ranges]
                else:
                    codes = split_id(renamed.get(trace_id, trace_id))
                    parts = [as_miniseed(t, codes) for t in self.read([trace_id])[trace_id]]
            except (ValueError, UnicodeError) as error:
                warn(f"{trace_id}: cannot be written as miniSEED ({first_line(error)})")
                continue
            folder.mkdir(parents=True, exist_ok=True)
            # A file that was given twice is written once.
            (folder / f"{safe_name(trace_id)}.mseed").write_bytes(b"".join(dict.fromkeys(parts)))
        return renamed

    def _index(self, path: Path) -> None:
        if indexed := index_records(path):
            indexed = records_within(path, self._span_ns) if self._span_ns else indexed
            for trace_id, ranges in indexed.items():
                size = sum(size for _, size in ranges)
                self._pieces[trace_id].append(_Piece(size, path=path, ranges=ranges))
            return
        stream = list(self._within_span(read_waveform_file(path)))
        self._kept_bytes += sum(trace.data.nbytes for trace in stream)
        for trace in stream:
            kept = (trace,) * (self._kept_bytes <= _KEPT_BYTES)
            self._pieces[id_of(trace)].append(
                _Piece(trace.data.nbytes, kept, path, None, trace.stats)
            )

    def _within_span(self, traces: Iterable[obspy.Trace]) -> Iterator[obspy.Trace]:
        for trace in traces:
            if self._span_ns is None:
                yield trace
                continue
            stats, rate = trace.stats, trace.stats.sampling_rate
            first, end = (math.ceil((t - stats.starttime.ns) * rate / 1e9) for t in self._span_ns)
            if first <= 0 and end >= stats.npts:
                yield trace
            elif first < stats.npts and end > 0:
                # Not `slice`, which would keep the whole in memory and add to the history.
                part = obspy.Trace(header=stats.copy())
                part.data = trace.data[max(first, 0) : end].copy()
                part.stats.starttime += max(first, 0) / rate
                yield part


def _read_file(
    path: Path, channels: list[tuple[list[ByteRange] | None, Span | None]]
) -> list[obspy.Trace]:
    try:
        parts = [read_ranges(path, [r for ranges, s in channels if not s for r in ranges or ()])]
        parts += [cut_to_span(read_ranges(path, r), span) for r, span in channels if r and span]
        return list(read_waveform_file(path, part=b"".join(filter(None, parts)) or None))
    except InputError as error:
        if len(channels) > 1 and channels[0][0]:
            # One channel's damaged record must not cost the file's other channels.
            return [trace for channel in channels for trace in _read_file(path, [channel])]
        warn(f"{error}; skipped")
        return []
