"""A segment at every time scale, for the default screening model.

A great earthquake is as slow as a sensor's transient, but it shakes at all scales at once, and its
peaks are round where a clipped record's are flat. Like `artifact_features`, none of these depends
on gain, offset or polarity.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from seisjax.signal.segment_features import SegmentBatch

_OCTAVES = 8
_CELL = 32
_OUTLINE = 128
_FLOOR = 3e-6  # of the peak, and above the rounding of float32

Samples = Float[Array, " time"]
Length = Int[Array, ""]


@jax.jit
def scale_features(batch: SegmentBatch) -> Float[Array, "batch feature"]:
    """The padded length must be a multiple of 512, and each segment at least 64 samples."""
    return jax.lax.map(lambda segment: _features(*segment), (batch.samples, batch.length))


def _features(samples: Samples, length: Length) -> Float[Array, " feature"]:
    held = jnp.where(jnp.arange(len(samples)) < length, samples, samples[length - 1])
    levels = [held]
    for _ in range(_OCTAVES - 1):
        levels.append(levels[-1].reshape(-1, 2).mean(1))
    features = [
        *_octaves(levels, length),
        *_outline(levels[2], length // 4),
        *_peaks(held, length),
        *_holds(held, length),
    ]
    return jnp.concatenate([jnp.ravel(feature) for feature in features])


def _log(value: Array) -> Array:
    return jnp.log(value + _FLOOR)


def _octaves(levels: list[Samples], length: Length) -> list[Array]:
    """How strong each octave is, how bunched in time, and whether it rises with the others."""
    count = len(levels[0]) // _CELL
    by_cell, travels = [], []
    for octave, level in enumerate(levels):
        place = jnp.arange(len(level))
        slope = jnp.abs(level[1:] - level[:-1])
        travels.append(jnp.where(place[1:] < length >> octave, slope, 0).sum())
        # A third difference, so that slower motion does not leak in.
        detail = jnp.abs(level[3:] - 3 * level[2:-1] + 3 * level[1:-2] - level[:-3])
        detail = jnp.where(place < length >> octave, jnp.concatenate([detail[:3], detail]), 0)
        detail = jnp.repeat(detail, max(count // len(detail), 1))
        by_cell.append(detail.reshape(count, -1).mean(1))
    cells, inside = jnp.stack(by_cell), jnp.arange(count) < length // _CELL
    share = inside / inside.sum()
    mean = (cells * share).sum(1)
    logs = _log(cells + 1e-3 * mean[:, None])
    usual = (logs * share).sum(1)
    excess = (logs - usual[:, None]) * inside
    spread = jnp.sqrt((excess**2 * share).sum(1)) + 0.05

    def where_strong(weights: Array) -> Array:
        weights = weights**2 * inside + _FLOOR**2 * share
        return (excess * weights).sum(1) / weights.sum()

    swing = jnp.abs(levels[0]).reshape(count, _CELL).mean(1)
    together = (excess[1:] * excess[:1] * share).sum(1) / (spread[1:] * spread[0])
    return [
        _log(mean),
        jnp.diff(_log(mean)),
        _log(mean) - usual,
        _log(cells.max(1)) - _log(mean),
        jnp.log(jnp.stack(travels) + 0.1),
        together,
        where_strong(swing),
        where_strong(cells[0]),
        where_strong(cells[5])[:3],
        jnp.where(inside, excess[:2], 0).min(1),
    ]


def _outline(level: Samples, length: Length) -> list[Array]:
    """How few slow cosines, and how few swings, make up the whole segment."""
    totals = jnp.concatenate([jnp.zeros(1), jnp.cumsum(level)])
    places = jnp.arange(_OUTLINE + 1) * length / _OUTLINE
    first = jnp.minimum(places.astype(int), len(level) - 1)
    outline = jnp.diff(totals[first] + (places - first) * level[first]) * _OUTLINE / length
    cosines = np.cos(np.pi * np.outer(np.arange(1, _OUTLINE), np.arange(_OUTLINE) + 0.5) / _OUTLINE)
    power = jnp.matmul(cosines.astype(np.float32), outline, precision="highest") ** 2 + 1e-6
    beyond = jnp.cumsum(power[::-1])[::-1] / power.sum()
    rises, extent = jnp.diff(outline), jnp.ptp(outline) + 1e-3
    bends = jnp.abs(jnp.diff(rises))
    return [
        jnp.log(extent),
        jnp.log(beyond[np.array([1, 2, 4, 8, 16, 32, 64])] + 1e-4),
        jnp.log(jnp.abs(rises).sum() / extent + 0.1),
        jnp.log(jnp.abs(rises).max() / extent + 0.01),
        jnp.log((bends.sum() + 1e-3) / (bends.max() + 1e-3)),
        jnp.abs(outline.mean()) / (jnp.abs(outline).mean() + 1e-3),
    ]


def _peaks(held: Samples, length: Length) -> list[Array]:
    """How many separate swings reach each height, and how flat the highest are."""
    blocks = held.reshape(-1, 4)
    inside = jnp.arange(len(blocks)) < (length + 3) // 4
    highs, lows = blocks.max(1), blocks.min(1)
    shares = jnp.array([0.99997, 0.9931, 0.9617, 0.8713, 0.7057, 0.4519])[:, None]

    def side(values: Samples) -> Array:
        above = (values >= shares * values.max()) & inside
        swings = (above[:, 1:] & ~above[:, :-1]).sum(1, dtype=jnp.float32) + above[:, 0]
        counts = above.sum(1, dtype=jnp.float32)
        # On a round peak the slope dies away towards the top. At a rail it stops at once.
        steepest = jnp.where(above[1:], highs - lows, 0).max(1) / (values.max() + _FLOOR)
        return jnp.concatenate(
            [
                jnp.log(counts[:1] + 0.5),
                jnp.log(swings + 0.5),
                jnp.diff(jnp.log(counts + 0.5)),
                jnp.log((steepest[:3] + 1e-3) / (steepest[-1] + 1e-3)),
            ]
        )

    high, low = jax.vmap(side)(jnp.stack([highs, -lows]))
    return [jnp.maximum(high, low), jnp.minimum(high, low)]


def _holds(held: Samples, length: Length) -> list[Array]:
    """The longest run of equal samples, and how unlikely the other samples make it."""
    still = jnp.diff(held, prepend=held[:1]) == 0
    blocks = still.reshape(-1, 8).all(1) & (jnp.arange(len(held) // 8) < length // 8)
    place = jnp.arange(len(blocks))
    longest = (place - jax.lax.cummax(jnp.where(blocks, -1, place))).max()
    repeats = (still & (jnp.arange(len(held)) < length)).sum() - 8 * blocks.sum()
    chance = (repeats + 1) / (length - 8 * blocks.sum() + 2)
    return [jnp.log1p(longest), jnp.log1p(-longest * jnp.log(chance)), jnp.log(chance + 0.01)]
