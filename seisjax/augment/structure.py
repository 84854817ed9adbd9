"""What lateral structure does to a spherical Earth's seismograms, imitated at random.

Surface waves are delayed by the average of a smooth random map along each orbit, more at short
periods, so neighbouring paths agree. Focusing, arrival off the great circle and a scattered coda
are drawn for each station. The sizes are typical of the real Earth; no real structure is used.
"""

import numpy as np
import scipy.fft
from jaxtyping import Float

from seisjax.earth.model import EARTH_RADIUS_M
from seisjax.earth.seismograms import Spectra
from seisjax.earth.summation import Paths

_BAND_CENTRES_HZ = np.array([0.004, 0.009, 0.018])
_SLOWNESS_RMS = np.array([0.007, 0.014, 0.022])
_LOG_AMPLITUDE_RMS = np.array([0.08, 0.15, 0.25])
# Rayleigh, then Love.
_GROUP_SPEEDS_M_S = (3750.0, 4350.0)
_BODY_DELAY_RMS_S = 3.0
_DEFLECTION_RMS_DEG = 4.0
_CODA_SHARE = 0.25
_CODA_DECAY_S = 400.0
_ARC_POINTS = 24
_OVERSAMPLING = 4


def _rotate(motion: np.ndarray, azimuth: Float[np.ndarray, " station"]) -> np.ndarray:
    """Turns the two horizontal axes clockwise by ``azimuth`` radians."""
    cos, sin = (f(azimuth)[:, None].astype(np.float32) for f in (np.cos, np.sin))
    up, first, second = motion.swapaxes(0, 1)
    return np.stack([up, cos * first + sin * second, cos * second - sin * first], axis=1)


def _arc_averages(path: Paths, rng: np.random.Generator) -> Float[np.ndarray, "2 station"]:
    """A random map of unit variance, averaged along the minor arcs and the major arcs."""
    waves = rng.normal(size=(3, 30)) * rng.uniform(1, 6, 30)
    phases = rng.uniform(0, 2 * np.pi, 30)
    steps = (np.arange(_ARC_POINTS)[:, None] + 0.5) / _ARC_POINTS
    arc = np.stack([path.distance * steps, (path.distance - 2 * np.pi) * steps])
    east, north = np.sin(path.azimuth_at_source), np.cos(path.azimuth_at_source)
    points = np.stack([np.sin(arc) * east, np.sin(arc) * north, np.cos(arc)], axis=-1)
    averages = np.cos(points @ waves + phases).mean(axis=(1, 3)) * np.sqrt(2 * len(phases))
    # The spherical model is the Earth's average, so the paths share little of their error.
    return averages - 0.8 * averages.mean(axis=1, keepdims=True)


def _delay_s(
    time_s: np.ndarray, distance: float, speed: float, slowness: np.ndarray, body_delay_s: float
) -> np.ndarray:
    """The delay of whatever arrives at each time: that of an orbit at its group arrival."""
    arcs_s = np.array([distance, 2 * np.pi - distance]) * EARTH_RADIUS_M / speed
    laps = np.arange(time_s[-1] // arcs_s.sum() + 1)[:, None]
    arrivals = (arcs_s + laps * arcs_s.sum()).ravel()
    delays = (arcs_s * slowness + laps * (arcs_s @ slowness)).ravel()
    return np.interp(time_s, [0, 0.6 * arrivals[0], *arrivals], [0, body_delay_s, *delays])


def perturb(spectra: Spectra, path: Paths, strength: float, rng: np.random.Generator) -> Spectra:
    """The spectra after lateral structure; a ``strength`` of one is that of the real Earth."""
    stations, _, frequency_count = spectra.values.shape
    length = scipy.fft.next_fast_len(2 * _OVERSAMPLING * frequency_count, real=True)
    time_s = np.arange(length) * spectra.period_s / length
    along_path = _rotate(spectra.values, np.asarray(path.azimuth_at_station))
    shared_map = _arc_averages(path, rng)
    body_delay_s = rng.normal(0, strength * _BODY_DELAY_RMS_S, int(stations))

    motion = np.zeros((stations, 3, length), np.float32)
    for band, share in enumerate(np.eye(len(_BAND_CENTRES_HZ))):
        window = np.interp(spectra.frequency_hz, _BAND_CENTRES_HZ, share).astype(np.float32)
        part = scipy.fft.irfft(along_path * window, length)
        for speed, components in zip(_GROUP_SPEEDS_M_S, ((0, 1), (2,)), strict=True):
            averages = 0.9 * shared_map + 0.44 * _arc_averages(path, rng)
            slowness = strength * _SLOWNESS_RMS[band] * averages
            spread = strength * _LOG_AMPLITUDE_RMS[band]
            for i, gain in enumerate(rng.lognormal(0, spread, stations)):
                delay = _delay_s(
                    time_s, float(path.distance[i]), speed, slowness[:, i], body_delay_s[i]
                )
                for component in components:
                    warped = np.interp(time_s - delay, time_s, part[i, component])
                    motion[i, component] += gain * warped

    coarse_s = np.linspace(0, spectra.period_s, 2 * frequency_count - 2, endpoint=False)
    echoes = rng.standard_normal((stations, 3, len(coarse_s))) * np.exp(-coarse_s / _CODA_DECAY_S)
    coda = scipy.fft.rfft(echoes / np.linalg.norm(echoes, axis=-1, keepdims=True))
    coda *= strength * _CODA_SHARE * spectra.frequency_hz / _BAND_CENTRES_HZ[-1]
    values = scipy.fft.rfft(motion)[..., :frequency_count] * (1 + coda).astype(np.complex64)
    deflection = np.radians(strength * rng.normal(0, _DEFLECTION_RMS_DEG, stations))
    return Spectra(_rotate(values, deflection - path.azimuth_at_station), spectra.period_s)
