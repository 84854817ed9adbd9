"""The default model's training examples: labelled windows, and copies of them with faults."""

import collections
import dataclasses
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import obspy

from seisjax.augment.long_period import INJECTED_KINDS, Injected, inject, short_periods, vary_sensor
from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.engine.windows import Windows, event_windows
from seisjax.io.events.data import EventData, open_stream
from seisjax.io.events.records import EventRecords, id_of
from seisjax.io.stations.book import MetadataConflict, StationBook
from seisjax.io.stations.epochs import ChannelEpoch
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.signal.arrivals import KM_PER_DEGREE
from seisjax.tasks.select.default import DefaultScorer
from seisjax.tasks.select.examples import Examples
from seisjax.tasks.select.paper import paper_inputs
from seisjax.tasks.select.snr_scorer import signal_to_noise

# How much a change alters a window: the larger of its share of the peak and of the RMS.
# Between the two bounds a person could go either way, and the example is left out.
VISIBLE_CHANGE, UNSEEN_CHANGE = 0.3, 0.03
# The same bounds for noise, as the signal's peak over the noise's RMS: where the labelled real
# windows turn from bad to good.
_TOO_NOISY, _QUIET = 6.0, 13.0
_WRONG_GAIN = 5.0
_ALWAYS_A_FAULT = ("clipping", "dropout", "nonlinearity")
_MOST_REFERENCES = 150
_MOST_SENSORS_AT_ONCE = 400

Scorers = Mapping[str, DefaultScorer]
# Whether a window is good before any fault is added, by trace id and class; None if not known.
Truth = Callable[[str, str], bool | None]
Sensor = tuple[list[obspy.Trace], list[ChannelEpoch]]


@dataclasses.dataclass(frozen=True)
class Corpus(Examples):
    """`source` is labelled, varied, injected or simulated. `fault` is empty if there is none or
    it is not known, and `fault_span_s` counts from the origin. `gain` is the window's amplitude
    over what it was. The baselines' inputs and the windows come along for comparisons."""

    source: np.ndarray
    fault: np.ndarray
    fault_span_s: np.ndarray
    gain: np.ndarray
    paper_inputs: np.ndarray
    samples: np.ndarray


def labelled_corpus(
    data: EventData, labels: LabelIndex, scorers: Scorers, copies: int, rng: np.random.Generator
) -> Iterator[tuple[str, Corpus]]:
    """The event's labelled windows as they are, and `copies` varied and faulty ones of each."""

    def truth(trace_id: str, wave_class: str) -> bool | None:
        return labels.is_good(data.name, trace_id, wave_class)

    windows = _windows(data, scorers)
    wanted, references, has_good = set(), set(), False
    for name, each in windows.items():
        is_good = _truths(each, truth)
        features = scorers[name].in_context(scorers[name].inputs(each))
        yield name, _corpus(data, each, features, is_good, "labelled")
        has_good |= bool((is_good == 1).any())
        wanted |= {i for ids in each.sources[np.isfinite(is_good)] for i in ids}
        references |= {i for ids in each.sources[each.calibrated] for i in ids}
    spare = rng.permutation(sorted(references - wanted))[: max(_MOST_REFERENCES - len(wanted), 40)]
    sensors = _sensors(data, windows, wanted | set(spare.tolist()))
    # Faults go into good windows only, so more copies of an event with none would add little.
    for _ in range(copies if has_good else int(bool(wanted))):
        chosen = rng.permutation(len(sensors))[:_MOST_SENSORS_AT_ONCE]
        yield from _with_faults(data, [sensors[i] for i in chosen], truth, scorers, rng)


def simulated_corpus(
    seed: int, scorers: Scorers, station_count: int = 20
) -> Iterator[tuple[str, Corpus]]:
    """One simulated event, whose windows are good or bad by the noise that they truly hold."""
    rng = np.random.default_rng(seed)
    scenario = Scenario(
        station_count,
        magnitude=rng.triangular(5.8, 6.8, 9.1),
        distance_range_deg=(5.0, 178.0) if rng.uniform() < 0.7 else (5.0, 50.0),
        fault_share=0.0,
    )
    simulated = simulate_event(seed, scenario)
    for trace, pure in zip(simulated.stream, simulated.clean, strict=True):
        trace.data = trace.data + short_periods(pure.data, pure.stats.sampling_rate, rng)
    data = open_stream(simulated.stream, simulated.inventory, simulated.event)
    data = dataclasses.replace(data, name=f"simulated_{seed}")
    classes = [scorer.wave_class for scorer in scorers.values()]
    windows = event_windows(data, classes)
    clean = event_windows(_with_records(data, list(simulated.clean), data.stations), classes)
    known = {}
    for name, each in windows.items():
        ratios = _peak_over_noise(each, clean[name])
        for trace_id, ratio in zip(each.trace_id[each.usable], ratios[each.usable], strict=True):
            if not _TOO_NOISY < ratio < _QUIET:
                known[trace_id, name] = bool(ratio >= _QUIET)
    sensors = _sensors(data, windows, set(data.records.trace_ids))
    for name, corpus in _with_faults(data, sensors, lambda *key: known.get(key), scorers, rng):
        is_noise = ~corpus.is_good & (corpus.fault == "")
        fault = np.where(is_noise, "noise", corpus.fault)
        source = np.full(len(corpus), "simulated", object)
        yield name, dataclasses.replace(corpus, source=source, fault=fault)


