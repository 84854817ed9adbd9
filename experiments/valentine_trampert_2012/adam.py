"""Not in the paper: the same network, trained on by Adam with waveforms flipped and delayed.

The published training sees 1000 fixed windows and learns them by heart. A waveform of the other
sign, or a little earlier or later, is as good a seismogram.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.flatten_util import ravel_pytree

from experiments import caching
from seisjax.learn import autoencoder
from seisjax.tasks.encode.model import Encoder

BATCH_SIZE, RATE, LONGEST_DELAY = 100, 1e-3, 16


def refined(start: Encoder, training: np.ndarray, steps: int, seed: int) -> Encoder:
    flat, restore = ravel_pytree(start.weights)

    def make() -> dict[str, Any]:
        trained = _train(start.weights, training, jax.random.key(seed), steps=steps)
        return {"weights": ravel_pytree(trained)[0]}

    key = caching.key(flat, training, steps, seed, refined)
    return Encoder(restore(jnp.asarray(caching.arrays("adam-weights", key, make)["weights"])))


def varied(key: jax.Array, waveforms: jax.Array) -> jax.Array:
    """A batch, each with a random sign and moved by up to `LONGEST_DELAY` samples."""
    row_key, sign_key, delay_key = jax.random.split(key, 3)
    rows = waveforms[jax.random.randint(row_key, (BATCH_SIZE,), 0, len(waveforms))]
    padded = jnp.pad(rows, ((0, 0), (LONGEST_DELAY, LONGEST_DELAY)))
    starts = jax.random.randint(delay_key, (BATCH_SIZE,), 0, 2 * LONGEST_DELAY + 1)
    cut = functools.partial(jax.lax.dynamic_slice_in_dim, slice_size=rows.shape[1])
    return jax.vmap(cut)(padded, starts) * jax.random.rademacher(sign_key, (BATCH_SIZE, 1))


@functools.partial(jax.jit, static_argnames="steps")
def _train(params: Any, waveforms: jax.Array, key: jax.Array, *, steps: int) -> Any:
    optimiser = optax.adam(optax.cosine_decay_schedule(RATE, steps))

    def step(carried: Any, key: jax.Array) -> tuple[Any, None]:
        params, state = carried
        batch = varied(key, waveforms)
        gradient = jax.grad(lambda each: autoencoder.errors(each, batch).mean())(params)
        updates, state = optimiser.update(gradient, state)
        return (optax.apply_updates(params, updates), state), None

    return jax.lax.scan(step, (params, optimiser.init(params)), jax.random.split(key, steps))[0][0]
