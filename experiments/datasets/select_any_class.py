"""The general `select` model's corpus: real windows of many classes, and faults put into them.

Few windows of these classes have labels, so most are called good or bad by a rule: `by_rule`.
"""

import dataclasses
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from ml_collections import ConfigDict

from experiments import harness
from seisjax.augment.noise import Rng, log_uniform
from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.engine.windows import Windows
from seisjax.engine.windows.channels import Channel
from seisjax.engine.windows.cutting import adapt, channel_batches
from seisjax.engine.windows.phases import phase_time_s
from seisjax.errors import InputWarning
from seisjax.io.codes import station_of
from seisjax.io.events.data import EventData, open_events, open_stream
from seisjax.io.events.event import Event
from seisjax.io.events.records import EventRecords
from seisjax.io.stations.book import StationBook
from seisjax.io.stations.epochs import ChannelEpoch
from seisjax.io.stores.outputs import output_file
from seisjax.signal.arrivals import KM_PER_DEGREE, distance_and_azimuth_deg
from seisjax.signal.phase_classes import PHASE_CLASSES, REGIONAL, regional_class
from seisjax.signal.wave_classes import INSTRUMENTS, WAVE_CLASSES, TimeRule, WaveClass
from seisjax.tasks.select.general_corpus import (
    QUIET,
    TOO_NOISY,
    CorpusMaker,
    GeneralCorpus,
    Truth,
)
from seisjax.tasks.select.snr_scorer import signal_to_noise

REGIONAL_SETS = ("events/regional_labelled", "events/regional_raw", "events/regional_explosions")
GIMEL, ASEAF = "events/station_gimel", "events/station_aseaf"
SETS = (*REGIONAL_SETS, GIMEL, ASEAF, "global", "local", "simulated")
_LOCAL_SETS, _LOCAL_EVENTS, _LOCAL_DEPTH_KM = ("ridgecrest", "nz_alpine", "antilles_voila"), 8, 8.0
_SIMULATED_EVENTS = 5
# One station over many events teaches less than many stations do.
_EFFORT = {GIMEL: 0.6, ASEAF: 0.8, **dict.fromkeys(REGIONAL_SETS, 1.4)}
# Copies of each class, as a share: those with few good windows get more.
_SHARES = {"p": 2.0, "sks": 3.0, "rayleigh": 0.5, "love": 0.7, "regional": 0.7, "ss": 0.6}
# Only tested on: no class in training is tied to its phase.
UNSEEN = WaveClass(
    "ss",
    (0.008, 0.0125, 0.05, 0.0667),
    start=TimeRule(-60.0, phase="SS"),
    end=TimeRule(120.0, phase="SS"),
    response=INSTRUMENTS["displacement"],
    components="T",
    distance_range_deg=(60.0, 150.0),
    from_origin=False,
)
# Phases, and the distances and components that they are used at.
_PHASES = (
    ("P", (25, 98), "ZR"),
    ("P", (25, 98), "ZNE"),
    ("S", (30, 95), "ZRT"),
    ("PP", (50, 160), "ZR"),
    ("PKP", (120, 180), "Z"),
    ("ScS", (10, 70), "RT"),
)
# Stations that the data's own notes call faulty.
_KNOWN_FAULTY = {
    ("20160627_mexico", "IG.PNIG"),
    ("20180812_mexico", "IG.CJIG"),
    ("20091222_kyrgyzstan", "KZ.KKAR"),
    ("20090407_anchorage", "PS.VMT"),
    ("20120411_nenana", "PS.PS07"),
}


def analysts_labels() -> pd.DataFrame:
    return pd.read_csv(harness.data_root() / "events/regional_labelled/labels.csv")


def analysts_class(low_hz: float, high_hz: float) -> WaveClass:
    """The regional class, at half its amplitude at the corners of an analyst's filter."""
    corners = (0.8 * low_hz, 1.2 * low_hz, 0.85 * high_hz, 1.15 * high_hz)
    return dataclasses.replace(regional_class(corners), name="analysts")


