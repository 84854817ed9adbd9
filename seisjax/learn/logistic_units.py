"""Logistic units on (-1.1, 1.1) with sensitivities (Valentine & Trampert 2012, eqs 11-14).

Layers pass *activity*: one column an example, as in the paper, and as a fraction of `LIMIT`. The
logistic function is then a bare tanh and every constant folds into the weights, which saves
several passes over the data a layer.
"""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

LIMIT = 1.1
INITIAL_SPREAD = 0.01  # eq. 39


def logistic(x: ArrayLike, limit: float = LIMIT) -> Array:
    """Eq. 12 with f1 = -f0 = `limit`."""
    return limit * jnp.tanh(jnp.asarray(x) / 2)


def to_activity(rows: Float[ArrayLike, "n units"]) -> Float[Array, "units n"]:
    return jnp.asarray(rows).T / LIMIT


def from_activity(activity: Float[Array, "units n"]) -> Float[Array, "n units"]:
    return LIMIT * activity.T


def activate(
    weights: Float[Array, "units inputs"],
    bias: Float[Array, " units"],
    sensitivity: Float[Array, " units"],
    activity: Float[Array, "inputs n"],
    noise: Float[Array, "units n"] | None = None,
) -> Float[Array, "units n"]:
    """f(a * (b + W x + noise)): eq. 14, or with noise eqs 25 and 26."""
    gain = sensitivity[:, None] / 2
    offset = bias[:, None] if noise is None else bias[:, None] + noise
    return _tanh(jnp.matmul(LIMIT * gain * weights, activity, precision="highest") + gain * offset)


class LogisticLayer(nn.Module):
    units: int

    @nn.compact
    def __call__(self, activity: Float[Array, "inputs n"]) -> Float[Array, "units n"]:
        small = nn.initializers.normal(INITIAL_SPREAD)
        return activate(
            self.param("weights", small, (self.units, activity.shape[0])),
            self.param("bias", small, (self.units,)),
            self.param("sensitivity", nn.initializers.ones, (self.units,)),
            activity,
        )


@jax.custom_jvp
def _tanh(x: Array) -> Array:
    return jnp.tanh(x)


@_tanh.defjvp
def _tanh_slope(primals: Any, tangents: Any) -> tuple[Array, Array]:
    # Eq. 13. JAX's own rule has two terms, which costs the backward pass an extra array.
    value = _tanh(*primals)
    return value, tangents[0] * (1 - value * value)
