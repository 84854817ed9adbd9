"""A one-dimensional U-Net with three levels, written as matrix products.

XLA's CPU convolutions, and above all their gradients, are slower than the same layers
as matrix products. Frames without data are zeroed after each layer, so a gap looks
exactly like the end of the array.
"""

import functools

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

FACTOR = 4
# Taps of the coarse level, in frames. They look much further back than ahead.
COARSE_TAPS = ((-1, 0, 1), (-2, 0, 2), (-8, -4, 0, 4), (-28, -14, 0), (-6, -3, 0, 1))


class Dense(nn.Module):
    """A linear layer on the frames at the offsets `taps` from each frame.

    `training` changes only the order of the work: shifting before multiplying has the
    quicker gradient, and multiplying first the quicker value.
    """

    features: int
    gain: float
    taps: tuple[int, ...] = (0,)
    training: bool = False

    @nn.compact
    def __call__(
        self, frames: Float[Array, "batch frames inputs"]
    ) -> Float[Array, "batch frames features"]:
        _, length, inputs = frames.shape
        initialiser = nn.initializers.variance_scaling(self.gain, "fan_in", "normal")
        kernel = self.param("kernel", initialiser, (len(self.taps) * inputs, self.features))
        total = self.param("bias", nn.initializers.zeros, (self.features,))
        before, after = -min(self.taps), max(self.taps)
        padded = jnp.pad(frames, ((0, 0), (before, after), (0, 0)))
        shifts = [slice(before + tap, before + tap + length) for tap in self.taps]
        if self.training:
            stacked = jnp.concatenate([padded[:, shift] for shift in shifts], axis=-1)
            return jnp.matmul(stacked, kernel, precision="highest") + total
        kernel = jnp.concatenate(jnp.split(kernel, len(shifts)), axis=1)
        products = jnp.matmul(padded, kernel, precision="highest")
        for number, shift in enumerate(shifts):
            total += products[:, shift, number * self.features : (number + 1) * self.features]
        return total


def fold(frames: Array) -> Array:
    return frames.reshape(frames.shape[0], -1, FACTOR * frames.shape[-1])


def unfold(frames: Array) -> Array:
    return frames.reshape(frames.shape[0], -1, frames.shape[-1] // FACTOR)


class UNet(nn.Module):
    """Logits for each fine frame, from features at each of the three rates.

    The coarse features enter on the way up, so their reach does not add to the network's.
    """

    widths: tuple[int, int, int] = (16, 32, 64)
    outputs: int = 2
    training: bool = False

    @nn.compact
    def __call__(
        self,
        fine: Float[Array, "batch fine features"],
        middle: Float[Array, "batch middle other_features"],
        coarse: Float[Array, "batch coarse last_features"],
        valid: Bool[Array, "batch fine"],
    ) -> Float[Array, "batch fine outputs"]:
        fine_width, middle_width, coarse_width = self.widths
        dense = functools.partial(Dense, training=self.training)
        fine_mask = valid[..., None].astype(fine.dtype)
        middle_mask = fold(fine_mask).max(-1, keepdims=True)
        coarse_mask = fold(middle_mask).max(-1, keepdims=True)

        def residual(x: Array, taps: tuple[int, ...], mask: Array) -> Array:
            return x + dense(x.shape[-1], 0.3, taps)(nn.relu(x)) * mask

        top = nn.relu(dense(fine_width, 2.0, (-1, 0, 1, 2))(fine)) * fine_mask
        mid = dense(middle_width, 1.0)(jnp.concatenate([fold(top), middle], -1))
        mid = residual(mid * middle_mask, (-1, 0, 1), middle_mask)
        mid = residual(mid, (-2, 0, 2), middle_mask)

        low = dense(coarse_width, 1.0)(fold(nn.relu(mid))) * coarse_mask
        for taps in COARSE_TAPS:
            low = residual(low, taps, coarse_mask)

        low = jnp.concatenate([nn.relu(low), coarse], axis=-1)
        mid += unfold(dense(FACTOR * middle_width, 0.5)(low)) * middle_mask
        mid = residual(mid, (-2, 0, 2), middle_mask)
        mid = residual(mid, (-1, 0, 1), middle_mask)

        context = unfold(dense(FACTOR * fine_width, 0.5)(nn.relu(mid)))
        top = nn.relu(context + dense(fine_width, 0.5, (-2, 0, 2))(top))
        return dense(self.outputs, 0.1, (-1, 0, 1))(top * fine_mask) - 5.0
