"""The continuous restricted Boltzmann machine (Valentine & Trampert 2012, eqs 25-29 and 37).

One pass up, down and up again gives h, v' and h', and then dW = rate * (<h v> - <h' v'>).
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from seisjax.learn.checks import as_column, as_rows
from seisjax.learn.logistic_units import (
    INITIAL_SPREAD,
    LIMIT,
    activate,
    from_activity,
    to_activity,
)


class Machine(NamedTuple):
    weights: Float[Array, "hidden visible"]
    hidden_bias: Float[Array, " hidden"]
    hidden_sensitivity: Float[Array, " hidden"]
    visible_bias: Float[Array, " visible"]
    visible_sensitivity: Float[Array, " visible"]


class UnitNoise(NamedTuple):
    """The Gaussian terms of eqs 25-26 for the three passes of one step."""

    hidden: Float[Array, "hidden n"] | None = None
    visible: Float[Array, "visible n"] | None = None
    hidden_again: Float[Array, "hidden n"] | None = None


def init(key: PRNGKeyArray, visible_units: int, hidden_units: int) -> Machine:
    """Eq. 39."""
    draws = INITIAL_SPREAD * jax.random.normal(key, (hidden_units + 1, visible_units + 1))
    return Machine(
        weights=draws[:-1, :-1],
        hidden_bias=draws[:-1, -1],
        hidden_sensitivity=jnp.ones(hidden_units),
        visible_bias=draws[-1, :-1],
        visible_sensitivity=jnp.ones(visible_units),
    )


@jax.jit
def hidden_values(machine: Machine, rows: Float[Array, "n visible"]) -> Float[Array, "n hidden"]:
    """Eq. 25 without noise: the training set of the next machine in a stack."""
    rows = as_rows(rows, "rows", machine.weights.shape[1])
    return from_activity(_up(machine, to_activity(rows), None))


def draw_noise(key: PRNGKeyArray, machine: Machine, count: int, spread: ArrayLike) -> UnitNoise:
    hidden, visible = machine.weights.shape
    keys = jax.random.split(key, 3)
    return UnitNoise(
        *(
            jax.random.normal(pass_key, (units, count)) * spread
            for pass_key, units in zip(keys, (hidden, visible, hidden), strict=True)
        )
    )


def step(
    machine: Machine,
    visible: Float[Array, "visible n"],
    trace_weights: Float[Array, " n"],
    rate: ArrayLike,
    noise: UnitNoise,
) -> tuple[Machine, Float[Array, ""]]:
    """One step of contrastive divergence on activity. Also returns the reconstruction error."""
    hidden = _up(machine, visible, noise.hidden)
    visible_again = activate(
        machine.weights.T, machine.visible_bias, machine.visible_sensitivity, hidden, noise.visible
    )
    hidden_again = _up(machine, visible_again, noise.hidden_again)
    share = trace_weights / trace_weights.sum()

    def mean(values: Array) -> Array:  # eq. 37
        return jnp.sum(values * share, axis=1)

    def correlation(upper: Array, lower: Array) -> Array:
        return jnp.matmul(upper * share, lower.T, precision="highest")

    def new_bias(bias: Array, data: Array, model: Array) -> Array:  # eq. 27
        return bias + rate * LIMIT * mean(data - model)

    def new_sensitivity(sensitivity: Array, data: Array, model: Array) -> Array:  # eq. 29
        return sensitivity + rate * LIMIT**2 * mean(data**2 - model**2) / sensitivity**2

    contrast = correlation(hidden, visible) - correlation(hidden_again, visible_again)
    updated = Machine(
        machine.weights + rate * LIMIT**2 * contrast,  # eq. 28
        new_bias(machine.hidden_bias, hidden, hidden_again),
        new_sensitivity(machine.hidden_sensitivity, hidden, hidden_again),
        new_bias(machine.visible_bias, visible, visible_again),
        new_sensitivity(machine.visible_sensitivity, visible, visible_again),
    )
    return updated, LIMIT**2 / 2 * mean((visible - visible_again) ** 2).sum()


@functools.partial(jax.jit, static_argnames="iterations")
def fit(
    machine: Machine,
    rows: Float[Array, "n visible"],
    trace_weights: Float[Array, " n"],
    key: PRNGKeyArray,
    rate: ArrayLike = 0.3,
    noise: ArrayLike | None = None,
    *,
    iterations: int,
    first_iteration: ArrayLike = 0,
) -> tuple[Machine, Float[Array, " iterations"]]:
    """Full-batch steps. `noise=None` draws no random numbers, which is faster than zero.

    The noise depends on the iteration's number alone, so a run can be cut into any pieces.
    """
    rows = as_rows(rows, "rows", machine.weights.shape[1])
    visible, trace_weights = to_activity(rows), as_column(trace_weights, "weights", len(rows))

    def advance(machine: Machine, iteration: Array) -> tuple[Machine, Array]:
        drawn = UnitNoise()
        if noise is not None:
            drawn = draw_noise(jax.random.fold_in(key, iteration), machine, len(rows), noise)
        return step(machine, visible, trace_weights, rate, drawn)

    return jax.lax.scan(advance, machine, jnp.arange(iterations) + first_iteration)


def _up(machine: Machine, visible: Array, noise: Array | None) -> Array:
    return activate(
        machine.weights, machine.hidden_bias, machine.hidden_sensitivity, visible, noise
    )
