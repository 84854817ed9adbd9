"""Labelled examples for the five classes and for the gate, real, simulated or a user's."""

import collections
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from experiments.datasets import recordings
from experiments.datasets.own_segments import own_segments
from experiments.datasets.recordings import PNW_EVENT_S, Recording
from experiments.harness import Data
from seisjax.augment import event_types
from seisjax.augment.variants import noise_spectra, trimmed
from seisjax.errors import warn
from seisjax.io.codes import station_of
from seisjax.io.waveforms.segments import SegmentData
from seisjax.signal.event_features import RATE_HZ
from seisjax.signal.event_onsets import Record
from seisjax.tasks.classify.fitting import Example
from seisjax.tasks.classify.model import EVENT, FALSE_TRIGGER
from seisjax.tasks.classify.records import prepare
from seisjax.tasks.detect.model import Trigger
from seisjax.tasks.screen.kinds import ARTIFACT_KINDS

SIMULATED = "simulated"
LOCAL_WITHIN_KM, TELESEISM_FROM_DEG = 150.0, 20.0
# Set low, like the first stage in the paper, so that it misses little and is often wrong.
FIRST_STAGE = Trigger.named("filtered_sta_lta", on=2.5, warm_up_s=3.0, low_pass_hz=20.0)

_ARTIFACT_CLASSES = {"spike": "spike", "edge_spike": "spike", "monochromatic": "monochromatic"}
_FALSE_TRIGGERS_A_TRACE = 3
_BAKER_RECORDS = 160
_NO_EVENT = {*ARTIFACT_KINDS, *_ARTIFACT_CLASSES, FALSE_TRIGGER, "noise", "bad", "artifact"}


class Labelled(NamedTuple):
    """`source` names the network or collection."""

    example: Example
    source: str


