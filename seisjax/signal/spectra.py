"""The committee's inputs (Valentine & Woodhouse 2010, eqs 16-20)."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from seisjax.signal.wave_classes import WaveClass

BAND_COUNT = 15


def unit_peak(windows: Float[Array, "n time"]) -> Float[Array, "n time"]:
    """Ground motion is near 1e-9 m, and its square would be lost in float32."""
    peak = jnp.max(jnp.abs(windows), axis=-1, keepdims=True)
    return windows / jnp.where(peak > 0, peak, 1.0)


def spectrum_frequencies_hz(wave_class: WaveClass) -> np.ndarray:
    # Twice the window's length, so that a sum over bins is the integral of eq. 16.
    length = 2 ** (2 * wave_class.sample_count - 1).bit_length()
    return np.fft.rfftfreq(length, wave_class.sample_interval_s)


def power_spectra(windows: Float[Array, "n time"], wave_class: WaveClass) -> Float[Array, "n bins"]:
    """At `spectrum_frequencies_hz`, of windows scaled to unit peak."""
    spectra = jnp.fft.rfft(unit_peak(windows), 2 * (len(spectrum_frequencies_hz(wave_class)) - 1))
    return spectra.real**2 + spectra.imag**2


def band_powers(windows: Float[Array, "n time"], wave_class: WaveClass) -> Float[Array, "n 15"]:
    """Each band's share of the power between the outer corners: eq. 16 without its 1/δω."""
    frequencies = spectrum_frequencies_hz(wave_class)
    corners = wave_class.corner_frequencies_hz
    edges = np.linspace(corners[0], corners[3], BAND_COUNT + 1)
    share_below_edge = np.clip((edges - frequencies[:, None]) / frequencies[1] + 0.5, 0, 1)
    weights = np.diff(share_below_edge, axis=1).astype(np.float32)
    powers = jnp.matmul(power_spectra(windows, wave_class), weights, precision="highest")
    total = powers.sum(axis=-1, keepdims=True)
    return powers / jnp.where(total > 0, total, 1.0)


@functools.partial(jax.jit, static_argnames="wave_class")
def committee_inputs(
    windows: Float[Array, "n time"],
    distance_deg: Float[Array, " n"],
    depth_km: Float[Array, " n"],
    wave_class: WaveClass,
) -> Float[Array, "n 17"]:
    return jnp.column_stack([band_powers(windows, wave_class), distance_deg / 180, depth_km / 660])
