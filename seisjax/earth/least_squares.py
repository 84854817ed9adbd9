"""The linearised problem, held as each window's inner products, and its bootstrap."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from seisjax.earth import source as sources
from seisjax.earth.partials import DEVIATORIC_BASIS, TENSOR_COUNT, Centroid

UNKNOWNS = TENSOR_COUNT + len(Centroid._fields)
DEPTH = TENSOR_COUNT + Centroid._fields.index("depth_km")
DATA = -1
_BOOTSTRAP_DRAWS = 300

# Each window's inner products among its ten derivatives and its data.
Grams = Float[np.ndarray, "window 11 11"]


class Uncertainty(NamedTuple):
    """Standard deviations over resampled stations, and the Kagan angle that 90 % stay within."""

    tensor: sources.Tensor
    centroid: Centroid
    magnitude: float
    kagan_deg: float


def solve(gram: np.ndarray, free: Sequence[int] = range(TENSOR_COUNT)) -> np.ndarray:
    """The tensor and the centroid's step that fit best; unknowns that are not free are zero."""
    free = list(free)
    scale = 1 / np.sqrt(np.maximum(np.diagonal(gram)[free], 1e-300))
    normal = scale[:, None] * gram[np.ix_(free, free)] * scale
    solution = np.zeros(UNKNOWNS)
    solution[free] = scale * np.linalg.lstsq(normal, scale * gram[free, DATA], rcond=1e-7)[0]
    return solution


def residual_power(grams: np.ndarray, solution: np.ndarray) -> np.ndarray:
    combination = np.append(-solution, 1)
    return grams @ combination @ combination


def tensor_of(solution: np.ndarray) -> sources.Tensor:
    return solution[:TENSOR_COUNT] @ DEVIATORIC_BASIS


def bootstrap(grams: Grams, stations: np.ndarray, free: Sequence[int], seed: int) -> Uncertainty:
    """Resamples whole stations, whose windows share their errors. ``grams`` are weighted."""
    names, station_of = np.unique(stations, return_inverse=True)
    chance = np.full(len(names), 1 / len(names))
    counts = np.random.default_rng(seed).multinomial(len(names), chance, _BOOTSTRAP_DRAWS)
    draws = np.array([solve(g, free) for g in np.tensordot(counts[:, station_of], grams, axes=1)])
    tensors = np.array([tensor_of(draw) for draw in draws])
    best = tensor_of(solve(grams.sum(axis=0), free))
    return Uncertainty(
        tensors.std(axis=0),
        Centroid(*map(float, draws[:, TENSOR_COUNT:].std(axis=0))),
        float(np.std([sources.moment_magnitude(tensor) for tensor in tensors])),
        float(np.quantile([sources.kagan_angle(tensor, best) for tensor in tensors], 0.9)),
    )
