"""What the default event classifier learns from: six classes, and up to three components."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import obspy
import pandas as pd
from scipy import signal

from experiments.datasets import recordings
from experiments.datasets.event_types import (
    LOCAL_WITHIN_KM,
    SIMULATED,
    TELESEISM_FROM_DEG,
    Labelled,
)
from experiments.harness import data_root
from seisjax.augment import sensor_events
from seisjax.augment.variants import noise_spectra, trimmed
from seisjax.io.codes import station_of
from seisjax.io.waveforms.segments import SegmentData
from seisjax.signal.event_features import RATE_HZ
from seisjax.tasks.classify.fitting import Example
from seisjax.tasks.classify.records import component_of, sensor_record

NORTHWEST, NORWAY = "northwest", "norway"
SOUTHERN_CALIFORNIA, NORTHERN_CALIFORNIA = "southern_california", "northern_california"
# Each folder with picks, and its region.
_PICKED = {
    "ridgecrest": SOUTHERN_CALIFORNIA,
    "ncedc_a": NORTHERN_CALIFORNIA,
    "sichuan_axi": "china",
    "cuhk_array": "china",
    "guangdong": "guangdong",
    "nz_alpine": "new_zealand",
    "martinique": "martinique",
    "antilles_voila": "antilles",
    "stead_mix": "stead",
    "micro_kj": "micro_kj",
}
_FAULTS = {"spike": "spike", "edge_spike": "spike", "monochromatic": "monochromatic"}
_KM_A_SECOND_OF_LAG = 8.4
_LEAST_SHARE_IN_A_LINE = 0.3
# The other events at 5 Hz are a landslide, and one that lies in the waves of a great earthquake.
_LARGE_EVENTS = {"regional_raw": ".", "regional_labelled": "cook_inlet|anchorage"}


def real_examples(count_a_set: int) -> list[Labelled]:
    """Whole records, whose onsets the classifier finds by itself. `source` is the region."""
    root = data_root()
    found = [e for name in _PICKED for e in _picked(root / "local" / name, count_a_set)]
    found += [*_noise(root / "local/noise", count_a_set), *_single_channels(count_a_set)]
    found += _listed(root / "labelled/obs_event_noise", {"noise": "noise"}, "sea_floor")
    kinds = {"earthquake": "local", "explosion": "local"}
    found += _listed(root / "labelled/socal_quake_blast", kinds, SOUTHERN_CALIFORNIA)
    return [each for each in found if each]


def _picked(folder: Path, count: int) -> Iterator[Labelled | None]:
    """All the distant records, and `count` of the others."""
    picks = pd.read_csv(folder / "picks.csv", dtype=str, keep_default_na=False)
    picks = picks[picks["primary"] == "1"].assign(time=lambda t: pd.to_datetime(t["time"]))
    times = picks.pivot_table("time", ["file", "station"], "phase", "first")
    rows = picks[picks["phase"] == "P"].sample(frac=1, random_state=0)
    rows = rows.join((times["S"] - times["P"]).rename("lag"), on=["file", "station"])
    by_lag = rows["lag"].dt.total_seconds() * _KM_A_SECOND_OF_LAG
    rows["km"] = pd.to_numeric(rows["distance_km"]).fillna(by_lag)
    distant = rows["km"] > 100
    for file, group in pd.concat([rows[distant], rows[~distant][:count]]).groupby("file"):
        stream = obspy.read(folder / str(file), "MSEED")
        for row in group.itertuples():
            label = "regional" if row.km > LOCAL_WITHIN_KM else "local"
            traces = stream.select(network=row.network, station=row.station)
            yield _labelled(traces, label, row.event_id, _PICKED[folder.name])


def _noise(folder: Path, count: int) -> Iterator[Labelled | None]:
    rows = pd.read_csv(folder / "records.csv", dtype=str, keep_default_na=False)
    for row in rows.sample(frac=1, random_state=0)[: 2 * count].itertuples():
        traces = obspy.read(folder / row.file, "MSEED").select(station=row.station)
        region = _PICKED.get(row.source_set, NORTHERN_CALIFORNIA)
        yield _labelled(traces, "noise", row.file, region)


def _listed(folder: Path, labels: dict[str, str], region: str) -> Iterator[Labelled | None]:
    rows = pd.read_csv(folder / "labels.csv", dtype=str, keep_default_na=False)
    rows = rows[rows["label"].isin(list(labels))]
    for (event, _), group in rows.groupby(["event_id", rows["trace_id"].str[:-1]]):
        traces = [obspy.read(folder / file, "MSEED")[0] for file in group["file"]]
        yield _labelled(traces, labels[group["label"].iloc[0]], str(event), region)


def _single_channels(count: int) -> Iterator[Labelled | None]:
    found = []
    for name in ("artifact_gallery", "pnw_random_qc", "world_qc"):
        for r in recordings.labelled(name):
            if r.row.kind in _FAULTS or (name == "pnw_random_qc" and r.row.label == "event"):
                found.append((r, _FAULTS.get(r.row.kind, "local")))
            elif name == "world_qc" and r.row.label == "noise":
                found.append((r, "noise"))
            elif name == "pnw_random_qc" and r.row.label == "noise":
                # A filter may show the event in the rest.
                found.append((_before(r, recordings.PNW_EVENT_S - 2), "noise"))
    baker = [r for r in recordings.labelled("baker_event_types") if r.row.label == "earthquake"]
    found += [(r, "local") for r in baker[:: max(1, len(baker) // count)]]
    for r in recordings.labelled("nnsn_explosions"):
        if r.row.label != "rejected" and np.isfinite(degrees := r.row.approx_distance_deg):
            found.append((r, "teleseism" if degrees >= TELESEISM_FROM_DEG else "regional"))
    # A trace can be in two sets. The artifact label, which comes first, was given by looking.
    for r, label in {(r.event, r.trace_id): (r, label) for r, label in reversed(found)}.values():
        region = NORWAY if r.trace_id.startswith("NS.") else NORTHWEST
        region = "ten_regions" if r.source == "world_qc" else region
        item = _example([r.data], label, r.event, r.trace_id, region)
        if item and (label != "monochromatic" or _has_line(item.example.record.samples[0])):
            yield item


def _has_line(samples: np.ndarray) -> bool:
    """Hum above the classifier's band leaves only noise in the record."""
    frequencies, power = signal.welch(samples, RATE_HZ, nperseg=256)
    lines = np.convolve(power * (frequencies >= 1), np.ones(3), "same")
    return bool(lines.max() >= _LEAST_SHARE_IN_A_LINE * power.sum())


