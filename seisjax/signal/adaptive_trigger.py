"""Romeo's (1994) adaptive trigger as a pure kernel.

`adaptive_trigger` takes one channel and carries its state. Every setting is traced: `jax.vmap`
it over channels, keys or `AdaptiveSettings` of arrays.

The paper leaves the scaling open. Each window is divided by its own mean size before it meets the
network, and its error is multiplied by that size again. So the network never saturates or
diverges, whatever the gain. The background is a geometric running mean of the error, which a large
event raises far less, and for far less long, than it would an arithmetic one.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from seisjax.learn.autoassociator import AutoAssociator, Parameters, learn_online
from seisjax.signal import recursive
from seisjax.signal.band_trigger import tapered_cosines

INPUTS, HIDDEN = 40, 12
# The mean size of the network's inputs: most stay where tanh is nearly straight.
INPUT_LEVEL = 0.2
# As fractions of the Nyquist frequency. At 50 Hz: 0.6-3, 2-5.6, 4-10, 7.5-21 and 0.6-12.5 Hz.
BANDS = ((0.025, 0.125), (0.075, 0.225), (0.15, 0.4), (0.3, 0.85), (0.025, 0.5))
_TINY = 1e-12


class AdaptiveSettings(NamedTuple):
    rate_hz: float | Array = 50.0
    learning_rate: float | Array = 0.1
    high_pass_hz: float | Array = 1.0
    short_s: float | Array = 1.5
    long_s: float | Array = 20.0
    warm_up_s: float | Array = 5.0


class AdaptiveState(NamedTuple):
    """`background` holds logarithms: the whole error first, then its bands."""

    parameters: Parameters
    filter_memory: Float[Array, "1 2"]
    delay_line: Float[Array, " inputs-1"]
    age: Int[Array, ""]
    background: Float[Array, " 1+bands"]
    excess: Float[Array, " bands"]


class AdaptiveCurves(NamedTuple):
    """`error` is E of eq. 5.1 for one input, in the units of the signal.

    `ratio`, the `paper` score, is E over its background. `score`, that of `default` with a
    learning rate, is the same for the error in each band, averaged over `short_s`, in the band
    where it is highest. Both are near 1 in noise, and 0 in gaps and the warm-up after each.
    """

    error: Float[Array, " time"]
    ratio: Float[Array, " time"]
    score: Float[Array, " time"]


def init(key: Array, inputs: int = INPUTS, hidden: int = HIDDEN) -> AdaptiveState:
    return AdaptiveState(
        AutoAssociator(hidden).init(key, jnp.zeros(inputs)),
        jnp.zeros((1, 2)),
        jnp.zeros(inputs - 1),
        jnp.zeros((), jnp.int32),
        jnp.zeros(1 + len(BANDS)),
        jnp.zeros(len(BANDS)),
    )


def adaptive_trigger(
    state: AdaptiveState,
    steps: Float[Array, " time"],
    valid: Bool[Array, " time"],
    settings: AdaptiveSettings,
) -> tuple[AdaptiveState, AdaptiveCurves]:
    """One training step for each sample. `steps` and `valid` come from `scaled_steps`.

    Memory grows with `inputs` times the length, so pass long records in blocks.
    """
    rate_hz, inputs, count = settings.rate_hz, len(state.delay_line) + 1, len(steps)
    sections = recursive.high_pass(settings.high_pass_hz / rate_hz)
    memory, signal = recursive.apply_sections(sections, state.filter_memory, steps, valid)
    age = recursive.ages(state.age, valid)
    full_windows = age - inputs + 1

    signal = jnp.concatenate([state.delay_line, signal])
    windows = signal[jnp.arange(count)[:, None] + jnp.arange(inputs)]
    size = jnp.abs(windows).mean(axis=1, keepdims=True) / INPUT_LEVEL + _TINY
    parameters, residuals = learn_online(
        state.parameters, windows / size, full_windows > 0, settings.learning_rate
    )

    cosines, bands = _band_matrices(inputs)
    spectra = jnp.abs(jnp.matmul(residuals, cosines, precision="highest"))
    whole = jnp.abs(residuals).mean(axis=1, keepdims=True)
    errors = size * jnp.hstack([whole, jnp.matmul(spectra, bands, precision="highest")])
    logs = jnp.log(errors + _TINY)
    long_samples, short_samples = settings.long_s * rate_hz, settings.short_s * rate_hz
    background = recursive.running_mean(state.background, logs, full_windows, long_samples)
    above = logs - background
    excess = recursive.running_mean(
        state.excess, _compress(above[:, 1:]), full_windows, short_samples
    )

    ready = age > jnp.maximum(settings.warm_up_s * rate_hz, inputs)
    curves = AdaptiveCurves(
        jnp.where(full_windows > 0, errors[:, 0], 0.0),
        jnp.where(ready, jnp.exp(above[:, 0]), 0.0),
        jnp.where(ready, jnp.exp(excess.max(axis=1)), 0.0),
    )
    state = AdaptiveState(parameters, memory, signal[count:], age[-1], background[-1], excess[-1])
    return state, curves


def _compress(above: Array) -> Array:
    """Past a factor of e, lasting counts for more than size, so a spike scores below an event."""
    return jnp.minimum(above, 1.0) + 0.5 * jnp.log(jnp.maximum(above, 1.0))


@functools.cache
def _band_matrices(inputs: int) -> tuple[np.ndarray, np.ndarray]:
    """A tapered cosine transform, and which of its terms each band sums."""
    cosines, order = tapered_cosines(inputs), np.arange(inputs)
    bands = [
        (order >= round(low * inputs)) & (order < max(round(high * inputs), 2))
        for low, high in BANDS
    ]
    return cosines.astype(np.float32), np.transpose(bands).astype(np.float32)