def by_rule(windows: Windows, features: np.ndarray) -> np.ndarray:
    """Good if the wave stands well above the noise before it, bad if no more than noise could."""
    ratio = signal_to_noise(windows) / windows.chance_peak
    is_heard = features["geometry/noise_heard"] >= 1.2
    # With next to no lead, the quiet after the waves must vouch for them.
    is_good = (ratio >= QUIET) & (is_heard | (features["noise/main_floor"] < -1.15))
    is_bad = (ratio <= TOO_NOISY) & is_heard
    wave_class = windows.wave_class
    if wave_class.start.velocity_km_s:
        # Surface waves that are weaker than the waves before them are only those waves' coda.
        is_good &= ~(features["noise/peak_earlier"] > 0)
        is_bad |= features["noise/peak_earlier"] > 0.4
    if wave_class.end.velocity_km_s:
        is_good &= ~(features["noise/peak_after"] > 0)
    return np.where(is_good, 1.0, np.where(is_bad, 0.0, np.nan))


def load_corpus(config: ConfigDict, workdir: Path) -> GeneralCorpus:
    """Each of `config.copies` is one round over the sets, with classes and faults drawn afresh."""
    parts = []
    for number, copies in enumerate(config.copies):
        for name in SETS:
            path = workdir / f"corpus_{Path(name).name}_{config.seed}_{number}_{copies}.npz"
            if not path.exists():
                rng = np.random.default_rng([config.seed, number, SETS.index(name)])
                built = vars(GeneralCorpus.concatenate(list(_examples(name, copies, rng))))
                columns = {f: c.astype(str) if c.dtype == object else c for f, c in built.items()}
                with output_file(path) as staging:
                    np.savez(staging, allow_pickle=False, **columns)
            with np.load(path) as stored:
                parts.append(GeneralCorpus(**stored))
    corpus = GeneralCorpus.concatenate(parts)
    keys = pd.DataFrame({key: getattr(corpus, key) for key in ("event", "trace_id", "wave_class")})
    is_fixed = (corpus.source == "labelled") & ~np.isin(corpus.wave_class, ("drawn", "local"))
    return corpus.take(~(is_fixed & keys.assign(is_fixed=is_fixed).duplicated().to_numpy()))


def events_in(name: str) -> Iterator[EventData]:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        yield from open_events(harness.data_root() / name)


def _local_events(rng: Rng) -> Iterator[EventData]:
    """Short records at 100 Hz or more. They have no places, so each is put at its distance."""
    for name in _LOCAL_SETS:
        folder = harness.data_root() / "local" / name
        picks = pd.read_csv(folder / "picks.csv", dtype={"station": str})
        # Larger events clip, and a second event's picks mark a window that is not good.
        spoilt = picks.file[(picks.primary == 0) | (picks.magnitude >= 4)]
        picks = picks[(picks.phase == "P") & picks.distance_km.notna() & ~picks.file.isin(spoilt)]
        for file in rng.permutation(picks.file.unique())[:_LOCAL_EVENTS]:
            own = picks[picks.file == file].drop_duplicates("station").set_index("station")
            distance_deg = own.distance_km / KM_PER_DEGREE
            travel_s = phase_time_s("P", distance_deg.to_numpy(), _LOCAL_DEPTH_KM)
            origin_s = np.median([obspy.UTCDateTime(t).timestamp for t in own.time] - travel_s)
            traces = [t for t in obspy.read(folder / file) if t.stats.station in own.index]
            epochs = [
                ChannelEpoch(t.id, latitude=distance_deg[t.stats.station], longitude=1.0)
                for t in traces
            ]
            event = Event(round(origin_s * 1e9), 0.0, 1.0, _LOCAL_DEPTH_KM)
            title = f"{Path(file).stem}_{name}"
            yield EventData(title, event, StationBook(epochs), EventRecords(traces=traces))


def _simulated_events(rng: Rng) -> Iterator[EventData]:
    """For what the recordings lack: the band-limited, very quiet output of a solver."""
    for seed in rng.integers(1000, 2**31, size=_SIMULATED_EVENTS).tolist():
        scenario = Scenario(8, 8000, fault_share=0.0, noise_db=rng.uniform(-50, 0))
        made = simulate_event(seed, scenario)
        data = open_stream(made.stream, made.inventory, made.event)
        yield dataclasses.replace(data, name=f"{seed}_simulated")


