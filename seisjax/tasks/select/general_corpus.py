"""The general model's examples: windows of known quality, varied copies, and copies with faults."""

import collections
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from seisjax.augment import any_band
from seisjax.augment.noise import Rng, log_uniform
from seisjax.engine.windows import Windows
from seisjax.engine.windows.channels import Channel
from seisjax.engine.windows.cutting import adapt, channel_batches
from seisjax.engine.windows.own_grid import cut_around_window, window_times_s
from seisjax.io.events.data import EventData
from seisjax.io.stations.responses import BrokenResponse, Response, Stage
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.io.waveforms.reading import Record
from seisjax.signal.profiles import SIGNAL, layout_of
from seisjax.signal.wave_classes import WaveClass
from seisjax.tasks.select.corpus import UNSEEN_CHANGE, VISIBLE_CHANGE, change_of
from seisjax.tasks.select.examples import Examples
from seisjax.tasks.select.general import GeneralScorer
from seisjax.tasks.select.snr_scorer import signal_to_noise

# A window is too noisy, or quiet, when its peak is these multiples of what noise alone reaches.
TOO_NOISY, QUIET = 1.3, 2.7
# Most faults change a window by up to ten times its size, and some by a thousand.
_LARGE_CHANGE, _HUGE_CHANGE, _HUGE_SHARE = 10.0, 1000.0, 0.15
_HARMLESS_SHARE, _PLAIN_SHARE = 0.2, 0.4
_FAULTS_A_COPY = 2
# A copy whose envelope moved by more than this share of its peak is another window.
_SAME_ENVELOPE = 0.12
_ALWAYS_A_FAULT = ("clipping", "dropout", "nonlinearity")
_UNIT_RESPONSES = [Response(units, (Stage("gain"),)) for units in ("M", "M/S")]

# From usable windows and their features to 1 for good, 0 for bad and NaN for not known.
Truth = Callable[[Windows, np.ndarray], np.ndarray]


@dataclasses.dataclass(frozen=True)
class GeneralCorpus(Examples):
    """`source` is labelled, varied or injected. `fault` is empty if there is none or it is not
    known, and `change` is its size as a share of the window. `is_varied` marks records that were
    first changed as another archive might hold them."""

    source: np.ndarray
    fault: np.ndarray
    change: np.ndarray
    is_varied: np.ndarray
    wave_class: np.ndarray


class _Copy(NamedTuple):
    """One sensor's varied channels, under a location code of its own."""

    channels: list[Channel]
    original: str
    times: any_band.Times
    habits: any_band.Habits


