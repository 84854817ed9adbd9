"""Regional Green's functions of a layered Earth, for many depths and distances at once."""

import dataclasses
import hashlib

import jax
import numpy as np
import scipy.fft
import scipy.special
from jaxtyping import Complex, Float

from seisjax.earth import crust, wavenumber
from seisjax.earth.cache import cached_arrays
from seisjax.earth.crust import FlatLayers
from seisjax.earth.model import EarthModel
from seisjax.errors import InputError

# Raise this with any change to the results.
FORMAT_VERSION = 1
MAX_DISTANCE_KM, MAX_DEPTH_KM, MAX_FREQUENCY_HZ = 2500.0, 750.0, 1.0
_MOST_KEPT_BYTES = 2**29
_METRES_PER_NM, _METRES_PER_N = 1e-15, 1e-12
# The low-pass is analytic, so it can be applied at complex frequencies. It takes 1.5 % at the
# highest frequency, and has died away at `_LAST` times that.
_CORNER, _ORDER, _LAST = 1.3, 16, 1.5
_LEAD_PERIODS = 8
# What wraps round in time is weakened by e to this power.
_DAMPING = 5.0
_NEAREST_KM = 8.0
_WAVENUMBER_BATCH, _LAYER_BATCH, _DISTANCE_BATCH = 256, 16, 32

_kernels = jax.jit(wavenumber.depth_kernels)
_sum = jax.jit(wavenumber.sum_over_wavenumbers)


@dataclasses.dataclass(frozen=True, eq=False)
class Greens:
    """Velocity in m/s for a step of 1 N m, as ``wavenumber.TERMS``, from ``start_s`` on.

    After the depths comes a row for a step of 1 N on the surface.
    """

    depths_km: Float[np.ndarray, " depth"]
    velocity: Float[np.ndarray, "depth+1 distance 10 time"]
    start_s: float
    interval_s: float

    def spectra(self, period_s: float) -> Complex[np.ndarray, "depth+1 distance 10 frequency"]:
        """Fourier coefficients of velocity at multiples of 1 / ``period_s``, timed from zero."""
        length = round(period_s / self.interval_s)
        frequency_hz = np.fft.rfftfreq(length, self.interval_s)
        delay = np.exp(-2j * np.pi * frequency_hz * self.start_s).astype(np.complex64)
        return scipy.fft.rfft(self.velocity, length, norm="forward") * delay


def load_greens(
    model: EarthModel,
    depths_km: np.ndarray,
    distances_km: np.ndarray,
    max_frequency_hz: float,
    duration_s: float,
) -> Greens:
    """``compute_greens`` for the flattened model, kept in the cache folder for the next run."""
    depths_km, distances_km = np.asarray(depths_km, float), np.asarray(distances_km, float)
    for name, values, limit in (
        ("depths (km)", depths_km, MAX_DEPTH_KM),
        ("distances (km)", distances_km, MAX_DISTANCE_KM),
        ("frequencies (Hz)", np.array([max_frequency_hz]), MAX_FREQUENCY_HZ),
    ):
        if not 0 <= values.min() <= values.max() <= limit:
            raise InputError(
                f"regional synthetics need {name} of 0 to {limit:g}; got {values.max():g}"
            )

    def compute() -> dict[str, np.ndarray]:
        flat_km = crust.flat_depth_km(depths_km)
        found = compute_greens(
            crust.flattened(model), flat_km, distances_km, max_frequency_hz, duration_s
        )
        # Waves spread less on a sphere than on a plane.
        focusing = np.sinc(distances_km / crust.RADIUS_KM / np.pi) ** -0.5
        deepening = np.append(1 - depths_km / crust.RADIUS_KM, 1) ** -2
        scale = np.outer(deepening, focusing).astype(np.float32)[..., None, None]
        return {"velocity": found.velocity * scale, "times": np.r_[found.start_s, found.interval_s]}

    request = np.r_[depths_km, -1, distances_km, max_frequency_hz, duration_s].astype(np.float32)
    digest = hashlib.sha256(request.tobytes()).hexdigest()[:16]
    name = f"greens/v{FORMAT_VERSION}-{model.fingerprint}-{digest}.npz"
    arrays = cached_arrays(name, ("velocity", "times"), compute, _MOST_KEPT_BYTES)
    return Greens(depths_km, arrays["velocity"], *map(float, arrays["times"]))


