"""Trains encoders on real and simulated windows together, and measures them on other events."""

from typing import NamedTuple

import numpy as np

from experiments.datasets.surface_windows import Sets
from seisjax.io.stores.cache import cache_folder
from seisjax.learn.subspaces import leading_directions
from seisjax.tasks.encode.fitting import Fit, Recipe, fit
from seisjax.tasks.encode.model import Encoder
from seisjax.tasks.encode.search import WaveformIndex

NEIGHBOURS = 10


class Recall(NamedTuple):
    """The share of the ten nearest waveforms that each way of searching finds."""

    search: float
    without_reranking: float
    code_distance: float
    principal_components: float


def fit_sets(recipe: Recipe, sets: Sets, seed: int = 0) -> Fit:
    """Checkpoints stay in the cache, so experiments that need the same model train it once."""
    waveforms = (each.waveform for each in sets)
    return fit(recipe, *waveforms, seed=seed, checkpoints=cache_folder() / "encoder-fits")


def recall(encoder: Encoder, training: np.ndarray, archive: np.ndarray, rows: np.ndarray) -> Recall:
    """Each of `rows` is looked for among the other waveforms of `archive`."""
    encoding = encoder.encode(archive).encoding
    names = np.full(len(archive), "")
    arrays = {"event": names, "trace_id": names, "waveform": archive, "encoding": encoding}
    index = WaveformIndex(arrays, encoder)
    directions = np.asarray(leading_directions(np.cov(training.T), encoder.code_size))

    def nearest(vectors: np.ndarray) -> np.ndarray:
        distances = np.sum(vectors**2, axis=1) - 2 * vectors[rows] @ vectors.T
        distances[np.arange(len(rows)), rows] = np.inf
        return np.argsort(distances, axis=1)[:, :NEIGHBOURS]

    def searched(rerank: bool) -> np.ndarray:
        found = (index.nearest(index.query(row), NEIGHBOURS, rerank=rerank) for row in rows)
        return np.array([each["row"] for each in found])

    exact = nearest(archive.astype(float))
    ways = (searched(True), searched(False), nearest(encoding), nearest(archive @ directions))
    return Recall(*(float((way[:, :, None] == exact[:, None]).any(axis=1).mean()) for way in ways))
