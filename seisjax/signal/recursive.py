"""Causal filters and running means that carry their state and restart after every gap.

The filters take first differences (`steps`), which the caller forms in float64. That removes any
offset exactly. Corners are fractions of the sampling rate, and may be traced.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

# A row is b0, b1, b2, a1, a2.
Sections = Float[Array, "sections 5"]

_OLDEST = 2**30


def offset_removal(corner: float | Array) -> Sections:
    """A one-pole high-pass for steps."""
    return jnp.array([[1.0, 0.0, 0.0, -jnp.exp(-2 * jnp.pi * corner), 0.0]])


def high_pass(corner: float | Array) -> Sections:
    """A two-pole Butterworth high-pass for steps."""
    _, gain, a1, a2 = _butterworth(corner)
    return jnp.array([[gain, -gain, 0.0, a1, a2]])


def band_pass(low: float | Array, high: float | Array) -> Sections:
    """`high_pass` followed by a two-pole Butterworth low-pass."""
    k, gain, a1, a2 = _butterworth(high)
    gain *= k * k
    return jnp.concatenate([high_pass(low), jnp.array([[gain, 2 * gain, gain, a1, a2]])])


def apply_sections(
    sections: Sections,
    memory: Float[Array, "sections 2"],
    steps: Float[Array, " time"],
    valid: Bool[Array, " time"],
) -> tuple[Float[Array, "sections 2"], Float[Array, " time"]]:
    """The new memory and the filtered signal, which is 0 where it is not valid."""

    def advance(memory: Array, sample: tuple[Array, Array]) -> tuple[Array, Array]:
        value, present = sample
        rows = []
        for (b0, b1, b2, a1, a2), (near, far) in zip(sections, memory, strict=True):
            output = b0 * value + near
            rows.append([b1 * value - a1 * output + far, b2 * value - a2 * output])
            value = output
        return jnp.where(present, jnp.array(rows), 0.0), jnp.where(present, value, 0.0)

    return jax.lax.scan(advance, memory, (steps, valid))


def ages(previous: Int[Array, ""], valid: Bool[Array, " time"]) -> Int[Array, " time"]:
    """How many valid samples in a row end at each one; `previous` is that of the one before."""
    index = jnp.arange(len(valid), dtype=jnp.int32)
    last_gap = jax.lax.cummax(jnp.where(valid, -1 - jnp.minimum(previous, _OLDEST), index))
    return index - last_gap


def running_mean(
    previous: Float[Array, "..."],
    values: Float[Array, "time ..."],
    age: Int[Array, " time"],
    length: float | Array,
) -> Float[Array, "time ..."]:
    """An exponential mean over `length` samples, and the plain mean until there are that many."""

    def advance(mean: Array, sample: tuple[Array, Array]) -> tuple[Array, Array]:
        value, weight = sample
        mean = (1 - weight) * mean + weight * value
        return mean, mean

    weights = 1 / jnp.maximum(jnp.minimum(age, length), 1.0)
    return jax.lax.scan(advance, previous, (values, weights))[1]


def _butterworth(corner: float | Array) -> tuple[Array, Array, Array, Array]:
    k = jnp.tan(jnp.pi * corner)
    gain = 1 / (1 + np.sqrt(2) * k + k * k)
    return k, gain, 2 * (k * k - 1) * gain, (1 - np.sqrt(2) * k + k * k) * gain
