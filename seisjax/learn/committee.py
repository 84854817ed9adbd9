"""The committee of two-layer perceptrons of Valentine & Woodhouse 2010, and its score."""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from seisjax.learn.checks import as_rows

# Flax parameters with a leading axis of members.
Members = dict[str, Any]


def _uniform(key: PRNGKeyArray, shape: Any, dtype: Any = jnp.float32) -> Array:
    return jax.random.uniform(key, shape, dtype, -1.0, 1.0)


class Layer(nn.Module):
    """A dense layer whose weights and biases start uniform on (-1, 1)."""

    units: int

    @nn.compact
    def __call__(self, inputs: Float[Array, "*batch inputs"]) -> Float[Array, "*batch units"]:
        kernel = self.param("kernel", _uniform, (inputs.shape[-1], self.units))
        bias = self.param("bias", _uniform, (self.units,))
        if inputs.ndim == 1:
            # For one example XLA fuses this into its neighbours; a tiny matmul costs a call.
            return jnp.sum(inputs[:, None] * kernel, axis=0) + bias
        return jnp.matmul(inputs, kernel, precision="highest") + bias


class Perceptron(nn.Module):
    """Sigmoid hidden units and two linear outputs: (1, 0) is good, (0, 1) bad (eqs 6-9)."""

    hidden_units: int = 60

    @nn.compact
    def __call__(self, inputs: Float[Array, "*batch inputs"]) -> Float[Array, "*batch 2"]:
        hidden = nn.sigmoid(Layer(self.hidden_units, name="hidden")(inputs))
        return Layer(2, name="output")(hidden)


def init_members(
    key: PRNGKeyArray, input_count: int = 17, hidden_units: int = 60, member_count: int = 10
) -> Members:
    def init(member_key: PRNGKeyArray) -> Any:
        return Perceptron(hidden_units).init(member_key, jnp.zeros(input_count))["params"]

    return jax.vmap(init)(jax.random.split(key, member_count))


def apply_member(member: Members, inputs: Float[Array, "*batch inputs"]) -> Array:
    network = Perceptron(member["hidden"]["bias"].shape[-1])
    return jnp.asarray(network.apply({"params": member}, inputs))


@jax.jit
def mean_output(members: Members, inputs: Float[Array, "n inputs"]) -> Float[Array, "n 2"]:
    inputs = as_rows(inputs, "inputs", members["hidden"]["kernel"].shape[-2])
    return jax.vmap(apply_member, (0, None))(members, inputs).mean(axis=0)


@jax.jit
def quality_score(members: Members, inputs: Float[Array, "n inputs"]) -> Float[Array, " n"]:
    """Q (eq. 26): how far the members' mean output lies from the ideal bad trace."""
    return jnp.linalg.norm(mean_output(members, inputs) - jnp.array([0.0, 1.0]), axis=-1)