def _examples(name: str, base_copies: int, rng: Rng) -> Iterator[GeneralCorpus]:
    made = {"local": _local_events, "simulated": _simulated_events}.get(name)
    maker = CorpusMaker(rng)
    analysts, labels = analysts_labels(), pd.read_csv(harness.data_root() / "global/labels.csv")
    analysts = analysts[analysts.wave_class == "surface"]
    for data in made(rng) if made else events_in(name):
        channels = [c for batch in channel_batches(data, ()) for c in batch if c.record]
        own, judged = labels[labels.event == data.name], analysts[analysts.event == data.name]
        kept = judged[judged.label == "accepted"]
        doubted = {station_of(i) for i in own.trace_id[own.label == "bad"]}
        doubted = set() if "plume" in data.name else doubted
        doubted |= {station for event, station in _KNOWN_FAULTY if event == data.name}
        # What an analyst left out is not known to be bad, but neither is it known to be good.
        doubted |= set(map(station_of, judged.trace_id)) - set(map(station_of, kept.trace_id))
        stations = len({station_of(channel.trace_id) for channel in channels})
        effort = 0.3 if "plume" in data.name else _EFFORT.get(name, 1.0)
        copies = base_copies * effort * min(stations, 60) ** 0.75

        def rule(windows: Windows, features: np.ndarray, doubted: set = doubted) -> np.ndarray:
            is_good = by_rule(windows, features)
            is_doubted = np.array([station_of(i) in doubted for i in windows.trace_id], bool)
            return np.where(is_doubted & (is_good == 1), np.nan, is_good)

        jobs: list[tuple[WaveClass, Truth, float]] = []
        if name in REGIONAL_SETS:
            jobs.append((adapt(REGIONAL, data, channels), _sparing(rule, kept), 1.2))
            jobs += [(_random_regional(channels, rng), rule, 0.25) for _ in range(6)]
            if len(kept):
                band = analysts_class(kept.fmin_hz.iloc[0], kept.fmax_hz.iloc[0])
                jobs.append((band, _listed(dict.fromkeys(kept.trace_id, 1.0)), 0.5))
        elif name == "local":
            jobs += [(_random_local(rng), rule, 0.5) for _ in range(2)]
        else:
            for each in (*PHASE_CLASSES.values(), UNSEEN):
                jobs.append((adapt(each, data, channels), rule, _SHARES[each.name]))
            jobs += [(_random_distant(rng), rule, 0.5) for _ in range(2 if stations < 30 else 6)]
            for title, rows in own[own.label != "unsure"].groupby("wave_class"):
                each = dataclasses.replace(WAVE_CLASSES[str(title)], from_origin=False)
                truth = dict(zip(rows.trace_id, 1.0 * (rows.label == "good"), strict=True))
                jobs.append((each, _listed(truth), 0.6))
        for wave_class, truth_of, share in jobs:
            most = None if wave_class.name in (*WAVE_CLASSES, "analysts", "regional") else 100
            chosen = _in_range(data, channels, wave_class, most, rng)
            if wave_class.name in WAVE_CLASSES:
                labelled = {station_of(i) for i in own.trace_id}
                chosen = [channel for channel in chosen if station_of(channel.trace_id) in labelled]
            if chosen:
                yield from maker.examples(data, chosen, wave_class, truth_of, round(share * copies))


def _listed(truth: dict[str, float]) -> Truth:
    return lambda windows, _: np.array([truth.get(i, np.nan) for i in windows.trace_id], float)


def _sparing(rule: Truth, accepted: pd.DataFrame) -> Truth:
    """The rule, except that it calls nothing bad that an analyst accepted in a like band."""
    spared = accepted.trace_id[accepted.fmax_hz < 0.2].to_numpy()

    def truth(windows: Windows, features: np.ndarray) -> np.ndarray:
        is_good = rule(windows, features)
        return np.where(np.isin(windows.trace_id, spared) & (is_good == 0), np.nan, is_good)

    return truth


