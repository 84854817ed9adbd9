"""Fits the piecewise-linear code by turns: give each waveform to a subspace, then refit each.

    choose(x) = argmax_s |F_s' x|^2,    F_s = the leading eigenvectors of sum x x' over its x

Every round sees new random variants of the training waveforms, so a few hundred go a long way.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from seisjax.learn.subspaces import Subspaces, best_subspace, leading_directions

BATCH_SIZE = 256
_BASIS_BATCHES = 16
# The share of its evidence that a subspace carries into the next round.
_MEMORY = 0.5
# Each subspace also sees this many average waveforms, which settles directions it has not met.
_PRIOR_WAVEFORMS = 2.0


class Variation(NamedTuple):
    """How variants differ from their originals, besides a random phase. All fields are traced."""

    shift_samples: ArrayLike = 4.0
    spectral_tilt: ArrayLike = 3.0  # spread of the slope of log amplitude over relative frequency
    noise: ArrayLike = 0.7  # the largest noise, relative to the mean spectrum
    cut_share: ArrayLike = 0.25  # of variants that lose up to the last fifth, as short records do


class State(NamedTuple):
    model: Subspaces
    scatter: Float[Array, "subspaces band band"]


DEFAULT_VARIATION = Variation()


def variant_source(
    waveforms: Float[Array, "n samples"], variation: Variation
) -> Callable[[PRNGKeyArray], Float[Array, "batch samples"]]:
    """A function from a key to a batch of variants, each with a peak of one."""
    count, samples = waveforms.shape
    spectra = jnp.fft.rfft(waveforms, 2 * samples)
    frequency = jnp.fft.rfftfreq(2 * samples)
    power = jnp.mean(abs(spectra) ** 2, axis=0)
    relative = jnp.clip(frequency * power.sum() / jnp.sum(frequency * power) - 1, -1, 0.5)

    def draw(key: PRNGKeyArray) -> Array:
        row_key, even_key, bell_key, noise_key = jax.random.split(key, 4)
        phase, loudness, is_cut, cut = jax.random.uniform(even_key, (4, BATCH_SIZE, 1))
        shift, tilt = jax.random.normal(bell_key, (2, BATCH_SIZE, 1))
        noise = jax.random.normal(noise_key, (BATCH_SIZE, len(frequency)), jnp.complex64)
        chosen = spectra[jax.random.randint(row_key, (BATCH_SIZE,), 0, count)]
        chosen += variation.noise * loudness**2 * jnp.sqrt(2 * power) * noise
        turn = 2j * jnp.pi * (phase + variation.shift_samples * shift * frequency)
        variants = jnp.fft.irfft(chosen * jnp.exp(variation.spectral_tilt * tilt * relative + turn))
        end = samples * jnp.where(is_cut < variation.cut_share, 1 - cut / 5, 1)
        variants = variants[:, :samples] * (jnp.arange(samples) < end)
        return variants / jnp.maximum(abs(variants).max(axis=1, keepdims=True), 1e-30)

    return draw


@functools.partial(jax.jit, static_argnames=("code_size", "subspace_count", "batches"))
def init(
    key: PRNGKeyArray,
    waveforms: Float[Array, "n samples"],
    variation: Variation = DEFAULT_VARIATION,
    *,
    code_size: int,
    subspace_count: int,
    batches: int,
) -> State:
    """Finds the pass band, and first groups variants by the likeness of their envelopes."""
    samples = waveforms.shape[1]
    band = min(samples, max(samples // 4, 2 * code_size))
    draw = variant_source(waveforms, variation)
    basis_key, round_key = jax.random.split(key)
    keys = jax.random.split(basis_key, max(_BASIS_BATCHES, -(-subspace_count // BATCH_SIZE)))
    variants = jax.lax.map(draw, keys).reshape(-1, samples)
    basis = leading_directions(jnp.matmul(variants.T, variants, precision="highest"), band)
    seeds = _envelopes(variants[:subspace_count])

    def nearest_seed(batch: Array) -> Array:
        return jnp.matmul(_envelopes(batch), seeds.T, precision="highest").argmax(axis=1)

    scatter = jnp.zeros((subspace_count, band, band))
    scatter = _gather(scatter, basis, draw, nearest_seed, jax.random.split(round_key, batches))
    return _refit(basis, scatter, batches, code_size - 1)


@functools.partial(jax.jit, static_argnames="batches")
def step(
    state: State,
    key: PRNGKeyArray,
    waveforms: Float[Array, "n samples"],
    variation: Variation = DEFAULT_VARIATION,
    *,
    batches: int,
) -> State:
    """One round on `batches` new batches of variants."""
    basis, frames = state.model
    scatter = _gather(
        _MEMORY * state.scatter,
        basis,
        variant_source(waveforms, variation),
        functools.partial(best_subspace, state.model),
        jax.random.split(key, batches),
    )
    return _refit(basis, scatter, batches, frames.shape[-1])


@jax.jit
def finish(state: State) -> Subspaces:
    """Makes close waveforms have close codes, which leaves every reconstruction as it is.

    Subspaces are put in order of arrival time, and each frame is turned to lie as near as it can
    to the leading principal components.
    """
    basis, frames = state.model
    by_time = jnp.matmul(basis.T * jnp.arange(len(basis)), basis, precision="highest")
    energy = jnp.maximum(jnp.trace(state.scatter, axis1=1, axis2=2), 1e-30)
    frames = frames[jnp.argsort(jnp.sum(state.scatter * by_time, axis=(1, 2)) / energy)]
    left, _, right = jnp.linalg.svd(frames[:, : frames.shape[-1]])
    return Subspaces(
        basis, jnp.einsum("sbc,skc,sjk->sbj", frames, right, left, precision="highest")
    )


def _envelopes(waveforms: Float[Array, "n samples"]) -> Float[Array, "n blocks"]:
    width = max(waveforms.shape[1] // 32, 1)
    blocks = waveforms[:, : waveforms.shape[1] // width * width].reshape(len(waveforms), -1, width)
    level = jnp.mean(blocks**2, axis=-1) ** 0.25
    return level / jnp.maximum(jnp.linalg.norm(level, axis=1, keepdims=True), 1e-30)


def _gather(
    scatter: Array,
    basis: Array,
    draw: Callable[[PRNGKeyArray], Array],
    assign: Callable[[Array], Array],
    keys: PRNGKeyArray,
) -> Array:
    def add(scatter: Array, key: PRNGKeyArray) -> tuple[Array, None]:
        batch = draw(key)
        in_band = jnp.matmul(batch, basis, precision="highest")
        return scatter.at[assign(batch)].add(in_band[:, :, None] * in_band[:, None, :]), None

    return jax.lax.scan(add, scatter, keys)[0]


def _refit(basis: Array, scatter: Array, batches: int, coordinates: int) -> State:
    prior = _PRIOR_WAVEFORMS / (batches * BATCH_SIZE) * scatter.sum(axis=0)
    return State(Subspaces(basis, leading_directions(scatter + prior, coordinates)), scatter)
