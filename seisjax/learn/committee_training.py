"""Per-example, Shannon-weighted SGD for the committee (Valentine & Woodhouse 2010, 4.2).

After each example, every member's weights change by

    dw = -rate(t) * -log2 P(class) * dE/dw,    E = |output - target|^2 / 2
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PRNGKeyArray

from seisjax.learn.checks import as_column, as_rows, warn_if_diverged
from seisjax.learn.committee import Members, apply_member, init_members, mean_output, quality_score
from seisjax.learn.shannon import ShannonState, scale_by_shannon_weight

__all__ = ["PAPER_RATES", "Rates", "State", "fit", "init", "quality_score", "step"]


class Rates(NamedTuple):
    """Eq. 22. Every field is traced, so a sweep over them compiles once."""

    hidden_rate: ArrayLike = 0.5
    hidden_decay_steps: ArrayLike = 2000.0
    output_rate: ArrayLike = 0.2
    output_decay_steps: ArrayLike = 500.0
    minimum_rate: ArrayLike = 0.05
    shannon_strength: ArrayLike = 1.0


class State(NamedTuple):
    """All that training needs to go on as if it had never stopped."""

    members: Members
    class_counts: Int[Array, " 2"]  # good, bad
    step: Int[Array, ""]


PAPER_RATES = Rates()


def init(
    key: PRNGKeyArray, input_count: int = 17, hidden_units: int = 60, member_count: int = 10
) -> State:
    members = init_members(key, input_count, hidden_units, member_count)
    counts = scale_by_shannon_weight().init(members).class_counts  # type: ignore[union-attr]
    return State(members, counts, jnp.zeros((), jnp.int32))


def layer_rates(rates: Rates, number: ArrayLike) -> dict[str, Array]:
    """Eq. 21 for each layer, with the first example as number 0."""

    def decayed(rate: ArrayLike, decay_steps: ArrayLike) -> Array:
        return jnp.maximum(rate * jnp.exp(-jnp.asarray(number) / decay_steps), rates.minimum_rate)

    return {
        "hidden": decayed(rates.hidden_rate, rates.hidden_decay_steps),
        "output": decayed(rates.output_rate, rates.output_decay_steps),
    }


def step(
    members: Members, inputs: Array, target: Array, step_size: dict[str, Array]
) -> tuple[Members, Float[Array, " members"]]:
    """One example, at each layer's weighted rate."""
    errors, gradients = jax.vmap(jax.value_and_grad(_error), (0, None, None))(
        members, inputs, target
    )
    updates = {name: optax.tree.scale(-step_size[name], gradients[name]) for name in members}
    return dict(optax.apply_updates(members, updates)), errors  # type: ignore[arg-type]


def fit(
    state: State,
    inputs: Float[ArrayLike, "n inputs"],
    is_good: Bool[ArrayLike, " n"],
    rates: Rates = PAPER_RATES,
    shuffle: PRNGKeyArray | None = None,
) -> tuple[State, Float[Array, "n members"]]:
    """One pass over the examples. Also returns each member's error at each step (eq. 10).

    With the key `shuffle`, each member takes the examples in an order of its own. Without it all
    take them as given, and so all lean the same way after the last few, which no average undoes.
    """
    inputs = as_rows(inputs, "inputs", state.members["hidden"]["kernel"].shape[-2])
    return one_pass(state, inputs, as_column(is_good, "is_good", len(inputs)), rates, shuffle)


@jax.jit
def one_pass(
    state: State, inputs: Array, is_good: Array, rates: Rates, shuffle: PRNGKeyArray | None
) -> tuple[State, Array]:
    if shuffle is None:
        return _in_order(state, inputs, is_good, rates)

    def alone(member: Members, key: PRNGKeyArray) -> tuple[State, Array]:
        order = jax.random.permutation(key, len(inputs))
        return _in_order(state._replace(members=member), inputs[order], is_good[order], rates)

    members = jax.tree.map(lambda leaf: leaf[:, None], state.members)
    each, errors = jax.vmap(alone)(
        members, jax.random.split(shuffle, len(members["output"]["bias"]))
    )
    members = jax.tree.map(lambda leaf: leaf[:, 0], each.members)
    # After a whole pass every member has counted the same examples.
    return State(members, each.class_counts[0], each.step[0]), errors[:, :, 0].T


def check(state: State, inputs: Array, is_good: ArrayLike) -> None:
    """Warns if the committee does worse on these examples than an output of zeros."""
    residual = mean_output(state.members, inputs) - jax.nn.one_hot(jnp.where(is_good, 0, 1), 2)
    advice = "Lower output_rate and minimum_rate, or use fewer hidden units or more examples."
    warn_if_diverged(0.5 * jnp.sum(residual**2, axis=1).mean(), 0.5, advice)


def _in_order(state: State, inputs: Array, is_good: Array, rates: Rates) -> tuple[State, Array]:
    labels = jnp.where(is_good, 0, 1)
    shannon = scale_by_shannon_weight(strength=rates.shannon_strength)

    # The step sizes do not depend on the weights, so they are found ahead of the hot loop.
    def weigh(counts: Any, example: Any) -> tuple[Any, Any]:
        step_sizes, label = example
        weighted, counts = shannon.update(step_sizes, counts, label=label)
        return counts, weighted

    scheduled = layer_rates(rates, state.step + jnp.arange(len(labels)))
    counts, step_sizes = jax.lax.scan(weigh, ShannonState(state.class_counts), (scheduled, labels))

    examples = (inputs, jax.nn.one_hot(labels, 2), step_sizes)
    members, errors = jax.lax.scan(
        lambda members, each: step(members, *each), state.members, examples
    )
    return State(members, counts.class_counts, state.step + len(labels)), errors


def _error(member: Members, inputs: Array, target: Array) -> Array:
    return 0.5 * jnp.sum((apply_member(member, inputs) - target) ** 2)
