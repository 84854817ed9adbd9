"""Seeded earthquakes with known truth, recorded in raw counts by a faulty random network."""

import dataclasses
import functools

import numpy as np
import obspy
import pandas as pd
import scipy.fft

from seisjax.augment import faults, network, structure
from seisjax.earth.cache import DEFAULT_MAX_FREQUENCY_MHZ, load_modes, resolve_model
from seisjax.earth.modes import Catalogue
from seisjax.earth.regional_seismograms import regional_spectra
from seisjax.earth.seismograms import Spectra, great_circles, velocity_spectra
from seisjax.earth.source import (
    Location,
    Source,
    double_couple,
    moment_of_magnitude,
    typical_half_duration_s,
)
from seisjax.earth.source_formats import as_obspy_event
from seisjax.errors import InputError

TRUTH_COLUMNS = ("trace_id", "distance_deg", "fault", "fault_size", "fault_start", "fault_end")
_FULL_SCALE = 2**30 - 1
_QUIET_SITE_DB = -30.0
# The SRO's band lifts these so much that a small share of the raw peak already spoils a window.
_LONG_PERIOD_KINDS = ("step", "pulse", "calibration")


@dataclasses.dataclass(frozen=True)
class Scenario:
    """What to simulate. A magnitude or depth that is left out is drawn.

    A ``regional`` event lies in flat layers of continental crust, with no lateral structure.
    """

    station_count: int = 40
    duration_s: float = 18000.0
    lead_s: float = 600.0
    magnitude: float | None = None
    depth_km: float | None = None
    distance_range_deg: tuple[float, float] = (15.0, 165.0)
    fault_share: float = 0.2
    fault_kinds: tuple[str, ...] = faults.FAULT_KINDS
    noise_db: float = 0.0
    heterogeneity: float = 1.0
    max_frequency_mhz: float = DEFAULT_MAX_FREQUENCY_MHZ
    regional: bool = False

    def __post_init__(self) -> None:
        nearest, furthest = self.distance_range_deg
        for name, value, low, high in (
            ("station_count", self.station_count, 1, 5000),
            ("duration_s", self.duration_s, 60, 86400),
            ("lead_s", self.lead_s, 0, 1800),
            ("magnitude", self.magnitude, 4, 9.5),
            ("depth_km", self.depth_km, 3, 750),
            ("the nearest distance", nearest, 0, furthest),
            ("the furthest distance", furthest, nearest, 180),
            ("fault_share", self.fault_share, 0, 1),
            ("noise_db", self.noise_db, -200, 100),
            ("heterogeneity", self.heterogeneity, 0, 5),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"expected {name} between {low:g} and {high:g}; got {value:g}")
        if not self.fault_kinds or set(self.fault_kinds) - set(faults.FAULT_KINDS):
            expected = ", ".join(faults.FAULT_KINDS)
            raise InputError(f"expected fault kinds among {expected}; got {self.fault_kinds}")

    @property
    def typical_period_s(self) -> float:
        return 2000 / self.max_frequency_mhz if self.regional else 100.0


REGIONAL = Scenario(
    station_count=12,
    duration_s=600.0,
    lead_s=300.0,
    magnitude=4.8,
    depth_km=12.0,
    distance_range_deg=(0.6, 3.0),
    max_frequency_mhz=150.0,
    regional=True,
)


@dataclasses.dataclass(frozen=True, eq=False)
class SimulatedEvent:
    """``clean`` is ``stream`` without noise or faults. ``truth`` has a row for each channel."""

    source: Source
    stations: list[network.Station]
    stream: obspy.Stream
    clean: obspy.Stream
    truth: pd.DataFrame

    @functools.cached_property
    def inventory(self) -> obspy.Inventory:
        return network.as_inventory(self.stations)

    @functools.cached_property
    def event(self) -> obspy.core.event.Event:
        return as_obspy_event(self.source, network.SIMULATED)


def random_source(
    rng: np.random.Generator,
    magnitude: float | None = None,
    depth_km: float | None = None,
    mislocation_km: float = 8.0,
) -> Source:
    """A double couple of any orientation, Mw 6 to 8, whose centroid is near its hypocentre."""
    if magnitude is None:
        magnitude = rng.triangular(6, 6, 8.2)
    if depth_km is None:
        depth_km = rng.uniform(*rng.choice([(12, 60), (60, 300), (300, 660)], p=[0.6, 0.25, 0.15]))
    moment = moment_of_magnitude(magnitude)
    dip = np.degrees(np.arccos(rng.uniform()))
    tensor = double_couple(rng.uniform(0, 360), dip, rng.uniform(-180, 180), moment)
    half_duration_s = typical_half_duration_s(moment) * rng.lognormal(0, 0.15)
    offset_km = rng.normal(0, mislocation_km + half_duration_s, 2)
    latitude = np.degrees(np.arcsin(rng.uniform(-0.9, 0.9)))
    hypocentre = Location(
        obspy.UTCDateTime(2000, 1, 1) + int(rng.integers(25 * 365 * 86400)),
        round(float(latitude), 2),
        round(rng.uniform(-175, 175), 2),
        round(max(depth_km + rng.normal(0, mislocation_km), 5.0), 1),
    )
    centroid = Location(
        hypocentre.time + round(half_duration_s * rng.uniform(1, 1.3), 1),
        round(float(hypocentre.latitude + offset_km[0] / 111), 3),
        round(float(hypocentre.longitude + offset_km[1] / 111), 3),
        round(float(depth_km), 1),
    )
    return Source(hypocentre, centroid, tensor, round(half_duration_s, 1))


