"""Features that tell artifacts from ground motion, for the default screening model.

Each is a ratio or a count, so none depends on gain, offset or polarity. Time is counted in
samples, as digital faults are. Quantiles are taken over blocks, which keeps sorting cheap.
"""

import itertools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from seisjax.signal.segment_features import SegmentBatch

# Stored models depend on every feature here: add new ones elsewhere, and change none.
_BLOCK = 16
_FRAME = 512
_NEAR = 512
_FLOOR = 1e-6  # of the peak, and above the rounding of float32

Samples = Float[Array, " time"]
Blocks = Float[Array, " block"]
Length = Int[Array, ""]
Features = list[Array]


@jax.jit
def artifact_features(batch: SegmentBatch) -> Float[Array, "batch feature"]:
    """The padded length must be a multiple of 512, and each segment at least 64 samples."""
    return jax.lax.map(lambda segment: _features(*segment), (batch.samples, batch.length))


def _features(samples: Samples, length: Length) -> Float[Array, " feature"]:
    index = jnp.arange(len(samples))
    inside = index < length
    slope = jnp.where(inside & (index > 0), samples - jnp.roll(samples, 1), 0)
    # Holding the last value keeps the padding from looking like a step.
    held = jnp.where(inside, samples, samples[length - 1])
    blocks = held.reshape(-1, _BLOCK)
    block_count = (length + _BLOCK - 1) // _BLOCK
    swing = blocks.max(1) - blocks.min(1)
    steepest = jnp.abs(slope).reshape(-1, _BLOCK).max(1)
    roughness = jnp.abs(slope).reshape(-1, _BLOCK).mean(1)
    features = [
        jnp.log(length),
        *_levels(slope, roughness, inside, length),
        *_saturation(samples, slope, length),
        _each(lambda values: _distribution(values, inside, length), samples, slope),
        _each(lambda level: _envelope(level, block_count), swing, roughness),
        _each(lambda level: _isolation(level, block_count), swing, steepest),
        _each(lambda of: _neighbourhood(samples, _first_peak(jnp.abs(of)), length), samples, slope),
        *_glitches(held, roughness, inside),
        *_baseline(blocks.mean(1), swing, block_count),
        *_spectrum(slope, length),
        _log(steepest.max()),
        _log(swing.max()),
    ]
    return _joined(features)


def _joined(features: Features) -> Array:
    return jnp.concatenate([jnp.ravel(feature) for feature in features])


def _each(describe: Callable[[Array], Features], *series: Array) -> Array:
    """One row of features a series. Mapping compiles `describe` once."""
    return jax.vmap(lambda values: _joined(describe(values)))(jnp.stack(series))


def _log(value: Array) -> Array:
    return jnp.log(value + _FLOOR)


def _log_ratio(top: Array, bottom: Array) -> Array:
    return jnp.log((top + _FLOOR) / (bottom + _FLOOR))


def _first_peak(values: Array) -> Int[Array, ""]:
    """Counts often tie, and rounding must not choose between them."""
    is_peak = values >= values.max() * (1 - 3e-5)
    return jnp.where(is_peak, jnp.arange(len(values)), len(values)).min()


def _count(condition: Bool[Array, "..."]) -> Array:
    return condition.sum(-1, dtype=jnp.float32)


def _quantiles(values: Blocks, count: Length, shares: list[float]) -> Array:
    ordered = jnp.sort(jnp.where(jnp.arange(len(values)) < count, values, jnp.inf))
    return ordered[(jnp.array(shares) * (count - 1)).astype(int)]


def _shifted(values: Blocks, by: int) -> Blocks:
    """`values[i + by]`, and 0 beyond the ends."""
    return jnp.pad(values, abs(by))[abs(by) + by :][: len(values)]


def _running_max(values: Blocks, first: int, last: int) -> Blocks:
    """The largest of `values[i + first]` to `values[i + last]`."""
    padding = [(-first, last)]
    return jax.lax.reduce_window(values, 0.0, jax.lax.max, (last - first + 1,), (1,), padding)


