"""Windows of any band and phase, each filtered from the stretch of record around it."""

import collections
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from seisjax.engine.windows import rows as shared
from seisjax.engine.windows.channels import Channel, for_band
from seisjax.engine.windows.orientation import TracePlan
from seisjax.engine.windows.phases import phase_time_s
from seisjax.engine.windows.stretches import Stretch, correct
from seisjax.engine.windows.windows import Windows
from seisjax.io.events.event import Event
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.signal import profiles
from seisjax.signal.profiles import Layout
from seisjax.signal.wave_classes import WaveClass

_MOST_SAMPLES = 2**19
_FEWEST_NOISE_SAMPLES = 3
_ACROSS = {"N": "E", "E": "N", "R": "T"}
_SIZES = slice(len(profiles.RAW) - len(profiles.SIZES), None)


class _Trace(NamedTuple):
    """On the layout's grid, per `scale` metres. `power` is each band's squared envelope."""

    main: np.ndarray
    causal: np.ndarray
    power: np.ndarray
    scale: float
    recorded: np.ndarray
    clear_s: tuple[float, float]
    lines: tuple[float, float]


def cut_around_window(
    channels: Sequence[Channel],
    event: Event,
    wave_class: WaveClass,
    evidence: bool,
    overrides: Overrides = NO_OVERRIDES,
) -> Windows:
    channels = [for_band(channel, wave_class.corner_frequencies_hz) for channel in channels]
    rows = shared.plan_rows(channels, event, wave_class.components, overrides)
    count, interval_s = len(rows.plans), wave_class.sample_interval_s
    times = window_times_s(wave_class, rows.columns["distance_deg"], event.depth_km)
    arrival_s, onset_s, start_s, end_s, needed_s = times
    reason = shared.early_reasons(rows, wave_class, end_s - onset_s)
    too_long = (end_s - np.minimum(arrival_s, start_s)) / interval_s > _MOST_SAMPLES
    reason[(reason == "") & too_long] = "the window is too long or late for so high a band"

    width = int(np.max((end_s - start_s)[reason == ""] / interval_s, initial=0)) + 1
    samples, valid = np.zeros((count, width), np.float32), np.zeros((count, width), bool)
    found = np.zeros((count, *(profiles.SHAPE if evidence else (0, 0))), np.float32)
    peak, noise, coverage = np.zeros(count), np.full(count, np.nan), np.zeros(count)
    partners = {
        plan.trace_id[:-1] + _ACROSS[plan.trace_id[-1]]: plan
        for plan in rows.plans
        if plan.trace_id[-1] in _ACROSS and np.isfinite(plan.direction[0])
    }
    sensors = collections.defaultdict(list)
    for row in np.flatnonzero(reason == ""):
        sensors[rows.plans[row].trace_id[:-1], arrival_s[row]].append(row)
    for members in sensors.values():
        layout = profiles.layout_of(wave_class, *times[:4, members[0]].tolist())
        sensor = _Sensor(channels, event, wave_class, layout, evidence)
        window = layout.between(layout.start_s, layout.end_s)
        counted = layout.between(onset_s[members[0]], needed_s[members[0]])
        for row in members:
            plan = rows.plans[row]
            if (trace := sensor.trace(plan)) is None:
                continue
            coverage[row] = np.mean(trace.recorded[counted]) if counted.stop > counted.start else 1
            if coverage[row] < wave_class.least_coverage:
                continue
            held = trace.recorded[window]
            valid[row, : len(held)] = held
            with np.errstate(over="ignore", invalid="ignore"):
                samples[row, : len(held)] = trace.main[window] * held * np.float64(trace.scale)
                judged = sensor.as_judged(plan, trace, partners.get(plan.trace_id))
                peak[row] = _peak(judged, layout)
                noise[row] = _noise_rms(trace, layout, wave_class)
                if evidence:
                    found[row] = sensor.evidence(plan, trace, judged, peak[row])
    notes = rows.columns["notes"].copy()
    shared.add_coverage(reason, notes, coverage, wave_class.least_coverage)
    reason[(reason == "") & (peak == 0)] = "dead: the samples around the window are all the same"
    shared.reject_overflows(reason, samples)
    samples[reason != ""], valid[reason != ""] = 0, False
    return Windows(
        wave_class,
        first_arrival_s=arrival_s,
        window_s=np.column_stack([start_s, end_s]),
        first_sample_s=np.nan_to_num(np.ceil(start_s / interval_s) * interval_s),
        samples=samples,
        valid=valid,
        signal_peak=peak,
        noise_rms=noise,
        evidence=found,
        **rows.columns | {"reason": reason, "notes": notes},
    )


