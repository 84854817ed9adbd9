"""Features for finding onsets: band energies against their own recent past.

They do not change with the gain, the polarity or the azimuth of the horizontals, and
hardly with the instrument's response, which lets a picker move between networks.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

RATE_HZ = 100.0
PHASES = ("P", "S")
FINE_STRIDE = 4
# In training, a bell with this standard deviation in samples marks each arrival.
LABEL_WIDTH = 5.0
# A frame of four samples stands for the time this far into it.
FRAME_CENTRE = 1.5
COARSE_STRIDE = 64
BAND_CENTRES_HZ = (1.8, 3.5, 6.5, 11.0, 19.0, 32.0)
# Coarse frames before and after the present that make up the background level.
BACKGROUND_BEFORE = 8
BACKGROUND_AFTER = 1
# The terms of the components' covariance matrix.
COMPONENT_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))

_TAPS = 64
_BLOCK = 32
_TINY = 1e-30


class OnsetFeatures(NamedTuple):
    """Features at three rates, and which fine frames hold data."""

    fine: Float[Array, "batch fine 16"]
    middle: Float[Array, "batch middle 32"]
    prominence: Float[Array, "batch coarse 3"]
    valid: Bool[Array, "batch fine"]


def band_filters() -> Float[np.ndarray, "2 8 taps"]:
    """Pairs of causal filters whose squared outputs add up to a frame's energy.

    Six pairs are the real and imaginary parts of third-order gammatone filters. The
    last two pass the frame's four samples as they are, for the exact time of an onset.
    """
    time = (np.arange(_TAPS - 1) + 1) / RATE_HZ
    frequencies = np.fft.fftfreq(1024, 1 / RATE_HZ)
    filters = np.zeros((2, 8, _TAPS))
    for band, centre in enumerate(BAND_CENTRES_HZ):
        width = 0.9 + 0.3 * centre
        wavelet = time**2 * np.exp(2 * np.pi * time * (1j * centre - width))
        wavelet = np.convolve(wavelet, [1.0, -1.0])  # Keeps microseisms out.
        wavelet /= np.abs(np.fft.fft(wavelet, len(frequencies))).max()
        filters[:, band] = wavelet.real, wavelet.imag
    filters[0, 6, 3] = filters[1, 6, 2] = filters[0, 7, 1] = filters[1, 7, 0] = 0.5
    return filters


@functools.cache
def _filter_matrix() -> Float[np.ndarray, "2 window outputs"]:
    """The filters as Toeplitz blocks, so that filtering is a matrix product."""
    filters = band_filters()
    matrix = np.zeros((2, _TAPS + _BLOCK, _BLOCK // FINE_STRIDE, 8), np.float32)
    for frame in range(_BLOCK // FINE_STRIDE):
        first = FINE_STRIDE * (frame + 1)
        matrix[:, first : first + _TAPS, frame] = filters[..., ::-1].transpose(0, 2, 1)
    return matrix.reshape(2, _TAPS + _BLOCK, -1)


def delay(frames: Array, steps: int) -> Array:
    """Move axis 1 later by `steps` (earlier if negative), filling with zeros."""
    padding = [(0, 0, 0)] * frames.ndim
    padding[1] = (steps, -steps, 0)
    return jax.lax.pad(frames, jnp.zeros((), frames.dtype), padding)


def _pool(frames: Array, factor: int = 4) -> Array:
    """Mean of each `factor` frames. Slices fuse better than a reduction on a CPU."""
    grouped = frames.reshape(frames.shape[0], -1, factor, frames.shape[-1])
    return sum((grouped[:, :, i] for i in range(1, factor)), grouped[:, :, 0]) / factor


def _interpolate(frames: Array, factor: int) -> Array:
    """Ramp from the previous frame to each frame in `factor` steps."""
    previous = jnp.concatenate([frames[:, :1], frames[:, :-1]], axis=1)
    share = ((jnp.arange(factor) + 1) / factor)[:, None]
    ramp = previous[:, :, None] * (1 - share) + frames[:, :, None] * share
    return ramp.reshape(frames.shape[0], -1, frames.shape[-1])


def _polarisation(terms: list[Array]) -> Array:
    """How linear the motion is, and how like that of the second before."""
    power = terms[0] + terms[1] + terms[2] + _TINY
    shape = jnp.stack([term / power for term in terms], axis=-1)
    now = (shape + delay(shape, -1)) / 2
    past = sum((delay(shape, step) for step in range(2, 7)), delay(shape, 1)) / 6

    def overlap(a: Array, b: Array) -> Array:
        product = a * b
        return sum(product[..., i] * (1 if i < 3 else 2) for i in range(6))  # type: ignore[return-value]

    change = now - past
    features = [overlap(now, now), overlap(now, past), overlap(change, change)]
    return jnp.stack([*features, shape[..., 0]], axis=-1)


def _largest(frames: Array, first: int, last: int) -> Array:
    """The largest of the frames from `first` to `last` steps ahead; none is negative."""
    window = (1, last - first + 1, 1)
    padded = jnp.pad(frames, ((0, 0), (-first, last), (0, 0)))
    return jax.lax.reduce_window(padded, -jnp.inf, jax.lax.max, window, (1, 1, 1), "VALID")


def _prominence(energy: Float[Array, "batch coarse 1"]) -> Float[Array, "batch coarse 3"]:
    """The next 3 s against the largest of the last 30 s, of the last 8 s and of the next 9 s."""
    spans = ((0, 4), (-48, 4), (-12, 4), (0, 14))
    now, *around = (jnp.log(_largest(energy, *span) + _TINY) for span in spans)
    return 0.3 * jnp.minimum(jnp.concatenate(around, axis=-1) - now, 12)


def filtered(motion: Float[Array, "3 batch samples"]) -> tuple[Array, Array]:
    """The outputs of `band_filters` at the end of each fine frame, as "3 batch fine 8"."""
    _, batch, length = motion.shape
    blocks = motion.reshape(3 * batch, length // _BLOCK, _BLOCK)
    windows = jnp.concatenate([delay(blocks, 2), delay(blocks, 1), blocks], axis=-1)
    real, imaginary = (
        jnp.matmul(windows, matrix, precision="highest").reshape(3, batch, -1, 8)
        for matrix in _filter_matrix()
    )
    return real, imaginary


def by_direction(power: Array, present: Array) -> tuple[Array, Array]:
    """The vertical's power and the horizontals' mean. A missing direction borrows the other's."""
    horizontals = present[1] + present[2]
    horizontal = (power[1] * present[1] + power[2] * present[2]) / jnp.maximum(horizontals, 1)
    vertical = jnp.where(present[0] > 0, power[0], horizontal)
    return vertical, jnp.where(horizontals > 0, horizontal, vertical)


