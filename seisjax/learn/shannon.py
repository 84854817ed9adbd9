"""Shannon weighting (Valentine & Woodhouse 2010, eqs 23-25) as an Optax transformation."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, ArrayLike, Int

from seisjax.errors import InputError


class ShannonState(NamedTuple):
    class_counts: Int[Array, " classes"]


def scale_by_shannon_weight(
    class_count: int = 2, strength: ArrayLike = 1.0
) -> optax.GradientTransformationExtraArgs:
    """Scales one example's update by -log2 P(its class), so rare classes teach more.

    P is the running frequency. Counts start at one and include the current example, so the
    weight is never zero or infinite. `strength` blends from no weighting (0) to the paper's (1).

    >>> optimiser = optax.chain(scale_by_shannon_weight(), optax.sgd(1.0))
    >>> updates, _ = optimiser.update(jnp.ones(()), optimiser.init(0.0), label=0)
    >>> round(float(updates), 3)  # log2(2/3)
    -0.585
    """

    def init(params: optax.Params) -> ShannonState:
        return ShannonState(jnp.ones(class_count, jnp.int32))

    def update(
        updates: optax.Updates,
        state: Any,
        params: optax.Params | None = None,
        *,
        label: ArrayLike,
        **extra_args: Any,
    ) -> tuple[optax.Updates, ShannonState]:
        if jnp.ndim(label):
            raise InputError(
                f"expected the label of one example, got shape {jnp.shape(label)}: the weight "
                "scales one example's gradient, so `lax.scan` over a batch"
            )
        if not isinstance(label, jax.core.Tracer) and not 0 <= int(label) < class_count:  # type: ignore[arg-type]
            raise InputError(f"expected a label from 0 to {class_count - 1}, got {label}")
        is_label = jnp.arange(class_count) == label
        counts = state.class_counts + is_label
        information = jnp.log2(counts.sum() / jnp.sum(counts * is_label))
        weight = 1 + strength * (information - 1)
        return jax.tree.map(lambda leaf: weight * leaf, updates), ShannonState(counts)

    return optax.GradientTransformationExtraArgs(init, update)  # type: ignore[arg-type]
