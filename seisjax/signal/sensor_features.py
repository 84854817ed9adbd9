"""What the default event classifier sees of a sensor's components in one window.

Windows are laid out as in `event_features`, with the vertical first. Nothing depends on any one
component's gain or polarity. A missing component is never valid, and the others stand in for it.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from seisjax.signal.event_features import (
    LENGTH,
    ONSET,
    RATE_HZ,
    band_means,
    envelope_shape,
    precise_dot,
    spectral_lines,
)

_HOP = 16
_TIMES = ((np.arange(0, LENGTH, _HOP) - ONSET) / RATE_HZ).astype(np.float32)
# Frame lengths, with their bands' edges in Hz. Short frames keep a near event's P and S apart.
_BANDS = ((128, (0.3, 1.0, 1.8, 3.0)), (32, (3.0, 4.0, 7.0, 10.0, 14.0, 21.0)))
_CELL_EDGES_S = (-0.3, 1, 2.5, 5, 9, 15, 24, 40, 72)
# In units of the time from the onset to the strongest horizontal shaking: P, S and their codas.
_PHASE_EDGES = (0.0, 0.3, 0.7, 1.3, 2.2, 4.0)
_EARLY_S = 8.0
# From 1.2 to 20 Hz.
_RIPPLE_BINS = slice(3, 52)
_TINY = 1e-12


def sensor_features(
    samples: Float[Array, "3 4096"], valid: Bool[Array, "3 4096"]
) -> Float[Array, " features"]:
    """Power by band, at fixed times and in each phase, on the vertical and the horizontals."""
    spectrograms = [_spectrogram(samples, size) for size, _ in _BANDS]
    power = jnp.concatenate(
        [_in_bands(s, *b) for s, b in zip(spectrograms, _BANDS, strict=True)], 2
    )
    whole = valid.reshape(3, -1, _HOP).all(axis=2)
    present = (whole & jnp.roll(whole, 1, 1)).astype(samples.dtype)
    before = present * (_TIMES < -1)
    # Noise is a mean of logarithms, so that an earlier event or spike does not set it.
    floor = 1e-6 * power.mean(axis=(1, 2), keepdims=True) + _TINY
    quiet = _mean(jnp.log(power + floor), before + 1e-3 * present, axis=1)
    noise = 1.5 * jnp.exp(quiet)[:, None]
    after = present * (_TIMES > -0.5)
    signal = jnp.maximum(power - noise, 0.1 * power)
    signal = signal / (_mean(signal, after, axis=1).sum(-1)[:, None, None] + _TINY)
    share = valid.any(axis=1).astype(samples.dtype)
    upright, level = share * np.array([1, 1e-6, 1e-6]), share * np.array([1e-6, 1, 1])
    vertical, horizontal, both = (_pooled(signal, present, by) for by in (upright, level, share))
    contrast = _pooled(jnp.minimum((power + floor) / noise, 1e8), present, share)
    seen = present.max(axis=0)
    first = jnp.argmax(share)
    own, own_present = samples[first], valid[first].astype(samples.dtype)
    steps = jnp.diff(own, prepend=0.0) * own_present * jnp.roll(own_present, 1)
    parts = [
        *_at_fixed_times(both, vertical, horizontal, seen),
        *_by_phase(both, vertical, horizontal, seen),
        *_in_each_band(both, contrast, seen),
        *_at_each_peak(both, vertical, horizontal, seen),
        *_ripple(spectrograms[0], contrast, present),
        envelope_shape(steps, own_present),
        spectral_lines(own),
    ]
    return jnp.concatenate([jnp.ravel(part) for part in parts])


def _spectrogram(samples: Array, size: int) -> Array:
    padded = jnp.pad(samples, ((0, 0), (size // 2, size // 2))).reshape(3, -1, _HOP)
    frames = jnp.concatenate([padded[:, n:][:, : len(_TIMES)] for n in range(size // _HOP)], 2)
    spectra = jnp.fft.rfft(frames * np.hanning(size).astype(np.float32))
    return spectra.real**2 + spectra.imag**2


def _in_bands(spectrogram: Array, size: int, edges: tuple[float, ...]) -> Array:
    means = band_means(np.fft.rfftfreq(size, 1 / RATE_HZ), edges) * np.diff(edges) / size
    return precise_dot(spectrogram, means.astype(np.float32))


def _mean(values: Array, weights: Array, axis: int = 0) -> Array:
    """`values` have bands last, and `weights` have not."""
    return (values * weights[..., None]).sum(axis) / (weights.sum(axis)[..., None] + _TINY)


def _pooled(values: Array, present: Array, weights: Array) -> Array:
    return _mean(values, present * weights[:, None])


def _in_cells(values: Array, cells: Array | np.ndarray) -> Array:
    """Means over time. A cell past the record's end holds nothing."""
    return precise_dot(cells, values) / (cells.sum(1, keepdims=True) + 1e-3)


