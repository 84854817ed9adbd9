"""A sigmoid network with one hidden layer, trained pattern by pattern by the delta rule.

This is the network of Dai & MacBeth (1995), section 2. `train_to_tolerance` is pure, and
its rates and tolerances are traced: `jax.vmap` it over keys, patterns or a `DeltaRule`
of arrays to train a whole sweep at once.
"""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Bool, Float, Int

Parameters = Any


def _uniform(key: Array, shape: Any, dtype: Any = jnp.float32) -> Array:
    return jax.random.uniform(key, shape, dtype, -0.5, 0.5)


class SigmoidNetwork(nn.Module):
    """Inputs, `hidden` sigmoid nodes and `outputs` sigmoid nodes (the paper's Fig. 1)."""

    hidden: int = 10
    outputs: int = 2

    @nn.compact
    def __call__(self, x: Float[Array, "*batch inputs"]) -> Float[Array, "*batch outputs"]:
        for name, width in (("hidden", self.hidden), ("output", self.outputs)):
            layer = nn.Dense(
                width, kernel_init=_uniform, bias_init=_uniform, precision="highest", name=name
            )
            x = nn.sigmoid(layer(x))
        return x


class DeltaRule(NamedTuple):
    """The tolerances are the paper's. It gives no learning rate or momentum."""

    learning_rate: float | Array = 0.9
    momentum: float | Array = 0.7
    pattern_tolerance: float | Array = 1e-4
    system_tolerance: float | Array = 2.5e-5
    max_iterations: int | Array = 20_000


class Trained(NamedTuple):
    """An iteration is one pass over the patterns. `pattern_error` is the largest."""

    parameters: Parameters
    iterations: Int[Array, ""]
    system_error: Float[Array, ""]
    pattern_error: Float[Array, ""]
    converged: Bool[Array, ""]


def pattern_errors(
    network: SigmoidNetwork,
    parameters: Parameters,
    patterns: Float[Array, "*batch inputs"],
    targets: Float[Array, "*batch outputs"],
) -> Float[Array, "*batch"]:
    """Half the squared mismatch between the desired and the actual output."""
    return 0.5 * ((jnp.asarray(network.apply(parameters, patterns)) - targets) ** 2).sum(axis=-1)


@jax.jit
def train_to_tolerance(
    parameters: Parameters,
    patterns: Float[Array, "patterns inputs"],
    targets: Float[Array, "patterns outputs"],
    rule: DeltaRule,
) -> Trained:
    """Present the patterns in turn until both errors are within their tolerances.

    `parameters` come from `SigmoidNetwork(hidden, outputs).init`, or from earlier training.
    """
    network = SigmoidNetwork(*parameters["params"]["output"]["kernel"].shape)
    optimiser = optax.sgd(rule.learning_rate, rule.momentum)  # type: ignore[arg-type]

    def present(carry: Any, example: tuple[Array, Array]) -> tuple[Any, None]:
        weights, velocity = carry
        gradient = jax.grad(lambda w: pattern_errors(network, w, *example))(weights)
        updates, velocity = optimiser.update(gradient, velocity)
        return (optax.apply_updates(weights, updates), velocity), None

    def assess(weights: Parameters, iterations: Array) -> Trained:
        errors = pattern_errors(network, weights, patterns, targets)
        system, worst = errors.mean(), errors.max()
        converged = (system <= rule.system_tolerance) & (worst <= rule.pattern_tolerance)
        return Trained(weights, iterations, system, worst, converged)

    def iterate(carry: tuple[Trained, Any]) -> tuple[Trained, Any]:
        so_far, velocity = carry
        (weights, velocity), _ = jax.lax.scan(
            present, (so_far.parameters, velocity), (patterns, targets)
        )
        return assess(weights, so_far.iterations + 1), velocity

    return jax.lax.while_loop(
        lambda carry: ~carry[0].converged & (carry[0].iterations < rule.max_iterations),
        iterate,
        (assess(parameters, jnp.zeros((), int)), optimiser.init(parameters)),
    )[0]
