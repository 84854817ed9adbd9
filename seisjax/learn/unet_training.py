"""Trains the U-Net with Muon on each frame's weighted cross-entropy,

    L = sum_t w_t BCE(sigmoid(z_t), target_t)

The caller loops over `step`, as the windows are made on the host.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

from seisjax.learn.unet import UNet

# Windows whose gradients are taken at once. Two stay in a CPU's cache, which halves
# the time of a step.
_MICROBATCH = 2


class State(NamedTuple):
    parameters: Any
    optimiser: optax.OptState


class Batch(NamedTuple):
    """Windows as the network sees them, with their targets and weights."""

    features: Any
    target: Float[np.ndarray, "batch frames 2"]
    weight: Float[np.ndarray, "batch frames 2"]


def _optimiser(rate: float | Array, weight_decay: float | Array) -> optax.GradientTransformation:
    return optax.chain(
        optax.clip_by_global_norm(2.0),
        optax.contrib.muon(rate, weight_decay=weight_decay, adam_learning_rate=0.3 * rate),  # type: ignore[arg-type]
    )


def _loss(parameters: Any, windows: Batch) -> Float[Array, ""]:
    """Cross-entropy of the arrival curves, summed over each window."""
    logits = UNet(training=True).apply(parameters, *windows.features)
    losses = optax.sigmoid_binary_cross_entropy(logits, windows.target) * windows.weight
    return losses.sum() / len(losses)


def init(parameters: Any) -> State:
    return State(parameters, jax.jit(_optimiser(0.0, 0.0).init)(parameters))


@functools.partial(jax.jit, donate_argnums=0)
def step(
    state: State,
    windows: Batch,
    rate: float,
    weight_decay: float,
) -> tuple[State, Float[Array, ""]]:
    """One update from a batch with an even number of windows."""
    parameters, optimiser = state
    parts = jax.tree.map(lambda a: a.reshape(-1, _MICROBATCH, *a.shape[1:]), windows)

    def add(total: Any, part: Batch) -> tuple[Any, None]:
        return jax.tree.map(jnp.add, total, jax.value_and_grad(_loss)(parameters, part)), None

    zero = (jnp.zeros(()), jax.tree.map(jnp.zeros_like, parameters))
    total, _ = jax.lax.scan(add, zero, parts)
    loss, gradient = jax.tree.map(lambda a: a / len(parts.target), total)
    updates, optimiser = _optimiser(rate, weight_decay).update(gradient, optimiser, parameters)
    return State(optax.apply_updates(parameters, updates), optimiser), loss