class CorpusMaker:
    """Takes events in turn, and remembers a few good records to add as second earthquakes."""

    def __init__(self, rng: Rng) -> None:
        self._rng = rng
        self._donors: dict[float, collections.deque[np.ndarray]] = collections.defaultdict(
            lambda: collections.deque(maxlen=30)
        )

    def labelled(
        self, data: EventData, labels: LabelIndex, classes: Mapping[str, WaveClass], copies: int
    ) -> Iterator[tuple[str, GeneralCorpus]]:
        """The event's labelled windows, and about `copies` varied and faulty ones of each."""

        def truth(windows: Windows, _: np.ndarray) -> np.ndarray:
            name = windows.wave_class.name
            return np.array([labels.is_good(data.name, i, name) for i in windows.trace_id], float)

        adapted = None
        for channels in channel_batches(data, list(classes.values())):
            adapted = adapted or {n: adapt(each, data, channels) for n, each in classes.items()}
            for name, each in adapted.items():
                for corpus in self.examples(data, channels, each, truth, copies, is_total=False):
                    yield name, corpus

    def examples(
        self,
        data: EventData,
        channels: Sequence[Channel],
        wave_class: WaveClass,
        truth: Truth,
        copies: int,
        is_total: bool = True,
    ) -> Iterator[GeneralCorpus]:
        """The channels' windows as they are, and `copies` varied and faulty sensors: in all, or
        else for each labelled sensor."""
        self._data, self._class = data, wave_class
        windows = self._cut(channels)
        if not len(windows):
            return
        features = GeneralScorer(wave_class, 0.5).inputs(windows)
        is_good = truth(windows, features)
        yield self._corpus(windows, is_good, "labelled", features).take(np.isfinite(is_good))

        by_id = {channel.trace_id: channel for channel in channels}
        sensors: dict[str, dict[str, None]] = collections.defaultdict(dict)
        rows: dict[str, int] = {}
        for row in np.flatnonzero(np.isfinite(is_good)):
            prefix = windows.trace_id[row][:-1]
            sensors[prefix] |= dict.fromkeys(windows.sources[row])
            rows[prefix] = int(row) if is_good[row] or prefix not in rows else rows[prefix]
        if not rows:
            return
        # Faults go into good windows only, so a bad sensor is worth fewer copies.
        odds = np.array([0.35 + 0.65 * is_good[row] for row in rows.values()])
        count = math.ceil(copies * (odds.mean() if is_total else odds.sum()))
        all_times = window_times_s(wave_class, windows.distance_deg, float(windows.depth_km[0]))
        made = {}
        for number, prefix in enumerate(self._rng.choice(list(rows), count, p=odds / odds.sum())):
            own = [by_id[trace_id] for trace_id in sensors[prefix]]
            if is_good[rows[prefix]]:
                self._remember(own[0], all_times[0, rows[prefix]])
            if copy := self._varied(own, prefix, number, all_times[:, rows[prefix]].tolist()):
                made[copy.channels[0].trace_id[:-1]] = copy
        before = self._cut([channel for copy in made.values() for channel in copy.channels])
        was_good = _inherited(before, made, windows, is_good)
        before, was_good = before.take(np.isfinite(was_good)), was_good[np.isfinite(was_good)]
        if len(before):
            yield self._corpus(before, was_good, "varied").take(_is_varied(before, made))
        for _ in range(_FAULTS_A_COPY * was_good.any()):
            yield from self._with_faults(before.take(was_good == 1), made)

    def _cut(self, channels: Sequence[Channel], evidence: bool = True) -> Windows:
        assert self._data.event is not None
        found = cut_around_window(
            channels, self._data.event, self._class, evidence, self._data.overrides
        )
        return found.take(found.usable)

    def _start_s(self, record: Record) -> float:
        assert self._data.event is not None
        return (record.start_ns - self._data.event.time_ns) / 1e9

    def _remember(self, channel: Channel, arrival_s: float) -> None:
        assert (record := channel.record) is not None
        first = int((arrival_s - 3 - self._start_s(record)) * record.sampling_rate_hz)
        if 0 <= first < len(record.data) - 64 and record.valid.all():
            self._donors[round(record.sampling_rate_hz, 2)].append(record.data[first:])

    def _varied(
        self, channels: list[Channel], prefix: str, number: int, times_s: list[float]
    ) -> _Copy | None:
        arrival_s, onset_s, start_s, end_s, needed_s = times_s
        corners_hz = self._class.corner_frequencies_hz
        times = any_band.Times(arrival_s, max(start_s, onset_s), needed_s, end_s, corners_hz)
        is_plain = self._rng.uniform() < _PLAIN_SHARE
        habits = any_band.PLAIN if is_plain else any_band.draw_habits(times, self._rng)
        layout = layout_of(self._class, arrival_s, onset_s, start_s, end_s)
        span_s = max(layout.first_s, habits.first_s), min(layout.last_s, habits.last_s)
        varied = []
        for channel in channels:
            assert (record := channel.record) is not None
            rate_hz, response = record.sampling_rate_hz, channel.epoch.response
            first, stop = (max(int((t - self._start_s(record)) * rate_hz), 0) for t in span_s)
            samples = record.data[first:stop].astype(float)
            if len(samples) < 32 or not record.valid[first:stop].all():
                return None
            start_ns, silent_ns = (
                record.start_ns + round((first / rate_hz + habits.clock_s) * 1e9),
                None,
            )
            if habits.corrected_band_hz:
                try:
                    samples = any_band.corrected(samples, rate_hz, channel.response, habits)
                except BrokenResponse:
                    return None
                response = _UNIT_RESPONSES[habits.derivative]
            elif not habits.has_response and channel.response.input_units.upper() == "M/S":
                response = None
            if habits.upsampling > 1:
                samples = any_band.upsampled(samples, habits.upsampling, self._rng)
                rate_hz *= habits.upsampling
            lead_s = arrival_s - 2 - self._start_s(record) - first / record.sampling_rate_hz
            if habits.is_noise_free and lead_s > 0:
                samples = any_band.silenced(samples, int(lead_s * rate_hz), rate_hz / corners_hz[3])
                silent_ns = start_ns + round(lead_s * 1e9)
            network, station, _, code = channel.trace_id.rsplit(".", 3)
            trace_id = f"{network}.{station}.{number}.{code}"
            epoch = dataclasses.replace(channel.epoch, trace_id=trace_id, response=response)
            new = Record(trace_id, start_ns, rate_hz, samples, np.ones(len(samples), bool), ())
            varied.append(Channel(epoch, new, silent_until_ns=silent_ns))
        return _Copy(varied, prefix, times, habits)

    def _with_faults(self, before: Windows, made: dict[str, _Copy]) -> Iterator[GeneralCorpus]:
        rng, rows = self._rng, {trace_id: row for row, trace_id in enumerate(before.trace_id)}
        kinds, faulty = {}, {}
        for prefix in dict.fromkeys(trace_id[:-1] for trace_id in before.trace_id):
            kinds[prefix] = str(rng.choice(any_band.INJECTED_KINDS))
            faulty[prefix] = self._injected(made[prefix], kinds[prefix])

        # A first cut shows how far each added fault must be scaled to change its window as drawn.
        added = [
            c for p, group in faulty.items() if kinds[p] in any_band.ADDED_KINDS for c in group
        ]
        trial, original = self._matched(self._cut(added, evidence=False), before, rows)
        change, noise = _changes(trial, original)
        chance = original.chance_peak
        for prefix, row in {trial.trace_id[r][:-1]: r for r in rng.permutation(len(trial))}.items():
            draw = rng.uniform()
            is_harmless, is_huge = draw < _HARMLESS_SHARE, draw > 1 - _HUGE_SHARE
            if kinds[prefix] == "noise":
                bounds = (QUIET, 8.0) if is_harmless else (0.002, 0.2) if is_huge else (0.2, 1.0)
                factor = 1 / (log_uniform(rng, *bounds) * chance[row] * noise[row] + 1e-12)
            else:
                bounds = (
                    (_LARGE_CHANGE, _HUGE_CHANGE) if is_huge else (VISIBLE_CHANGE, _LARGE_CHANGE)
                )
                bounds = (0.002, UNSEEN_CHANGE) if is_harmless else bounds
                factor = log_uniform(rng, *bounds) / (change[row] + 1e-4)
            for clean, spoilt in zip(made[prefix].channels, faulty[prefix], strict=True):
                assert clean.record and spoilt.record
                data = clean.record.data + factor * (spoilt.record.data - clean.record.data)
                spoilt.record = dataclasses.replace(spoilt.record, data=data)
                if not np.array_equal(data[:8], clean.record.data[:8]):
                    spoilt.silent_until_ns = None

        every = self._cut([channel for group in faulty.values() for channel in group])
        after, original = self._matched(every, before, rows)
        change, noise = _changes(after, original)
        kind = np.array([kinds[trace_id[:-1]] for trace_id in after.trace_id], object)
        with np.errstate(divide="ignore"):
            ratio = 1 / (noise * original.chance_peak)
        is_bad = np.where(kind == "noise", ratio <= 1, change >= VISIBLE_CHANGE)
        is_unseen = np.where(kind == "noise", ratio >= QUIET, change <= UNSEEN_CHANGE)
        is_unseen &= ~np.isin(kind, _ALWAYS_A_FAULT)
        is_good = np.where(is_bad, 0.0, np.where(is_unseen, 1.0, np.nan))
        if np.isfinite(is_good).any():
            yield dataclasses.replace(
                self._corpus(after, is_good, "injected"),
                fault=np.where(is_bad, kind, ""),
                change=change,
                is_varied=_is_varied(after, made),
            ).take(np.isfinite(is_good))

    def _injected(self, copy: _Copy, kind: str) -> list[Channel]:
        rng, times = self._rng, copy.times
        period_s = 1 / math.sqrt(times.corners_hz[1] * times.corners_hz[2])
        length_s = times.end_s - times.start_s
        early = 0.7 if kind == "other_earthquake" else 0.1
        time_s = times.start_s + length_s * rng.uniform(-early, 0.95)
        spared = (
            rng.integers(len(copy.channels))
            if len(copy.channels) > 1 and rng.uniform() < 0.3
            else -1
        )
        channels = []
        for index, channel in enumerate(copy.channels):
            assert (record := channel.record) is not None
            rate_hz, samples = record.sampling_rate_hz, record.data
            if index != spared:
                donors = self._donors[round(rate_hz, 2)]
                other = np.array(donors[rng.integers(len(donors))], float) if donors else samples
                start = int((time_s - self._start_s(record)) * rate_hz)
                samples = any_band.inject(samples, kind, start, period_s * rate_hz, other, rng)
            valid = np.isfinite(samples)
            spoilt = dataclasses.replace(record, data=np.nan_to_num(samples), valid=valid)
            channels.append(dataclasses.replace(channel, record=spoilt))
        return channels

    @staticmethod
    def _matched(after: Windows, before: Windows, rows: dict[str, int]) -> tuple[Windows, Windows]:
        original = np.array([rows.get(trace_id, -1) for trace_id in after.trace_id], int)
        return after.take(original >= 0), before.take(original[original >= 0])

    def _corpus(
        self,
        windows: Windows,
        is_good: np.ndarray,
        source: str,
        features: np.ndarray | None = None,
    ) -> GeneralCorpus:
        if features is None:
            features = GeneralScorer(self._class, 0.5).inputs(windows)

        def every(value: str) -> np.ndarray:
            return np.full(len(windows), value, object)

        return GeneralCorpus(
            features,
            is_good == 1,
            every(self._data.name),
            windows.trace_id,
            signal_to_noise(windows),
            every(source),
            every(""),
            np.zeros(len(windows)),
            np.full(len(windows), source == "varied"),
            every(self._class.name),
        )