def _decades(power: Array, depth: float = 4.0) -> Array:
    return jnp.log10(power / (power.max() + _TINY) + 10**-depth)


def _shape(cells: Array) -> list[Array]:
    """Each cell's level, and apart from it the cell's spectrum."""
    level = cells.sum(1, keepdims=True)
    # A cell far weaker than the others takes their spectrum.
    filled = cells + 1e-4 * cells.mean(0) + _TINY
    return [_decades(level), jnp.log10(filled / filled.sum(1, keepdims=True) + 1e-3)]


def _steepness(vertical: Array, horizontal: Array) -> Array:
    floor = 1e-4 * (vertical + horizontal).max() + _TINY
    return jnp.log10((vertical + floor) / (horizontal + floor))


def _at_fixed_times(both: Array, vertical: Array, horizontal: Array, seen: Array) -> list[Array]:
    cells = (band_means(_TIMES, _CELL_EDGES_S).T > 0) * seen
    power = _in_cells(both, cells)
    # On their own scale too, as a larger event may follow within the window.
    early = _decades(power[:4].sum(1))
    ratio = _steepness(*(_in_cells(each, cells[:6]).sum(1) for each in (vertical, horizontal)))
    return [*_shape(power), early, ratio, cells[-4:].sum(1) > 3]


def _by_phase(both: Array, vertical: Array, horizontal: Array, seen: Array) -> list[Array]:
    after = seen * (_TIMES > 0)
    # Smoothing lengthens with time, as phases do. Short periods keep surface waves from leading.
    logs = np.log(np.maximum(_TIMES, 0) + 1)
    smoothing = np.exp(-(((logs[:, None] - logs) / 0.12) ** 2)).astype(np.float32) * after
    shaking = _in_cells(horizontal[:, 2:].sum(1, keepdims=True), smoothing)[:, 0] * after
    features = []
    for weights in (shaking * np.sqrt(np.abs(_TIMES)), shaking * (_TIMES < _EARLY_S)):
        # A soft maximum, so that two like peaks cannot make the features jump.
        weights = (weights / (weights.max() + _TINY)) ** 8
        features.append((weights * logs).sum() / (weights.sum() + _TINY))
    lag_s = jnp.exp(features[0]) - 0.5
    reached = jnp.clip((_TIMES + 0.3 - lag_s * np.array(_PHASE_EDGES)[:, None]) / 0.3, 0, 1)
    cells = (reached[:-1] - reached[1:]) * seen
    power = _in_cells(both, cells)
    upright, level = _in_cells(vertical, cells), _in_cells(horizontal, cells)
    floor = 1e-4 * power.max() + _TINY
    return [
        jnp.stack(features),
        *_shape(power),
        _steepness(upright.sum(1), level.sum(1)),
        jnp.log10((upright[:2].mean(0) + floor) / (level[2] + floor)),
        jnp.log10((power[3:].mean(0) + floor) / (power[2] + floor)),
    ]


