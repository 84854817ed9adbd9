"""Response correction, band-pass and decimation of a batch of records, with one FFT each.

Records lie in a buffer that starts `LEAD_S` before the origin, so every output shares one grid.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from seisjax.signal.wave_classes import WaveClass

LEAD_S = 1024.0
TAPER_S = 120.0


class RecordBatch(NamedTuple):
    """Each record fills samples `first` to `last` and was taken `delay_s` later than its place.

    `inverse_response` covers the lowest bins of the buffer's spectrum, up to the highest corner.
    """

    samples: Float[Array, "batch time"]
    first: Int[Array, " batch"]
    last: Int[Array, " batch"]
    delay_s: Float[Array, " batch"]
    inverse_response: Complex[Array, "batch bins"]


def detrend_and_taper(batch: RecordBatch, rate_hz: float) -> Float[Array, "batch time"]:
    index = jnp.arange(batch.samples.shape[1])
    first, last = batch.first[:, None], batch.last[:, None]
    inside = (index >= first) & (index <= last)
    count = jnp.maximum(last - first + 1, 2).astype(jnp.float32)
    centred = jnp.where(inside, (index - (first + last) / 2) / count, 0.0)
    mean = jnp.sum(batch.samples, axis=1, keepdims=True) / count
    slope = 12 * count / (count**2 - 1) * jnp.sum(batch.samples * centred, axis=1, keepdims=True)
    # A table costs less than a cosine at every sample.
    steps = round(TAPER_S * rate_hz)
    ramp = jnp.asarray(np.sin(np.linspace(0, np.pi / 2, steps + 1)) ** 2, jnp.float32)
    taper = ramp[jnp.clip(jnp.minimum(index - first, last - index), 0, steps)]
    return (batch.samples - mean - slope * centred) * taper


def displacement_spectra(batch: RecordBatch, rate_hz: float) -> Complex[Array, "batch bins"]:
    bins, length = batch.inverse_response.shape[1], batch.samples.shape[1]
    spectra = jnp.fft.rfft(detrend_and_taper(batch, rate_hz))[:, :bins]
    phase = -2 * np.pi * rate_hz / length * jnp.arange(bins) * batch.delay_s[:, None]
    return spectra * batch.inverse_response * jax.lax.complex(jnp.cos(phase), jnp.sin(phase))


def filtered(
    spectra: Complex[Array, "batch bins"], values: np.ndarray, length: int, output_length: int
) -> Float[Array, "batch output"]:
    """The whole buffer, of `length` samples, multiplied by `values` and cut to fewer samples."""
    values = (values * output_length / length).astype(np.complex64)
    return jnp.fft.irfft(spectra * values, output_length)


@functools.partial(jax.jit, static_argnames=("wave_classes", "rate_hz"))
def class_waveforms(
    batch: RecordBatch, wave_classes: tuple[WaveClass, ...], rate_hz: float
) -> tuple[Float[Array, "batch _"], ...]:
    """Each class's waveform from the origin on, not yet cut to its window."""
    spectra, length = displacement_spectra(batch, rate_hz), batch.samples.shape[1]
    frequencies_hz = np.arange(spectra.shape[1]) * rate_hz / length
    waveforms = []
    for wave_class in wave_classes:
        interval_s, count = wave_class.sample_interval_s, wave_class.sample_count
        values = wave_class.filter_values(frequencies_hz)
        whole = filtered(spectra, values, length, round(length / rate_hz / interval_s))
        part = whole[:, round(LEAD_S / interval_s) :][:, :count]
        waveforms.append(jnp.pad(part, ((0, 0), (0, count - part.shape[1]))))
    return tuple(waveforms)
