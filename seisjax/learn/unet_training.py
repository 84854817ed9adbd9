"""Trains a network on long windows with Muon.

The caller loops over `step`, as the windows are made on the host.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float

Loss = Callable[[Any, Any], Float[Array, ""]]


class State(NamedTuple):
    parameters: Any
    optimiser: optax.OptState


def _optimiser(rate: float | Array, weight_decay: float | Array) -> optax.GradientTransformation:
    return optax.chain(
        optax.clip_by_global_norm(4.0),
        optax.contrib.muon(rate, weight_decay=weight_decay, adam_learning_rate=0.3 * rate),  # type: ignore[arg-type]
    )


def init(parameters: Any) -> State:
    return State(parameters, jax.jit(_optimiser(0.0, 0.0).init)(parameters))


def step(
    loss: Loss, state: State, windows: Any, rate: float, weight_decay: float
) -> tuple[State, Float[Array, ""]]:
    """One update on the mean of `loss(parameters, window)` over the first axis of `windows`.

    The gradients are taken a window at a time, so that the work stays in a CPU's cache.
    """
    parameters, optimiser = state

    def add(total: Any, window: Any) -> tuple[Any, None]:
        return jax.tree.map(jnp.add, total, jax.value_and_grad(loss)(parameters, window)), None

    zero = (jnp.zeros(()), jax.tree.map(jnp.zeros_like, parameters))
    total, _ = jax.lax.scan(add, zero, windows)
    count = len(jax.tree.leaves(windows)[0])
    mean, gradient = jax.tree.map(lambda a: a / count, total)
    updates, optimiser = _optimiser(rate, weight_decay).update(gradient, optimiser, parameters)
    return State(optax.apply_updates(parameters, updates), optimiser), mean
