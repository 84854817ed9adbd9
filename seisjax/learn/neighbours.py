"""The nearest of many codes to a query."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from seisjax.learn import subspaces
from seisjax.learn.subspaces import Subspaces


@functools.partial(jax.jit, static_argnames="count")
def nearest_codes(
    encodings: Float[Array, "n code"], query: Float[Array, " code"], count: int
) -> tuple[Float[Array, " count"], Int[Array, " count"]]:
    """Half the squared distance (eq. 5) between codes, and the rows, nearest first."""
    return _smallest(0.5 * jnp.sum((encodings - query) ** 2, axis=1), count)


@functools.partial(jax.jit, static_argnames="count")
def nearest_decodings(
    model: Subspaces, encodings: Float[Array, "n code"], query: Float[Array, " samples"], count: int
) -> tuple[Float[Array, " count"], Int[Array, " count"]]:
    """The same between a waveform and what each code decodes to, without decoding any."""
    in_each = subspaces.coordinates_in_all(model, query[None])[0]
    left_out = jnp.sum(query**2) - jnp.sum(in_each**2, axis=1)
    chosen = subspaces.subspace_of(model, encodings)
    within = jnp.sum((encodings[:, 1:] - in_each[chosen]) ** 2, axis=1)
    return _smallest(0.5 * (within + left_out[chosen]), count)


def _smallest(distances: Array, count: int) -> tuple[Array, Array]:
    negated, rows = jax.lax.top_k(-jnp.where(jnp.isnan(distances), jnp.inf, distances), count)
    return -negated, rows
