"""The vector modulus and its sliding windows (Dai & MacBeth 1995, section 3.2)."""

import jax.numpy as jnp
from jaxtyping import Array, Float, Real


def vector_modulus(motion: Float[Array, "components samples"]) -> Float[Array, " samples"]:
    """M(t), the length of the motion's vector; for one component, its absolute value."""
    return jnp.sqrt(sum((row**2 for row in motion[1:]), motion[0] ** 2))


def sliding_maximum(values: Real[Array, " samples"], width: int) -> Real[Array, " windows"]:
    """The maximum of every whole window of `width` samples, in log2(width) passes."""
    covered = 1
    while covered < width:
        step = min(covered, width - covered)
        values = jnp.maximum(values[:-step], values[step:])
        covered += step
    return values


def normalise(windows: Float[Array, "*batch width"]) -> Float[Array, "*batch width"]:
    """Each window divided by its own maximum. A window of zeros stays as it is."""
    peak = windows.max(axis=-1, keepdims=True)
    return windows / jnp.where(peak > 0, peak, 1)
