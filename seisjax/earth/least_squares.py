"""The linearised problem, held as each window's inner products, and its bootstrap."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from seisjax.earth import source as sources
from seisjax.earth.partials import BASIS, TENSOR_COUNT, Centroid

UNKNOWNS = TENSOR_COUNT + len(Centroid._fields)
DEPTH = TENSOR_COUNT + Centroid._fields.index("depth_km")
DATA = -1
BOOTSTRAP_DRAWS = 300

# Each window's inner products among its eleven derivatives and its data.
Grams = Float[np.ndarray, "window 12 12"]


class Uncertainty(NamedTuple):
    """Standard deviations over resampled stations, and the Kagan angle that 90 % stay within."""

    tensor: sources.Tensor
    centroid: Centroid
    magnitude: float
    kagan_deg: float
    draws: Float[np.ndarray, "draw 6"]

    @staticmethod
    def of(draws: np.ndarray, centroids: np.ndarray, best: sources.Tensor) -> "Uncertainty":
        return Uncertainty(
            draws.std(axis=0),
            Centroid(*map(float, centroids.std(axis=0))),
            float(np.std([sources.moment_magnitude(tensor) for tensor in draws])),
            float(np.quantile([sources.kagan_angle(tensor, best) for tensor in draws], 0.9)),
            draws,
        )

    def scaled(self, factor: float) -> "Uncertainty":
        return self._replace(tensor=factor * self.tensor, draws=factor * self.draws)


def solve(gram: np.ndarray, free: Sequence[int]) -> np.ndarray:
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
    return solution[:TENSOR_COUNT] @ BASIS


def bootstrap(grams: Grams, stations: np.ndarray, free: Sequence[int], seed: int) -> Uncertainty:
    """Resamples whole stations, whose windows share their errors. ``grams`` are weighted."""
    names, station_of = np.unique(stations, return_inverse=True)
    chance = np.full(len(names), 1 / len(names))
    counts = np.random.default_rng(seed).multinomial(len(names), chance, BOOTSTRAP_DRAWS)
    draws = np.array([solve(g, free) for g in np.tensordot(counts[:, station_of], grams, axes=1)])
    tensors = np.array([tensor_of(draw) for draw in draws])
    best = tensor_of(solve(grams.sum(axis=0), free))
    return Uncertainty.of(tensors, draws[:, TENSOR_COUNT:], best)
