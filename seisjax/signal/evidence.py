"""What a whole record shows beside its filtered window, as series on a grid of 16 s blocks.

The first series are envelopes of ground acceleration in four bands. The rest come from the raw
samples, where an instrument's faults are plainest. The last holds the numbers in DISTORTION.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from seisjax.signal.long_period import LEAD_S, RecordBatch, displacement_spectra
from seisjax.signal.wave_classes import cosine_band

RATE_HZ = 1.0
BLOCK_S = 16
BANDS_HZ = {
    "very_long": (0.0004, 0.0008, 0.0015, 0.0024),
    "long": (0.0015, 0.0030, 0.0060, 0.0078),
    "intermediate": (0.0060, 0.0090, 0.0160, 0.0190),
    "short": (0.0170, 0.0220, 0.0400, 0.0500),
}
BAND_HZ = (0.0004, 0.05)
SERIES = (*BANDS_HZ, "missing", "spike", "shift", "rail", "still", "distortion")
_DISTORTION_EDGES_HZ = (0.0002, 0.001, 0.0025, 0.007, 0.018)
DISTORTION = (
    *(f"{kind}_{band}" for kind in ("rectified", "tilt", "unrectified") for band in range(4)),
    *("rectified", "tilt", "lopsided"),
)
SHAPE = (len(SERIES), 1216)
TIMES_S = (np.arange(SHAPE[1]) + 0.5) * BLOCK_S - LEAD_S

# A sample this close to the record's extreme, as a share of its range, is on the rail.
_RAIL_TOLERANCE = 0.01
_SHIFT_BLOCKS = 24


def on_rail(samples: Any, bottom: Any, top: Any) -> Any:
    tolerance = _RAIL_TOLERANCE * (top - bottom)
    return (samples > top - tolerance) | (samples < bottom + tolerance)


def in_metres(found: np.ndarray, scale: np.ndarray) -> np.ndarray:
    is_envelope = np.arange(len(SERIES)) < len(BANDS_HZ)
    with np.errstate(over="ignore"):
        return found * np.where(is_envelope, scale[:, None], 1.0).astype(np.float32)[..., None]


def combine(evidence: np.ndarray, sources: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For rotated traces: each series is that of the source channel that shows the most."""
    combined = evidence[sources[:, 0]]
    rows = np.flatnonzero(weights[:, 1:].any(axis=1))
    if evidence.size and len(rows):
        factors = np.repeat((weights[rows] != 0)[..., None], len(SERIES), 2).astype(np.float32)
        factors[..., : len(BANDS_HZ)] = abs(weights[rows])[..., None]
        combined[rows] = (evidence[sources[rows]] * factors[..., None]).max(axis=1)
    return combined


@jax.jit
def series(
    batch: RecordBatch, valid: Bool[Array, "batch time"], known_rail: Float[Array, "batch time"]
) -> Float[Array, "batch series blocks"]:
    """`known_rail` is clipping that was seen before the samples were resampled."""
    raw = _raw_series(batch.samples, valid, known_rail)
    stacked = jnp.concatenate([_envelopes(batch), raw], axis=1)[..., : SHAPE[1]]
    beyond = np.array([name == "missing" for name in SERIES], np.float32)[:, None]
    padding = jnp.broadcast_to(beyond, (*stacked.shape[:2], SHAPE[1] - stacked.shape[2]))
    return jnp.concatenate([stacked, padding], axis=2)


def running_mean(values: Float[Array, "... time"], first: int, last: int) -> Array:
    """The mean of the values from `first` to `last` steps ahead, with zeros past the ends."""
    width = last - first + 1
    padding = [(0, 0)] * (values.ndim - 1) + [(-first, last)]
    window = (1,) * (values.ndim - 1) + (width,)
    return jax.lax.reduce_window(values, 0.0, jax.lax.add, window, None, padding) / width


