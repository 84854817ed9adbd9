"""Reading waveform files through ObsPy, and joining fragments into records with a mask."""

import collections
import dataclasses
import math
import threading
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from seisjax.errors import InputError, first_line, warn
from seisjax.io.files import find_files, read_bytes, read_head
from seisjax.io.members import member_of
from seisjax.io.packing import check_size
from seisjax.io.stations.codes import why_not_ground_motion
from seisjax.io.waveforms import miniseed_decoding, plugins
from seisjax.io.waveforms.miniseed_layout import holds_miniseed, is_miniseed

__all__ = [
    "OBSPY_LOCK",
    "Record",
    "find_files",
    "is_miniseed",
    "merge_fragments",
    "read_waveform_file",
    "read_waveform_files",
    "waveform_format",
    "why_not_seismic",
]

MAX_RECORD_SAMPLES = 2**28
MAX_SAMPLING_RATE_HZ = 100_000.0
# ObsPy's miniSEED reader and evalresp keep state in C globals.
OBSPY_LOCK = threading.RLock()

_DAMAGE_WORDS = ("cut off", "end of file", "corrupt", "truncated", "checksum", "non-contiguous")


@dataclasses.dataclass(frozen=True)
class Record:
    """One channel on one time grid. `data` is 0 wherever `valid` is false."""

    trace_id: str
    start_ns: int
    sampling_rate_hz: float
    data: np.ndarray
    valid: np.ndarray
    notes: tuple[str, ...] = ()

    @property
    def end_ns(self) -> int:
        """The time of the last sample."""
        return self.start_ns + round((len(self.data) - 1) * 1e9 / self.sampling_rate_hz)


def waveform_format(path: Path) -> str | None:
    """ObsPy's name for the file's format, or None if it holds no waveforms."""
    with OBSPY_LOCK, warnings.catch_warnings(action="ignore"):
        return plugins.format_of(path)


def read_waveform_file(
    path: Path,
    *,
    part: bytes | None = None,
    headonly: bool = False,
    starttime: obspy.UTCDateTime | None = None,
    endtime: obspy.UTCDateTime | None = None,
) -> obspy.Stream:
    """Reads one file of any format and name. With `headonly` the samples may be left out.

    `part` is some of the file's miniSEED records, to be read in its place.
    Raises InputError if nothing can be read, and warns if only a part can.
    """
    with OBSPY_LOCK, warnings.catch_warnings(record=True, action="always") as caught:
        try:
            stream, damage = _read(path, part, headonly)
        except InputError:
            raise
        # ObsPy's readers raise anything, including bare Exception.
        except Exception as error:
            raise InputError(f"{path}: cannot be read ({first_line(error)})") from None
    messages = [first_line(w.message) for w in caught if isinstance(w.message, Warning)]
    damage += [m for m in messages if any(word in m.lower() for word in _DAMAGE_WORDS)]
    if damage:
        causes = "; ".join(damage[:3]) + (f"; and {len(damage) - 3} more" if damage[3:] else "")
        warn(f"{path}: damaged or cut off; using what can be read ({causes})")
    return stream.trim(starttime, endtime) if (starttime or endtime) and not headonly else stream


def read_waveform_files(
    files: Iterable[Path], **options: Any
) -> Iterator[tuple[Path, obspy.Stream]]:
    """Each readable file with its traces. The others are named in a warning."""
    for path in files:
        try:
            yield path, read_waveform_file(path, **options)
        except InputError as error:
            warn(f"{error}; skipped")


def why_not_seismic(channel: str, sampling_rate_hz: float) -> str | None:
    """The reason to skip a channel that holds no usable ground motion, else None."""
    code = channel.upper()
    if not math.isfinite(sampling_rate_hz) or sampling_rate_hz <= 0 or code in ("LOG", "ACE"):
        return "not a seismic channel (a log, or no sampling rate)"
    if sampling_rate_hz > MAX_SAMPLING_RATE_HZ:
        return f"sampling rate over the limit of {MAX_SAMPLING_RATE_HZ:,.0f} Hz"
    return why_not_ground_motion(channel, sampling_rate_hz)


