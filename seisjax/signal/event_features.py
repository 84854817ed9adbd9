"""What the event classifiers see of one window. Nothing depends on the gain or the polarity.

A window is `LENGTH` high-passed samples at `RATE_HZ`, at most 1 in size and 0 where not valid,
with the onset at index `ONSET`: 10 s of noise and 72 s of event.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

RATE_HZ = 50.0
LENGTH, ONSET = 4096, 512
SPECTRUM_BANDS, ENVELOPE_SECONDS = 20, 10

Samples = Float[Array, " 4096"]
Valid = Bool[Array, " 4096"]

_TIMES = (np.arange(LENGTH) - ONSET) / RATE_HZ
_FRAME, _HOP = 128, 32
# In bins of 0.39 Hz.
_BAND_EDGES = (1, 2, 3, 4, 6, 8, 11, 14, 18, 23, 30, 39, 52)
_CELL_EDGES_S = (-0.3, 0.7, 2, 3.5, 5.5, 8, 12, 17, 24, 34, 50, 72)
_ONSET_EDGES_S = (-4, -2, -1, -0.5, -0.2, 0, 0.2, 0.4, 0.7, 1, 1.5, 2, 3, 4.5, 7, 10)
_PEAK_EDGES = (-160, -64, -24, -8, -2, 3, 9, 25, 65, 161, 400)
# Weaker detail than this, in decades of power, says more about the station than the event.
_DECADES = 5.0
_TINY = 1e-20


def normalised_spectrum(samples: Samples) -> Float[Array, " 20"]:
    """The paper's input: amplitudes from the onset on, in bands from 0.5 to 20 Hz, at most 1."""
    amplitudes = jnp.abs(jnp.fft.rfft(samples * np.clip(_TIMES + 1, 0, 1)))
    edges = np.geomspace(0.5, 20, SPECTRUM_BANDS + 1)
    spectrum = precise_dot(amplitudes, band_means(np.fft.rfftfreq(LENGTH, 1 / RATE_HZ), edges))
    return spectrum / (spectrum.max() + _TINY)


def normalised_envelope(samples: Samples) -> Float[Array, " 10"]:
    """The gate's further inputs: the mean size in each of the first ten seconds, at most 1."""
    envelope = precise_dot(jnp.abs(samples), band_means(_TIMES, np.arange(ENVELOPE_SECONDS + 1)))
    return envelope / (envelope.max() + _TINY)


def event_features(samples: Samples, valid: Valid) -> Float[Array, " features"]:
    """The `default` inputs: power by band and time, the envelope's shape, and spectral lines."""
    present = valid.astype(samples.dtype)
    steps = jnp.diff(samples, prepend=0.0) * present * jnp.roll(present, 1)
    return jnp.concatenate(
        [
            _time_frequency(samples, present),
            envelope_shape(samples, present),
            envelope_shape(steps, present),
            spectral_lines(samples),
        ]
    )