def _in_range(
    data: EventData, channels: list[Channel], wave_class: WaveClass, most: int | None, rng: Rng
) -> list[Channel]:
    assert data.event is not None
    places = np.array([(c.epoch.latitude, c.epoch.longitude) for c in channels], float)
    distance = distance_and_azimuth_deg(data.event.latitude, data.event.longitude, *places.T)[0]
    near, far = wave_class.distance_range_deg
    inside = [c for c, d in zip(channels, distance, strict=True) if near <= d <= far]
    stations = set(rng.permutation(sorted({station_of(c.trace_id) for c in inside}))[:most])
    return [channel for channel in inside if station_of(channel.trace_id) in stations]


def _random_band(
    lowest_hz: float, highest_hz: float, rng: Rng
) -> tuple[float, float, float, float]:
    width = log_uniform(rng, 1.6, min(20, highest_hz / lowest_hz / 1.5))
    low = log_uniform(rng, lowest_hz, highest_hz / width / 1.4)
    return low / rng.uniform(1.15, 2), low, low * width, low * width * rng.uniform(1.1, 1.4)


def _random_response(rng: Rng) -> dict:
    names = ("displacement", "velocity", "sro")
    return {"response": INSTRUMENTS[rng.choice(names, p=[0.45, 0.45, 0.1])], "from_origin": False}


def _random_regional(channels: list[Channel], rng: Rng) -> WaveClass:
    rate_hz = min(channel.record.sampling_rate_hz for channel in channels if channel.record)
    corners = _random_band(rng.choice([0.012, 0.03, 0.12]), 0.3 * rate_hz, rng)
    period_s, form, given = 1 / corners[1], rng.uniform(), _random_response(rng)
    if corners[1] > 0.04 and form < 0.45:
        phase = "P" if form < 0.3 else "S"
        start = TimeRule(-rng.uniform(3, 10) - period_s / 2, phase=phase)
        end = TimeRule(rng.uniform(8, 40) + period_s, phase=phase)
        given["response"] = INSTRUMENTS["velocity"]
    else:
        starts = (TimeRule(), TimeRule(-5 - period_s, phase="P"), TimeRule(-period_s, 4.5))
        start, end = starts[rng.integers(3)], TimeRule(rng.uniform(20, 80), rng.uniform(2.4, 3.2))
    return WaveClass("drawn", corners, end, start, components=rng.choice(["ZNE", "ZRT"]), **given)


def _random_local(rng: Rng) -> WaveClass:
    corners = _random_band(0.5, 5.0, rng)
    start = TimeRule(-rng.uniform(1, 4), phase="P")
    end = TimeRule(rng.uniform(3, 8), phase=rng.choice(["P", "S"]))
    response = INSTRUMENTS[rng.choice(["velocity", "displacement"], p=[0.8, 0.2])]
    return WaveClass("local", corners, end, start, response=response, from_origin=False)


def _random_distant(rng: Rng) -> WaveClass:
    given = _random_response(rng)
    if rng.uniform() < 0.55:
        phase, distances, components = _PHASES[rng.integers(len(_PHASES))]
        corners = _random_band(0.008, 0.3 if "S" not in phase else 0.15, rng)
        before_s, after_s = (log_uniform(rng, *b) / corners[1] for b in ((0.4, 3), (1, 8)))
        start, end = TimeRule(-10 - before_s, phase=phase), TimeRule(20 + after_s, phase=phase)
        return WaveClass(
            "drawn",
            corners,
            end,
            start,
            components=components,
            distance_range_deg=distances,
            **given,
        )
    starts = (TimeRule(), TimeRule(-300.0, phase="P"), TimeRule(-50.0, rng.uniform(4.2, 5.5)))
    end = TimeRule(rng.uniform(0, 400), rng.uniform(2.6, 3.3))
    components = rng.choice(["ZNE", "ZRT"])
    corners = _random_band(0.004, 0.09, rng)
    return WaveClass("drawn", corners, end, starts[rng.integers(3)], components=components, **given)