@functools.cache
def real_five_classes() -> list[Labelled]:
    """Whole traces, whose onsets the classifier finds by itself."""
    found = [(r, _class_by_km(r.row.distance_km)) for r in recordings.picked()]
    baker = [r for r in recordings.labelled("baker_event_types") if r.row.label == "earthquake"]
    found += [(r, "local") for r in baker[:: max(1, len(baker) // _BAKER_RECORDS)]]
    for r in (*recordings.labelled("pnw_random_qc"), *recordings.labelled("artifact_gallery")):
        if r.row.kind in _ARTIFACT_CLASSES:
            found.append((r, _ARTIFACT_CLASSES[r.row.kind]))
        elif r.row.label == "event" and r.source == "pnw_random_qc":
            found.append((r, "local"))
    for r in recordings.labelled("nnsn_explosions"):
        degrees = r.row.approx_distance_deg
        if r.row.label != "rejected" and np.isfinite(degrees):
            found.append((r, "teleseism" if degrees >= TELESEISM_FROM_DEG else "regional"))
    # A trace can be in two sets. The artifact label, which comes first, was given by looking.
    unique = {(r.event, r.trace_id): (r, label) for r, label in reversed(found)}
    return [
        _labelled(record, label, r)
        for r, label in reversed(unique.values())
        if not isinstance(record := prepare(r.data), str)
    ]


@functools.cache
def real_triggers() -> list[Labelled]:
    """Triggers of `FIRST_STAGE` at known events, and on noise and artifacts."""
    found = []
    for r, record, times in _triggered(recordings.picked()):
        found += _first_between(r, record, times, r.p_s - 0.5, np.fmax(r.s_s + 1, r.p_s + 3))
    for r, record, times in _triggered(recordings.labelled("baker_event_types")[::4]):
        found += _first_between(r, record, times, 4.5, 8.0)
    for r, record, times in _triggered(recordings.noise()):
        found += _false(r, record, times[times < len(record.samples) / RATE_HZ - 5])
    pnw = [*recordings.labelled("pnw_random_qc"), *recordings.labelled("artifact_gallery")]
    pnw = list({(r.event, r.trace_id): r for r in pnw if r.event.startswith("uw")}.values())
    for r, record, times in _triggered(pnw):
        if r.row.label == "event":
            onset_s = record.onset / RATE_HZ
            if PNW_EVENT_S - 1 < onset_s < PNW_EVENT_S + 15:
                found += _first_between(r, record, times, onset_s - 2, onset_s + 3)
        elif r.row.label in ("noise", "artifact"):
            clear = (times < PNW_EVENT_S - 11) | ((times > PNW_EVENT_S + 50) & (times < 140))
            found += _false(r, record, times[clear])
    kept = [r for r in recordings.labelled("nnsn_explosions") if r.row.label == "kept"]
    for number, (r, record, times) in enumerate(_triggered(kept)):
        onset_s = record.onset / RATE_HZ
        if number % 2:
            found += _first_between(r, record, times, onset_s - 3, onset_s + 3)
        if onset_s < 90:
            found += _false(r, record, times[times < onset_s - 20])
    return found


def is_event(label: str) -> bool:
    """For a user's label: whatever does not name noise or an artifact."""
    return label not in _NO_EVENT


def own(data: Data, *, gate: bool) -> list[Labelled]:
    """The user's classes, or for a gate whether each is an event. Each station is a source."""
    found, unusable = [], []
    for samples, trace_id, label in own_segments(data):
        if isinstance(record := prepare(samples), str):
            unusable.append(f"{label.where} ({record})")
            continue
        name = (EVENT if is_event(label.label) else FALSE_TRIGGER) if gate else label.label
        station = station_of(trace_id)
        found.append(Labelled(Example(trimmed(record), name, label.event, station), station))
    if unusable:
        warn(f"{len(unusable)} labelled segment(s) cannot be used; the first is {unusable[0]}")
    return found


def simulated(
    count: int, seed: int, real: Sequence[Labelled] = (), *, gate: bool = False
) -> list[Labelled]:
    """`count` of each class, each on noise with the spectrum of some real record's."""
    rng = np.random.default_rng(seed)
    noises = noise_spectra([item.example.record for item in real])
    found = []
    for number, name in enumerate(event_types.CLASSES * count):
        data: SegmentData = event_types.simulate(name, rng, noises)
        if gate:
            data = data._replace(pick=round(event_types.ONSET_S * data.rate_hz))
            name = FALSE_TRIGGER if name in _ARTIFACT_CLASSES else EVENT
        record = prepare(data)
        assert not isinstance(record, str)
        example = Example(trimmed(record), name, f"{SIMULATED} {number}", SIMULATED)
        found.append(Labelled(example, SIMULATED))
    return found


def weighted(items: Sequence[Labelled], simulated_share: float) -> list[Example]:
    """Within each class, the simulated examples together get this share of the weight.

    A class weighs as much as the square root of its number of real examples.
    """
    counts = collections.Counter((item.example.label, item.source == SIMULATED) for item in items)

    def weight(item: Labelled) -> float:
        is_simulated = item.source == SIMULATED
        share = simulated_share if is_simulated else 1 - simulated_share
        class_weight = max(counts[item.example.label, False], 1) ** 0.5
        return class_weight * share / counts[item.example.label, is_simulated]

    return [item.example._replace(weight=weight(item)) for item in items]


def _class_by_km(distance_km: float) -> str:
    return "regional" if distance_km > LOCAL_WITHIN_KM else "local"


def _labelled(record: Record, label: str, r: Recording) -> Labelled:
    source = r.source
    if source in ("artifact_gallery", "pnw_random_qc", "nnsn_explosions"):
        source = "pnw" if r.event.startswith("uw") else "nnsn" if r.event[:3].isupper() else "other"
    return Labelled(Example(trimmed(record), label, r.event, station_of(r.trace_id)), source)


def _triggered(items: Iterable[Recording]) -> Iterator[tuple[Recording, Record, np.ndarray]]:
    usable = [(r, record) for r in items if not isinstance(record := prepare(r.data), str)]
    curves = FIRST_STAGE.curves([record[:2] for _, record in usable])
    for (r, record), curve in zip(usable, curves, strict=True):
        yield r, record, np.array([found.first / RATE_HZ for found in FIRST_STAGE.intervals(curve)])


def _first_between(
    r: Recording, record: Record, times: np.ndarray, low_s: float, high_s: float
) -> list[Labelled]:
    usable = (low_s <= times) & (times <= min(high_s, len(record.samples) / RATE_HZ - 5))
    return [
        _labelled(record._replace(onset=round(t * RATE_HZ)), EVENT, r) for t in times[usable][:1]
    ]


def _false(r: Recording, record: Record, times: np.ndarray) -> list[Labelled]:
    return [
        _labelled(record._replace(onset=round(time * RATE_HZ)), FALSE_TRIGGER, r)
        for time in times[:_FALSE_TRIGGERS_A_TRACE]
    ]
