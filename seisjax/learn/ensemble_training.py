"""The one trainer of `Ensemble`: AdamW on weighted draws of noisy examples.

Each member, from its own start and with its own draws, minimises

    sum_i w_i loss(f(dropout(x_i + noise)), targets_i)

at a rate that rises over `warm_up` and then falls to zero along a cosine.

>>> from seisjax.learn.ensemble import probabilities
>>> features = np.random.default_rng(0).normal(size=(200, 2))
>>> targets = (np.eye(2)[(features[:, 0] > 0) * 1],)
>>> recipe = Recipe(Design(), optax.softmax_cross_entropy, hidden=(8, 8), members=2)
>>> trained = fit(recipe, features, targets, np.ones(200), outputs=2, steps=200)
>>> probabilities(trained, np.array([[-2.0, 0.0], [2.0, 0.0]])).argmax(1).tolist()
[0, 1]
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, ArrayLike, Bool, Float, PRNGKeyArray

from seisjax.learn.ensemble import Design, Ensemble, Member, standardised

# Fresh random numbers would cost more than the step, so rows of one table are reused.
_TABLE_ROWS = 4096
# Generalised cross-entropy (Zhang and Sabuncu 2018): a wrong label cannot pull without limit.
_ROBUSTNESS = 0.3


@dataclasses.dataclass(frozen=True)
class Recipe:
    """How one job trains its committee.

    Attributes:
        loss: From a batch's logits and its rows of each target, to each example's loss.
        warm_up: The share of the steps over which the rate rises.
        input_noise: In standard deviations of each feature.
        dropout: The share of each layer's inputs that is left out, from the first layer on.
        least_scale: Added to each feature's standard deviation.
    """

    design: Design
    loss: Callable[..., Any]
    hidden: tuple[int, ...] = (64, 64)
    members: int = 4
    batch_size: int = 128
    learning_rate: float = 4e-3
    warm_up: float = 0.0
    weight_decay: float = 0.1
    input_noise: float = 0.0
    dropout: tuple[float, ...] = ()
    least_scale: float = 0.0


class State(NamedTuple):
    """Of one member."""

    params: Any
    optimiser: optax.OptState


def partial_label_loss(
    outputs: Float[Array, "n class"],
    allowed: Bool[Array, "n class"],
    related: Bool[Array, "n class"],
) -> Float[Array, " n"]:
    """For labels that name a set of classes, such as "some artifact".

    `related` is a wider set that matters more: it is worse to take an artifact for a signal than
    for another artifact.
    """
    log_p = jax.nn.log_softmax(outputs)
    exact, wide = (jax.nn.logsumexp(log_p, 1, where=classes) for classes in (allowed, related))
    return -(jnp.expm1(_ROBUSTNESS * wide) / _ROBUSTNESS + 0.3 * (exact - wide))


def init(
    recipe: Recipe, key: PRNGKeyArray, features: np.ndarray, weights: np.ndarray, outputs: int
) -> Ensemble:
    """Random members, and the scaling of the features that have weight. NaN is missing."""
    counted = weights.astype(np.float32)[:, None] * np.isfinite(features)
    known, total = np.where(counted > 0, features, 0), np.maximum(counted.sum(0, float), 1e-30)
    centre = (counted * known).sum(0, float) / total
    scale = np.sqrt((counted * (known - centre) ** 2).sum(0) / total) + recipe.least_scale
    # A feature that never varied is ignored, whatever it does later.
    scale = np.where(scale > 1e-6 * (1 + abs(centre)), scale, np.inf)
    network = Member(recipe.design, (*recipe.hidden, outputs))
    members = _random_members(network, key, recipe.members, len(centre))
    return Ensemble(recipe.design, members, centre.astype(np.float32), scale.astype(np.float32))


def step(
    recipe: Recipe,
    network: Member,
    state: State,
    rate: ArrayLike,
    inputs: Float[Array, "batch inputs"],
    masks: list[Array],
    targets: tuple[Array, ...],
) -> State:
    def loss(params: Any) -> Array:
        return recipe.loss(network.apply({"params": params}, inputs, masks), *targets).mean()

    optimiser = optax.adamw(rate, weight_decay=recipe.weight_decay)  # type: ignore[arg-type]
    updates, moments = optimiser.update(jax.grad(loss)(state.params), state.optimiser, state.params)
    return State(optax.apply_updates(state.params, updates), moments)


@functools.partial(jax.jit, static_argnums=0)
def train(
    recipe: Recipe,
    ensemble: Ensemble,
    key: PRNGKeyArray,
    features: Float[Array, "n inputs"],
    targets: tuple[Array, ...],
    weights: Float[Array, " n"],
    steps: ArrayLike,
) -> Ensemble:
    network, inputs = ensemble.network, standardised(ensemble, features)
    ladder, last = jnp.cumsum(weights), len(weights) - 1 - jnp.argmax(weights[::-1] > 0)
    key, noise_key, *mask_keys = jax.random.split(key, 2 + len(recipe.dropout))
    noise = recipe.input_noise * jax.random.normal(noise_key, (_TABLE_ROWS, inputs.shape[1]))
    layers = zip(mask_keys, recipe.dropout, (inputs.shape[1], *network.widths), strict=False)
    masks = [
        jax.random.bernoulli(k, 1 - p, (_TABLE_ROWS, width)) / (1 - p) for k, p, width in layers
    ]

    def train_member(params: Any, key: PRNGKeyArray) -> Any:
        def advance(number: Array, state: State) -> State:
            draws = jax.random.uniform(jax.random.fold_in(key, number), (1 + recipe.batch_size,))
            rows = jnp.minimum(jnp.searchsorted(ladder, ladder[-1] * draws[1:], "right"), last)
            first = (draws[0] * (_TABLE_ROWS - len(rows))).astype(int)
            added, *kept = (
                jax.lax.dynamic_slice_in_dim(t, first, len(rows)) for t in (noise, *masks)
            )
            done = (number + 0.5) / steps
            falling = (done - recipe.warm_up) / (1 - recipe.warm_up)
            share = jnp.where(
                falling < 0, done / recipe.warm_up, jnp.cos(jnp.pi / 2 * falling) ** 2
            )
            rate, wanted = recipe.learning_rate * share, tuple(each[rows] for each in targets)
            return step(recipe, network, state, rate, inputs[rows] + added, kept, wanted)

        return jax.lax.fori_loop(0, steps, advance, State(params, optax.adamw(0).init(params)))[0]

    keys = jax.random.split(key, len(jax.tree.leaves(ensemble.members)[0]))
    members = jax.lax.map(lambda pair: train_member(*pair), (ensemble.members, keys))
    return dataclasses.replace(ensemble, members=members)


def fit(
    recipe: Recipe,
    features: Float[np.ndarray, "n inputs"],
    targets: tuple[np.ndarray, ...],
    weights: Float[np.ndarray, " n"],
    *,
    outputs: int,
    steps: int,
    seed: int = 0,
    start: Ensemble | None = None,
) -> Ensemble:
    """Examples are drawn in proportion to `weights`: one of weight 0 leaves no trace."""
    init_key, train_key = jax.random.split(jax.random.key(seed))
    start = start or init(recipe, init_key, features, weights, outputs)
    data = padded((features.astype(np.float32), targets, weights.astype(np.float32)))
    return jax.device_get(train(recipe, start, train_key, *data, steps))


def padded(columns: Any) -> Any:
    """Rows of zeros up to a power of two, so that data sets of like size share a compilation."""

    def pad(column: np.ndarray) -> np.ndarray:
        spare = 2 ** (len(column) - 1).bit_length() - len(column)
        return np.concatenate([column, np.zeros((spare, *column.shape[1:]), column.dtype)])

    return jax.tree.map(pad, columns)


@functools.partial(jax.jit, static_argnums=(0, 2, 3))
def _random_members(network: Member, key: PRNGKeyArray, count: int, inputs: int) -> Any:
    keys = jax.random.split(key, count)
    return jax.vmap(network.init, (0, None))(keys, jnp.zeros((1, inputs)))["params"]
