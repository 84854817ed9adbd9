"""A piecewise-linear code: the number of the best of many subspaces, and coordinates in it.

Principal components must cover every arrival time at once. Here each subspace covers waveforms
whose wave trains come at about the same times, and holds any polarity and phase of them.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from seisjax.learn.checks import as_rows


class Subspaces(NamedTuple):
    """`basis` spans the pass band. Each of `frames` is orthonormal, in that basis."""

    basis: Float[Array, "samples band"]
    frames: Float[Array, "subspaces band coordinates"]


def coordinates_in_all(
    model: Subspaces, waveforms: Float[Array, "n samples"]
) -> Float[Array, "n subspaces coordinates"]:
    in_band = jnp.matmul(waveforms, model.basis, precision="highest")
    return jnp.einsum("nb,sbc->nsc", in_band, model.frames, precision="highest")


def best_subspace(model: Subspaces, waveforms: Float[Array, "n samples"]) -> Int[Array, " n"]:
    return jnp.sum(coordinates_in_all(model, waveforms) ** 2, axis=-1).argmax(axis=1)


def subspace_of(model: Subspaces, encodings: Float[Array, "n code"]) -> Int[Array, " n"]:
    count = len(model.frames)
    return jnp.clip(jnp.round(encodings[:, 0] * count), 0, count - 1).astype(jnp.int32)


@jax.jit
def encode(model: Subspaces, waveforms: Float[Array, "n samples"]) -> Float[Array, "n code"]:
    """The first number is the subspace's number over their count; the others are coordinates."""
    everywhere = coordinates_in_all(model, waveforms)
    chosen = jnp.sum(everywhere**2, axis=-1).argmax(axis=1)
    coordinates = everywhere[jnp.arange(len(waveforms)), chosen]
    return jnp.column_stack([chosen / len(model.frames), coordinates])


@jax.jit
def decode(model: Subspaces, encodings: Float[Array, "n code"]) -> Float[Array, "n samples"]:
    frames = model.frames[subspace_of(model, encodings)]
    in_band = jnp.sum(frames * encodings[:, None, 1:], axis=-1)
    return jnp.matmul(in_band, model.basis.T, precision="highest")


def leading_directions(scatter: Float[Array | np.ndarray, "*batch d d"], count: int) -> Array:
    """The eigenvectors of the `count` largest eigenvalues, as columns."""
    return jnp.linalg.eigh(scatter)[1][..., ::-1][..., :count]


def principal_component_errors(
    training: Float[Array | np.ndarray, "n samples"],
    waveforms: Float[Array | np.ndarray, "m samples"],
    count: int,
) -> Float[Array, " m"]:
    """The baseline: half the squared residual after `count` principal components."""
    training = as_rows(training, "training")
    waveforms = as_rows(waveforms, "the second array", training.shape[1])
    mean = jnp.mean(training, axis=0)
    scatter = jnp.matmul((training - mean).T, training - mean, precision="highest")
    directions = leading_directions(scatter, count)
    kept = jnp.matmul(directions, directions.T, precision="highest")
    residual = waveforms - mean - jnp.matmul(waveforms - mean, kept, precision="highest")
    return 0.5 * jnp.sum(residual**2, axis=1)
