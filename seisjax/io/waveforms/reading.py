"""Reading waveform files through ObsPy, and joining fragments into records with a mask."""

import collections
import contextlib
import dataclasses
import functools
import glob
import io
import math
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy.core.util.base import ENTRY_POINTS
from obspy.core.util.misc import buffered_load_entry_point

from seisjax.errors import InputError, first_line, warn
from seisjax.io.files import find_files, is_packed, read_bytes, read_head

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

# Reading a pickle runs whatever code is in it.
_REFUSED_FORMATS = {"PICKLE"}
_DAMAGE_WORDS = ("end of file", "corrupt", "not a seed record", "integrity", "last record")
# SEED instrument codes of seismometers, accelerometers, gravimeters, geophones and derived data.
_SEISMIC_INSTRUMENTS = "HLNGPXY"
_OTHER_INSTRUMENTS = {"D": "pressure", "M": "mass position", "K": "temperature", "O": "log"}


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


def is_miniseed(head: bytes) -> bool:
    return (
        len(head) >= 48
        and all(byte in b"0123456789 \0" for byte in head[:6])
        and head[6] in b"DRQM"
        and head[7] in b" \0"
    )


def waveform_format(path: Path) -> str | None:
    """ObsPy's name for the file's format, or None if it holds no waveforms."""
    with OBSPY_LOCK, warnings.catch_warnings(action="ignore"), _unpacked(path) as name:
        return _format_of(name)


def read_waveform_file(path: Path, *, part: bytes | None = None, **options: Any) -> obspy.Stream:
    """Reads one file of any format and name; `options` (headonly, starttime...) go to ObsPy.

    `part` is some of the file's miniSEED records, to be read in its place.
    Raises InputError if nothing can be read, and warns if only a part can.
    """
    head = part[:48] if part else read_head(path)
    if not head:
        raise InputError(f"{path}: the file is empty")
    with OBSPY_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            stream = _read(path, head, part, options)
        except InputError:
            raise
        # ObsPy's readers raise anything, including bare Exception.
        except Exception as error:
            raise InputError(f"{path}: cannot be read ({first_line(error)})") from None
    messages = [first_line(w.message) for w in caught if isinstance(w.message, Warning)]
    damage = [m for m in messages if any(word in m.lower() for word in ("cut off", *_DAMAGE_WORDS))]
    if damage:
        warn(f"{path}: damaged or cut off; using what can be read ({damage[0]})")
    return stream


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
    is_seed_code = len(code) == 3 and not code.startswith(("EW", "NS", "UD"))
    # Some networks used V and Z for seismometers before the codes were standard.
    seismic = _SEISMIC_INSTRUMENTS + ("VZ" if sampling_rate_hz >= 10 else "")
    if is_seed_code and code[1].isalpha() and code[1] not in seismic:
        return f"not a seismic channel ({_OTHER_INSTRUMENTS.get(code[1], f'code {code[1]}')})"
    return None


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


def _read(path: Path, head: bytes, part: bytes | None, options: dict[str, Any]) -> obspy.Stream:
    if is_miniseed(head):
        return _read_miniseed(path, part or read_bytes(path), options)
    with _unpacked(path) as name:
        format_name = _format_of(name)
        if format_name is None:
            raise InputError(f"{path}: not a waveform file that ObsPy knows, or cut off")
        return obspy.read(glob.escape(name), format_name, check_compression=False, **options)


def _read_miniseed(path: Path, content: bytes, options: dict[str, Any]) -> obspy.Stream:
    if "starttime" in options or "endtime" in options:
        stream = obspy.read(io.BytesIO(content), "MSEED", **options)
    elif not (stream := _plugin("MSEED", "readFormat")(io.BytesIO(content), **options)):
        raise InputError(f"{path}: cut off before the end of its first record")
    if stream and len(content) % min(trace.stats.mseed.record_length for trace in stream):
        warn("its last record is cut off")
    return stream


@contextlib.contextmanager
def _unpacked(path: Path) -> Iterator[str]:
    if not is_packed(path):
        yield str(path.resolve())
        return
    with tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder) / "unpacked"
        unpacked.write_bytes(read_bytes(path))
        yield str(unpacked)


def _format_of(name: str) -> str | None:
    for format_name in ENTRY_POINTS["waveform"]:
        if format_name in _REFUSED_FORMATS:
            continue
        with contextlib.suppress(Exception):
            if _plugin(format_name, "isFormat")(name):
                return format_name
    return None


# Looking a plugin up costs ObsPy more than reading a small file does.
@functools.cache
def _plugin(format_name: str, function: str) -> Callable[..., Any]:
    distribution = ENTRY_POINTS["waveform"][format_name].dist.name
    return buffered_load_entry_point(distribution, f"obspy.plugin.waveform.{format_name}", function)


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
    if len(run) == 1 and not np.ma.isMaskedArray(run[0].data):
        whole = run[0].data
        if whole.dtype.kind != "f" or np.isfinite(whole).all():
            return Record(trace_id, start_ns, rate, whole, np.ones(length, bool))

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
    notes = []
    if not_finite:
        notes.append(f"{not_finite} NaN or infinite samples masked")
    if clashing.any():
        notes.append(f"{int(clashing.sum())} samples masked where overlapping data differ")
    return Record(trace_id, start_ns, rate, data, filled & ~clashing, tuple(notes))
