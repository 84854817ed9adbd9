"""Romeo's (1994) perceptron: gradient descent (eq. 2.4), with momentum, on eq. 2.3,

    E = sum_p w_p |target_p - output_p|^2 / sum_p w_p

A pattern of weight 0 is left out, so all folds of a cross-validation compile once.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from seisjax.learn.delta_rule import SigmoidNetwork, outputs_of

Inputs = Float[Array, "examples inputs"]

_FEWEST_HIDDEN = 6
_MOMENTUM = optax.trace(0.9)


class State(NamedTuple):
    parameters: Any
    velocity: optax.OptState


def hidden_units(patterns: int, inputs: int, outputs: int) -> int:
    """Eq. 3.1, h = t / (10 (i + o)), with a floor: on the paper's own 31 patterns it gives 0."""
    return max(_FEWEST_HIDDEN, round(patterns / (10 * (inputs + outputs))))


def init(key: PRNGKeyArray, inputs: int, hidden: int, classes: int) -> State:
    parameters = SigmoidNetwork(hidden, classes).init(key, jnp.zeros(inputs))
    return State(parameters, _MOMENTUM.init(parameters))


def step(state: State, inputs: Inputs, targets: Array, weights: Array, rate: Any) -> State:
    def error(parameters: Any) -> Array:
        squares = ((targets - outputs_of(parameters, inputs)) ** 2).sum(axis=1)
        return (weights * squares).sum() / weights.sum()

    push, velocity = _MOMENTUM.update(jax.grad(error)(state.parameters), state.velocity)
    return State(optax.apply_updates(state.parameters, optax.tree.scale(-rate, push)), velocity)


@functools.partial(jax.jit, static_argnames=("classes", "hidden"))
def fit(
    key: PRNGKeyArray,
    inputs: Inputs,
    labels: Int[Array, " examples"],
    weights: Float[Array, " examples"],
    steps: ArrayLike,
    learning_rate: ArrayLike = 2.0,
    *,
    classes: int,
    hidden: int,
) -> Any:
    fixed = inputs, jax.nn.one_hot(labels, classes), weights, learning_rate
    start = init(key, inputs.shape[1], hidden, classes)
    return jax.lax.fori_loop(0, steps, lambda _, state: step(state, *fixed), start).parameters


@jax.jit
def probabilities(parameters: Any, inputs: Inputs) -> Float[Array, "examples classes"]:
    """The outputs, scaled to add up to 1."""
    outputs = outputs_of(parameters, inputs) + 1e-12
    return outputs / outputs.sum(axis=-1, keepdims=True)