def _levels(
    slope: Samples, roughness: Blocks, inside: Bool[Array, " time"], length: Length
) -> Features:
    """How few counts the signal spans, and how long it holds still."""
    size = jnp.abs(slope)
    quantum = jnp.where(size > 0, size, 2).min()
    whole = jnp.arange(len(roughness)) < length // _BLOCK
    still = whole & (roughness == 0)
    sizes = jnp.stack([jnp.ones(()), size.max(), size.sum() / length])
    beside = jnp.maximum(_shifted(roughness, -2), _shifted(roughness, 2))
    liveliest_beside_still = jnp.where(still, beside, 0).max()
    return [
        jnp.minimum(jnp.log1p(sizes / quantum), jnp.array([7.0, 7.0, 3.5])),
        jnp.log(_count(inside & (size == 0)) / length + 0.02),
        jnp.log1p(_count(still)),
        _count(still) / (length // _BLOCK),
        jnp.minimum(jnp.log1p(liveliest_beside_still / quantum), 3.5),
    ]


def _saturation(samples: Samples, slope: Samples, length: Length) -> Features:
    """How many samples, and how many separate swings, come near each extreme."""
    shares = jnp.array([0.9991, 0.9871, 0.9513, 0.8537, 0.6071, 0.3037])[:, None]

    def side(values: Samples) -> Features:
        near = (values >= shares * values.max()) & (jnp.arange(len(values)) < length)
        visits = _count(near.reshape(len(shares), -1, _BLOCK // 2).any(-1))
        resting = _count(near[2] & (jnp.abs(slope) <= 0.0113 * values.max()))
        return [jnp.log(_count(near)), jnp.log1p(visits), jnp.log1p(resting)]

    high, low = _each(side, samples, -samples)
    lopsided = jnp.abs(samples.max() + samples.min())
    return [
        jnp.maximum(high, low),
        jnp.minimum(high, low),
        jnp.maximum(high, low)[1:4] - jnp.log(length),
        lopsided,
        jnp.log(lopsided + 0.01),
    ]


def _distribution(values: Samples, inside: Bool[Array, " time"], length: Length) -> Features:
    mean = values.sum() / length
    centred = jnp.where(inside, values - mean, 0)
    spread = jnp.sqrt((centred**2).sum() / length) + _FLOOR
    unit = centred / spread
    skew, kurtosis = jnp.abs((unit**3).sum()) / length, (unit**4).sum() / length
    return [
        jnp.log(spread),
        jnp.log(kurtosis + 0.5),
        jnp.log(skew + 0.05),
        skew / jnp.sqrt(kurtosis + 0.5),
        jnp.abs(unit).sum() / length,
        jnp.log(jnp.abs(mean) / spread + 0.01),
    ]


def _envelope(level: Blocks, count: Length) -> Features:
    """An event rises quickly and dies away slowly; most faults end as quickly as they begin."""
    coarse = level.reshape(-1, 4).mean(1)
    coarse_count = jnp.maximum(count // 4, 1)
    quantiles = _quantiles(coarse, coarse_count, [0.5, 0.0, 0.1, 0.25, 0.75, 0.9, 0.97, 1.0])
    features = [_log(quantiles[0]), _log_ratio(quantiles[1:], quantiles[0])]
    place = jnp.arange(len(coarse))
    smooth = _running_max(coarse, 0, 3) + 0.3 * quantiles[0]
    for levels, lag in ((coarse + 0.3 * quantiles[0], 1), (smooth, 5)):
        change = _log_ratio(_shifted(levels, lag), levels)
        change = jnp.where(place + lag < coarse_count, change, 0)
        features += [change.max(), change.min(), jnp.sqrt((change**2).sum() / coarse_count)]
    peak = _first_peak(coarse)
    lags = jnp.array([-32, -12, -5, -2, 2, 5, 12, 32, 64])
    around = jnp.clip(peak + lags, 0, coarse_count - 1)
    wide = _running_max(coarse, -1, 1)
    return [*features, _log_ratio(wide[around] + 0.003 * coarse.max(), coarse.max())]


def _isolation(level: Blocks, count: Length) -> Features:
    """How far short excursions stand above what is on both sides of them."""
    features = []
    peak = level.max() + _FLOOR
    for gap, reach in ((2, 5), (5, 16), (20, 50)):
        after, before = _running_max(level, gap, reach), _running_max(level, -reach, -gap)
        beside = jnp.maximum(after, before)
        standing = jnp.log((level + 0.01 * peak) / (beside + 0.01 * peak))
        features += [
            standing.max(),
            standing[_first_peak(level)],
            jnp.maximum(level - 2 * beside, 0).max() / peak,
            jnp.log1p(jnp.clip(2 * (standing - 0.7), 0, 1).sum()),
        ]
    place = _first_peak(level)
    return [*features, jnp.minimum(jnp.log1p(jnp.stack([place, count - 1 - place])), 3)]


def _neighbourhood(samples: Samples, centre: Int[Array, ""], length: Length) -> Features:
    """The shape around one sample: how wide, how one-sided and how smooth it is."""
    offset = jnp.arange(-_NEAR, _NEAR + 1)
    near = jax.lax.dynamic_slice(jnp.pad(samples, _NEAR), (centre,), (2 * _NEAR + 1,))
    present = (centre + offset >= 0) & (centre + offset < length)
    slope = jnp.where(present & jnp.roll(present, 1), near - jnp.roll(near, 1), 0)
    within = present & (jnp.abs(offset) <= jnp.array([2, 6, 20, 64, 200, _NEAR - 1])[:, None])
    base = jnp.where(within[4], near, 0).sum() / _count(within[4])
    centred = jnp.where(within, near - base, 0)
    size, steep = jnp.abs(centred).sum(1), jnp.where(within, jnp.abs(slope), 0)
    high, low = centred.max(1), centred.min(1)
    peak = jnp.maximum(high, -low)[0]
    lopsided = jnp.abs(high + low) / (high - low + _FLOOR)
    one_sided = jnp.abs(jnp.where(within, near, 0).sum(1)) / (
        jnp.where(within, jnp.abs(near), 0).sum(1) + _FLOOR
    )
    return [
        _log(peak),
        _log_ratio(size, peak),
        _log_ratio(steep.sum(1), steep[0].max()),
        _log_ratio(steep[0].max(), peak),
        lopsided[1:5],
        one_sided[1:5],
    ]


def _glitches(held: Samples, roughness: Blocks, inside: Bool[Array, " time"]) -> Features:
    """Single samples that no anti-alias filter would pass, even inside an event."""
    padded = jnp.pad(held, 2, mode="edge")
    taps = (1, -4, 6, -4, 1)
    fourth = sum(tap * padded[n : n + len(held)] for n, tap in enumerate(taps))
    sharp = jnp.where(inside, jnp.abs(fourth), 0).reshape(-1, _BLOCK).max(1) / 6
    beside = jnp.maximum(_running_max(sharp, 2, 4), _running_max(sharp, -4, -2))
    return [
        _log(sharp.max()),
        _log_ratio(sharp.sum(), roughness.sum()),
        jnp.log((sharp + 0.003) / (beside + 0.003)).max(),
        jnp.log(jnp.maximum(sharp - 2 * beside, 0).max() + 0.003),
    ]


def _baseline(mean: Blocks, swing: Blocks, count: Length) -> Features:
    """Steps and slow pulses: moves of the local mean against the motion about it."""
    features = []
    for width in (1, 4, 16):
        level, motion = mean.reshape(-1, width).mean(1), swing.reshape(-1, width).mean(1)
        whole = jnp.maximum(count // width, 1)
        place = jnp.arange(len(level))
        move = jnp.where(place + 2 < whole, jnp.abs(_shifted(level, 2) - level), 0)
        beside = jnp.maximum(motion, _shifted(motion, 2))
        features += [
            jnp.log(move.max() + 0.003),
            _log_ratio(move.max() + 0.001, move.sum() / whole + 0.001),
            jnp.log((move / (beside + 0.02)).max() + 0.01),
            jnp.log(jnp.where(place < whole, jnp.abs(level), 0).max() + 0.003),
        ]
    return features


def _spectrum(slope: Samples, length: Length) -> Features:
    """Band shares and lines, with frames weighted by their power and then all alike."""
    frames = slope.reshape(-1, _FRAME)
    filled = jnp.clip(length - _FRAME * jnp.arange(len(frames)), 0, _FRAME)[:, None]
    phase = jnp.minimum((jnp.arange(_FRAME) + 0.5) / jnp.maximum(filled, 1), 1)
    spectra = jnp.fft.rfft(frames * (4 * phase * (1 - phase)) ** 2)[:, 1:]
    power = spectra.real**2 + spectra.imag**2
    alike = power / (power.sum(1, keepdims=True) + _FLOOR**2) * filled / _FRAME
    undo_slope = 1 / (jnp.sin(jnp.pi * jnp.arange(1, _FRAME // 2 + 1) / _FRAME) ** 2 + 1e-3)
    edges = (0, 4, 12, 32, 64, 128, 192, 232, 256)
    totals = jnp.stack([power.sum(0), alike.sum(0)])
    shares = totals / (totals.sum(1, keepdims=True) + _FLOOR**2)
    bands = [shares[:, low:high].sum(1) for low, high in itertools.pairwise(edges)]
    return [jnp.log(jnp.stack(bands) + 1e-4), _each(_lines, *shares, *(shares * undo_slope))]


def _lines(power: Float[Array, " frequency"]) -> Features:
    share = power / (power.sum() + _FLOOR)
    line = _shifted(share, -1) + share + _shifted(share, 1)
    beside = jnp.maximum(_running_max(line, 4, 10), _running_max(line, -10, -4))
    # The lowest bins hold the microseism, which is narrow but no fault.
    return [
        line.max(),
        jnp.maximum(line - 2 * beside, 0)[6:].max(),
        jnp.log((line + 1e-3) / (beside + 1e-3))[6:].max(),
        -(share * jnp.log(share + 1e-9)).sum(),
    ]
