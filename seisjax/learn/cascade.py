"""A U-Net in two parts: coarse levels that scan everything, and a fine one for chosen places."""

import functools

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from seisjax.learn.unet import COARSE_TAPS, FACTOR, Dense, fold, unfold

OUTPUTS = 2
_WIDTH, _COARSE_WIDTH, _MEMORY_WIDTH, _FINE_WIDTH = 32, 64, 16, 48


def running_maxima(frames: Float[Array, "batch frames n"]) -> Float[Array, "batch frames 3*n"]:
    """The largest of the last 16, 48 and 96 frames, none of which is negative."""

    def widened(largest: Array, *lags: int) -> Array:
        length = largest.shape[1]
        earlier = (jnp.pad(largest, ((0, 0), (lag, 0), (0, 0)))[:, :length] for lag in lags)
        return functools.reduce(jnp.maximum, earlier, largest)

    short = widened(widened(frames, 1, 2, 3), 4, 8, 12)
    medium = widened(short, 16, 32)
    return jnp.concatenate([short, medium, widened(medium, 48)], axis=-1)


class Scanner(nn.Module):
    """For each frame, its logits and then its hidden units.

    Its layers are those of `UNet` below the top level, under the same names, with a memory of
    what stood out in the last 96 coarse frames.
    """

    training: bool = False

    @nn.compact
    def __call__(
        self,
        frames: Float[Array, "batch frames features"],
        coarse: Float[Array, "batch coarse other_features"],
        valid: Bool[Array, "batch frames"],
    ) -> tuple[Float[Array, "batch frames 2"], Float[Array, "batch frames hidden"]]:
        dense = functools.partial(Dense, training=self.training)
        names = (f"Dense_{number}" for number in range(2, 13))
        mask = valid[..., None].astype(frames.dtype)
        coarse_mask = fold(mask).max(-1, keepdims=True)

        def residual(x: Array, taps: tuple[int, ...], mask: Array) -> Array:
            return x + dense(x.shape[-1], 0.3, taps, name=next(names))(nn.relu(x)) * mask

        mid = dense(_WIDTH, 1.0, (-1, 0), name="entry")(frames) * mask
        mid = residual(residual(mid, (-1, 0, 1), mask), (-2, 0, 2), mask)

        low = dense(_COARSE_WIDTH, 1.0, name=next(names))(fold(nn.relu(mid))) * coarse_mask
        for taps in COARSE_TAPS[:3]:
            low = residual(low, taps, coarse_mask)
        noted = nn.relu(dense(_MEMORY_WIDTH, 0.5, name="note")(nn.relu(low))) * coarse_mask
        low = residual(low, COARSE_TAPS[3], coarse_mask)
        low += dense(_COARSE_WIDTH, 0.001, name="recall")(running_maxima(noted)) * coarse_mask
        low = residual(low, COARSE_TAPS[4], coarse_mask)

        low = jnp.concatenate([nn.relu(low), coarse], axis=-1)
        mid += unfold(dense(FACTOR * _WIDTH, 0.5, name=next(names))(low)) * mask
        hidden = nn.relu(residual(residual(mid, (-2, 0, 2), mask), (-1, 0, 1), mask))
        return dense(OUTPUTS, 0.1, (-1, 0, 1), name="exit")(hidden) - 5.0, hidden


class Refiner(nn.Module):
    """Logits at 16 times the scanner's rate, from features at 4 times that rate."""

    training: bool = False

    @nn.compact
    def __call__(
        self, fine: Float[Array, "batch fine features"], hidden: Float[Array, "batch frames hidden"]
    ) -> Float[Array, "batch samples 2"]:
        dense = functools.partial(Dense, training=self.training)
        x = dense(_FINE_WIDTH, 1.0, (-1, 0))(fine)
        x += unfold(dense(FACTOR * _FINE_WIDTH, 0.1)(hidden))
        for step in (1, 3, 9, 1):
            x += dense(_FINE_WIDTH, 0.3, (-step, 0, step))(nn.relu(x))
        return unfold(dense(FACTOR * OUTPUTS, 0.02, (-1, 0, 1))(nn.relu(x)))
