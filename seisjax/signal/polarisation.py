"""The direction of P and Rayleigh waves, from the horizontal motion that follows the vertical.

P moves up and away from the source together. A Rayleigh wave is retrograde: it moves away from the
source a quarter of a period before it moves up. Neither needs a response, a clock or a synthetic.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

# What the vertical's analytic signal is multiplied by to give the motion away from the source.
P_WAVE, RAYLEIGH_WAVE = 1.0, 1.0j
_BLOCKS = 32
_QUIET_SHARE = 0.15
_TINY = 1e-20


class Polarisation(NamedTuple):
    """Means over each window.

    Attributes:
        arrow: Each horizontal times the motion that the vertical predicts. It points away from the
            source if the vertical points up.
        horizontal: The horizontals' products.
        vertical: The vertical's power.
        quiet: Its power in the record's quieter stretches.
        coverage: The share of the window that is recorded.
    """

    arrow: Float[Array, "window 2"]
    horizontal: Float[Array, "window 2 2"]
    vertical: Float[Array, " window"]
    quiet: Float[Array, " window"]
    coverage: Float[Array, " window"]


def polarisation(
    record: Float[Array, "3 time"],
    valid: Float[Array, " time"],
    bands: Float[Array, "window frequency"],
    phases: Complex[Array, " window"],
    windows: Float[Array, "window time"],
) -> Polarisation:
    """Samples count by the vertical's envelope, so that a wide window costs little."""
    length = record.shape[-1]
    spectra = jnp.fft.rfft(record) * bands[:, None]
    level = jnp.fft.irfft(spectra[:, 1:], length)
    analytic = 2 * jnp.fft.ifft(spectra[:, 0], length)
    predicted, power = (analytic * phases[:, None]).real, abs(analytic) ** 2 / 2
    recorded = windows * valid
    weights = recorded * jnp.sqrt(power)
    weights /= jnp.maximum(weights.sum(axis=1, keepdims=True), _TINY)

    # The record is cut into equal blocks, however little of the buffer it fills.
    block = jnp.floor(_BLOCKS * (jnp.cumsum(valid) - 0.5) / jnp.maximum(valid.sum(), 1))
    members = (block[:, None] == jnp.arange(_BLOCKS)) * valid[:, None]
    means = jnp.matmul(power, members, precision="highest") / jnp.maximum(members.sum(axis=0), 1)
    weighted = level * weights[:, None]
    return Polarisation(
        jnp.sum(weighted * predicted[:, None], axis=-1),
        jnp.sum(weighted[:, :, None] * level[:, None], axis=-1),
        jnp.sum(weights * predicted**2, axis=-1),
        jnp.quantile(means, _QUIET_SHARE, axis=1),
        recorded.sum(axis=1) / jnp.maximum(windows.sum(axis=1), _TINY),
    )


polarisations = jax.jit(jax.vmap(polarisation, in_axes=(0, 0, None, None, 0)))
