"""A sigmoid network with one hidden layer, trained pattern by pattern by the delta rule.

This is the network of Dai & MacBeth (1995), section 2. After each pattern p,

    v <- momentum v + dE_p/dw,    w <- w - rate v,    E_p = |target_p - output_p|^2 / 2

The rates and tolerances are traced: `jax.vmap` `fit` over keys, patterns or a `DeltaRule` of
arrays to train a whole sweep at once.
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


class State(NamedTuple):
    parameters: Parameters
    velocity: optax.OptState


def outputs_of(parameters: Parameters, patterns: Float[Array, "*batch inputs"]) -> Array:
    network = SigmoidNetwork(*parameters["params"]["output"]["kernel"].shape)
    return jnp.asarray(network.apply(parameters, patterns))


def pattern_errors(parameters: Parameters, patterns: Array, targets: Array) -> Array:
    return 0.5 * ((outputs_of(parameters, patterns) - targets) ** 2).sum(axis=-1)


def init(parameters: Parameters) -> State:
    """`parameters` come from `SigmoidNetwork(hidden, outputs).init`, or from earlier training."""
    return State(parameters, optax.sgd(0, 0.0).init(parameters))


def step(state: State, pattern: Array, target: Array, rule: DeltaRule) -> State:
    gradient = jax.grad(pattern_errors)(state.parameters, pattern, target)
    optimiser = optax.sgd(rule.learning_rate, rule.momentum)  # type: ignore[arg-type]
    updates, velocity = optimiser.update(gradient, state.velocity)
    return State(optax.apply_updates(state.parameters, updates), velocity)


@jax.jit
def fit(
    parameters: Parameters,
    patterns: Float[Array, "patterns inputs"],
    targets: Float[Array, "patterns outputs"],
    rule: DeltaRule,
) -> Trained:
    """Presents the patterns in turn until both errors are within their tolerances."""

    def assess(state: State, iterations: Array) -> tuple[Trained, Any]:
        errors = pattern_errors(state.parameters, patterns, targets)
        system, worst = errors.mean(), errors.max()
        converged = (system <= rule.system_tolerance) & (worst <= rule.pattern_tolerance)
        return Trained(state.parameters, iterations, system, worst, converged), state.velocity

    def iterate(carry: tuple[Trained, Any]) -> tuple[Trained, Any]:
        start = State(carry[0].parameters, carry[1])
        state, _ = jax.lax.scan(
            lambda s, pair: (step(s, *pair, rule), None), start, (patterns, targets)
        )
        return assess(state, carry[0].iterations + 1)

    return jax.lax.while_loop(
        lambda carry: ~carry[0].converged & (carry[0].iterations < rule.max_iterations),
        iterate,
        assess(init(parameters), jnp.zeros((), int)),
    )[0]