def compute_greens(
    layers: FlatLayers,
    depths_km: np.ndarray,
    distances_km: np.ndarray,
    max_frequency_hz: float,
    duration_s: float,
) -> Greens:
    """Complete seismograms on the surface of flat layers, until ``duration_s`` after the origin."""
    interval_s = 2.0 ** np.floor(np.log2(0.5 / (_LAST * max_frequency_hz)))
    lead = int(np.ceil(_LEAD_PERIODS / max_frequency_hz / interval_s))
    count = lead + int(np.ceil(duration_s / interval_s))
    # The low-pass rings ahead of what comes after the end, where the damping is undone most.
    length = scipy.fft.next_fast_len(count + lead // 2, real=True)
    period_s = length * interval_s
    frequency_hz = np.arange(int(_LAST * max_frequency_hz * period_s) + 1) / period_s
    s = _DAMPING / period_s + 2j * np.pi * frequency_hz

    # A sum over wavenumbers adds rings of sources, which must be too far away to be heard.
    fastest = layers.vp[np.cumsum(layers.thickness_km) - layers.thickness_km <= 700].max()
    step = 2 * np.pi / (distances_km.max() + fastest * (duration_s + lead * interval_s / 2))
    # A smooth end to the sum blurs the source over much less than the nearest distance.
    width = 4 / max(distances_km.min(), _NEAREST_KM)
    edge = 1.25 * abs(s[-1]) / _slowest_speed(layers, frequency_hz[-1]) + 3 * width
    k = step * np.arange(_padded(int((edge + 3 * width) / step), _WAVENUMBER_BATCH))
    weight = (
        np.where(k > 0, k, step / 12) * step * scipy.special.erfc((k - edge) / width) / 4 / np.pi
    )

    split, tops = _split_at(layers, depths_km)
    padded_km = np.resize(distances_km, _padded(len(distances_km), _DISTANCE_BATCH))
    spectra = np.zeros((len(s), len(tops) + 1, len(wavenumber.TERMS), len(padded_km)), np.complex64)
    for rows in np.arange(len(k)).reshape(-1, _WAVENUMBER_BATCH):
        bessel = _bessel(np.outer(k[rows], padded_km)) * weight[rows, None]
        bessel, wavenumbers = (jax.device_put(x.astype(np.float32)) for x in (bessel, k[rows]))
        for number, each in enumerate(s.astype(np.complex64)):
            spectra[number] += np.asarray(_sum(_kernels(split, each, wavenumbers, tops), bessel))

    spectra = spectra[:, [*range(len(depths_km)), -1], :, : len(distances_km)].transpose(1, 3, 2, 0)
    shaping = np.exp(-((s / (2j * np.pi * _CORNER * max_frequency_hz)) ** _ORDER))
    shaping *= np.exp(-s * lead * interval_s) / interval_s
    velocity = scipy.fft.irfft(spectra * shaping.astype(np.complex64), length)[..., :count]
    units = np.append(np.full(len(depths_km), _METRES_PER_NM), _METRES_PER_N)[:, None, None, None]
    velocity *= (units * np.exp(_DAMPING * np.arange(count) / length)).astype(np.float32)
    return Greens(depths_km, velocity, -lead * interval_s, float(interval_s))


def _padded(count: int, batch: int) -> int:
    return -(-count // batch) * batch


def _bessel(x: np.ndarray) -> np.ndarray:
    values = [scipy.special.j0(x), scipy.special.j1(x)]
    is_small = x < 1
    for order in (2, 3):
        values.append(2 * (order - 1) / np.maximum(x, 1) * values[-1] - values[-2])
        values[-1][is_small] = scipy.special.jv(order, x[is_small])
    return np.array(values)


def _slowest_speed(layers: FlatLayers, frequency_hz: float) -> float:
    """The mean S speed in the top quarter wavelength, which no surface wave is far under."""
    times_s = np.append(0, np.cumsum(layers.thickness_km / layers.vs))
    quarter_s = min(0.25 / frequency_hz, times_s[-1])
    return float(
        np.interp(quarter_s, times_s, np.append(0, np.cumsum(layers.thickness_km))) / quarter_s
    )


def _split_at(layers: FlatLayers, depths_km: np.ndarray) -> tuple[FlatLayers, np.ndarray]:
    """With an interface at each depth, and the layers under those. Empty layers pad the count."""
    own_tops = np.cumsum(layers.thickness_km) - layers.thickness_km
    depths_km = np.resize(depths_km, _padded(len(depths_km), _LAYER_BATCH))
    tops = np.union1d(own_tops, depths_km)
    tops = np.pad(tops, (0, _padded(len(tops), _LAYER_BATCH) - len(tops)), "edge")
    # A source on an interface is in the lower layer, whatever the rounding.
    values = np.array(layers)[:, np.searchsorted(own_tops, tops + 1e-6) - 1]
    values[0] = np.diff(tops, append=tops[-1])
    split = jax.device_put(FlatLayers(*values.astype(np.float32)))
    return split, np.searchsorted(tops, depths_km).astype(np.int32)
