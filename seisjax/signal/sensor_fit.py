"""Fits a sensor's three channels to synthetics over every shift, turn, polarity and handedness.

The horizontals are correlated as a pair, or at a price each by itself, which no gain affects. The
windows are fixed to the synthetics and the record slides under them, so a clock error moves the
answer and nothing else.
"""

from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

INTERVAL_S = 8.0
LAG_STEP_S = 4.0
LAGS_S = np.arange(-75, 76) * LAG_STEP_S
TURNS_DEG = np.arange(0, 360, 10.0)
# How far the Earth's structure may move one window from the others, in steps.
_OWN_STEPS = np.arange(-10, 11)
# No real record fits better than this share of its power, so a closer fit proves no more.
_BEST_SHARE = 0.95
_DEGREES_OF_FREEDOM = 4.0
_LEAST_COVERAGE = 0.6
_UNUSUAL_LAG_COST = 3.0
_UNEQUAL_GAINS_COST = 6.0
_TINY = 1e-12


class Moments(NamedTuple):
    """Sums over each window at each lag: record times synthetic, and each one's own power."""

    cross: Float[Array, "window 3 3 *lag"]
    record: Float[Array, "window 3 *lag"]
    synthetic: Float[Array, "window 3 3 *lag"]


class Fit(NamedTuple):
    """The best fit. Its twin has every channel reversed, which half a period's delay can mimic.

    Attributes:
        evidence: The log likelihood over no fit of the best, its twin, and the other handedness.
        has_equal_gains: The horizontals fit best as a pair.
        signs: Of the vertical, and of the second horizontal against the first.
        turn_deg: Of the first horizontal, clockwise.
        twin_delay_s: How much later the twin lies.
        lag_s: How late each window of the record is.
        moments: At those lags.
    """

    evidence: Float[Array, "3"]
    has_equal_gains: Bool[Array, ""]
    signs: Float[Array, "2"]
    turn_deg: Float[Array, ""]
    twin_delay_s: Float[Array, ""]
    lag_s: Float[Array, " window"]
    moments: Moments


def lagged_moments(
    record: Float[Array, "3 time"],
    valid: Float[Array, " time"],
    synthetic: Float[Array, "3 time"],
    bands: Float[Array, "window frequency"],
    windows: Float[Array, "window time"],
) -> Moments:
    """A window that is less than 60 % recorded at a lag has no `cross` there."""
    length, finer = record.shape[-1], round(INTERVAL_S / LAG_STEP_S)
    places = np.round(LAGS_S / LAG_STEP_S).astype(int) % (finer * length)

    def slide(moved: Array, fixed: Array) -> Array:
        product = jnp.fft.rfft(moved) * jnp.fft.rfft(fixed).conj()
        return finer * jnp.fft.irfft(product, finer * length)[..., places]

    data, model = (
        jnp.fft.irfft(jnp.fft.rfft(each) * bands[:, None], length) for each in (record, synthetic)
    )
    data, windowed = data * valid, model * windows[:, None]
    products = windowed[:, :, None] * model[:, None]
    power = slide(valid, products)
    is_covered = (
        jnp.trace(power, axis1=1, axis2=2)
        > _LEAST_COVERAGE * jnp.sum(windowed * model, axis=(1, 2))[:, None]
    )
    cross = slide(data[:, :, None], windowed[:, None]) * is_covered[:, None, None]
    return Moments(cross, slide(data**2, windows[:, None]), power)


def correlations(moments: Moments) -> Float[Array, "window 3 turn lag"]:
    """Of each channel with the synthetic along it, had the sensor been turned by `TURNS_DEG`."""
    cos, sin = np.cos(np.radians(TURNS_DEG)), np.sin(np.radians(TURNS_DEG))
    zero = np.zeros_like(cos)
    axes = np.array([[zero + 1, zero, zero], [zero, cos, sin], [zero, -sin, cos]], np.float32)
    outer = axes[:, :, None] * axes[:, None]
    cross = jnp.einsum("cjt,wcjl->wctl", axes, moments.cross, precision="highest")
    power = jnp.einsum("cijt,wijl->wctl", outer, moments.synthetic, precision="highest")
    # Along a node the synthetic is only rounding, and across a gap so is the record.
    floor = 1e-3 * jnp.trace(moments.synthetic, axis1=1, axis2=2)[:, None, None]
    record = jnp.maximum(moments.record, 1e-4 * moments.record.max(axis=-1, keepdims=True))
    return cross / jnp.sqrt(jnp.maximum(jnp.maximum(power, floor) * record[:, :, None], _TINY))


