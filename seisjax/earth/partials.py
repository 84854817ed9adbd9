"""Filtered synthetics for a set of windows, and their derivatives by automatic differentiation."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from seisjax.earth import alignment, summation
from seisjax.earth.modes import Catalogue
from seisjax.earth.seismograms import STATION_BATCH, station_batches
from seisjax.earth.source import Source
from seisjax.errors import InputError

# Orthonormal tensors (rows), as Mrr, Mtt, Mpp, Mrt, Mrp, Mtp. Only the last has a trace.
BASIS = np.vstack(
    [
        np.array([2, -1, -1, 0, 0, 0]) / np.sqrt(3),
        [0, 1, -1, 0, 0, 0],
        np.eye(6)[3:],
        np.array([1, 1, 1, 0, 0, 0]) * np.sqrt(2 / 3),
    ]
) / np.sqrt(2)
TENSOR_COUNT = len(BASIS)
# Waves that arrive after a window still ring into it through the band-pass filter.
_MARGIN_S = 1500.0
_FADE_COUNT = 32
_LENGTH_STEP = 512


def tensor_count(full_tensor: bool) -> int:
    """How many rows of ``BASIS`` are free."""
    return TENSOR_COUNT - (not full_tensor)


class Centroid(NamedTuple):
    """The unknowns besides the tensor, in the order of their derivatives."""

    latitude: float
    longitude: float
    depth_km: float
    time_shift_s: float
    half_duration_s: float


@dataclasses.dataclass(frozen=True, eq=False)
class WindowSet:
    """Windows of one wave class, sampled from the hypocentre's time on.

    ``direction`` has the up, north and east parts of each trace. ``transfer`` gives the samples'
    units per metre of displacement at each frequency in Hz, and is zero above ``max_frequency_hz``.
    """

    name: str
    interval_s: float
    max_frequency_hz: float
    transfer: Callable[[np.ndarray], np.ndarray]
    trace_ids: list[str]
    latitude: Float[np.ndarray, " trace"]
    longitude: Float[np.ndarray, " trace"]
    direction: Float[np.ndarray, "trace 3"]
    samples: Float[np.ndarray, "trace time"]
    mask: Bool[np.ndarray, "trace time"]
    weight: Float[np.ndarray, " trace"]

    @property
    def stations(self) -> list[str]:
        return [trace_id.rsplit(".", 2)[0] for trace_id in self.trace_ids]

    @property
    def sensors(self) -> list[str]:
        return [trace_id[:-1] for trace_id in self.trace_ids]


def series_and_depth_slope(
    tables: summation.ModeTables, depth_km: Array, interval_s: Array, sample_count: int, orders: int
) -> tuple[Float[Array, "order 10 time"], Float[Array, "order 10 time"]]:
    """``order_series`` and its derivative, padded so that all wave classes share later kernels."""

    def series(depth_km: Array) -> Array:
        values = summation.order_series(tables, depth_km, interval_s, sample_count)
        return jnp.pad(values, [(0, orders - len(values)), (0, 0), (0, 0)])

    return jax.jvp(series, (depth_km,), (jnp.ones_like(depth_km),))


def station_partials(
    series: tuple[Array, Array],
    coefficients: Float[Array, "6"],
    centroid: Float[Array, "5"],
    places: Float[Array, "2 station"],
    frequency_hz: Float[Array, " frequency"],
    transfer: Complex[Array, " frequency"],
) -> Float[Array, "station 3 time 11"]:
    """The synthetics' derivatives by the six tensor coefficients, then by ``Centroid``."""
    count = series[0].shape[-1]

    def predict(coefficients: Array, epicentre: Array, series: Array, timing: Array) -> Array:
        tensor = jnp.sum(coefficients[:, None] * BASIS, axis=0)
        path = summation.paths(epicentre[0], epicentre[1], places[0], places[1])
        velocity = summation.station_velocity(series, tensor, path)
        spectrum = jnp.fft.rfft(velocity * summation.fade_out(count, _FADE_COUNT), 2 * count)
        release = summation.source_spectrum(frequency_hz, timing[0], timing[1])
        return jnp.fft.irfft(spectrum * release * transfer)[..., :count]

    # One group at a time, so that no derivative is pushed through work that it does not touch.
    epicentre, timing = centroid[:2], centroid[3:]
    by_tensor, by_epicentre, by_timing = (
        jax.jacfwd(predict, group)(coefficients, epicentre, series[0], timing)
        for group in (0, 1, 3)
    )
    by_depth = predict(coefficients, epicentre, series[1], timing)
    return jnp.concatenate([by_tensor, by_epicentre, by_depth[..., None], by_timing], -1)


