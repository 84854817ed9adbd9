"""An auto-associative network that takes one training step for each pattern it sees.

This is the network of Romeo (1994), section 5. Its units are the sigmoid of eq. 2.2 shifted to
(-1, 1), which is tanh, so that they can reproduce a signal of either sign.
"""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Bool, Float

Parameters = Any


class AutoAssociator(nn.Module):
    """As many outputs as inputs, through `hidden` units (the paper's Fig. 7)."""

    hidden: int = 12

    @nn.compact
    def __call__(self, x: Float[Array, "*batch inputs"]) -> Float[Array, "*batch inputs"]:
        small = nn.initializers.normal(0.05)
        for name, width in (("hidden", self.hidden), ("output", x.shape[-1])):
            x = jnp.tanh(nn.Dense(width, kernel_init=small, precision="highest", name=name)(x))
        return x


def error_weighted_descent(learning_rate: float | Array) -> optax.GradientTransformationExtraArgs:
    """Eq. 5.1, downhill: w <- w - a E0 dE/dw. Pass the pattern's own error E0 as `value`."""

    def update(
        updates: Parameters, state: Any, params: Any = None, *, value: Array, **_: Any
    ) -> tuple[Parameters, Any]:
        return jax.tree.map(lambda gradient: -learning_rate * value * gradient, updates), state

    return optax.GradientTransformationExtraArgs(lambda _: optax.EmptyState(), update)  # type: ignore[arg-type]


def learn_online(
    parameters: Parameters,
    patterns: Float[Array, "time inputs"],
    present: Bool[Array, " time"],
    learning_rate: float | Array,
) -> tuple[Parameters, Float[Array, "time inputs"]]:
    """The trained parameters, and each pattern's output minus input before its own step.

    The error E is the mean absolute difference, so the paper's rate `a` is
    `learning_rate / inputs**2`. Patterns that are not `present` teach nothing.
    """
    network = AutoAssociator(len(parameters["params"]["hidden"]["bias"]))
    rule = error_weighted_descent(learning_rate)

    def error_of(weights: Parameters, pattern: Array) -> tuple[Array, Array]:
        residual = jnp.asarray(network.apply(weights, pattern)) - pattern
        return jnp.abs(residual).mean(), residual

    def step(weights: Parameters, example: tuple[Array, Array]) -> tuple[Parameters, Array]:
        pattern, weight = example
        (error, residual), gradient = jax.value_and_grad(error_of, has_aux=True)(weights, pattern)
        updates, _ = rule.update(gradient, optax.EmptyState(), value=error * weight)
        return optax.apply_updates(weights, updates), residual

    return jax.lax.scan(step, parameters, (patterns, present.astype(patterns.dtype)))