def pair_correlations(
    moments: Moments, scales: Float[Array, "2"]
) -> Float[Array, "hand window turn lag"]:
    """Of the two horizontals together, each times its scale, as a right- and a left-handed pair."""
    cos, sin = (f(np.radians(TURNS_DEG))[:, None].astype(np.float32) for f in (np.cos, np.sin))
    cross = moments.cross[:, 1:, 1:, None] * scales[:, None, None, None]
    first = cos * cross[:, 0, 0] + sin * cross[:, 0, 1]
    second = cos * cross[:, 1, 1] - sin * cross[:, 1, 0]
    record = jnp.sum(moments.record[:, 1:] * scales[:, None] ** 2, axis=1)
    record = jnp.maximum(record, 1e-4 * record.max(axis=-1, keepdims=True))
    power = moments.synthetic[:, 1, 1] + moments.synthetic[:, 2, 2]
    size = jnp.sqrt(jnp.maximum(record * power, _TINY))[:, None]
    return jnp.stack([first + second, first - second]) / size


def evidence_of(correlation: Any, xp: ModuleType = jnp) -> Any:
    """-n/2 log(1 - r^2): the log likelihood of a positive gain over none, with unknown noise."""
    return -_DEGREES_OF_FREEDOM / 2 * xp.log1p(-_BEST_SHARE * xp.clip(correlation, 0, 1) ** 2)


def fit_sensor(
    record: Float[Array, "3 time"],
    valid: Float[Array, " time"],
    synthetic: Float[Array, "3 time"],
    bands: Float[Array, "window frequency"],
    windows: Float[Array, "window time"],
    spreads_s: Float[Array, " window"],
    scales: Float[Array, "2"],
    usual_lag_s: Float[Array, ""],
) -> Fit:
    """Both are along the sensor's stated axes, with peaks near one.

    `scales` give the horizontals their true relative sizes, and are zero if one is missing.
    Each window may stray from the lag that they share, at the cost of a Gaussian of `spreads_s`.
    A lag beyond `usual_lag_s` must fit clearly better, as it is more often a skipped cycle.
    """
    moments = lagged_moments(record, valid, synthetic, bands, windows)
    matches = correlations(moments)
    sizes = evidence_of(abs(matches))
    signed = jnp.stack([sizes * (matches > 0), sizes * (matches < 0)])
    pairs = 2 * evidence_of(pair_correlations(moments, scales))
    level = jnp.stack([pairs, signed[0, :, 1] + signed[:, :, 2]])
    # By whether the gains may differ, the vertical's sign, the handedness, window, turn and lag.
    each = signed[None, :, None, :, 0] + level[:, None]
    reach, count = _OWN_STEPS.max(), len(LAGS_S)
    padded = jnp.pad(each, [(0, 0)] * 5 + [(reach, reach)])
    costs = 0.5 * (_OWN_STEPS * LAG_STEP_S / spreads_s[:, None]) ** 2
    best = each
    for step in range(len(_OWN_STEPS)):
        best = jnp.maximum(best, padded[..., step : step + count] - costs[:, step, None, None])
    equal, unequal = best.sum(axis=3)
    unequal -= _UNEQUAL_GAINS_COST * scales.any()
    total = jnp.maximum(equal, unequal)

    doubt = _UNUSUAL_LAG_COST * jnp.clip(abs(LAGS_S) / usual_lag_s - 1, 0, 1)
    vertical, hand, turn, lag = found = jnp.unravel_index((total - doubt).argmax(), total.shape)
    opposite = (turn + len(TURNS_DEG) // 2 + jnp.arange(-3, 4)) % len(TURNS_DEG)
    twin = total[1 - vertical, hand, opposite].max(axis=0)
    twin_lag, other = (twin - doubt).argmax(), total[:, 1 - hand] - doubt + doubt[lag]
    signs = 1.0 - 2 * jnp.stack([vertical, hand])

    is_unequal = (unequal[found] >= equal[found]).astype(int)
    near = padded[is_unequal, vertical, hand, :, turn][:, lag + jnp.arange(len(_OWN_STEPS))]
    own = jnp.clip(lag + (near - costs).argmax(axis=1) - reach, 1, count - 2)
    curves = matches[:, :, turn] * jnp.array([signs[0], 1, signs[1]])[:, None]
    around = jnp.take_along_axis(curves, own[:, None, None] + jnp.arange(-1, 2), axis=2)
    before, at, after = jnp.sum(around * evidence_of(around[..., 1:2]), axis=1).T
    nudge = (after - before) / jnp.maximum(2 * (2 * at - before - after), _TINY)
    return Fit(
        jnp.stack([total[found], twin[twin_lag], other.max()]),
        is_unequal == 0,
        signs,
        jnp.asarray(TURNS_DEG)[turn],
        LAG_STEP_S * (twin_lag - lag),
        LAGS_S[0] + LAG_STEP_S * (own + jnp.clip(nudge, -1.5, 1.5)),
        Moments(*(part[jnp.arange(len(own)), ..., own] for part in moments)),
    )


fit_sensors = jax.jit(jax.vmap(fit_sensor, in_axes=(0, 0, 0, None, 0, 0, 0, None)))
