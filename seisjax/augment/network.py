"""Simulated broadband stations: their places, sensors and background noise."""

import dataclasses

import numpy as np
import scipy.fft
from jaxtyping import Complex
from obspy import Inventory, Stream
from obspy.core import inventory as metadata

# The FDSN's network code for synthetic seismograms.
NETWORK_CODE = "SY"
SIMULATED = "Simulated by seisjax; not a recording"
_GAIN_FREQUENCY_HZ = 0.05
_CORNER_PERIODS_S = (360.0, 360.0, 240.0, 120.0, 120.0, 120.0, 60.0, 30.0)
_POOR_SITE_SHARE = 0.15
# Peterson's (1993) low-noise model: period in s, and acceleration in dB re 1 (m/s2)2/Hz.
_LOW_NOISE_PERIODS_S = np.array([2.4, 4.3, 5, 6, 10, 12, 15.6, 22, 32, 45, 70, 154, 328, 600, 1e4])
_LOW_NOISE_DB = -np.array(
    [149, 141, 141, 149, 164, 166, 162, 178, 185, 188, 188, 185, 188, 184, 152]
)


@dataclasses.dataclass(frozen=True)
class Station:
    """A three-component velocity sensor. ``azimuth_deg`` is that of its first horizontal."""

    code: str
    latitude: float
    longitude: float
    azimuth_deg: float
    corner_period_s: float
    damping: float
    counts_per_m_s: float

    @property
    def channels(self) -> tuple[str, str, str]:
        return ("LHZ", "LH1", "LH2") if self.azimuth_deg else ("LHZ", "LHN", "LHE")

    @property
    def poles(self) -> list[complex]:
        root = complex(-self.damping, np.sqrt(1 - self.damping**2))
        return [2 * np.pi / self.corner_period_s * pole for pole in (root, root.conjugate())]

    def _shape(self, frequency_hz: np.ndarray | float) -> np.ndarray:
        s = 2j * np.pi * np.asarray(frequency_hz)
        return s**2 / ((s - self.poles[0]) * (s - self.poles[1]))

    @property
    def normalization(self) -> float:
        return float(1 / abs(self._shape(_GAIN_FREQUENCY_HZ)))

    def record(
        self, velocity: Complex[np.ndarray, "3 frequency"], frequency_hz: np.ndarray
    ) -> Complex[np.ndarray, "3 frequency"]:
        """Counts on the three channels, from spectra of up, north and east velocity in m/s."""
        cos, sin = (f(np.radians(self.azimuth_deg)) for f in (np.cos, np.sin))
        axes = np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])
        return (
            axes @ velocity * self._shape(frequency_hz) * self.normalization * self.counts_per_m_s
        )


def random_stations(
    count: int,
    latitude: float,
    longitude: float,
    distance_range_deg: tuple[float, float],
    rng: np.random.Generator,
) -> list[Station]:
    """Stations spread evenly by area over a range of distance from an epicentre."""
    nearest, furthest = np.cos(np.radians(distance_range_deg))
    distance = np.arccos(rng.uniform(furthest, nearest, count))
    azimuth = rng.uniform(0, 2 * np.pi, count)
    sin, cos = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    height = sin * np.cos(distance) + cos * np.sin(distance) * np.cos(azimuth)
    turn = np.arctan2(np.sin(azimuth) * np.sin(distance) * cos, np.cos(distance) - sin * height)
    return [
        Station(
            code=f"S{i + 1:03d}",
            latitude=round(float(np.degrees(np.arcsin(height[i]))), 4),
            longitude=round(float(longitude + np.degrees(turn[i]) + 180) % 360 - 180, 4),
            azimuth_deg=float(rng.integers(1, 360)) if rng.uniform() < 0.25 else 0.0,
            corner_period_s=float(rng.choice(_CORNER_PERIODS_S)),
            damping=round(rng.uniform(0.68, 0.73), 3),
            counts_per_m_s=float(round(10 ** rng.uniform(8.7, 9.7), -5)),
        )
        for i in range(count)
    ]


