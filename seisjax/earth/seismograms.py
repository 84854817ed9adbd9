"""Synthetic seismograms of a source at any number of stations, as NumPy arrays."""

import dataclasses

import jax
import numpy as np
import scipy.fft
from jaxtyping import Complex, Float

from seisjax.earth import summation
from seisjax.earth.modes import Catalogue
from seisjax.earth.source import Location, Source
from seisjax.errors import InputError

MAX_DURATION_S = 48 * 3600.0
STATION_BATCH = 32
# Room after the record, for its fade-out and for filters to ring down before the spectrum wraps.
_FADE_S = 1000.0
_SILENCE_S = 3000.0
_LENGTH_STEP = 256
_REST_S = 600.0

_order_series = jax.jit(summation.order_series, static_argnames="sample_count")
_paths = jax.jit(summation.paths)
_source_spectrum = jax.jit(summation.source_spectrum)


@dataclasses.dataclass(frozen=True)
class Spectra:
    """Up, north and east velocity in m/s, as Fourier coefficients with time zero at the origin."""

    values: Complex[np.ndarray, "station 3 frequency"]
    period_s: float

    @property
    def frequency_hz(self) -> Float[np.ndarray, " frequency"]:
        return np.arange(self.values.shape[-1]) / self.period_s

    def sample(
        self, start_s: float, duration_s: float, interval_s: float, derivative: int = 0
    ) -> Float[np.ndarray, "station 3 time"]:
        """Records from ``start_s`` after the origin: velocity, or its ``derivative`` of 1 or -1."""
        count = max(round(duration_s / interval_s), 1)
        factor = np.append(derivative == 0, (2j * np.pi * self.frequency_hz[1:]) ** derivative)
        values = self.values * factor.astype(np.complex64)
        motion = self._synthesis(values, start_s, count, interval_s)
        if derivative != -1:
            return motion
        # The mean velocity carries the permanent offset, and the ground starts at rest.
        rest = self._synthesis(values, -_REST_S, round(_REST_S), 1.0).mean(axis=-1, keepdims=True)
        since_rest_s = start_s + interval_s * np.arange(count, dtype=np.float32) + _REST_S / 2
        return motion - rest + self.values[..., :1].real * since_rest_s

    def _synthesis(
        self, values: np.ndarray, start_s: float, count: int, interval_s: float
    ) -> np.ndarray:
        shifted = values * np.exp(2j * np.pi * self.frequency_hz * start_s).astype(np.complex64)
        length = self.period_s / interval_s
        if length == round(length) and length >= 2 * (shifted.shape[-1] - 1):
            return scipy.fft.irfft(shifted, round(length), norm="forward")[..., :count]
        # Imported here because scipy.signal is slow to load and the common rates do without it.
        from scipy.signal import czt

        shifted[..., 0] /= 2
        return 2 * czt(shifted, count, np.exp(2j * np.pi / length)).real.astype(np.float32)


def check_depth(catalogue: Catalogue, depth_km: float) -> float:
    """The depth at which a source is put: in the sea or above it, that of the solid surface."""
    deepest, shallowest = catalogue.element_depths_km[[0, -1]]
    if not -10 <= depth_km <= deepest:
        raise InputError(f"expected a depth between 0 and {deepest:.0f} km; got {depth_km:g} km")
    return float(max(depth_km, shallowest))


def station_batches(latitudes: np.ndarray, longitudes: np.ndarray) -> list[np.ndarray]:
    """Places in batches of one size, so that any number of stations shares one compilation."""
    padding = [(0, 0), (0, -len(latitudes) % STATION_BATCH)]
    places = np.pad(np.array([latitudes, longitudes], np.float32), padding)
    return np.split(places, places.shape[1] // STATION_BATCH, axis=1)


def great_circles(
    start: Location, latitudes: np.ndarray, longitudes: np.ndarray
) -> summation.Paths:
    """``summation.paths`` as NumPy arrays."""
    epicentre = np.array([start.latitude, start.longitude], np.float32)
    parts = [_paths(*epicentre, *batch) for batch in station_batches(latitudes, longitudes)]
    return summation.Paths(*np.hstack(parts, dtype=float)[:, : len(latitudes)])


@jax.jit
def _station_batch(series: jax.Array, tensor: jax.Array, *places: jax.Array) -> jax.Array:
    return summation.station_velocity(series, tensor, summation.paths(*places))


def velocity_spectra(
    catalogue: Catalogue,
    source: Source,
    latitudes: Float[np.ndarray, " station"],
    longitudes: Float[np.ndarray, " station"],
    duration_s: float,
    *,
    sensor_gravity: bool = True,
) -> Spectra:
    """Spectra that hold from half an hour before the origin until ``duration_s`` after it."""
    if not 0 < duration_s <= MAX_DURATION_S:
        raise InputError(f"expected a duration of up to {MAX_DURATION_S:g} s; got {duration_s:g}")
    centroid = source.centroid
    depth_km = check_depth(catalogue, centroid.depth_km)
    interval_s = 2.0 ** np.floor(np.log2(400 / catalogue.max_frequency_mhz))
    needed_s = duration_s + _FADE_S + source.half_duration_s + abs(source.time_shift_s)
    count = _LENGTH_STEP * int(np.ceil(needed_s / interval_s / _LENGTH_STEP))
    length = scipy.fft.next_fast_len(count + int(_SILENCE_S / interval_s), real=True)
    tables = summation.mode_tables(catalogue, sensor_gravity=sensor_gravity)
    series = _order_series(tables, depth_km, float(interval_s), count)

    tensor = np.float32(source.tensor / summation.MOMENT_UNIT_NM)
    epicentre = np.array([centroid.latitude, centroid.longitude], np.float32)
    batches = station_batches(latitudes, longitudes)
    velocity = np.concatenate([_station_batch(series, tensor, *epicentre, *b) for b in batches])
    velocity = velocity[: len(latitudes)] * summation.fade_out(count, _FADE_S / interval_s)

    frequency_hz = np.fft.rfftfreq(length, interval_s)
    release = _source_spectrum(frequency_hz, source.time_shift_s, float(source.half_duration_s))
    values = scipy.fft.rfft(velocity, length, norm="forward") * (1e-9 * np.asarray(release))
    return Spectra(values, float(length * interval_s))
