"""Resampling of whole records from any rate, with amplitude and timing kept."""

import functools
import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

# As shares of the lower of the two rates: flat below the first, nothing above the second.
PASS_BAND, STOP_BAND = 0.3, 0.48
# Cubic interpolation is good to 0.1 % with this many samples for each output sample.
_OVERSAMPLING = 4


def output_length(length: int, ratio: float) -> int:
    """The power of two that holds `length` samples after a change of rate by `ratio`."""
    return 2 ** math.ceil(math.log2(length * ratio))


@functools.partial(jax.jit, static_argnames="length")
def change_rate(
    samples: Float[Array, "batch time"], ratio: Float[Array, " batch"], length: int
) -> Float[Array, "batch length"]:
    """Multiplies each record's rate by its `ratio`. Records are taken as periodic."""
    given, fine = samples.shape[1], _OVERSAMPLING * length
    spectra = jnp.fft.rfft(samples)[:, : length // 2 + 1]
    frequency = jnp.arange(spectra.shape[1]) / given / jnp.minimum(ratio, 1.0)[:, None]
    ramp = jnp.clip((STOP_BAND - frequency) / (STOP_BAND - PASS_BAND), 0.0, 1.0)
    smooth = jnp.fft.irfft(spectra * jnp.sin(jnp.pi / 2 * ramp) ** 2, fine) * (fine / given)

    place = jnp.arange(length) * (fine / given / ratio[:, None])
    nearest = jnp.floor(place).astype(jnp.int32)
    x = place - nearest
    lagrange = (
        -x * (x - 1) * (x - 2) / 6,
        (x + 1) * (x - 1) * (x - 2) / 2,
        -(x + 1) * x * (x - 2) / 2,
        (x + 1) * x * (x - 1) / 6,
    )
    terms = [
        weight * jnp.take_along_axis(smooth, (nearest + step) % fine, axis=1)
        for step, weight in enumerate(lagrange, -1)
    ]
    return functools.reduce(jnp.add, terms)
