"""Which channel and time each file holds, from as few of its bytes as will tell."""

import collections
import contextlib
import io
import os
import struct
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import obspy

from seisjax.io.events.sac_headers import Claim, claim_of
from seisjax.io.files import file_status, is_packed, open_file, read_head
from seisjax.io.stations.epochs import join_id
from seisjax.io.waveforms.continuous.fills import stretches
from seisjax.io.waveforms.continuous.pieces import pieces_of_file
from seisjax.io.waveforms.miniseed import ByteRange, read_ranges
from seisjax.io.waveforms.miniseed_layout import (
    Run,
    as_one_run,
    is_miniseed,
    record_runs,
    record_times_ns,
)
from seisjax.io.waveforms.plugins import is_sac

HOUR_NS = 3600 * 10**9
# A record longer than this is continuous data, and an event's waves are sought no later.
LONGEST_CUT_NS = 8 * HOUR_NS

Span = tuple[int, int]

# Files that follow on miss each other by less than this.
_SEAM_NS = 120 * 10**9
# Fewer records are quicker to read one by one.
_FEWEST_FOR_A_TABLE = 32
_SAC_UNSET = -12345
_SAC_FLOATS = {"b": 5, "o": 7, "evla": 35, "evlo": 36, "evdp": 38, "mag": 39}
_SAC_CODES_AT = (608, 440, 464, 600)
_MINISEED_CODES = (slice(18, 20), slice(8, 13), slice(13, 15), slice(15, 18))
_YEAR_STARTS_S = np.arange("1900", "2102", dtype="M8[Y]").astype("M8[s]").astype(int).tolist()


class Extent(NamedTuple):
    """A stretch of one channel. For a Stream, `file` is the trace's place in it."""

    file: str
    trace_id: str
    start_ns: int
    end_ns: int
    claim: Claim | None = None

    @property
    def is_long(self) -> bool:
        return self.end_ns - self.start_ns > LONGEST_CUT_NS

    @property
    def is_undated(self) -> bool:
        """Synthetics, such as Green's functions, often count their time from 1970."""
        return abs(self.start_ns) < 24 * HOUR_NS

    def overlaps(self, span: Span) -> bool:
        return self.start_ns <= span[1] and self.end_ns >= span[0]


def span_around(time_ns: int) -> Span:
    """The times whose records can matter to an event."""
    return time_ns - HOUR_NS, time_ns + LONGEST_CUT_NS


def glance(file: str) -> tuple[Extent | None, bool]:
    """A SAC file's extent or a miniSEED file's first record's, and whether that is all of it."""
    head = read_head(Path(file), 632)
    with contextlib.suppress(ValueError, IndexError, OverflowError):
        if is_miniseed(head) and not head.startswith(b"MS"):
            return _of_record(file, head), False
        if is_sac(head):
            return _of_sac(file, head), True
    return None, False


def extents_of_file(file: str, first: Extent | None) -> list[Extent]:
    """All that a file holds. `first` is its `glance`. Raises InputError."""
    if first and (whole := _of_one_channel(Path(file), first)):
        return [whole]
    # Whatever is wrong with the file is said when its samples are read.
    with warnings.catch_warnings(action="ignore"):
        pieces = [piece for piece in pieces_of_file(Path(file)) if piece.rate_hz > 0]
    extents: list[Extent] = []
    for piece in sorted(pieces, key=lambda piece: (piece.trace_id, piece.start_ns)):
        extent = Extent(file, piece.trace_id, piece.start_ns, piece.end_ns)
        if extents and continues(extents[-1], extent):
            extents[-1] = extents[-1]._replace(end_ns=max(extents[-1].end_ns, extent.end_ns))
        else:
            extents.append(extent)
    return extents


def extents_of_traces(traces: Iterable[obspy.Trace]) -> list[Extent]:
    extents = []
    for place, trace in enumerate(traces):
        stats, start_ns = trace.stats, trace.stats.starttime.ns
        claim = claim_of(stats.sac, start_ns) if "sac" in stats else None
        extents.append(Extent(f"trace {place}", trace.id, start_ns, stats.endtime.ns, claim))
    return extents


def continues(one: Extent, later: Extent) -> bool:
    """Whether they are one channel's record but for a small gap or overlap."""
    lengths = sorted(each.end_ns - each.start_ns for each in (one, later))
    gap_ns = later.start_ns - one.end_ns
    is_beside = os.path.dirname(one.file) == os.path.dirname(later.file)
    longest_gap_ns = min(lengths[1] / 10, HOUR_NS if is_beside else _SEAM_NS)
    is_joined = -min(lengths[0] / 10, _SEAM_NS) <= gap_ns <= longest_gap_ns
    return one.trace_id == later.trace_id and is_joined


def span_of_records(content: bytes) -> Span:
    """From the first and last of one channel's miniSEED 2 records."""
    places = [
        place
        for run in record_runs(io.BytesIO(content))
        for place in (run.offset, run.offset + run.size - run.length)
    ]
    spans = [_record_span(content[place : place + 48]) for place in places] or [(0, 0)]
    return min(start for start, _ in spans), max(end for _, end in spans)


