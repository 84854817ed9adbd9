"""The causal high-pass that takes offsets and microseisms off a record before picking.

It is a two-pole Butterworth filter at a hundredth of the sampling rate (1 Hz at 100 Hz),
split in two. The caller takes first differences in float64, which removes any offset
exactly; the rest runs as matrix products on blocks, and forgets after `MEMORY` samples.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

CORNER_OVER_RATE = 0.01
BLOCK = 64
_BLOCKS_REMEMBERED = 6
MEMORY = BLOCK * (_BLOCKS_REMEMBERED + 1)


@functools.cache
def _matrices() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Block to own output, block to its two-number state, and earlier states to output."""
    k = np.tan(np.pi * CORNER_OVER_RATE)
    denominator = [1 + np.sqrt(2) * k + k * k, 2 * (k * k - 1), 1 - np.sqrt(2) * k + k * k]
    pole = np.roots(denominator)[0]
    # The impulse response is the real part of residue * pole**n.
    residue = 2 * (pole - 1) / (pole - pole.conjugate()) / denominator[0]
    sample = np.arange(BLOCK)
    lag = sample - sample[:, None]
    own = np.where(lag >= 0, (residue * pole ** np.abs(lag)).real, 0)
    state = pole ** (BLOCK - sample)
    later = residue * pole ** np.arange(BLOCK * _BLOCKS_REMEMBERED).reshape(-1, BLOCK)
    return (
        own.astype(np.float32),
        np.stack([state.real, state.imag], axis=1).astype(np.float32),
        np.stack([later.real, -later.imag], axis=1).reshape(-1, BLOCK).astype(np.float32),
    )


def high_pass(steps: Float[Array, "channels samples"]) -> Float[Array, "channels samples"]:
    """The filtered record, from its first differences. `samples` is a multiple of `BLOCK`."""
    own, to_state, from_states = _matrices()
    blocks = steps.reshape(len(steps), -1, BLOCK)
    count = blocks.shape[1]
    states = jnp.matmul(blocks, to_state, precision="highest")
    states = jnp.pad(states, ((0, 0), (_BLOCKS_REMEMBERED, 0), (0, 0)))
    earlier = [states[:, first : first + count] for first in reversed(range(_BLOCKS_REMEMBERED))]
    output = jnp.matmul(blocks, own, precision="highest")
    output += jnp.matmul(jnp.concatenate(earlier, -1), from_states, precision="highest")
    return output.reshape(steps.shape)


def scaled_motion(
    steps: Float[Array, "channels samples"], gain: float | Array
) -> Float[Array, "channels samples"]:
    """`high_pass` after a gain. Wild steps are capped, so that squares fit in float32."""
    return high_pass(jnp.clip(steps * gain, -1e12, 1e12))