def _envelopes(batch: RecordBatch) -> Float[Array, "batch bands blocks"]:
    spectra, length = displacement_spectra(batch, RATE_HZ), batch.samples.shape[1]
    frequencies_hz = np.arange(spectra.shape[1]) * RATE_HZ / length
    to_block_centre = np.exp(1j * np.pi * frequencies_hz * BLOCK_S)
    filters = np.array([cosine_band(frequencies_hz, band) for band in BANDS_HZ.values()])
    filters = filters * (2 * np.pi * frequencies_hz) ** 2 * to_block_centre * 2 / BLOCK_S
    return jnp.abs(jnp.fft.ifft(spectra[:, None] * filters.astype(np.complex64), length // BLOCK_S))


def _raw_series(
    samples: Array, valid: Array, known_rail: Array
) -> Float[Array, "batch series blocks"]:
    def blocks(values: Array) -> Array:
        return values.reshape(len(values), -1, BLOCK_S)

    def later(values: Array, steps: int) -> Array:
        return jnp.roll(values, -steps, axis=-1)

    # Blocks beside a gap or an end are left out: fill and resampling are not the record's faults.
    whole = blocks(valid).all(axis=-1)
    counted = (whole & later(whole, 1) & later(whole, -1)).astype(jnp.float32)

    def local_mean(values: Array, first: int, last: int) -> Array:
        weight = jnp.maximum(running_mean(counted, first, last), 1e-3)
        return running_mean(values * counted, first, last) / weight

    top = jnp.max(jnp.where(valid, samples, -jnp.inf), axis=1, keepdims=True)
    bottom = jnp.min(jnp.where(valid, samples, jnp.inf), axis=1, keepdims=True)
    rail = jnp.maximum(blocks(on_rail(samples, bottom, top)).mean(-1), blocks(known_rail).mean(-1))

    # An onset stands out from what came before it; a spike or a step from both sides.
    bend = blocks(jnp.abs(samples - (later(samples, 1) + later(samples, -1)) / 2))
    roughness = bend.mean(axis=-1)
    around = jnp.maximum(local_mean(roughness, -5, -2), local_mean(roughness, 2, 5))
    usual = jnp.sum(roughness * counted, axis=1, keepdims=True) / (counted.sum(1)[:, None] + 1)
    spike = jnp.log1p(bend.max(axis=-1) / (around + 1e-3 * usual + 1e-9))

    level = blocks(samples).mean(axis=-1)
    before, after = local_mean(level, -_SHIFT_BLOCKS, -1), local_mean(level, 1, _SHIFT_BLOCKS)
    swing = local_mean(jnp.abs(level - later(level, 3)), -_SHIFT_BLOCKS, _SHIFT_BLOCKS)
    has_both_sides = later(counted, _SHIFT_BLOCKS // 2) * later(counted, -_SHIFT_BLOCKS // 2)
    shift = jnp.log1p(jnp.abs(after - before) / (swing + 1e-7)) * has_both_sides

    # Rounding in float32 leaves a constant run not quite constant after resampling.
    spread = blocks(samples).max(axis=-1) - blocks(samples).min(axis=-1)
    still = spread <= 1e-3 * usual + 3e-7 * jnp.abs(level)
    alarms = jnp.stack([spike, shift, rail, still], axis=1) * counted[:, None]

    mean = jnp.sum(level * counted, axis=1, keepdims=True) / (counted.sum(1)[:, None] + 1e-3)
    size, power = blocks(abs(samples - mean)).mean(-1), blocks((samples - later(samples, 1)) ** 2)
    lopsided = abs(top + bottom - 2 * mean) / (top - bottom + 1e-9)
    numbers = jnp.hstack([_rectification(level, size, power.mean(-1), counted), lopsided])
    distortion = jnp.pad(jnp.nan_to_num(numbers), ((0, 0), (0, level.shape[1] - len(DISTORTION))))
    missing = 1 - blocks(valid).mean(axis=-1)
    return jnp.concatenate([missing[:, None], alarms, distortion[:, None]], axis=1)


def _rectification(level: Array, size: Array, power: Array, counted: Array) -> Array:
    """A sensor that saturates or tilts makes long periods in step with its own shaking.

    In each band: how well the record's phase follows that of its size, and of its power.
    """
    stack = jnp.stack([level, size, power], axis=1)
    # Differences have no jump at a gap or an end.
    spectra = jnp.fft.rfft((stack - jnp.roll(stack, 1, -1)) * counted[:, None])
    band = np.digitize(np.fft.rfftfreq(level.shape[1], BLOCK_S), _DISTORTION_EDGES_HZ)
    member = np.float32(band[:, None] == np.arange(1, len(_DISTORTION_EDGES_HZ)))
    sizes = abs(spectra) + 1e-12
    agreement = (spectra[:, :1] * spectra[:, 1:].conj()).real / (sizes[:, :1] * sizes[:, 1:])
    means = jnp.matmul(jnp.hstack([agreement, sizes]), member / member.sum(0), precision="highest")
    return jnp.hstack(
        [
            abs(means[:, 0]),
            abs(means[:, 1]),
            jnp.log10(1 + 30 * means[:, 2] / means[:, 3]),
            abs(means[:, :2, :3].mean(axis=2)),
        ]
    )