def records_within(path: Path, span: Span) -> dict[str, list[ByteRange]]:
    """Each trace id's bytes that overlap the span, in an unpacked miniSEED 2 file."""
    ranges: dict[str, list[ByteRange]] = collections.defaultdict(list)
    with open_file(path) as file, open_file(path) as headers:
        for run in record_runs(file):
            found = ranges[join_id(*run.codes)]
            for offset, size in _overlapping(headers, run, span):
                if found and sum(found[-1]) == offset:
                    found[-1] = found[-1][0], found[-1][1] + size
                else:
                    found.append((offset, size))
    return {trace_id: found for trace_id, found in ranges.items() if found}


def cut_to_span(content: bytes, span: Span) -> bytes:
    """One channel's miniSEED 2 records that overlap the span, or the first if none does."""
    whole = as_one_run(content)
    with contextlib.suppress(ValueError):
        if whole and all(
            span[0] <= _record_span(content[at : at + 48])[0] <= span[1]
            for at in (0, whole.size - whole.length)
        ):
            return content
    runs, headers = list(record_runs(io.BytesIO(content))), io.BytesIO(content)
    kept = [each for run in runs for each in _overlapping(headers, run, span)]
    kept = kept or [(run.offset, run.length) for run in runs[:1]]
    return b"".join(content[offset : offset + size] for offset, size in kept) or content


def _overlapping(file: IO[bytes], run: Run, span: Span) -> list[ByteRange]:
    file.seek(run.offset)
    content = file.read(run.size)
    if run.records < _FEWEST_FOR_A_TABLE:
        heads = ((at, content[at : at + 48]) for at in range(0, run.size, run.length))
        spans = ((at, *_record_span(head)) for at, head in heads)
        return [
            (run.offset + at, run.length) for at, a, b in spans if a <= span[1] and b >= span[0]
        ]
    starts_ns, ends_ns = record_times_ns(content, run.length)
    kept = stretches((starts_ns <= span[1]) & (ends_ns >= span[0])).tolist()
    return [(run.offset + first * run.length, (stop - first) * run.length) for first, stop in kept]


def _of_one_channel(path: Path, first: Extent) -> Extent | None:
    """The whole file's extent, if its last record is a little later in the same channel."""
    run = next(record_runs(io.BytesIO(read_head(path, 2**13))), None)
    if run is None or is_packed(path) or (size := file_status(path).size) % run.length:
        return None
    tail = read_ranges(path, [(size - run.length, 48)])
    with contextlib.suppress(ValueError, IndexError):
        last = _of_record(first.file, tail) if is_miniseed(tail) else None
        if last and last.trace_id == first.trace_id:
            whole = first._replace(end_ns=last.end_ns)
            return None if whole.is_long or last.start_ns < first.start_ns else whole
    return None


def _of_record(file: str, head: bytes) -> Extent:
    return Extent(file, _joined(head[part] for part in _MINISEED_CODES), *_record_span(head))


def _record_span(head: bytes) -> Span:
    for order in "><":
        year, day, hour, minute, second, _, ticks, count, factor, multiplier = struct.unpack_from(
            f"{order}HHBBBBHHhh", head, 20
        )
        if 1900 <= year <= 2100 and 1 <= day <= 366:
            break
    else:
        raise ValueError("no time")
    seconds = _YEAR_STARTS_S[year - 1900] + (((day - 1) * 24 + hour) * 60 + minute) * 60 + second
    start_ns = seconds * 10**9 + ticks * 10**5
    if not (factor and multiplier):
        return start_ns, start_ns
    # A negative number divides.
    one, other = (n if n > 0 else -1 / n for n in (factor, multiplier))
    return start_ns, start_ns + round(count * 1e9 / (one * other))


def _of_sac(file: str, head: bytes) -> Extent:
    order = "<" if head[304] else ">"
    floats, integers = (
        struct.unpack_from(order + f, head, at) for f, at in (("70f", 0), ("40i", 280))
    )
    sac = {name: floats[at] for name, at in _SAC_FLOATS.items() if floats[at] != _SAC_UNSET}
    year, day, hour, minute, second, millisecond = integers[:6]
    start_ns = round(sac.get("b", 0.0) * 1e9)
    if _SAC_UNSET not in integers[:6]:
        if not (0 <= year <= 99 or 1900 <= year <= 2100):
            raise ValueError("no time")
        seconds = _YEAR_STARTS_S[year % 1900] + (((day - 1) * 24 + hour) * 60 + minute) * 60
        start_ns += (seconds + second) * 10**9 + millisecond * 10**6
    trace_id = _joined(head[at : at + 8].replace(b"-12345", b"") for at in _SAC_CODES_AT)
    end_ns = start_ns + round(floats[0] * integers[9] * 1e9)
    if max(abs(start_ns), abs(end_ns)) > 2**62:
        raise ValueError("no time")
    return Extent(
        file, trace_id, start_ns, end_ns, claim_of(sac | {"iztype": integers[17]}, start_ns)
    )


def _joined(codes: Iterable[bytes]) -> str:
    return join_id(*(code.partition(b"\0")[0].decode("ascii", "ignore") for code in codes))
