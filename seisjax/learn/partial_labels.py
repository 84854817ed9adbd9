"""A committee of small classifiers, trained on labels that may name a set of classes.

"Some artifact" is such a label. The loss is minus the log of the probability given to the set.
"""

import functools
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Bool, Float, PRNGKeyArray

Params = Any

_BATCH_SIZE = 128
# Generalised cross-entropy (Zhang and Sabuncu 2018): a wrong label cannot pull without limit.
_ROBUSTNESS = 0.3


class Classifier(nn.Module):
    hidden: tuple[int, ...]
    classes: int

    @nn.compact
    def __call__(self, inputs: Float[Array, "example input"]) -> Float[Array, "example class"]:
        for width in self.hidden:
            inputs = nn.silu(nn.Dense(width, precision="highest")(inputs))
        return nn.Dense(self.classes, precision="highest")(inputs)


@functools.partial(jax.jit, static_argnums=(0, 2, 3))
def init(network: Classifier, key: PRNGKeyArray, inputs: int, members: int) -> Params:
    keys = jax.random.split(key, members)
    return jax.vmap(lambda key: network.init(key, jnp.zeros((1, inputs))))(keys)


@functools.partial(jax.jit, static_argnums=0)
def probabilities(
    network: Classifier, params: Params, inputs: Float[Array, "example input"]
) -> Float[Array, "example class"]:
    return jax.vmap(lambda member: nn.softmax(jnp.asarray(network.apply(member, inputs))))(
        params
    ).mean(0)


@functools.partial(jax.jit, static_argnames=("network", "steps"))
def train(
    network: Classifier,
    params: Params,
    key: PRNGKeyArray,
    inputs: Float[Array, "example input"],
    allowed: Bool[Array, "example class"],
    related: Bool[Array, "example class"],
    weights: Float[Array, " example"],
    *,
    steps: int,
    learning_rate: float = 4e-3,
    input_noise: float = 0.4,
) -> Params:
    """Draws examples in proportion to `weights`.

    `allowed` is each example's set of classes, and `related` a wider set that matters more: it is
    worse to take an artifact for a signal than for another artifact.
    """
    optimiser = optax.adamw(
        optax.cosine_onecycle_schedule(steps, learning_rate, 0.1), weight_decay=0.1
    )
    cumulative = jnp.cumsum(weights) / weights.sum()

    def loss(member: Params, rows: Array, noise: Array) -> Float[Array, ""]:
        log_p = nn.log_softmax(
            jnp.asarray(network.apply(member, inputs[rows] + input_noise * noise))
        )
        exact, wide = (jax.nn.logsumexp(log_p, 1, where=sets[rows]) for sets in (allowed, related))
        return -(jnp.expm1(_ROBUSTNESS * wide) / _ROBUSTNESS + 0.3 * (exact - wide)).mean()

    def train_member(member: Params, key: PRNGKeyArray) -> Params:
        row_key, noise_key, pick_key = jax.random.split(key, 3)
        drawn = jnp.searchsorted(cumulative, jax.random.uniform(row_key, (steps, _BATCH_SIZE)))
        # Drawing fresh noise would cost more than the step, so rows of one table are reused.
        table = jax.random.normal(noise_key, (4096, inputs.shape[1]))
        noise_rows = jax.random.randint(pick_key, drawn.shape, 0, len(table))

        def step(state: tuple, rows: tuple[Array, Array]) -> tuple[tuple, None]:
            gradient = jax.grad(loss)(
                state[0], jnp.minimum(rows[0], len(inputs) - 1), table[rows[1]]
            )
            updates, optimiser_state = optimiser.update(gradient, state[1], state[0])
            return (optax.apply_updates(state[0], updates), optimiser_state), None

        return jax.lax.scan(step, (member, optimiser.init(member)), (drawn, noise_rows))[0][0]

    keys = jax.random.split(key, len(jax.tree.leaves(params)[0]))
    return jax.lax.map(lambda pair: train_member(*pair), (params, keys))
