"""Two classifiers of feature vectors: Romeo's (1994) perceptron, and a small ensemble.

An example's `weight` is its share of the training; 0 leaves it out, so that all folds of a
cross-validation have one shape and compile once.
"""

import functools
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float, Int

from seisjax.learn.delta_rule import SigmoidNetwork

Parameters = Any
Inputs = Float[Array, "examples inputs"]
Probabilities = Float[Array, "examples classes"]

MEMBERS = 4
_BATCH = 96
_FEWEST_HIDDEN = 6


def hidden_units(patterns: int, inputs: int, outputs: int) -> int:
    """Eq. 3.1, h = t / (10 (i + o)), with a floor: on the paper's own 31 patterns it gives 0."""
    return max(_FEWEST_HIDDEN, round(patterns / (10 * (inputs + outputs))))


@functools.partial(jax.jit, static_argnames=("classes", "hidden"))
def fit_perceptron(
    key: Array,
    inputs: Inputs,
    labels: Int[Array, " examples"],
    weights: Float[Array, " examples"],
    steps: int | Array,
    learning_rate: float | Array = 2.0,
    *,
    classes: int,
    hidden: int,
) -> Parameters:
    """Gradient descent (eq. 2.4), with momentum, on the squared error of all patterns (eq. 2.3)."""
    network, targets = SigmoidNetwork(hidden, classes), jax.nn.one_hot(labels, classes)
    optimiser = optax.sgd(learning_rate, momentum=0.9)  # type: ignore[arg-type]

    def error(parameters: Parameters) -> Array:
        squares = ((targets - jnp.asarray(network.apply(parameters, inputs))) ** 2).sum(axis=1)
        return (weights * squares).sum() / weights.sum()

    def step(_: Array, carry: Any) -> Any:
        parameters, state = carry
        updates, state = optimiser.update(jax.grad(error)(parameters), state)
        return optax.apply_updates(parameters, updates), state

    start = network.init(key, inputs[0])
    return jax.lax.fori_loop(0, steps, step, (start, optimiser.init(start)))[0]


def perceptron_probabilities(parameters: Parameters, inputs: Inputs) -> Probabilities:
    """The outputs, scaled to add up to 1."""
    network = SigmoidNetwork(*parameters["params"]["output"]["kernel"].shape)
    outputs = jnp.asarray(network.apply(parameters, inputs)) + 1e-12
    return outputs / outputs.sum(axis=-1, keepdims=True)


class Member(nn.Module):
    classes: int

    @nn.compact
    def __call__(self, x: Inputs, *, training: bool = False) -> Probabilities:
        for width, dropped in ((64, 0.15), (32, 0.1)):
            x = nn.Dropout(dropped, deterministic=not training)(x)
            x = nn.gelu(nn.Dense(width, precision="highest")(x))
        return nn.Dense(self.classes, precision="highest", name="output")(x)


@functools.partial(jax.jit, static_argnames="classes")
def fit_ensemble(
    key: Array,
    inputs: Inputs,
    labels: Int[Array, " examples"],
    weights: Float[Array, " examples"],
    steps: int | Array,
    learning_rate: float | Array = 3e-3,
    *,
    classes: int,
) -> Parameters:
    """AdamW on cross-entropy. The result holds the inputs' scaling too, from these examples."""
    share = weights / weights.sum()
    mean = (share[:, None] * inputs).sum(axis=0)
    spread = jnp.sqrt((share[:, None] * (inputs - mean) ** 2).sum(axis=0)) + 0.05
    scaled, ladder = _scaled(inputs, mean, spread), jnp.cumsum(share)
    last = len(share) - 1 - jnp.argmax(share[::-1] > 0)
    targets = optax.smooth_labels(jax.nn.one_hot(labels, classes), 0.02)
    network = Member(classes)

    def schedule(count: Any) -> Array:
        return learning_rate * jnp.minimum((count + 1) / 30, 1 - count / steps)

    optimiser = optax.adamw(schedule, weight_decay=0.3)

    def loss(parameters: Parameters, key: Array) -> Array:
        draw, dropout = jax.random.split(key)
        places = jax.random.uniform(draw, (_BATCH,))
        batch = jnp.minimum(jnp.searchsorted(ladder, places, "right"), last)
        logits = network.apply(parameters, scaled[batch], training=True, rngs={"dropout": dropout})
        return optax.softmax_cross_entropy(jnp.asarray(logits), targets[batch]).mean()

    def fit(key: Array) -> Parameters:
        def step(count: Array, carry: Any) -> Any:
            parameters, state = carry
            gradient = jax.grad(loss)(parameters, jax.random.fold_in(key, count))
            updates, state = optimiser.update(gradient, state, parameters)
            return optax.apply_updates(parameters, updates), state

        start = network.init(key, scaled[:1])
        return jax.lax.fori_loop(0, steps, step, (start, optimiser.init(start)))[0]

    members = jax.lax.map(fit, jax.random.split(key, MEMBERS))
    return {"members": members, "mean": mean, "spread": spread}


def ensemble_probabilities(parameters: Parameters, inputs: Inputs) -> Probabilities:
    network = Member(parameters["members"]["params"]["output"]["bias"].shape[-1])
    scaled = _scaled(inputs, parameters["mean"], parameters["spread"])
    logits = jax.vmap(network.apply, (0, None))(parameters["members"], scaled)
    return jax.nn.softmax(jnp.asarray(logits)).mean(axis=0)


def _scaled(inputs: Inputs, mean: Array, spread: Array) -> Inputs:
    return jnp.clip((inputs - mean) / spread, -5.0, 5.0)
