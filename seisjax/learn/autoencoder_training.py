"""Pre-training and fine-tuning of the autoencoder (Valentine & Trampert 2012, section 3).

Fine-tuning descends E = mean_i w_i |decode(encode(x_i)) - x_i|^2 / 2 at the adaptive rate.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from seisjax.learn import autoencoder, crbm
from seisjax.learn.adaptive_rate import scale_by_adaptive_rate
from seisjax.learn.autoencoder import PAPER_LAYER_SIZES, Params
from seisjax.learn.checks import as_column, as_rows, warn_if_diverged
from seisjax.learn.logistic_units import LIMIT, to_activity


class Rates(NamedTuple):
    """Section 4's values. All are traced; a noise of None skips the random numbers."""

    crbm_rate: ArrayLike = 0.3
    crbm_noise: ArrayLike | None = None
    maximum_rate: ArrayLike = 0.1
    minimum_rate: ArrayLike = 0.01
    rate_levels: ArrayLike = 100
    input_noise: ArrayLike | None = None


class State(NamedTuple):
    """All that fine-tuning needs to go on as if it had never stopped."""

    params: Params
    optimiser: Any
    iteration: Int[Array, ""]
    best_params: Params
    best_error: Float[Array, ""]  # on the monitoring set
    last_gain: Int[Array, ""]  # the iteration at which that error last fell by a clear step
    error_at_last_gain: Float[Array, ""]


class History(NamedTuple):
    """Eq. 17 before each iteration, and on the monitoring set after each block of them."""

    training_error: Float[Array, " iterations"]
    monitoring_error: Float[Array, " blocks"]


PAPER_RATES = Rates()
# A smaller fall of the monitoring error counts as "essentially static".
CLEAR_GAIN = 1e-3


def machine_keys(key: PRNGKeyArray, depth: int) -> PRNGKeyArray:
    """The keys of one machine in the stack: for its first weights, and for its noise."""
    return jax.random.split(jax.random.fold_in(key, depth))


def tuning_key(key: PRNGKeyArray) -> PRNGKeyArray:
    return jax.random.fold_in(key, 2**16)


@functools.partial(jax.jit, static_argnames=("layer_sizes", "iterations"))
def pretrain(
    key: PRNGKeyArray,
    waveforms: Float[Array, "n samples"],
    trace_weights: Float[Array, " n"],
    rates: Rates = PAPER_RATES,
    *,
    layer_sizes: Sequence[int] = PAPER_LAYER_SIZES,
    iterations: int = 500,
) -> Params:
    """Trains each CRBM on the hidden values of the one below, and unrolls the stack."""
    machines, rows = [], waveforms
    for depth, (visible, hidden) in enumerate(itertools.pairwise(layer_sizes)):
        init_key, noise_key = machine_keys(key, depth)
        machine, _ = crbm.fit(
            crbm.init(init_key, visible, hidden),
            rows,
            trace_weights,
            noise_key,
            rates.crbm_rate,
            rates.crbm_noise,
            iterations=iterations,
        )
        machines.append(machine)
        rows = crbm.hidden_values(machine, rows)
    return autoencoder.unroll(machines)


def init(params: Params) -> State:
    zero, worst = jnp.zeros((), jnp.int32), jnp.full((), jnp.inf, jnp.float32)
    optimiser = scale_by_adaptive_rate().init(params)
    return State(params, optimiser, zero, params, worst, zero, worst)


def weighted_error(
    params: Params, activity: Float[Array, "samples n"], trace_weights: Float[Array, " n"]
) -> tuple[Float[Array, ""], Float[Array, ""]]:
    """Eq. 33 with the 1/Q of eqs 34-36, which are its gradient; and the unweighted eq. 17."""
    residual = autoencoder.apply(params, activity) - activity
    errors = LIMIT**2 / 2 * jnp.sum(residual**2, axis=0)
    return jnp.mean(trace_weights * errors), jnp.mean(errors)


