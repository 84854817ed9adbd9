"""What the default picker's refiner sees: the waveform itself around a likely arrival.

Like the scanner's features, these do not change with gain, polarity or azimuth.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from seisjax.signal.onset_features import FINE_STRIDE, by_direction, filtered
from seisjax.signal.scan_features import FRAME

# A close-up starts this many of the scanner's frames before the likely one.
FRAMES_BEFORE = 17
FRAMES = 26
# The refiner is shown the frames this near the likely one. Earlier ones give the noise level.
SHOWN_REACH = 8
_SHOWN = (2 * SHOWN_REACH + 1) * FRAME
_FILTERS_FILLED, _NOISE_UNTIL = 4 * FRAME, 13 * FRAME
_TINY = 1e-12


def _standard_axes(motion: Float[Array, "3 batch samples"]) -> Float[Array, "3 batch samples"]:
    """The horizontals turned to their largest and least motion, and each skewed upwards."""
    z, x, y = motion
    angle = jnp.arctan2((2 * x * y).sum(-1), (x * x - y * y).sum(-1))[:, None] / 2
    cos, sin = jnp.cos(angle), jnp.sin(angle)
    turned = jnp.stack([z, cos * x + sin * y, cos * y - sin * x])
    return jnp.where((turned**3).sum(-1, keepdims=True) < 0, -turned, turned)


def _noise_level(energy: Float[Array, "batch fine bands"], valid: Array) -> Array:
    """The geometric mean before the arrival or, if nothing was recorded there, of the rest."""
    samples = np.arange(0, FRAMES * FRAME, FINE_STRIDE)
    weight = np.where((samples >= _FILTERS_FILLED) & (samples < _NOISE_UNTIL), 1, 0.01) * valid
    total = (jnp.log(energy + _TINY) * weight[..., None]).sum(1, keepdims=True)
    return jnp.exp(total / (weight.sum(1)[:, None, None] + _TINY))


def aic(energy: Float[Array, "... samples"]) -> Float[Array, "... samples"]:
    """Maeda's (1985) criterion for a change of variance at each sample k, over N:

    k log(mean(energy[:k])) + (N - k) log(mean(energy[k:]))
    """
    length = energy.shape[-1]
    earlier = np.triu(np.ones((length, length), np.float32), 1)
    count = np.arange(length, dtype=np.float32)
    before = jnp.matmul(energy, earlier, precision="highest") / np.maximum(count, 1)
    after = jnp.matmul(energy, 1 - earlier, precision="highest") / (length - count)
    return (jnp.log(before + _TINY) * count + jnp.log(after + _TINY) * (length - count)) / length


def close_up_features(
    motion: Float[Array, "3 batch samples"], live: Bool[Array, "3 batch fine"]
) -> Float[Array, "batch shown 64"]:
    """Features at 25 Hz of `FRAMES` frames of high-passed motion.

    For each of a frame's four samples they are the three components on a linear and on a
    logarithmic scale, and for each direction the energy of the motion, that of its first
    difference, and the AIC. The frame's band energies follow.
    """
    batch = motion.shape[1]
    recorded = live.repeat(FINE_STRIDE, axis=-1).astype(motion.dtype)
    valid = live.any(axis=0)
    motion = motion * recorded
    motion /= jnp.abs(motion).max((0, 2), keepdims=True) + 1e-30
    real, imaginary = filtered(motion)
    bands = by_direction(real**2 + imaginary**2, live[..., None].astype(motion.dtype))
    both = (bands[0] + bands[1]) / 2
    level = _noise_level(both + 1e-5 * both[..., 6:7], valid)
    band_ratios = jnp.concatenate([band / level for band in bands], -1)[:, -_SHOWN // FINE_STRIDE :]

    noise = level[..., 6] + level[..., 7]
    steps = jnp.diff(motion, axis=-1, prepend=motion[..., :1])
    energies = jnp.stack([*by_direction(motion**2, recorded), *by_direction(steps**2, recorded)])
    step_energy = (energies[2] + energies[3]).reshape(batch, -1, FINE_STRIDE).mean(-1)
    step_noise = _noise_level(step_energy[..., None], valid)[..., 0] / 2
    ratios = (energies / jnp.stack([noise, noise, step_noise, step_noise]))[..., -_SHOWN:]
    seen = recorded.max(axis=0)[:, -_SHOWN:]
    criterion = aic(jnp.where(seen > 0, ratios[:2] + ratios[2:], 2) + 0.02)
    shown = _standard_axes(motion[..., -_SHOWN:])
    samples = jnp.concatenate(
        [
            shown / jnp.sqrt((shown**2).mean((0, 2), keepdims=True) + _TINY),
            0.6 * jnp.sign(shown) * jnp.log(1 + jnp.abs(shown) / jnp.sqrt(noise)),
            0.3 * jnp.log(ratios + 0.3),
            2 / (1 + 30 * (criterion - criterion.min(-1, keepdims=True))),
        ]
    )
    samples = (samples * seen).transpose(1, 2, 0).reshape(batch, _SHOWN // FINE_STRIDE, -1)
    band_ratios = 0.3 * jnp.log(band_ratios + 0.2) * seen[:, ::FINE_STRIDE, None]
    return jnp.concatenate([samples, band_ratios], axis=-1)