def merge_fragments(traces: Iterable[obspy.Trace], *, max_gap_s: float = 3600.0) -> list[Record]:
    """Joins traces into records, by id and then by time, in linear time.

    Gaps, masked samples, NaN, infinity and overlaps that differ are invalid. A longer gap than
    `max_gap_s`, or a change of rate, starts a new record. Fragments move to the nearest sample
    of their record's grid. The traces are not changed, but a record may share their memory.
    """
    by_id = collections.defaultdict(list)
    for trace in traces:
        if len(trace.data) and trace.data.dtype.kind in "iuf" and trace.stats.sampling_rate > 0:
            by_id[trace.id].append(trace)
    return [
        _join(trace_id, run)
        for trace_id in sorted(by_id)
        for run in _runs(by_id[trace_id], max_gap_s)
    ]


def _read(path: Path, part: bytes | None, headonly: bool) -> tuple[obspy.Stream, list[str]]:
    if part:
        return miniseed_decoding.decode(part, headonly)
    if (member := member_of(path)) and member.read_trace:
        check_size(path, member.size)
        return obspy.Stream([member.read_trace(headonly)]), []
    if not (head := read_head(path, 8192)):
        raise InputError(f"{path}: the file is empty")
    name = "MSEED" if is_miniseed(head) else "SAC" if plugins.is_sac(head) else None
    name = name or waveform_format(path)
    if name == "MSEED" or (name is None and holds_miniseed(head)):
        return miniseed_decoding.decode(read_bytes(path), headonly)
    if name is None:
        raise InputError(f"{path}: not a waveform file that ObsPy knows, or cut off")
    return plugins.read(path, name, headonly), []


def _runs(traces: list[obspy.Trace], max_gap_s: float) -> Iterator[list[obspy.Trace]]:
    if len(traces) == 1:
        yield traces
        return
    run: list[obspy.Trace] = []
    end_ns = 0
    for trace in sorted(traces, key=lambda t: (t.stats.starttime.ns, t.stats.sampling_rate)):
        if run:
            rate = run[0].stats.sampling_rate
            drift_samples = abs(trace.stats.sampling_rate / rate - 1) * len(trace.data)
            if drift_samples >= 0.5 or trace.stats.starttime.ns - end_ns > max_gap_s * 1e9:
                yield run
                run = []
        end_ns = max(end_ns, trace.stats.endtime.ns) if run else trace.stats.endtime.ns
        run.append(trace)
    yield run


def _join(trace_id: str, run: list[obspy.Trace]) -> Record:
    start_ns, rate = run[0].stats.starttime.ns, float(run[0].stats.sampling_rate)
    offsets = [round((trace.stats.starttime.ns - start_ns) * rate / 1e9) for trace in run]
    length = max(offset + len(trace.data) for offset, trace in zip(offsets, run, strict=True))
    if length > MAX_RECORD_SAMPLES:
        raise InputError(f"{trace_id}: over the limit of {MAX_RECORD_SAMPLES:,} samples a record")
    notes = list(dict.fromkeys(trace.stats.damage for trace in run if "damage" in trace.stats))
    if len(run) == 1 and not np.ma.isMaskedArray(run[0].data):
        whole = run[0].data
        if whole.dtype.kind != "f" or np.isfinite(whole).all():
            return Record(trace_id, start_ns, rate, whole, np.ones(length, bool), tuple(notes))

    data = np.zeros(length, np.result_type(*{trace.data.dtype for trace in run}))
    filled, clashing = np.zeros(length, bool), np.zeros(length, bool)
    not_finite = 0
    for offset, trace in zip(offsets, run, strict=True):
        samples = np.ma.getdata(trace.data)
        present, finite = ~np.ma.getmaskarray(trace.data), np.isfinite(samples)
        not_finite += int((present & ~finite).sum())
        usable, place = present & finite, slice(offset, offset + len(samples))
        clashing[place] |= usable & filled[place] & (data[place] != samples)
        np.copyto(data[place], samples, where=usable)
        filled[place] |= usable
    data[clashing] = 0
    if not_finite:
        notes.append(f"{not_finite} NaN or infinite samples masked")
    if clashing.any():
        notes.append(f"{int(clashing.sum())} samples masked where overlapping data differ")
    return Record(trace_id, start_ns, rate, data, filled & ~clashing, tuple(notes))
