"""The training loop of the default picker."""

import dataclasses
import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

from seisjax.augment.local_example import Example
from seisjax.augment.pick_windows import WindowMaker
from seisjax.learn.unet import UNet
from seisjax.signal.onset_features import OnsetFeatures, onset_features

Parameters = Any
# Windows whose gradients are taken at once. Two stay in a CPU's cache, which halves
# the time of a step.
_MICROBATCH = 2
STEPS_PER_ROUND = 100
# Making a window costs as much as learning from it, so a round shows each this many times.
_SHOWINGS = 2


@dataclasses.dataclass(frozen=True)
class Recipe:
    """Settings of a training run."""

    steps: int = 5000
    batch_size: int = 32
    learning_rate: float = 0.008
    weight_decay: float = 0.03
    simulated_share: float = 0.12
    seed: int = 0


class TrainingState(NamedTuple):
    """All that is needed to go on from the end of a round."""

    parameters: Parameters
    optimiser: optax.OptState
    step: int


class Batch(NamedTuple):
    """Windows as the network sees them, with their targets and weights."""

    features: OnsetFeatures
    target: Float[np.ndarray, "batch frames 2"]
    weight: Float[np.ndarray, "batch frames 2"]


def _optimiser(rate: float | Array, weight_decay: float | Array) -> optax.GradientTransformation:
    return optax.chain(
        optax.clip_by_global_norm(2.0),
        optax.contrib.muon(rate, weight_decay=weight_decay, adam_learning_rate=0.3 * rate),  # type: ignore[arg-type]
    )


@jax.jit
def initial_parameters(key: Array) -> Parameters:
    """Random weights."""
    features = onset_features(jnp.zeros((3, 1, 64)), jnp.ones((3, 1, 16), bool))
    return UNet().init(key, *features)


_features = jax.jit(onset_features)


def _make_pool(maker: WindowMaker, size: int) -> Batch:
    """At least `size` fresh windows, on the host."""
    batches = []
    for _ in range(0, size, 8):
        windows = maker.batch(8)
        features = _features(windows.motion.swapaxes(0, 1), windows.live.swapaxes(0, 1))
        batches.append(Batch(jax.device_get(features), windows.target, windows.weight))
    return jax.tree.map(lambda *parts: np.concatenate(parts), *batches)


def _loss(parameters: Parameters, windows: Batch) -> Float[Array, ""]:
    """Cross-entropy of the arrival curves, summed over each window."""
    logits = UNet(training=True).apply(parameters, *windows.features)
    losses = optax.sigmoid_binary_cross_entropy(logits, windows.target) * windows.weight
    return losses.sum() / len(losses)


@functools.partial(jax.jit, donate_argnums=(0, 1))
def training_step(
    parameters: Parameters,
    optimiser: optax.OptState,
    windows: Batch,
    rate: float,
    weight_decay: float,
) -> tuple[Parameters, optax.OptState, Float[Array, ""]]:
    """One update from a batch with an even number of windows."""
    parts = jax.tree.map(lambda a: a.reshape(-1, _MICROBATCH, *a.shape[1:]), windows)

    def add(total: Any, part: Batch) -> tuple[Any, None]:
        return jax.tree.map(jnp.add, total, jax.value_and_grad(_loss)(parameters, part)), None

    zero = (jnp.zeros(()), jax.tree.map(jnp.zeros_like, parameters))
    total, _ = jax.lax.scan(add, zero, parts)
    loss, gradient = jax.tree.map(lambda a: a / len(parts.target), total)
    updates, optimiser = _optimiser(rate, weight_decay).update(gradient, optimiser, parameters)
    return optax.apply_updates(parameters, updates), optimiser, loss


def start_training(recipe: Recipe, parameters: Parameters | None = None) -> TrainingState:
    """The state before the first step, from `parameters` or from random weights."""
    if parameters is None:
        parameters = initial_parameters(jax.random.key(recipe.seed))
    optimiser = jax.jit(_optimiser(0.0, 0.0).init)(parameters)
    return TrainingState(parameters, optimiser, 0)


def _schedule(recipe: Recipe) -> Callable[[int], float]:
    """A short warm-up, a plateau, then a straight line down to nearly zero."""
    corners = np.array([-1, 0.02 * recipe.steps, 0.3 * recipe.steps, recipe.steps])
    return lambda step: recipe.learning_rate * float(np.interp(step, corners, [0, 1, 1, 0.01]))


def training_rounds(
    state: TrainingState,
    examples: Sequence[Example],
    noise: Sequence[np.ndarray],
    recipe: Recipe,
) -> Iterator[tuple[TrainingState, float]]:
    """Train on, yielding the state and the mean loss after each round of steps.

    Each round seeds its own windows, so a resumed run ends with the same weights.
    """
    rate = _schedule(recipe)

    def pool_for(first_step: int) -> Batch:
        draws = min(STEPS_PER_ROUND, recipe.steps - first_step) * recipe.batch_size
        maker = WindowMaker(examples, noise, (recipe.seed, first_step), recipe.simulated_share)
        return _make_pool(maker, -(-draws // _SHOWINGS))

    if state.step >= recipe.steps:
        return
    # The next round's windows are made while this round's are learnt.
    with ThreadPoolExecutor(1) as helper:
        coming = helper.submit(pool_for, state.step)
        while state.step < recipe.steps:
            pool, stop = coming.result(), min(state.step + STEPS_PER_ROUND, recipe.steps)
            if stop < recipe.steps:
                coming = helper.submit(pool_for, stop)
            rng = np.random.default_rng(state.step)
            order = np.concatenate([rng.permutation(len(pool.target)) for _ in range(_SHOWINGS)])
            batches = order[: (stop - state.step) * recipe.batch_size].reshape(
                -1, recipe.batch_size
            )
            parameters, optimiser = jax.tree.map(jnp.array, (state.parameters, state.optimiser))
            losses = []
            for step, rows in enumerate(batches, state.step):
                windows = jax.tree.map(operator.itemgetter(rows), pool)
                parameters, optimiser, loss = training_step(
                    parameters, optimiser, windows, rate(step), recipe.weight_decay
                )
                losses.append(loss)
            state = TrainingState(parameters, optimiser, stop)
            yield state, float(np.mean(jax.device_get(losses)))