def simulate_event(seed: int = 0, scenario: Scenario | None = None) -> SimulatedEvent:
    """One event at 1 Hz. The earthquake's signal holds nothing above the scenario's limit.

    Each ingredient has its own random stream, so the same seed with fewer faults or less noise
    gives the same earthquake, stations and structure.
    """
    scenario = scenario or Scenario()
    source_rng, station_rng, earth_rng, noise_rng, fault_rng = np.random.default_rng(seed).spawn(5)
    mislocation_km = 1.5 if scenario.regional else 8.0
    source = random_source(source_rng, scenario.magnitude, scenario.depth_km, mislocation_km)
    epicentre = (source.centroid.latitude, source.centroid.longitude)
    stations = network.random_stations(
        scenario.station_count, *epicentre, scenario.distance_range_deg, station_rng
    )
    latitudes, longitudes = np.array([(s.latitude, s.longitude) for s in stations]).T
    request, limit_mhz = (source, latitudes, longitudes), scenario.max_frequency_mhz
    if scenario.regional:
        crust = resolve_model("continental")
        spectra = regional_spectra(crust, *request, scenario.duration_s, limit_mhz / 1e3)
    else:
        spectra = velocity_spectra(load_modes("prem", limit_mhz), *request, scenario.duration_s)
    path = great_circles(source.centroid, latitudes, longitudes)
    if scenario.heterogeneity and not scenario.regional:
        spectra = structure.perturb(spectra, path, scenario.heterogeneity, earth_rng)

    clean, noisy = _record(spectra, stations, source, scenario, noise_rng)

    distances = np.repeat(np.degrees(path.distance).round(2), 3)
    rows = []
    for trace, distance in zip(noisy, distances, strict=True):
        fault = _add_fault(trace, clean, scenario, fault_rng)
        trace.data = np.clip(trace.data.round(), -_FULL_SCALE, _FULL_SCALE).astype(np.int32)
        rows.append((trace.id, distance, *fault))
    truth = pd.DataFrame(rows, columns=list(TRUTH_COLUMNS))
    return SimulatedEvent(source, stations, obspy.Stream(noisy), obspy.Stream(clean), truth)


def faultless_records(
    catalogue: Catalogue, source: Source, sites: np.ndarray, duration_s: float
) -> tuple[obspy.Stream, obspy.Inventory]:
    """Counts from good sensors at very quiet ``sites`` (latitude, longitude), in a 1-D Earth."""
    scenario = Scenario(duration_s=duration_s, noise_db=_QUIET_SITE_DB)
    stations = [
        network.Station(f"S{i:03d}", latitude, longitude, 0.0, 360.0, 0.707, 5e9)
        for i, (latitude, longitude) in enumerate(sites, 1)
    ]
    spectra = velocity_spectra(catalogue, source, sites[:, 0], sites[:, 1], duration_s)
    _, noisy = _record(spectra, stations, source, scenario, np.random.default_rng(0))
    return obspy.Stream(noisy), network.as_inventory(stations)


def _record(
    spectra: Spectra,
    stations: list[network.Station],
    source: Source,
    scenario: Scenario,
    noise_rng: np.random.Generator,
) -> tuple[list[obspy.Trace], list[obspy.Trace]]:
    """Each channel's counts, without noise and with it."""
    length, count = round(spectra.period_s), round(scenario.lead_s + scenario.duration_s)
    start = source.hypocentre.time - scenario.lead_s
    lead = np.exp(-2j * np.pi * spectra.frequency_hz * scenario.lead_s)

    def counts(station: network.Station, velocity: np.ndarray) -> np.ndarray:
        recorded = station.record(velocity, np.arange(velocity.shape[-1]) / length)
        return scipy.fft.irfft(recorded.astype(np.complex64), length, norm="forward")[:, :count]

    clean, noisy = [], []
    for station, velocity in zip(stations, spectra.values, strict=True):
        signal = counts(station, velocity * lead)
        noise = counts(station, network.noise_spectra(length, scenario.noise_db, noise_rng))
        offset = noise_rng.normal(0, 2000, (3, 1))
        for channel, pure, samples in zip(
            station.channels, signal, signal + noise + offset, strict=True
        ):
            header = {"network": network.NETWORK_CODE, "station": station.code, "channel": channel}
            clean.append(obspy.Trace(pure, header | {"starttime": start}))
            noisy.append(obspy.Trace(samples, header | {"starttime": start}))
    return clean, noisy


def _add_fault(
    trace: obspy.Trace, others: list[obspy.Trace], scenario: Scenario, rng: np.random.Generator
) -> tuple[str, float, str, str]:
    if rng.uniform() >= scenario.fault_share:
        return "", np.nan, "", ""
    kind = str(rng.choice(scenario.fault_kinds))
    size = faults.draw_size(kind, rng)
    if kind in _LONG_PERIOD_KINDS:
        size *= 10 ** rng.uniform(-1.5, 0)
    # Early more often than late, so that the short body-wave windows get their share.
    start = int(scenario.lead_s + 0.85 * rng.uniform() ** 2 * scenario.duration_s)
    other = others[rng.integers(len(others))].data[int(scenario.lead_s) :]
    period_s = scenario.typical_period_s
    trace.data, fault = faults.add_fault(
        trace.data, kind, time_scale=period_s, seed=rng, size=size, start=start, other=other
    )
    first, end = (str(trace.stats.starttime + index) for index in (fault.start, fault.end))
    return kind, fault.size, first, end