def _windows(data: EventData, scorers: Scorers) -> dict[str, Windows]:
    every = event_windows(data, [scorer.wave_class for scorer in scorers.values()], evidence=True)
    return {name: windows.take(windows.usable) for name, windows in every.items()}


def _truths(windows: Windows, truth: Truth) -> np.ndarray:
    """1 for good, 0 for bad, NaN for not known."""
    return np.array([truth(i, windows.wave_class.name) for i in windows.trace_id], float)


def _with_records(data: EventData, traces: list[obspy.Trace], stations: StationBook) -> EventData:
    return dataclasses.replace(data, records=EventRecords(traces=traces), stations=stations)


def _sensors(
    data: EventData, windows: Mapping[str, Windows], trace_ids: set[str]
) -> list[tuple[Sensor, float, float]]:
    """The longest trace of each channel, by sensor, with its distance and first arrival."""
    places = {
        source: (distance, arrival)
        for each in windows.values()
        for sources, distance, arrival in zip(
            each.sources, each.distance_deg, each.first_arrival_s, strict=True
        )
        for source in sources
    }
    sensors: dict[str, Sensor] = collections.defaultdict(lambda: ([], []))
    for trace_id, traces in data.records.read(sorted(trace_ids & places.keys())).items():
        trace = max(traces, key=len)
        try:
            epoch = data.stations.lookup(trace_id, trace.stats.endtime.ns, trace.stats)
        except MetadataConflict:
            continue
        if np.isfinite(np.ma.filled(trace.data.astype(float), np.nan)).all():
            codes = ("network", "station", "location", "channel")
            header = dict(zip(codes, trace_id.split("."), strict=False))
            header |= {name: trace.stats[name] for name in ("starttime", "sampling_rate")}
            sensors[trace_id[:-1]][0].append(obspy.Trace(trace.data, header))
            sensors[trace_id[:-1]][1].append(dataclasses.replace(epoch, start_ns=None, end_ns=None))
    return [(sensor, *places[sensor[1][0].trace_id]) for sensor in sensors.values()]


def _with_faults(
    data: EventData,
    sensors: list[tuple[Sensor, float, float]],
    truth: Truth,
    scorers: Scorers,
    rng: np.random.Generator,
) -> Iterator[tuple[str, Corpus]]:
    assert data.event is not None
    origin = obspy.UTCDateTime(ns=data.event.time_ns)
    varied, faulty, epochs, injected = [], [], [], {}
    for sensor, distance_deg, arrival_s in sensors:
        traces, new_epochs = vary_sensor(*sensor, origin + arrival_s, rng)
        if min(map(len, traces)) < 100:
            continue
        varied += traces
        epochs += new_epochs
        # One kind a sensor, so that a rotated trace has one truth.
        kind = INJECTED_KINDS[rng.integers(len(INJECTED_KINDS))]
        latest_s = rng.choice(
            [distance_deg * KM_PER_DEGREE / 4 - 300, 8192, 16000], p=[0.5, 0.3, 0.2]
        )
        for trace in traces:
            delay_s = trace.stats.starttime - origin
            within_s = (
                max(-delay_s, 0),
                min(max(latest_s - delay_s, 1), len(trace) * trace.stats.delta),
            )
            other = sensors[rng.integers(len(sensors))][0][0][0].data
            raw, rate_hz = np.ma.filled(trace.data, 0), trace.stats.sampling_rate
            changed, fault = inject(raw, rate_hz, kind, (min(within_s), max(within_s)), other, rng)
            changed = np.ma.masked_invalid(changed) if kind == "gap" else changed
            faulty.append(obspy.Trace(changed, trace.stats.copy()))
            injected[id_of(trace)] = Injected(kind, fault.start_s + delay_s, fault.end_s + delay_s)
    stations = StationBook(epochs)
    before, after = (_windows(_with_records(data, t, stations), scorers) for t in (varied, faulty))

    for name, scorer in scorers.items():
        both = Windows.concatenate([before[name], after[name]])
        is_before = np.arange(len(both)) < len(before[name])
        inputs = scorer.inputs(both)
        # A user may bring one trace, a few stations or hundreds.
        count = rng.choice([0, int(rng.integers(8, 25)), len(both)], p=[0.25, 0.25, 0.5])
        is_reference = np.zeros(len(both), bool)
        is_reference[rng.permutation(np.flatnonzero(is_before & both.calibrated))[:count]] = True
        features = scorer.in_context(inputs, is_reference)
        was_good = _truths(before[name], truth)
        yield name, _corpus(data, before[name], features[is_before], was_good, "varied")

        rows = {trace_id: row for row, trace_id in enumerate(before[name].trace_id)}
        original = np.array([rows.get(i, -1) for i in after[name].trace_id], int)
        kept = np.flatnonzero(original >= 0)
        kept = kept[was_good[original[kept]] == 1]
        pairs = after[name].take(kept), before[name].take(original[kept])
        has_references = is_reference.sum() >= 8
        yield (
            name,
            _faulty_corpus(data, *pairs, features[~is_before][kept], injected, has_references),
        )


