"""The adaptive learning rate of Valentine & Trampert 2012 (eq. 38) as an Optax transformation."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, ArrayLike, Float, Int


class AdaptiveRateState(NamedTuple):
    level: Int[Array, ""]  # i of eq. 38
    last_error: Float[Array, ""]
    setbacks: Int[Array, ""]  # how often the error rose: many mean that the rate is too high


def scale_by_adaptive_rate(
    maximum_rate: ArrayLike = 0.1, minimum_rate: ArrayLike = 0.01, levels: ArrayLike = 100
) -> optax.GradientTransformationExtraArgs:
    """Gradient descent at the rate minimum + (i / levels) (maximum - minimum).

    i starts at zero, grows by one each time the error `value` falls, up to `levels`, and is
    halved (rounding down) each time it rises. Like `optax.sgd`, this flips the gradient's sign.

    >>> optimiser = scale_by_adaptive_rate()
    >>> state = optimiser.init(0.0)
    >>> for error in (3.0, 2.0, 1.0):
    ...     update, state = optimiser.update(jnp.ones(()), state, value=error)
    >>> round(float(update), 4)
    -0.0118
    """

    def init(params: optax.Params) -> AdaptiveRateState:
        zero = jnp.zeros((), jnp.int32)
        # NaN is neither above nor below the first error.
        return AdaptiveRateState(zero, jnp.full((), jnp.nan, jnp.float32), zero)

    def update(
        updates: optax.Updates,
        state: Any,
        params: optax.Params | None = None,
        *,
        value: ArrayLike,
        **extra_args: Any,
    ) -> tuple[optax.Updates, AdaptiveRateState]:
        error = jnp.asarray(value, jnp.float32)
        fell, rose = error < state.last_error, error > state.last_error
        level = jnp.where(rose, state.level // 2, jnp.minimum(state.level + fell, levels))
        rate = minimum_rate + level / levels * (jnp.asarray(maximum_rate) - minimum_rate)
        state = AdaptiveRateState(level.astype(jnp.int32), error, state.setbacks + rose)
        return jax.tree.map(lambda leaf: -rate * leaf, updates), state

    return optax.GradientTransformationExtraArgs(init, update)  # type: ignore[arg-type]