_series = jax.jit(series_and_depth_slope, static_argnames=("sample_count", "orders"))
_station_partials = jax.jit(station_partials)


class Predictor:
    """Synthetics for one window set. Tensors are coefficients of ``BASIS`` in N m."""

    def __init__(self, catalogue: Catalogue, windows: WindowSet, stretch: np.ndarray | None = None):
        self.windows = windows
        limit_mhz = 1e3 * windows.max_frequency_hz / summation.FLAT_SHARE
        if limit_mhz > 1.001 * catalogue.max_frequency_mhz:
            raise InputError(f"{windows.name} windows reach higher frequencies than the modes")
        tables = summation.mode_tables(catalogue, limit_mhz)
        needed = windows.samples.shape[1] + _MARGIN_S / windows.interval_s + _FADE_COUNT
        self._count = count = _LENGTH_STEP * int(np.ceil(needed / _LENGTH_STEP))

        # The costliest part, and the depth often stays as it was.
        @functools.lru_cache(maxsize=3)
        def series_at(depth_km: float) -> tuple[Array, Array]:
            depth, interval = np.array([depth_km, windows.interval_s], np.float32)
            return _series(tables, depth, interval, count, catalogue.order_count)

        self._series_at = series_at
        places = np.column_stack([windows.latitude, windows.longitude])
        places, self._place_of_trace = np.unique(places, axis=0, return_inverse=True)
        self._batches = station_batches(*places.T)

        self._frequency_hz = np.fft.rfftfreq(2 * self._count, windows.interval_s)
        moving = self._frequency_hz[1:]
        transfer = np.append(0, windows.transfer(moving) * 1e-9 / (2j * np.pi * moving))
        self._gain = np.abs(transfer).max()
        self._transfer = (transfer / self._gain).astype(np.complex64)
        self.stretch = np.zeros(len(windows.trace_ids)) if stretch is None else stretch

    def _whole_partials(
        self, coefficients: np.ndarray, centroid: Centroid
    ) -> Float[np.ndarray, "trace longer 11"]:
        unit, directions = summation.MOMENT_UNIT_NM, self.windows.direction.astype(np.float32)
        series = self._series_at(centroid.depth_km)
        source = [np.asarray(x, np.float32) for x in (coefficients / unit, centroid)]
        result = np.zeros((len(directions), self._count, TENSOR_COUNT + len(centroid)))
        for number, places in enumerate(self._batches):
            batch = _station_partials(series, *source, places, self._frequency_hz, self._transfer)
            rows = np.flatnonzero(self._place_of_trace // STATION_BATCH == number)
            motion = np.asarray(batch)[self._place_of_trace[rows] % STATION_BATCH]
            result[rows] = np.einsum("wdtp,wd->wtp", motion, directions[rows])
        result[..., :TENSOR_COUNT] /= unit
        return result * self._gain

    def partials(
        self, coefficients: np.ndarray, centroid: Centroid
    ) -> Float[np.ndarray, "trace time 11"]:
        """Derivatives, zero outside the windows. The first six times the tensor are synthetics."""
        whole, mask = self._whole_partials(coefficients, centroid), self.windows.mask
        return alignment.stretched(whole, self.stretch, mask.shape[1]) * mask[..., None]

    def align(self, coefficients: np.ndarray, centroid: Centroid) -> None:
        """Sets each window's ``stretch`` to suit this source."""
        whole = self._whole_partials(coefficients, centroid)
        synthetics = whole[..., :TENSOR_COUNT] @ coefficients
        self.stretch = alignment.best_stretch(synthetics, self.windows.samples, self.windows.mask)

    def synthetics(self, source: Source) -> Float[np.ndarray, "trace time"]:
        coefficients = BASIS @ source.tensor / np.sum(BASIS**2, axis=1)
        place = source.centroid
        centroid = Centroid(
            place.latitude,
            place.longitude,
            place.depth_km,
            source.time_shift_s,
            source.half_duration_s,
        )
        return self.partials(coefficients, centroid)[..., :TENSOR_COUNT] @ coefficients
