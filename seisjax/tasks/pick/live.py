"""Picking data that arrive piece by piece."""

import dataclasses
import math
from typing import NamedTuple

import obspy
import pandas as pd

from seisjax.errors import UsageError, warn
from seisjax.io.stores.outputs import PathLike
from seisjax.io.waveforms.continuous import Sensor, Span, index_waveforms
from seisjax.signal.onset_features import RATE_HZ
from seisjax.tasks.pick.model import load_picker
from seisjax.tasks.pick.scanning import (
    SAMPLE_NS,
    Part,
    curve_traces,
    pick_columns,
    picks_table,
    scan,
)
from seisjax.tasks.pick.sources import MIN_RATE_HZ

# What resampling and the look-out for fills need to see beyond a sample.
_MARGIN_NS = 22 * 10**8


class LiveResult(NamedTuple):
    """The picks and the stretch of the curves that became final."""

    picks: pd.DataFrame
    curves: obspy.Stream


@dataclasses.dataclass
class _Progress:
    """A sensor's first sample, and its first that has no result yet."""

    began_ns: int
    next_ns: int


class LivePicker:
    """Gives the same picks as `pick` on the whole record, each once, `latency_s` late.

    Pieces may have any length and hold any channels of any stations. The state is about
    two minutes of samples for each channel.

    Args:
        model: `default`, `paper` or a folder from `train_pick`.
        threshold: The lowest probability to report. By default the model's own.
        p_threshold: The same for P alone.
        s_threshold: The same for S alone.
        max_wait_s: How far, in the data's time, one component may fall behind its
            sensor's others before what it lacks counts as a gap.
    """

    def __init__(
        self,
        model: PathLike = "default",
        *,
        threshold: float | None = None,
        p_threshold: float | None = None,
        s_threshold: float | None = None,
        max_wait_s: float = 60.0,
    ) -> None:
        if not 0 <= max_wait_s < math.inf:
            raise UsageError(f"max_wait_s must be zero or more seconds, got {max_wait_s}")
        self._picker = load_picker(model, threshold, p_threshold, s_threshold)
        self._max_wait_ns = round(max_wait_s * 1e9)
        self._held: dict[str, list[obspy.Trace]] = {}
        self._progress: dict[tuple[str, str], _Progress] = {}
        self._warned: set[str] = set()

    @property
    def latency_s(self) -> float:
        """How much data must follow an arrival before it is reported."""
        return (self._picker.after * SAMPLE_NS + _MARGIN_NS) / 1e9

    def push(self, data: obspy.Stream | obspy.Trace) -> LiveResult:
        """Takes more data, and returns what they made final."""
        stations: dict[str, None] = {}
        for trace in [data] if isinstance(data, obspy.Trace) else data:
            station = trace.id.rpartition(".")[0]
            progress = self._progress.get((station, trace.stats.channel[:-1]))
            if progress and trace.stats.endtime.ns < progress.next_ns > progress.began_ns:
                warn(f"{trace.id}: data up to {trace.stats.endtime} came too late to be picked")
            self._held.setdefault(station, []).append(trace.copy())
            stations[station] = None
        return self._advance(list(stations), final=False)

    def flush(self) -> LiveResult:
        """Ends the record: returns the rest, and forgets everything."""
        result = self._advance(list(self._held), final=True)
        self._held, self._progress = {}, {}
        return result

    def _advance(self, stations: list[str], *, final: bool) -> LiveResult:
        picks, traces = [], []
        for station in stations:
            index = index_waveforms(obspy.Stream(self._held[station]), min_rate_hz=MIN_RATE_HZ)
            keep_from_ns: dict[str, int] = {}
            remarks = []
            for sensor in index.sensors():
                remarks += [f"{station}: {guess}" for guess in sensor.guesses]
                for part in self._due(sensor, final):
                    for scanned in scan(self._picker, part):
                        picks.append(pick_columns(self._picker, part, scanned))
                        traces += curve_traces(self._picker, part, scanned)
                next_ns = self._progress[sensor.station, sensor.channel_prefix].next_ns
                oldest_ns = next_ns - (self._picker.before + 64) * SAMPLE_NS - _MARGIN_NS
                keep_from_ns |= {c.trace_id: oldest_ns for c in sensor.components if c}
            remarks += [f"{name} not used: {reason}" for _, name, reason in index.skipped]
            for remark in sorted(set(remarks) - self._warned):
                self._warned.add(remark)
                warn(remark)
            self._forget(station, keep_from_ns)
        return LiveResult(picks_table(picks), obspy.Stream(traces).merge(-1))

    def _due(self, sensor: Sensor, final: bool) -> list[Part]:
        """The parts whose results can no longer change. Moves the sensor's progress on."""
        spans = sensor.spans(RATE_HZ)
        fresh = _Progress(spans[0].start_ns, spans[0].start_ns)
        progress = self._progress.setdefault((sensor.station, sensor.channel_prefix), fresh)
        if progress.next_ns == progress.began_ns:
            progress.began_ns = progress.next_ns = fresh.began_ns
        ends = [max(run.end_ns for run in c.runs) for c in sensor.components if c]
        # A component that has not been seen is waited for only at the very start.
        if len(ends) < 3 and max(ends) - progress.began_ns <= self._max_wait_ns:
            ends.append(progress.began_ns)
        ready_ns = max(min(ends), max(ends) - self._max_wait_ns) - round(self.latency_s * 1e9)

        parts = []
        for span in spans:
            span = _on_grid(span, progress.next_ns) if span.start_ns < progress.next_ns else span
            stop = span.length if final else span.index_at(ready_ns)
            part = Part.of(sensor, span).cut(span.index_at(progress.next_ns), stop)
            if part.first < part.stop:
                parts.append(part)
                progress.next_ns = span.time_ns(part.stop)
        return parts

    def _forget(self, station: str, keep_from_ns: dict[str, int]) -> None:
        kept = []
        for trace in self._held[station]:
            oldest_ns = keep_from_ns.get(trace.id)
            if oldest_ns is None or trace.stats.endtime.ns < oldest_ns:
                continue
            drop = int((oldest_ns - trace.stats.starttime.ns) * trace.stats.sampling_rate / 1e9)
            if drop > 0:
                trace.data = trace.data[drop:].copy()
                trace.stats.starttime += drop * trace.stats.delta
            kept.append(trace)
        self._held[station] = kept


def _on_grid(span: Span, time_ns: int) -> Span:
    """Dropping old samples moves a resampled span's grid. This puts it back through `time_ns`."""
    shift_ns = time_ns - span.time_ns(span.index_at(time_ns))
    return dataclasses.replace(span, start_ns=span.start_ns + shift_ns)