def _before(r: recordings.Recording, seconds: float) -> recordings.Recording:
    count = round(seconds * r.data.rate_hz)
    return r._replace(
        data=r.data._replace(samples=r.data.samples[:count], valid=r.data.valid[:count])
    )


def _labelled(traces: Any, label: str, event: str, region: str) -> Labelled | None:
    traces = sorted(traces, key=lambda trace: not trace.id.endswith("Z"))[:3]
    data = [
        SegmentData(t.data.astype(float), np.ones(len(t), bool), t.stats.sampling_rate)
        for t in traces
    ]
    return _example(data, label, event, traces[0].id, region)


def _example(
    data: Sequence[SegmentData], label: str, event: str, trace_id: str, region: str
) -> Labelled | None:
    components = [None if isinstance(c := component_of(each), str) else c for each in data]
    if not any(components):
        return None
    record = trimmed(sensor_record(components))
    return Labelled(Example(record, label, event, station_of(trace_id)), region)


def simulated_examples(count: int, seed: int, real: Sequence[Labelled]) -> list[Labelled]:
    """`count` of each class, each on noise with the spectrum of some real record's; and
    `count` of an instrument's own noise."""
    rng = np.random.default_rng(seed)
    noises = noise_spectra([item.example.record for item in real])
    found = []
    for number, label in enumerate(sensor_events.CLASSES * count):
        data = sensor_events.simulate_sensor(label, rng, noises)
        found.append(_example(data, label, f"{SIMULATED} {number}", SIMULATED, SIMULATED))
    for _ in range(count):
        data = sensor_events.steady_noise(rng)
        found.append(_example(data, "noise", f"{SIMULATED} {len(found)}", SIMULATED, SIMULATED))
    return [each for each in found if each]


def broadened_examples(seed: int) -> list[Labelled]:
    """Real earthquakes of magnitude 4 to 7, kept at 5 Hz, with simulated higher frequencies."""
    rng, found = np.random.default_rng(seed), []
    for name, pattern in _LARGE_EVENTS.items():
        folder = data_root() / "events" / name
        rows = pd.read_csv(folder / "index.csv")
        for (event, file), listed in rows[rows["event"].str.contains(pattern)].groupby(
            ["event", "file"]
        ):
            stream = obspy.read(folder / str(event) / str(file), "MSEED")
            for sensor, km in listed.groupby(listed["id"].str[:-1])["distance_km"].first().items():
                traces = [t for t in stream if t.id[:-1] == sensor and t.stats.npts >= 1000]
                traces = sorted(traces, key=lambda trace: not trace.id.endswith("Z"))[:3]
                data = sensor_events.broadened([t.data for t in traces], 5.0, km, rng)
                label = "regional" if km > LOCAL_WITHIN_KM else "local"
                found.append(_example(data, label, str(event), SIMULATED, SIMULATED))
    return [each for each in found if each]


def sequences(count: int, seed: int, real: Sequence[Labelled]) -> list[Labelled]:
    """Real local earthquakes among others of their region, as in a swarm. The onset is given."""
    rng = np.random.default_rng(seed)
    local = [item for item in real if item.example.label == "local"]
    found = []
    for item in (local[n] for n in rng.integers(len(local), size=count)):
        others = [other.example.record for other in local if other.source == item.source]
        record = sensor_events.in_sequence(item.example.record, others, rng)
        found.append(item._replace(example=item.example._replace(record=trimmed(record))))
    return found