def _in_each_band(both: Array, contrast: Array, seen: Array) -> list[Array]:
    """When its energy comes, for how long, and how far it stands above the noise."""
    energy = both * (seen * (_TIMES > -0.5))[:, None]
    totals = energy.sum(0)
    shares = energy / (totals + _TINY)
    times = precise_dot(np.log(np.maximum(_TIMES, 0) + 1), shares)
    lengths = -jnp.log((shares**2).sum(0) + 1e-3)
    cells = (band_means(_TIMES, (-0.3, 2, _EARLY_S, 25, 72)).T > 0) * seen
    above = jnp.log10(_in_cells(contrast, cells) + 0.3)
    earlier = (seen * (_TIMES < -1))[:, None] * both
    return [
        _decades(totals),
        times - times.mean(),
        lengths - lengths.mean(),
        jnp.stack([times.mean(), lengths.mean()]),
        jnp.arcsinh(above.max(0)),
        jnp.arcsinh(above.mean(1)),
        jnp.arcsinh(above.max(1)),
        jnp.log10(jnp.clip(earlier.sum(1).max() / (energy.sum(1).max() + _TINY), 1e-3, 10)),
    ]


def _at_each_peak(both: Array, vertical: Array, horizontal: Array, seen: Array) -> list[Array]:
    """Where each band is strongest: when, how alone it is there, and how upright the motion.

    A shallow source sends a late train of long periods, with none of the short ones.
    """
    after = seen * (_TIMES > -0.5) * (_TIMES < 45)
    smoothing = np.exp(-(((_TIMES[:, None] - _TIMES) / 1.5) ** 2)).astype(np.float32) * seen
    level = _in_cells(both, smoothing) * after[:, None]
    level = level / (level.max(axis=0) + _TINY)
    cells = (level**6).T
    when = _in_cells(np.log(np.maximum(_TIMES, 0) + 1)[:, None], cells)[:, 0]
    short = _in_cells(level[:, -3:].mean(1, keepdims=True), cells)[:, 0]
    upright, flat = (jnp.diagonal(_in_cells(each, cells)) for each in (vertical, horizontal))
    return [
        (when - when[-3:].mean())[:4],
        jnp.log10(short + 1e-3)[:4],
        _decades(jnp.diagonal(_in_cells(both, cells))),
        _steepness(upright, flat)[:3],
    ]


def _ripple(spectrogram: Array, contrast: Array, present: Array) -> list[Array]:
    """The peaks and troughs that the spectrum keeps through the event and on every component.

    Shots fired in a row, and resonances, leave them. An earthquake's differ from moment to moment.
    """
    every = slice(None, None, 3)
    power, times = spectrogram[:, every, _RIPPLE_BINS], _TIMES[every]
    logs = jnp.log(power + 1e-7 * power.max(axis=(1, 2), keepdims=True) + _TINY**2)
    near = abs(np.arange(logs.shape[2])[:, None] - np.arange(logs.shape[2])) <= 7
    logs = logs - precise_dot(logs, (near / near.sum(0)).astype(np.float32))
    strength = jnp.sqrt(jnp.maximum(contrast[every, 2:].mean(1) - 1, 0) + 0.01)
    weights = present[:, every] * strength * (times > -0.5) * (times < 35)
    steady = _mean(logs, weights, axis=1)
    passed = jnp.cumsum(weights, 1) / (weights.sum(1, keepdims=True) + _TINY)
    early, late = (_mean(logs, weights * part**2, axis=1) for part in (1 - passed, passed))
    count = present.max(axis=1).sum()
    common = steady.sum(0) / jnp.maximum(count, 1)
    own = (steady**2).sum() / jnp.maximum(count, 1) + 1e-3
    # The mean correlation of two components; one alone is given a usual value.
    alike = jnp.where(count > 1, (count * (common**2).sum() / own - 1) / (count - 1 + _TINY), 0.3)
    lasting = (early * late).sum() / (jnp.sqrt((early**2).sum() * (late**2).sum()) + 1e-3)
    taper = np.hanning(len(common)).astype(np.float32)
    echoes = jnp.abs(jnp.fft.rfft(steady * taper, 128)) ** 2
    echoes = precise_dot(echoes.sum(0), band_means(np.arange(65), (4, 10, 18, 30, 64)))
    return [jnp.stack([alike, lasting, jnp.log(own)]), jnp.log(echoes / (count + _TINY) + 1e-3)]
