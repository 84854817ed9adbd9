"""One event's measurements: a row for each sensor, with the reason if it has none."""

import collections
import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from seisjax.earth.cache import load_modes
from seisjax.earth.seismograms import check_depth
from seisjax.earth.source import Source
from seisjax.earth.source_formats import source_of
from seisjax.engine.parallel import Columns
from seisjax.engine.windows import Windows, window_batches
from seisjax.errors import InputError
from seisjax.io.events.data import EventData
from seisjax.io.events.event import Event
from seisjax.signal.arrivals import distance_and_azimuth_deg
from seisjax.signal.wave_classes import WaveClass
from seisjax.tasks.audit import against_synthetics, arrows, by_polarisation
from seisjax.tasks.audit.sensors import Motion, Sensor, find_sensors, motion_of
from seisjax.tasks.select.decision import select_windows
from seisjax.tasks.select.scorer import Scorer

# A sensor's event is used if `select` accepts one of its windows in any of these.
SELECT_CLASSES = ("body", "p", "rayleigh", "regional")
_GOOD_AZIMUTH_DEG = 6.0


class Batch(NamedTuple):
    """Some sensors that are worth measuring, at rows `here`. `expected` is their synthetics."""

    here: np.ndarray
    sensors: list[Sensor]
    motions: dict[WaveClass, Motion]
    expected: np.ndarray | None


class Gathered(NamedTuple):
    """An event, ready to be measured. Going through `batches` gives the other `rows` a reason."""

    rows: Columns
    event: Event | None
    source: Source | None
    batches: Iterable[Batch]


def gather(data: EventData, scorers: Mapping[str, Scorer]) -> Gathered:
    """With no `scorers`, every record is tried."""
    sensors, data = find_sensors(data)
    rows = _empty_rows(sensors, data)
    if data.event is None or not sensors:
        return Gathered(rows, None, None, ())
    source = _source(data.event)
    return Gathered(rows, data.event, source, _batches(data, sensors, rows, source, scorers))


def measure(gathered: Gathered) -> Columns:
    """Synthetics come first, and polarisation helps where they give no good azimuth."""
    rows, event, source, batches = gathered
    for batch in batches:
        assert event is not None
        with np.errstate(all="ignore"):
            if source:
                _compare(rows, batch, source)
            else:
                rows["reason"][batch.here] = "no moment tensor; "
            _polarise(rows, batch, event)
    return rows


def _batches(
    data: EventData,
    sensors: list[Sensor],
    rows: Columns,
    source: Source | None,
    scorers: Mapping[str, Scorer],
) -> Iterator[Batch]:
    records = [by_polarisation.FAR_RECORD]
    if (rows["distance_deg"] < by_polarisation.NEAR_DEG).any():
        records.append(by_polarisation.NEAR_RECORD)
    if source:
        records.append(against_synthetics.record_for(source))
    place = {member: row for row, sensor in enumerate(sensors) for member in sensor.members}
    for windows in window_batches(
        data,
        [*records, *(scorer.wave_class for scorer in scorers.values())],
        evidence=any(scorer.needs_evidence for scorer in scorers.values()),
        optional=list(scorers),
    ):
        here = _screen(rows, place, [windows[each.name] for each in records], windows, scorers)
        if chosen := [sensors[row] for row in here]:
            motions = {each: motion_of(chosen, windows[each.name]) for each in records}
            yield Batch(here, chosen, motions, _expected(chosen, motions, source))


def _expected(
    sensors: list[Sensor], motions: Mapping[WaveClass, Motion], source: Source | None
) -> np.ndarray | None:
    """Zero for the sensors that have no response."""
    if not source:
        return None
    motion = motions[against_synthetics.record_for(source)]
    expected = np.zeros_like(motion.samples)
    if len(wanted := np.flatnonzero(motion.calibrated.any(axis=1))):
        chosen = [sensors[row] for row in wanted]
        expected[wanted] = against_synthetics.expected_motion(chosen, source)
    return expected


def _source(event: Event) -> Source | None:
    try:
        source = source_of(event)
        check_depth(load_modes(), source.centroid.depth_km)
    except InputError:
        return None
    return source


def _screen(
    rows: Columns,
    place: Mapping[str, int],
    records: list[Windows],
    batch: Mapping[str, Windows],
    scorers: Mapping[str, Scorer],
) -> np.ndarray:
    """The batch's sensors that are worth measuring. The others get a reason."""

    def verdicts(windows: Windows, reasons: np.ndarray) -> dict[int, list[str]]:
        found = collections.defaultdict(list)
        for sources, reason in zip(windows.sources, reasons, strict=True):
            if sources[0] in place:
                found[place[sources[0]]].append(reason)
        return found

    readable, judged = (collections.defaultdict[int, list[str]](list) for _ in range(2))
    for windows in records:
        for row, reasons in verdicts(windows, windows.reason).items():
            readable[row] += reasons
    for name, scorer in scorers.items():
        # A wrong gain is what is looked for, so no amplitude may count against a window.
        windows = dataclasses.replace(batch[name], calibrated=np.zeros(len(batch[name]), bool))
        decided = select_windows(windows, scorer, amplitude_stage=False)
        scored = np.isfinite(decided["score"])
        for row, reasons in verdicts(windows.take(scored), decided["reason"][scored]).items():
            judged[row] += reasons
    kept = []
    for row, reasons in readable.items():
        rows["readable"][row] = not all(reasons)
        if all(reasons):
            rows["reason"][row] = reasons[0]
        elif judged[row] and all(judged[row]):
            rows["reason"][row] = f"select accepts no window: {judged[row][0].partition(' (')[0]}"
        else:
            kept.append(row)
    return np.array(sorted(kept), int)


