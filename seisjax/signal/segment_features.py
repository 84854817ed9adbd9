"""Addair's segment features (his Table 1), for a batch of segments padded to one length.

The note gives no formulas; docs/screen.md states the ones used here. AVG_DELTA and SHIFT belong
to a correlation pair and not to a waveform, so they come from the user's table.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

WAVEFORM_FEATURES = (
    "VARF",
    "VART",
    "T0",
    "WINDOW_LENGTH",
    "LOW_CORNER",
    "HIGH_CORNER",
    "SIG_RMS",
    "SW_SNR",
    "LW_SNR",
    "TBP",
    "POS_KURTOSIS",
    "NEG_KURTOSIS",
    "EXTR_RAW",
)
PAIR_FEATURES = ("AVG_DELTA", "SHIFT")

MAX_SNR = 1e6
TAPER_SHARE = 0.02
ONSET_BLOCK = 32
_FILTER_ORDER = 4
_WELCH_SEGMENTS = 8
_TINY = 1e-30

Samples = Float[Array, " time"]
Scalar = Float[Array, ""]


class SegmentBatch(NamedTuple):
    """`samples` are less their median, over their `scale`, and 0 from `length` on.

    `pick` is a sample index, or -1 if there is none. A corner of 0 Hz is not applied.
    """

    samples: Float[Array, "batch time"]
    length: Int[Array, " batch"]
    scale: Float[Array, " batch"]
    rate_hz: Float[Array, " batch"]
    pick: Int[Array, " batch"]
    low_corner_hz: Float[Array, " batch"]
    high_corner_hz: Float[Array, " batch"]


@functools.partial(jax.jit, static_argnames="filtered")
def addair_features(batch: SegmentBatch, *, filtered: bool) -> Float[Array, "batch 13"]:
    """`WAVEFORM_FEATURES` of each segment. `filtered` applies the corners.

    With a pick, the signal window runs from the pick to the end. Without one it is the whole
    segment, and the signal-to-noise ratios are taken at the sharpest rise in energy.
    """
    return jax.vmap(functools.partial(_features, filtered=filtered))(batch)


def band_pass(
    samples: Samples, length: Int[Array, ""], rate_hz: Scalar, low_hz: Scalar, high_hz: Scalar
) -> Samples:
    """A taper, then four-pole Butterworth high- and low-pass filters run both ways."""
    size = len(samples)
    index = jnp.arange(size)
    edge = jnp.clip(jnp.minimum(index, length - 1 - index) / (TAPER_SHARE * length), 0, 1)
    taper = edge * edge * (3 - 2 * edge)
    warped = jnp.tan(jnp.pi * jnp.minimum(jnp.fft.rfftfreq(size), 0.49999))

    def steepness(corner_hz: Scalar) -> Samples:
        ratio = warped / jnp.tan(jnp.pi * corner_hz / rate_hz)
        return jnp.minimum(ratio, 1e4) ** (2 * _FILTER_ORDER)

    nyquist = rate_hz / 2
    high_pass = jnp.where((low_hz > 0) & (low_hz < nyquist), 1 - 1 / (1 + steepness(low_hz)), 1)
    low_pass = jnp.where((high_hz > 0) & (high_hz < nyquist), 1 / (1 + steepness(high_hz)), 1)
    passed = jnp.fft.irfft(jnp.fft.rfft(samples * taper) * (high_pass * low_pass), size)
    return jnp.where(index < length, passed, 0)


def _features(segment: SegmentBatch, filtered: bool) -> Float[Array, " 13"]:
    raw, length, scale, rate, pick, low, high = segment
    index = jnp.arange(len(raw))
    # The median is 0, as the samples come centred on it.
    raw_mean = raw.sum() / length
    extreme = jnp.abs(raw_mean) / (raw.max() - raw.min() + _TINY)
    samples = jnp.where(index < length, raw - raw_mean, 0)
    if filtered:
        passed = band_pass(samples, length, rate, low, high)
        samples = jnp.where((low > 0) | (high > 0), passed, samples)

    first = jnp.maximum(pick, 0)
    count = length - first
    inside = (index >= first) & (index < length)
    window = jnp.where(inside, samples - jnp.where(inside, samples, 0).sum() / count, 0)
    variance = (window**2).sum() / count
    kurtosis = jnp.where(variance > 0, ((window**2 / (variance + _TINY)) ** 2).sum() / count - 3, 0)
    time_centre, time_variance = _moments((index - first) / rate, jnp.abs(window))
    frequency_variance = _frequency_variance(window, first, count) * rate**2

    onset = jnp.where(pick >= 0, pick, _sharpest_rise(samples, length, rate))

    def variance_over(start_s: float, end_s: float) -> Scalar:
        start, end = onset + jnp.round(start_s * rate), onset + jnp.round(end_s * rate)
        return _variance(samples, (index >= start) & (index < jnp.minimum(end, length)))

    noise = jnp.minimum(variance_over(-15, 0), variance_over(-49, 0)) + _TINY
    return jnp.stack(
        [
            frequency_variance,
            time_variance,
            time_centre,
            count / rate,
            low,
            high,
            jnp.sqrt(variance) * scale,
            jnp.minimum(variance_over(0, 10) / noise, MAX_SNR),
            jnp.minimum(variance_over(0, 50) / noise, MAX_SNR),
            jnp.sqrt(time_variance * frequency_variance),
            jnp.maximum(kurtosis, 0),
            jnp.maximum(-kurtosis, 0),
            extreme,
        ]
    )


def _moments(values: Samples, weights: Samples) -> tuple[Scalar, Scalar]:
    total = weights.sum() + _TINY
    mean = (values * weights).sum() / total
    return mean, ((values - mean) ** 2 * weights).sum() / total


def _variance(samples: Samples, inside: Bool[Array, " time"]) -> Scalar:
    count = jnp.maximum(inside.sum(dtype=jnp.float32), 1)
    mean = jnp.where(inside, samples, 0).sum() / count
    return jnp.where(inside, (samples - mean) ** 2, 0).sum() / count


def _frequency_variance(window: Samples, first: Int[Array, ""], count: Int[Array, ""]) -> Scalar:
    """In cycles a sample, squared, from Welch's one-sided spectrum with half overlap."""
    size = len(window) // 4
    hop = count // (_WELCH_SEGMENTS + 1)
    index = jnp.arange(size)
    hamming = jnp.where(index < 2 * hop, 0.54 - 0.46 * jnp.cos(jnp.pi * index / hop), 0)
    padded = jnp.pad(window, (0, size))
    pieces = jax.vmap(lambda n: jax.lax.dynamic_slice(padded, (first + n * hop,), (size,)))(
        jnp.arange(_WELCH_SEGMENTS)
    )
    spectra = jnp.fft.rfft(pieces * hamming)
    power = (spectra.real**2 + spectra.imag**2).sum(0)
    return _moments(jnp.fft.rfftfreq(size), power.at[jnp.array([0, -1])].multiply(0.5))[1]


def _sharpest_rise(samples: Samples, length: Int[Array, ""], rate: Scalar) -> Int[Array, ""]:
    """The block edge with the highest mean energy in the 10 s after over the 15 s before."""
    energy = (samples**2).reshape(-1, ONSET_BLOCK).sum(1)
    total = jnp.concatenate([jnp.zeros(1), jnp.cumsum(energy)])
    edge, blocks = jnp.arange(len(energy)), length // ONSET_BLOCK

    def blocks_in(seconds: float) -> Int[Array, ""]:
        return jnp.ceil(seconds * rate / ONSET_BLOCK).astype(int)

    start, end = jnp.maximum(edge - blocks_in(15), 0), jnp.minimum(edge + blocks_in(10), blocks)
    before = (total[edge] - total[start]) / jnp.maximum(edge - start, 1)
    after = (total[end] - total[edge]) / jnp.maximum(end - edge, 1)
    # The floor is above the rounding of the running total.
    ratio = after / (before + 1e-5 * total[-1] / blocks + _TINY)
    allowed = (edge >= jnp.maximum(blocks // 10, 1)) & (edge < blocks)
    return jnp.argmax(jnp.where(allowed, ratio, -1)) * ONSET_BLOCK
