"""The network of Dai & MacBeth (1995) along a whole record: 30-10-2 on the vector modulus."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from seisjax.signal.modulus import sliding_maximum, vector_modulus
from seisjax.signal.offset_filter import scaled_motion

INPUTS = 30
HIDDEN = 10
# The onset lies at the window's tenth sample.
ONSET_INDEX = 9
_ROW = 16


def discriminant(parameters: Any, modulus: Float[Array, " samples"]) -> Float[Array, " samples"]:
    """F(t) of eq. 1, from the window that has sample t as its tenth.

    `samples` is a multiple of 16. Windows are never built: each hidden node is a banded
    matrix on rows of 16 samples, and dividing its sum by the window's maximum is the
    same as normalising the window first.
    """
    hidden, output = parameters["params"]["hidden"], parameters["params"]["output"]
    inputs, length = len(hidden["kernel"]), len(modulus)
    spare = -(-(inputs - 1) // _ROW) * _ROW
    padded = jnp.pad(modulus, (ONSET_INDEX, spare - ONSET_INDEX))
    # Floats of one sign sort as their bits do, and an integer maximum need not look for NaN.
    peaks = sliding_maximum(padded.view(jnp.int32), inputs).view(jnp.float32)
    scale = 1 / jnp.maximum(peaks[:length], 1e-20)
    rows = padded.reshape(-1, _ROW)
    rows = jnp.concatenate([rows[i : i + length // _ROW] for i in range(spare // _ROW + 1)], 1)
    lag = np.arange(spare + _ROW)[:, None] - np.arange(_ROW)
    bands = hidden["kernel"].T[:, lag.clip(0, inputs - 1)] * ((lag >= 0) & (lag < inputs))

    # sigmoid(x) = (1 + tanh(x / 2)) / 2, and tanh is the quicker of the two.
    sums = list(output["bias"] + output["kernel"].sum(axis=0) / 2)
    for node, band in enumerate(bands / 2):
        weighted = jnp.matmul(rows, band, precision="highest").ravel()
        activity = jnp.tanh(weighted * scale + hidden["bias"][node] / 2)
        sums = [total + activity * (output["kernel"][node, k] / 2) for k, total in enumerate(sums)]
    arrival, noise = (jnp.tanh(total / 2) for total in sums)
    return ((1 + arrival) ** 2 + (1 - noise) ** 2) / 8


@jax.jit
def onset_curve(
    parameters: Any, steps: Float[Array, "3 samples"], gain: float
) -> tuple[Float[Array, "3 samples"], Float[Array, " samples"]]:
    """High-passed motion, and F(t)."""
    motion = scaled_motion(steps, gain)
    return motion, discriminant(parameters, vector_modulus(motion))