@functools.partial(jax.jit, static_argnames=("blocks", "block_iterations"))
def fine_tune(
    state: State,
    waveforms: Float[Array, "n samples"],
    trace_weights: Float[Array, " n"],
    monitoring: Float[Array, "m samples"],
    key: PRNGKeyArray,
    rates: Rates = PAPER_RATES,
    *,
    blocks: int,
    block_iterations: int = 25,
) -> tuple[State, History]:
    """Full-batch gradient descent, with a look at the monitoring set after each block."""
    clean = to_activity(waveforms)
    optimiser = scale_by_adaptive_rate(rates.maximum_rate, rates.minimum_rate, rates.rate_levels)

    def iterate(carry: Any, iteration: Array) -> tuple[Any, Array]:
        params, optimiser_state = carry
        activity = clean
        if rates.input_noise is not None:  # eq. 24; the noisy trace is the target too
            draws = jax.random.normal(jax.random.fold_in(key, iteration), clean.shape)
            activity = clean + rates.input_noise / LIMIT * draws
        gradient, error = jax.grad(weighted_error, has_aux=True)(params, activity, trace_weights)
        updates, optimiser_state = optimiser.update(gradient, optimiser_state, value=error)
        return (optax.apply_updates(params, updates), optimiser_state), error

    def run_block(state: State, _: None) -> tuple[State, tuple[Array, Array]]:
        (params, optimiser_state), training_errors = jax.lax.scan(
            iterate, (state.params, state.optimiser), state.iteration + jnp.arange(block_iterations)
        )
        iteration = state.iteration + block_iterations
        error = autoencoder.errors(params, monitoring).mean()
        best = error < state.best_error
        gained = error < (1 - CLEAR_GAIN) * state.error_at_last_gain
        state = State(
            params,
            optimiser_state,
            iteration,
            optax.tree.where(best, params, state.best_params),
            jnp.where(best, error, state.best_error),
            jnp.where(gained, iteration, state.last_gain),
            jnp.where(gained, error, state.error_at_last_gain),
        )
        return state, (training_errors, error)

    state, (training_errors, monitoring_errors) = jax.lax.scan(run_block, state, length=blocks)
    return state, History(training_errors.ravel(), monitoring_errors)


def has_stalled(state: State, patience: int) -> bool:
    """Section 3.1.2: the monitoring error has been static or rising for `patience` iterations."""
    return int(state.iteration - state.last_gain) >= patience


def fit(
    key: PRNGKeyArray,
    waveforms: Float[ArrayLike, "n samples"],
    trace_weights: Float[ArrayLike, " n"],
    monitoring: Float[ArrayLike, "m samples"],
    rates: Rates = PAPER_RATES,
    *,
    layer_sizes: Sequence[int] | None = None,
    crbm_iterations: int = 500,
    blocks: int = 100,
    block_iterations: int = 25,
) -> tuple[State, History]:
    """The whole recipe at a fixed length, to `vmap` over keys and rates. Values lie within ±1.

    `layer_sizes` runs from the data's width to the code's; by default it halves four times, as the
    paper's does. With `crbm_iterations=0` fine-tuning starts from random weights.
    """
    rows = as_rows(waveforms, "waveforms", layer_sizes[0] if layer_sizes else None)
    sizes = tuple(layer_sizes or (max(rows.shape[1] >> depth, 1) for depth in range(5)))
    weights = as_column(trace_weights, "trace_weights", len(rows))
    watched = as_rows(monitoring, "monitoring", sizes[0])
    if crbm_iterations:
        params = pretrain(key, rows, weights, rates, layer_sizes=sizes, iterations=crbm_iterations)
    else:
        params = autoencoder.init(key, sizes)
    lengths = {"blocks": blocks, "block_iterations": block_iterations}
    state, history = fine_tune(
        init(params), rows, weights, watched, tuning_key(key), rates, **lengths
    )
    check(history.training_error[-1], rows)
    return state, history


def check(training_error: ArrayLike, waveforms: ArrayLike) -> None:
    """Warns if the network does worse on its training set than an output of zeros."""
    advice = "Centre the data within ±1, or lower crbm_rate and the rate of fine-tuning."
    of_zeros = 0.5 * jnp.sum(jnp.square(waveforms), axis=1).mean()
    warn_if_diverged(training_error, of_zeros, advice)