def _time_frequency(samples: Array, present: Array) -> Array:
    taper = np.hanning(_FRAME).astype(np.float32)
    frames = np.arange(0, LENGTH, _HOP)[:, None] + np.arange(_FRAME)
    power = jnp.abs(jnp.fft.rfft(jnp.pad(samples, _FRAME // 2)[frames] * taper)) ** 2
    power = precise_dot(power, band_means(np.arange(_FRAME // 2 + 1), _BAND_EDGES))
    filled = precise_dot(jnp.pad(present, _FRAME // 2)[frames], taper**2 / (taper**2).sum())

    def over(edges_s: tuple[float, ...]) -> tuple[Array, Array]:
        means = band_means(_TIMES[::_HOP], edges_s).T
        share = precise_dot(means, filled)[:, None]
        return jnp.where(share > 0.1, precise_dot(means, power) / (share + _TINY), 0.0), share > 0.1

    (cells, has_cell), (noise, has_noise) = over(_CELL_EDGES_S), over((-11, -1.5))
    floor = cells.max() * 10**-_DECADES + _TINY
    contrast = jnp.where(has_noise & has_cell, (cells + floor) / (noise + floor), 1.0)
    signal = jnp.maximum(cells - noise, 0.1 * cells)
    centroid = precise_dot(signal, np.linspace(-1, 1, signal.shape[1])) / (
        signal.sum(axis=1) + floor
    )
    return jnp.concatenate(
        [
            _decades(signal).ravel(),
            _decades(signal.sum(axis=0)),
            _decades(signal.sum(axis=1)),
            jnp.log1p(jnp.log10(jnp.maximum(contrast.max(axis=0), 1.0))),
            jnp.log1p(jnp.maximum(jnp.log10(contrast + _TINY).mean(axis=1), -0.5)),
            centroid,
            has_cell[:, 0],
            has_noise[0],
        ]
    )


def envelope_shape(samples: Array, present: Array) -> Array:
    energy, after = samples**2, (_TIMES >= -1).astype(np.float32)
    noise = (energy * (1 - after)).sum() / ((present * (1 - after)).sum() + 1)
    event = energy * after
    peak = jnp.argmax(event)
    near = jnp.arange(_PEAK_EDGES[0], _PEAK_EDGES[-1])
    around_peak = jnp.pad(energy, (0, _PEAK_EDGES[-1]))[peak + near]
    peak_means = band_means(np.arange(_PEAK_EDGES[0], _PEAK_EDGES[-1]), _PEAK_EDGES)
    released = jnp.cumsum(jnp.maximum(event - 2 * noise, 0.0))
    shares = jnp.array([0.05, 0.25, 0.5, 0.75, 0.9])
    reached = (released[ONSET - 50 :, None] < shares * released[-1]).sum(axis=0)
    total = event.sum() + _TINY
    share = event / total
    scalars = [
        jnp.log((share**2).sum() + 1e-4),
        jnp.log(share.max() + 1e-4),
        jnp.abs((share * samples).sum()) / (jnp.sqrt(event.max()) + _TINY),
        jnp.log1p(jnp.maximum(peak - ONSET, 0) / 10),
        jnp.log1p((reached[3] - reached[1]).astype(float)),
        jnp.log(jnp.clip((energy * (1 - after)).max() / (event.max() + _TINY), 1e-4, 10)),
    ]
    return jnp.concatenate(
        [
            _decades(precise_dot(energy, band_means(_TIMES, _ONSET_EDGES_S))),
            _decades(precise_dot(around_peak, peak_means)),
            jnp.log(reached + 25.0),
            jnp.stack(scalars),
        ]
    )


def spectral_lines(samples: Array) -> Array:
    size = 256
    frames = np.arange(ONSET - size // 2, LENGTH - size + 1, size // 2)[:, None] + np.arange(size)
    power = jnp.abs(jnp.fft.rfft(samples[frames] * np.hanning(size))) ** 2
    frequencies = np.fft.rfftfreq(size, 1 / RATE_HZ)
    whole = power.sum(axis=0) / (power.sum() + _TINY)
    wide = precise_dot(whole, _sliding_means(len(frequencies), 8))
    narrow = precise_dot(whole, _sliding_means(len(frequencies), 1))
    by_frame = power.max(axis=1).sum() / (power.sum() + _TINY)
    scalars = [
        jnp.log(whole.max() + 1e-3),
        jnp.log(by_frame + 1e-3),
        -(whole * jnp.log(whole + 1e-9)).sum(),
        jnp.log1p(jnp.argmax(whole).astype(float)),
        (narrow / (wide + 1e-3 * wide.max() + _TINY)).max(),
        (whole * narrow / (wide + _TINY)).sum(),
        (whole * np.log(frequencies + 0.2)).sum(),
    ]
    return jnp.stack(scalars)


def _decades(power: Array) -> Array:
    return jnp.log10(power / (power.max() + _TINY) + 10**-_DECADES)


def precise_dot(left: Array | np.ndarray, right: Array | np.ndarray) -> Array:
    return jnp.matmul(left, right, precision="highest")


def band_means(places: np.ndarray, edges: np.ndarray | tuple[float, ...]) -> np.ndarray:
    """The matrix that averages over the places between each pair of neighbouring edges."""
    bounds = np.asarray(edges)
    inside = (places[:, None] >= bounds[:-1]) & (places[:, None] < bounds[1:])
    return (inside / inside.sum(axis=0)).astype(np.float32)


def _sliding_means(count: int, reach: int) -> np.ndarray:
    near = np.abs(np.arange(count)[:, None] - np.arange(count)) <= reach
    return (near / near.sum(axis=0)).astype(np.float32)