def _compare(rows: Columns, batch: Batch, source: Source) -> None:
    here, motion = batch.here, batch.motions[against_synthetics.record_for(source)]
    near, far = against_synthetics.DISTANCE_RANGE_DEG
    is_apt = (near <= rows["distance_deg"][here]) & (rows["distance_deg"][here] <= far)
    has_response = motion.calibrated.any(axis=1)
    rows["reason"][here] = np.select(
        [~has_response, ~is_apt],
        ["no response at long periods; ", "too near for the synthetics; "],
        "no fit to the synthetics; ",
    )
    if (apt := is_apt & has_response).any():
        assert batch.expected is not None
        sensors = list(itertools.compress(batch.sensors, apt))
        found = against_synthetics.compare(sensors, motion.take(apt), batch.expected[apt], source)
        found |= {"fit_arrows": found["arrows"], "fit_std_deg": found["azimuth_std_deg"]}
        _fill(rows, here[apt], found, "synthetics")


def _polarise(rows: Columns, batch: Batch, event: Event) -> None:
    here, (near, far) = batch.here, by_polarisation.DISTANCE_RANGE_DEG
    is_apt = (near <= rows["distance_deg"][here]) & (rows["distance_deg"][here] <= far)
    is_whole = batch.motions[by_polarisation.FAR_RECORD].live.all(axis=1)
    is_left = rows["method"][here] == ""
    rows["no_fit"][here[is_left]] = [x.removesuffix("; ") for x in rows["reason"][here[is_left]]]
    rows["reason"][here[is_left]] += np.select(
        [~is_apt, ~is_whole],
        ["too near the source or its antipode", "polarisation needs 3 components"],
        "no clear P or Rayleigh wave",
    )[is_left].astype(object)
    if (apt := is_apt & is_whole & ~(rows["azimuth_std_deg"][here] < _GOOD_AZIMUTH_DEG)).any():
        motions = {
            record: motion.take(apt)
            for record, motion in batch.motions.items()
            if record in (by_polarisation.FAR_RECORD, by_polarisation.NEAR_RECORD)
        }
        sensors = list(itertools.compress(batch.sensors, apt))
        found = by_polarisation.measure(sensors, motions, event)
        _add_azimuth(rows, here[apt], found, found["fits"] & ~is_left[apt])
        _fill(rows, here[apt], found | {"fits": found["fits"] & is_left[apt]}, "polarisation")


def _add_azimuth(rows: Columns, here: np.ndarray, found: Columns, which: np.ndarray) -> None:
    """Joins polarisation's azimuth to that of the synthetics, if they fitted the vertical too."""
    which = which & np.isfinite(rows["upright_evidence"][here])
    at = here[which]
    pairs, std_deg = (
        np.stack([rows[name][at], found[name][which]], 1) for name in ("arrows", "azimuth_std_deg")
    )
    hand = np.where(rows["right_handed_evidence"][at, None] < 0, -1, 1)
    rows["arrows"][at], rows["azimuth_std_deg"][at] = arrows.joined(pairs, hand, 1.0, std_deg, 2.0)


def _fill(rows: Columns, here: np.ndarray, found: Columns, method: str) -> None:
    fits = found.pop("fits")
    for name, values in found.items():
        rows[name][here[fits]] = values[fits]
    rows["method"][here[fits]], rows["reason"][here[fits]] = method, ""


def _empty_rows(sensors: list[Sensor], data: EventData) -> Columns:
    count, event = len(sensors), data.event

    def field(name: str, kind: type, *shape: int) -> np.ndarray:
        return np.array([getattr(each, name) for each in sensors], kind).reshape(count, *shape)

    latitude, longitude = field("latitude", float), field("longitude", float)
    epicentre = (event.latitude, event.longitude) if event else (np.nan, np.nan)
    distance_deg, back_deg = distance_and_azimuth_deg(latitude, longitude, *epicentre)
    shapes = {"log_gain": (3,), "log_gain_std": (3,), "clock_s": (2,)}
    unknown = (
        *shapes,
        *("support", "fit_std_deg"),
        *("correlation", "azimuth_std_deg", "upright_evidence", "right_handed_evidence"),
        *("clock_std_s", "common_clock_s", "common_gain", "common_polarity"),
    )
    return {name: np.full((count, *shapes.get(name, ())), np.nan) for name in unknown} | {
        "event": np.full(count, data.name, object),
        "time_ns": np.full(count, event.time_ns if event else 0, np.int64),
        "sensor": field("name", object),
        "channels": field("channels", object, 3),
        "azimuth_deg": field("azimuth_deg", float),
        "second_deg": field("second_deg", float),
        "stated_deg": field("stated_deg", float, 2),
        "dip_deg": field("dip_deg", float),
        "readable": np.zeros(count, bool),
        "waveforms": np.zeros((count, 2, 3, against_synthetics.SAMPLE_COUNT), np.float16),
        "distance_deg": distance_deg,
        "back_azimuth_deg": back_deg,
        **{name: np.full(count, "", object) for name in ("method", "no_fit")},
        "arrows": np.full((count, 2), np.nan, complex),
        "fit_arrows": np.full((count, 2), np.nan, complex),
        "peers": np.zeros(count, int),
        "reason": np.full(count, data.problem or "no usable record", object),
    }