def window_times_s(wave_class: WaveClass, distance_deg: np.ndarray, depth_km: float) -> np.ndarray:
    """The first arrival, the class's own wave, the window's ends, and the end of what is needed."""
    if not np.isfinite(distance_deg).any():
        return np.full((5, len(distance_deg)), np.nan)
    arrival_s = phase_time_s("P", distance_deg, depth_km)

    def times(phase: str, *_: object) -> np.ndarray:
        return arrival_s if phase == "P" else phase_time_s(phase, distance_deg, depth_km)

    rules = (wave_class.start, wave_class.end, wave_class.needed or wave_class.end)
    start_s, end_s, needed_s = (rule.seconds(distance_deg, depth_km, times) for rule in rules)
    onset_s = start_s - wave_class.start.offset_s if wave_class.start.phase else arrival_s
    # A window that ends before its wave arrives holds only that wave's forerunners.
    onset_s = np.maximum(np.where(onset_s < end_s, onset_s, arrival_s), start_s)
    return np.array([arrival_s, onset_s, start_s, end_s, np.minimum(needed_s, end_s)])


class _Sensor:
    """Corrects each of one sensor's channels once, whatever traces it goes into."""

    def __init__(
        self,
        channels: Sequence[Channel],
        event: Event,
        wave_class: WaveClass,
        layout: Layout,
        evidence: bool,
    ) -> None:
        self._channels, self._event, self._class = channels, event, wave_class
        self._layout, self._filters = layout, profiles.filters_of(wave_class, layout.count)
        self._bands = len(profiles.BANDS) if evidence else 2
        self._stretches: dict[int, Stretch | None] = {}
        self._traces: dict[str, _Trace | None] = {}
        self._raw: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def trace(self, plan: TracePlan) -> _Trace | None:
        if plan.trace_id not in self._traces:
            self._traces[plan.trace_id] = self._filtered(plan)
        return self._traces[plan.trace_id]

    def _filtered(self, plan: TracePlan) -> _Trace | None:
        parts = []
        for index, weight in zip(plan.channels, plan.weights, strict=True):
            if index not in self._stretches:
                channel = self._channels[index]
                self._stretches[index] = correct(channel, self._event.time_ns, self._layout)
            if stretch := self._stretches[index]:
                parts.append((stretch, weight))
            elif abs(weight) > shared.LEAST_WEIGHT:
                return None
        strong = [stretch for stretch, weight in parts if abs(weight) > shared.LEAST_WEIGHT]
        with np.errstate(invalid="ignore", over="ignore"):
            scale = max(stretch.scale * abs(weight) for stretch, weight in parts)
            spectrum = sum(s.spectrum * np.float32(s.scale * w / scale) for s, w in parts)
            spectra = spectrum * self._filters[: self._bands]
            # Brought near one, so that the squares stay within float32.
            size = np.float32(abs(spectra[0]).max() / self._layout.count or 1)
            spectra *= 1 / size
            lines = profiles.spectral_lines(spectra[0]) if self._bands > 2 else (0.0, 0.0)
            analytic = scipy.fft.ifft(spectra, overwrite_x=True)
            power = abs(analytic) ** 2
        return _Trace(
            analytic[0].real,
            analytic[1].real,
            power,
            scale * float(size),
            np.logical_and.reduce([stretch.recorded for stretch in strong]),
            (max(s.clear_s[0] for s in strong), min(s.clear_s[1] for s in strong)),
            lines,
        )

    def as_judged(self, plan: TracePlan, trace: _Trace, partner: TracePlan | None) -> _Trace:
        """With the other horizontal's motion added, if the class asks for that."""
        is_joined = self._class.joint_horizontals and not plan.trace_id.endswith("R")
        if not (is_joined and partner and (other := self.trace(partner))):
            return trace
        ratio = np.float32(other.scale / trace.scale)
        main = np.hypot(trace.main, other.main * ratio)
        return trace._replace(main=main, power=trace.power + other.power * ratio**2)

    def evidence(self, plan: TracePlan, trace: _Trace, judged: _Trace, peak: float) -> np.ndarray:
        """Envelopes and sizes are shares of the window's peak."""
        layout, found = self._layout, np.zeros(profiles.SHAPE, np.float32)
        bands, raw = found[: len(profiles.BANDS)], found[len(profiles.BANDS) : -2]
        peak = peak or 1.0
        bands[:] = profiles.band_profiles(judged.power, layout, trace.clear_s) * (
            trace.scale / peak
        )
        scalars = np.full(len(profiles.SCALARS) - 2, -np.inf)
        for index, weight in zip(plan.channels, plan.weights, strict=True):
            if abs(weight) > shared.LEAST_WEIGHT and (stretch := self._stretches[index]):
                series, numbers = self._raw_evidence(index, stretch)
                series = series.copy()
                series[_SIZES] *= abs(weight) * stretch.scale / peak
                np.maximum(raw, series, out=raw)
                scalars = np.maximum(scalars, numbers)
                if stretch.raw.rate_hz < 5 * self._class.corner_frequencies_hz[2] * 1.01:
                    bands[-1] = np.nan
        found[-2] = profiles.block_times_s(layout)
        found[-1, : len(profiles.SCALARS)] = (*scalars, *trace.lines)
        return found

    def _raw_evidence(self, index: int, stretch: Stretch) -> tuple[np.ndarray, np.ndarray]:
        if index not in self._raw:
            layout, raw = self._layout, stretch.raw
            series = profiles.raw_profiles(raw, layout, self._class)
            # The peak that one sample, and a step, of unit height leave in the window.
            gain = abs(self._filters[0, 1 : len(stretch.inverse)] * stretch.inverse[1:])
            series[-2] *= gain.sum() / (layout.duration_s * raw.rate_hz)
            series[-1] *= (gain / np.arange(1, len(gain) + 1)).sum() / (2 * np.pi)
            self._raw[index] = series, profiles.raw_scalars(raw, layout, self._class)
        return self._raw[index]