def _faulty_corpus(
    data: EventData,
    after: Windows,
    before: Windows,
    features: np.ndarray,
    injected: Mapping[str, Injected],
    has_references: bool,
) -> Corpus:
    faults = [injected[sources[0]] for sources in after.sources]
    kind = np.array([fault.kind for fault in faults], object)
    span_s = np.array([(fault.start_s, fault.end_s) for fault in faults]).reshape(-1, 2)
    change = change_of(after.samples, before.samples * after.valid)
    ratio = _peak_over_noise(after, before)
    gain = abs(after.samples).max(axis=1) / abs(before.samples).max(axis=1)

    is_bad = np.where(kind == "noise", ratio <= _TOO_NOISY, change >= VISIBLE_CHANGE)
    is_wrong_gain = (abs(np.log(gain)) >= np.log(_WRONG_GAIN)) & after.calibrated & has_references
    is_bad = np.where(kind == "gain", is_wrong_gain, is_bad)
    depth_km = data.event.depth_km if data.event else 0
    _, end_s = after.wave_class.window_s(after.distance_deg, depth_km)
    is_harmless = np.where(kind == "noise", ratio >= 1.5 * _QUIET, change <= UNSEEN_CHANGE)
    is_harmless &= ~np.isin(kind, _ALWAYS_A_FAULT) | (span_s[:, 0] > end_s)
    is_good = np.where(is_bad, 0.0, np.where(is_harmless, 1.0, np.nan))
    # A rotated trace mixes two faults, so only a single channel's has one place.
    span_s[np.array([len(sources) > 1 for sources in after.sources], bool)] = np.nan
    fault = np.where(is_bad, kind, "")
    return _corpus(data, after, features, is_good, "injected", (fault, span_s, gain))


def change_of(after: np.ndarray, before: np.ndarray) -> np.ndarray:
    difference, before = after.astype(float) - before, before.astype(float)
    with np.errstate(invalid="ignore", divide="ignore"):
        in_peak = abs(difference).max(axis=1) / abs(before).max(axis=1)
        return np.maximum(
            in_peak, np.linalg.norm(difference, axis=1) / np.linalg.norm(before, axis=1)
        )


def _peak_over_noise(noisy: Windows, clean: Windows) -> np.ndarray:
    noise = noisy.samples.astype(float) - clean.samples
    with np.errstate(invalid="ignore", divide="ignore"):
        rms = np.sqrt((noise**2).sum(axis=1) / noisy.valid.sum(axis=1))
        return abs(clean.samples).max(axis=1) / rms


def _corpus(
    data: EventData,
    windows: Windows,
    features: np.ndarray,
    is_good: np.ndarray,
    source: str,
    faults: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None,
) -> Corpus:
    count = len(windows)
    peak = np.maximum(abs(windows.samples).max(axis=1, keepdims=True), 1e-37)
    fault, span_s, gain = faults or (
        np.full(count, "", object),
        np.full((count, 2), np.nan),
        np.ones(count),
    )
    return Corpus(
        features,
        is_good == 1,
        np.full(count, data.name, object),
        windows.trace_id,
        signal_to_noise(windows),
        np.full(count, source, object),
        fault,
        span_s,
        gain,
        paper_inputs(windows),
        (windows.samples / peak).astype(np.float16),
    ).take(np.isfinite(is_good))