def _is_varied(windows: Windows, made: Mapping[str, _Copy]) -> np.ndarray:
    return np.array([made[i[:-1]].habits != any_band.PLAIN for i in windows.trace_id], bool)


def _inherited(
    copies: Windows, made: Mapping[str, _Copy], originals: Windows, is_good: np.ndarray
) -> np.ndarray:
    """Each copy's label, if its window is still the original's. A taper can ruin a short record."""
    rows = {trace_id: row for row, trace_id in enumerate(originals.trace_id)}
    labels = np.full(len(copies), np.nan)
    for row, trace_id in enumerate(copies.trace_id):
        copy = made.get(trace_id[:-1])
        if copy is None or (old := rows.get(copy.original + trace_id[-1])) is None:
            continue
        moved = abs(copies.evidence[row, 0, SIGNAL] - originals.evidence[old, 0, SIGNAL])
        is_same = np.isfinite(moved).mean() > 0.6 and np.nanmean(moved) < _SAME_ENVELOPE
        # Silencing the lead of a noisy record makes no synthetic.
        if is_same and (is_good[old] or not copy.habits.is_noise_free):
            labels[row] = is_good[old]
    return labels


def _changes(after: Windows, before: Windows) -> tuple[np.ndarray, np.ndarray]:
    """How much a fault changed each window, and the change's RMS over the window's peak."""
    if not len(after):
        return np.zeros(0), np.zeros(0)
    width = min(after.samples.shape[1], before.samples.shape[1])
    new, old = (each.samples[:, :width].astype(float) for each in (after, before))
    # Horizontals that are judged together are changed in proportion to their joint size.
    own = np.minimum(abs(old).max(axis=1) / before.signal_peak, 1)
    rms = np.sqrt(((new - old) ** 2).sum(axis=1) / before.valid.sum(axis=1))
    return change_of(new, old) * own, rms / before.signal_peak
