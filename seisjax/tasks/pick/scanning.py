"""Running a picker along a span of data, block by block.

Blocks start on a grid fixed in absolute time and overlap by the picker's reach, so the
picks do not depend on where the data or the work was cut.
"""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import obspy
import pandas as pd

from seisjax.io.tables.pick_outputs import COLUMNS
from seisjax.io.waveforms.continuous import Sensor, Span, Window
from seisjax.io.waveforms.continuous.spans import trace_of
from seisjax.signal.onset_features import COARSE_STRIDE, PHASES, RATE_HZ
from seisjax.tasks.pick.amplitudes import Calibration, peak_velocities
from seisjax.tasks.pick.picker import (
    Block,
    Curves,
    Picker,
    amplitudes,
    clear_of_edges,
    first_differences,
)

SAMPLE_NS = round(1e9 / RATE_HZ)
# Each length is compiled once: a triggered record, a live piece, some minutes, and half an hour
# of an archive with the overlap. Longer blocks no longer stay in the allocator's pool.
BLOCK_LENGTHS = (4608, 12288, 49152, 190720)


@dataclasses.dataclass(frozen=True)
class Part:
    """The samples from `first` to `stop` of one span of one sensor.

    `files` has each component's first. Only picks within `window` are reported. `place` is
    latitude, longitude and metres of elevation; `metadata.described` fills in the last three.
    """

    station: str
    channel_prefix: str
    record: str
    notes: tuple[str, ...]
    span: Span
    first: int
    stop: int
    files: tuple[str, ...]
    window: Window
    place: tuple[float, float, float | None] | None = None
    calibrations: tuple[Calibration, ...] = ()
    metadata_notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, sensor: Sensor, span: Span) -> "Part":
        """The whole span."""
        names = sensor.station, sensor.channel_prefix, sensor.record
        files = tuple(channel.file if channel else "" for channel in sensor.components)
        return cls(*names, sensor.notes, span, 0, span.length, files, sensor.window)

    @property
    def scanned_window(self) -> Window:
        """A pick lies between samples, so the sample outside the window may hold one inside."""
        return self.window.widened(2 * SAMPLE_NS)

    def cut(self, first: int, stop: int) -> "Part":
        return dataclasses.replace(self, first=max(first, 0), stop=min(stop, self.span.length))


class Scanned(NamedTuple):
    """One block. It starts at the span's sample `origin`, and answers for `core` of itself."""

    origin: int
    core: slice
    block: Block
    curves: Curves
    notes: tuple[str, ...]


def scan(picker: Picker, part: Part) -> Iterator[Scanned]:
    """The blocks that cover a part. Those outside its window are passed over."""
    span, first = part.span, part.first
    low, high = span.within(part.scanned_window)
    grid = (span.start_ns + SAMPLE_NS // 2) // SAMPLE_NS
    while first < min(part.stop, high):
        # To the networks, the end of an array is a gap: one empty frame stands for all.
        origin = max(first - picker.before, -COARSE_STRIDE)
        origin -= (grid + origin) % COARSE_STRIDE
        needed = min(part.stop + picker.after, span.length + COARSE_STRIDE) - origin
        length = next((n for n in BLOCK_LENGTHS if n >= needed), BLOCK_LENGTHS[-1])
        stop = part.stop if length >= needed else origin + length - picker.after
        if stop > low:
            chunk = span.read(origin - 1, length + 1)
            block = first_differences(chunk.samples, chunk.valid)
            core = slice(first - origin, stop - origin)
            yield Scanned(origin, core, block, picker.curves(block), chunk.notes)
        first = stop


def pick_columns(picker: Picker, part: Part, scanned: Scanned) -> dict[str, list]:
    """The picks in a block's core, as columns; `time` is in nanoseconds."""
    block, span, core = scanned.block, part.span, scanned.core
    found = picker.arrivals(block, scanned.curves)
    inside = (found.sample >= core.start) & (found.sample < core.stop)
    milliseconds = np.rint(found.sample * SAMPLE_NS / 1e6).astype(np.int64)
    all_times = span.time_ns(scanned.origin) + milliseconds * 10**6
    keep = inside & part.window.holds(all_times) & clear_of_edges(block.live, found.sample)
    found, times = found.take(keep), all_times[keep].tolist()
    # Which components recorded the pick, as bits, and its phase settle its channel and notes.
    kinds = [1, 2, 4] @ block.live[:, found.sample.astype(int)] + 8 * found.phase
    described = {kind: _describe(part, kind) for kind in set(kinds.tolist())}
    velocities = peak_velocities(part.calibrations, block, scanned.curves, found, times)
    return {
        "file": _files(part, scanned, times),
        "station": [part.station] * len(times),
        "channel_prefix": [part.channel_prefix] * len(times),
        "phase": [PHASES[phase] for phase in found.phase.tolist()],
        "time": times,
        "probability": found.probability.round(3).tolist(),
        "uncertainty_s": (found.uncertainty / RATE_HZ).round(3).tolist(),
        "amplitude": [float(f"{a:.4g}") for a in amplitudes(block, scanned.curves, found).tolist()],
        "channel": [described[kind][0] for kind in kinds.tolist()],
        "notes": [described[kind][1] for kind in kinds.tolist()],
        "amplitude_m_s": [float(f"{each:.4g}") for each in velocities.tolist()],
    }


def _files(part: Part, scanned: Scanned, times_ns: list[int]) -> list[str]:
    if part.record or not times_ns:
        return [part.record] * len(times_ns)
    core = scanned.core
    nearby = part.span.narrowed(scanned.origin + core.start, scanned.origin + core.stop)
    names = {piece.file for runs in nearby.runs for run in runs for _, piece in run.placed}
    return [*names] * len(times_ns) if len(names) == 1 else list(map(nearby.file_at, times_ns))


def _describe(part: Part, kind: int) -> tuple[str, str]:
    codes = [trace_id.rpartition(".")[2] for trace_id in part.span.trace_ids]
    preferred = (1, 2, 0) if kind & 8 else (0, 1, 2)
    channel = next(codes[row] for row in preferred if kind >> row & 1)
    silent = (row for row, name in enumerate(part.span.trace_ids) if name and not kind >> row & 1)
    absent = [f"no data on {codes[row]}" for row in silent]
    return channel, "; ".join([*part.notes, *absent])


def picks_table(pieces: Iterable[dict[str, list]]) -> pd.DataFrame:
    """Pieces from `pick_columns` as one table, with the same types even if it is empty."""
    columns: dict[str, list] = {name: [] for name in COLUMNS}
    for piece in pieces:
        for name, values in columns.items():
            values += piece[name]
    numbers = ("probability", "uncertainty_s", "amplitude", "amplitude_m_s")
    types = dict.fromkeys(COLUMNS, str) | dict.fromkeys(numbers, float) | {"time": "int64"}
    table = pd.DataFrame({n: pd.Series(values, dtype=types[n]) for n, values in columns.items()})
    return table.assign(time=pd.to_datetime(table["time"], unit="ns", utc=True))


def curve_traces(picker: Picker, part: Part, scanned: Scanned) -> list[obspy.Trace]:
    """The curves in a block's core. A curve's name is its channel's last letter."""
    sensor, first = f"{part.station}.{part.channel_prefix}", scanned.origin + scanned.core.start
    gaps = ~scanned.block.live[:, scanned.core].any(axis=0)
    traces = []
    for name, curve in picker.traces(scanned.curves).items():
        data = np.ma.masked_array(curve[scanned.core].astype(np.float32), gaps)
        traces += trace_of(data, sensor + name, part.span, first).split()
    return traces