def noise_spectra(
    length: int, excess_db: float, rng: np.random.Generator
) -> Complex[np.ndarray, "3 frequency"]:
    """One site's up, north and east noise at 1 Hz, as Fourier coefficients of velocity in m/s.

    It is the low-noise model with stronger microseisms, plus site noise that grows with period
    and waxes and wanes. Tilt makes the site noise 8 to 25 dB stronger on the horizontals.
    """
    frequency_hz = np.maximum(np.fft.rfftfreq(length), 1e-4)
    decades = np.log10(0.01 / frequency_hz)
    floor_db = np.interp(decades, np.log10(_LOW_NOISE_PERIODS_S / 100), _LOW_NOISE_DB)
    floor_db += rng.uniform(5, 25) * np.interp(decades, [-0.8, -0.4], [1, 0])
    is_poor = rng.uniform() < _POOR_SITE_SHARE
    vertical_db = rng.uniform(-168, -138) if is_poor else rng.normal(-179, 5)
    tilt_db = rng.uniform(8, 25) + rng.normal(0, 2, 2)
    slopes = np.array([rng.uniform(0, 20), *rng.uniform(10, 25, 2)])
    site_db = vertical_db + np.append(0, tilt_db)[:, None] + slopes[:, None] * decades

    times = np.linspace(0, 1, length // 900 + 2)
    swell = np.interp(np.linspace(0, 1, length), times, rng.lognormal(-0.1, 0.3, len(times)))
    white = rng.standard_normal((3, length), np.float32) * swell.astype(np.float32)
    power = 10 ** ((floor_db + excess_db) / 10) + 10 ** ((site_db + excess_db) / 10)
    return scipy.fft.rfft(white, norm="forward") * np.sqrt(power / 2) / (2j * np.pi * frequency_hz)


def _response(
    gain: float, units: str, poles: list[complex], normalization: float = 1.0
) -> metadata.Response:
    """One stage, with as many zeros at the origin as it has poles."""
    sensitivity = (gain, _GAIN_FREQUENCY_HZ, units, "COUNTS")
    stage = metadata.PolesZerosResponseStage(
        1,
        *sensitivity,
        pz_transfer_function_type="LAPLACE (RADIANS/SECOND)",
        normalization_frequency=_GAIN_FREQUENCY_HZ,
        normalization_factor=normalization,
        zeros=[0j] * len(poles),
        poles=poles,
    )
    overall = metadata.InstrumentSensitivity(*sensitivity)
    return metadata.Response(instrument_sensitivity=overall, response_stages=[stage])


def _describe(
    trace_ids: list[str],
    site: tuple[float, float],
    azimuth_deg: float,
    response: metadata.Response,
    rate_hz: float,
) -> metadata.Station:
    """A vertical and two horizontals, of which the first points along ``azimuth_deg``."""
    directions = ((0, -90), (azimuth_deg, 0), ((azimuth_deg + 90) % 360, 0))
    channels = []
    for trace_id, direction in zip(trace_ids, directions, strict=True):
        _, station, location, code = trace_id.split(".")
        arguments = (code, location, *site, 0.0, 0.0, *direction)
        channels.append(metadata.Channel(*arguments, sample_rate=rate_hz, response=response))
    return metadata.Station(station, *site, 0.0, channels=channels)


def _inventory(stations: list[metadata.Station]) -> Inventory:
    return Inventory(
        [metadata.Network(NETWORK_CODE, stations, description=SIMULATED)], source="seisjax"
    )


def as_inventory(stations: list[Station]) -> Inventory:
    """The stations' metadata, with full responses."""

    def describe(station: Station) -> metadata.Station:
        trace_ids = [f"{NETWORK_CODE}.{station.code}..{code}" for code in station.channels]
        response = _response(station.counts_per_m_s, "M/S", station.poles, station.normalization)
        site = (station.latitude, station.longitude)
        return _describe(trace_ids, site, station.azimuth_deg, response, 1.0)

    return _inventory(list(map(describe, stations)))


def ground_motion_inventory(stream: Stream, sites: np.ndarray, units: str) -> Inventory:
    """Unit responses for traces that come in threes of up, north and east, each with its site."""
    trace_ids, rate_hz = [trace.id for trace in stream], stream[0].stats.sampling_rate
    response = _response(1.0, units, [])
    threes = range(0, len(stream), 3)
    return _inventory(
        [_describe(trace_ids[i : i + 3], sites[i], 0.0, response, rate_hz) for i in threes]
    )
