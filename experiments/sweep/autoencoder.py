"""The CRBMs and the autoencoder of Valentine & Trampert 2012."""

import math
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp

from experiments.datasets import surface_windows
from experiments.sweep.subject import Subject
from seisjax.learn import autoencoder_training
from seisjax.learn.autoencoder_training import PAPER_RATES, Rates

BLOCK_ITERATIONS = 25


def layer_sizes(samples: int, code_size: int, depth: int) -> tuple[int, ...]:
    """Each layer is half the one before, but no smaller than the code."""
    hidden = (max(samples >> level, code_size) for level in range(1, depth))
    return (samples, *hidden, code_size)


def kernel(
    data: Any,
    values: Mapping[str, Any],
    *,
    code_size: int,
    depth: int,
    traces: int,
    crbm_iterations: int,
    iterations: int,
) -> dict[str, jax.Array]:
    """The curves have a value every `BLOCK_ITERATIONS`, to which `iterations` is rounded up."""
    training, monitoring = data[0][:traces], data[1]
    rates: dict[str, Any] = {name: values[name] for name in Rates._fields}
    for name in ("crbm_noise", "input_noise"):
        if not isinstance(values[name], jax.Array) and not values[name]:
            rates[name] = None
    state, history = autoencoder_training.fit(
        jax.random.key(values["seed"]),
        training,
        jnp.ones(len(training)),
        monitoring,
        Rates(**rates),
        layer_sizes=layer_sizes(training.shape[1], code_size, depth),
        crbm_iterations=crbm_iterations,
        blocks=math.ceil(iterations / BLOCK_ITERATIONS),
        block_iterations=BLOCK_ITERATIONS,
    )
    return {
        "monitoring_error": state.best_error,
        "training_error": history.training_error[-1],
        "setbacks": state.optimiser.setbacks,
        "training_curve": history.training_error[BLOCK_ITERATIONS - 1 :: BLOCK_ITERATIONS],
        "monitoring_curve": history.monitoring_error,
    }


def load(name: str) -> tuple[Any, str]:
    first, second, kind = surface_windows.halves_named(name)
    halves = sorted((first, second), key=lambda half: -len(half.good))
    description = f"{kind} good windows"
    training, monitoring = (half.good.sample(len(half)).waveform for half in halves)
    sizes = f"{len(training)} to train on, {len(monitoring)} of other events to monitor"
    return (training, monitoring), f"{description}: {sizes}"


SUBJECT = Subject(
    kernel,
    load,
    values={"seed": 0, **PAPER_RATES._asdict(), "crbm_noise": 0.0, "input_noise": 0.0},
    shapes={
        "code_size": 32,
        "depth": 4,
        "traces": 1000,
        "crbm_iterations": 500,
        "iterations": 2500,
    },
    headline="monitoring_error",
    higher_is_better=False,
    cpu_width=2,
    points_per_save=2,
    small_operations=False,
    may_be_zero=("crbm_iterations",),
)