def _peak(trace: _Trace, layout: Layout) -> float:
    after = layout.between(max(layout.start_s, layout.edges_s[profiles.SIGNAL.start]), layout.end_s)
    return float(np.max(abs(trace.main[after]) * trace.recorded[after], initial=0)) * trace.scale


def _noise_rms(trace: _Trace, layout: Layout, wave_class: WaveClass) -> float:
    """Before the first arrival, or just before the window's phase if that is more."""
    edges_s, samples = layout.edges_s, trace.causal
    spans = [(edges_s[0], edges_s[profiles.EARLIER.start])]
    if wave_class.start.phase:
        spans.append((edges_s[profiles.EARLIER.start + 4], edges_s[profiles.SIGNAL.start]))
    # A window that holds enough noise of its own is measured by that, as the papers' classes are.
    if layout.start_s <= layout.first_arrival_s - 2 * layout.period_s:
        spans, samples = [(layout.start_s, layout.first_arrival_s)], trace.main
    levels = []
    for start_s, end_s in spans:
        # A short lead is all taper, and still the only noise there is.
        span = layout.between(min(max(start_s, trace.clear_s[0]), end_s - layout.period_s), end_s)
        quiet = samples[span][trace.recorded[span]]
        if len(quiet) >= _FEWEST_NOISE_SAMPLES and end_s > start_s:
            levels.append(math.sqrt(float(quiet @ quiet) / len(quiet)) * trace.scale)
    return max(levels, default=math.nan)