def middle_features(
    energy: Float[Array, "batch middle 16"],
    covariances: list[Float[Array, "batch middle"]],
    live: Bool[Array, "3 batch fine"],
) -> tuple[Float[Array, "batch middle 32"], Float[Array, "batch coarse 3"], Array]:
    """The features at 6.25 Hz, the prominence, and the gain that levels `energy`."""
    present = live[..., None].astype(energy.dtype)
    valid = (live[0] | live[1] | live[2])[..., None]
    flags = _pool(jnp.concatenate([valid, present[0], (present[1] + present[2]) / 2], -1))
    whole = (flags[..., :1] == 1).astype(energy.dtype)
    both = (energy[..., :8] + energy[..., 8:]) / 2
    # The floor keeps bands that resampling left empty from amplifying rounding noise.
    level = jnp.log(both + 1e-5 * (both[..., 6:7] + both[..., 7:8]) + _TINY)
    sums = _pool(jnp.concatenate([level * whole, whole], axis=-1))
    steps = range(-BACKGROUND_AFTER, BACKGROUND_BEFORE + 1)
    sums = sum((delay(sums, step) for step in steps if step), sums)
    background = sums[..., :8] / jnp.maximum(sums[..., 8:], 0.25)
    # Once for the vertical and once for the horizontals. A product keeps XLA from fusing
    # the sums above into every use of them.
    background = jnp.matmul(
        background, np.tile(np.eye(8, dtype=np.float32), 2), precision="highest"
    )
    background = _interpolate(background, 4)
    gain = jnp.exp(-background)
    middle = jnp.concatenate(
        [
            0.5 * jnp.log(jnp.minimum(energy * gain, 1e12) + 0.02),
            0.2 * (background[..., :6] - background[..., 6:7]) + 0.4,
            jnp.clip(background - delay(background, 4), -3, 3)[..., 6:7] * delay(whole, 4),
            2 * _polarisation(covariances) - 1,
            1 - flags,
            jnp.minimum(sums[..., 8:], 10).repeat(4, axis=1) / 10 - 1,
            whole,
        ],
        axis=-1,
    )
    prominence = _prominence(_pool(both[..., 2:3] + both[..., 3:4] + both[..., 4:5]))
    return middle * whole, prominence, gain


def onset_features(
    motion: Float[Array, "3 batch samples"], live: Bool[Array, "3 batch fine"]
) -> OnsetFeatures:
    """Features of high-passed motion (Z, then two horizontals) at 100 Hz.

    `samples` is a multiple of `COARSE_STRIDE`. `live` marks the frames of four samples
    that each component recorded; the others hold zeros. Keep amplitudes within about
    1e-10 to 1e10, so that their squares fit in float32.
    """
    batch = motion.shape[1]
    real, imaginary = filtered(motion)
    power = by_direction(real**2 + imaginary**2, live[..., None].astype(motion.dtype))
    energy, valid = jnp.concatenate(power, axis=-1), live[0] | live[1] | live[2]
    terms = [_pool(real[i] * real[j] + imaginary[i] * imaginary[j]) for i, j in COMPONENT_PAIRS]
    terms = [term[..., 1] + term[..., 2] + term[..., 3] + term[..., 4] for term in terms]
    middle, prominence, gain = middle_features(_pool(energy), terms, live)

    fine = energy.reshape(batch, -1, 4, 16) * gain[:, :, None]
    fine = 0.5 * jnp.log(jnp.minimum(fine, 1e12) + 0.2)
    fine = fine * valid.reshape(batch, -1, 4, 1)
    return OnsetFeatures(fine.reshape(batch, -1, 16), middle, prominence, valid)
