"""A one-dimensional U-Net with three levels, written as matrix products.

XLA's CPU convolutions, and above all their gradients, are slower than the same layers
on stacked frames. Frames without data are zeroed after each layer, so a gap looks
exactly like the end of the array.
"""

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

FACTOR = 4
# Taps of the coarse level, in frames. They look much further back than ahead.
COARSE_TAPS = ((-1, 0, 1), (-2, 0, 2), (-8, -4, 0, 4), (-28, -14, 0), (-6, -3, 0, 1))


def _dense(features: int, gain: float = 2.0) -> nn.Dense:
    initialiser = nn.initializers.variance_scaling(gain, "fan_in", "normal")
    return nn.Dense(features, kernel_init=initialiser, precision="highest")


def _stack(frames: Array, taps: tuple[int, ...]) -> Array:
    """Each frame beside its neighbours at the offsets `taps`."""
    before, after, length = -min(taps), max(taps), frames.shape[1]
    padded = jnp.pad(frames, ((0, 0), (before, after), (0, 0)))
    shifted = [jax.lax.slice_in_dim(padded, before + t, before + t + length, axis=1) for t in taps]
    return jnp.concatenate(shifted, axis=-1)


def _fold(frames: Array) -> Array:
    return frames.reshape(frames.shape[0], -1, FACTOR * frames.shape[-1])


def _unfold(frames: Array) -> Array:
    return frames.reshape(frames.shape[0], -1, frames.shape[-1] // FACTOR)


class UNet(nn.Module):
    """Logits for each fine frame, from features at each of the three rates.

    The coarse features enter on the way up, so their reach does not add to the network's.
    """

    widths: tuple[int, int, int] = (16, 32, 64)
    outputs: int = 2

    @nn.compact
    def __call__(
        self,
        fine: Float[Array, "batch fine features"],
        middle: Float[Array, "batch middle other_features"],
        coarse: Float[Array, "batch coarse last_features"],
        valid: Bool[Array, "batch fine"],
    ) -> Float[Array, "batch fine outputs"]:
        fine_width, middle_width, coarse_width = self.widths
        fine_mask = valid[..., None].astype(fine.dtype)
        middle_mask = _fold(fine_mask).max(-1, keepdims=True)
        coarse_mask = _fold(middle_mask).max(-1, keepdims=True)

        def residual(x: Array, taps: tuple[int, ...], mask: Array) -> Array:
            return x + _dense(x.shape[-1], 0.3)(_stack(nn.relu(x), taps)) * mask

        top = nn.relu(_dense(fine_width)(_stack(fine, (-1, 0, 1, 2)))) * fine_mask
        mid = _dense(middle_width, 1.0)(jnp.concatenate([_fold(top), middle], -1))
        mid = residual(mid * middle_mask, (-1, 0, 1), middle_mask)
        mid = residual(mid, (-2, 0, 2), middle_mask)

        low = _dense(coarse_width, 1.0)(_fold(nn.relu(mid))) * coarse_mask
        for taps in COARSE_TAPS:
            low = residual(low, taps, coarse_mask)

        low = jnp.concatenate([nn.relu(low), coarse], axis=-1)
        mid += _unfold(_dense(FACTOR * middle_width, 0.5)(low)) * middle_mask
        mid = residual(mid, (-2, 0, 2), middle_mask)
        mid = residual(mid, (-1, 0, 1), middle_mask)

        context = _unfold(_dense(FACTOR * fine_width, 0.5)(nn.relu(mid)))
        top = nn.relu(context + _dense(fine_width, 0.5)(_stack(top, (-2, 0, 2))))
        return _dense(self.outputs, 0.1)(_stack(top * fine_mask, (-1, 0, 1))) - 5.0
