"""Trains encoders on real and simulated windows together, and measures them on other events."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from experiments.datasets.surface_windows import WindowSet, join, simulated_windows
from seisjax.io.stores.cache import cache_folder
from seisjax.learn.subspaces import leading_directions
from seisjax.tasks.encode.fitting import Fit, Recipe, fit
from seisjax.tasks.encode.model import Encoder
from seisjax.tasks.encode.search import WaveformIndex

# Seeds of simulated earthquakes.
SIMULATED_EVENTS = range(600)
SIMULATED_TEST_EVENTS = range(1000, 1100)
_MONITORING_SHARE = 0.1
_MONITORING_WINDOWS = 500
# Most real good windows are of one earthquake, which should not be all that a model learns.
_LARGEST_EVENT_SHARE = 0.15
NEIGHBOURS = 10


class Sets(NamedTuple):
    training: WindowSet
    monitoring: WindowSet


class Recall(NamedTuple):
    """The share of the ten nearest waveforms that each way of searching finds."""

    search: float
    without_reranking: float
    code_distance: float
    principal_components: float


def training_sets(real: WindowSet, size: int, distances_deg: Sequence[float]) -> Sets:
    """The real good windows, filled up to `size` with simulated ones. Monitoring is simulated."""
    simulated = simulated_windows(SIMULATED_EVENTS).good.within(distances_deg)
    events = np.unique(simulated.event)
    monitored = np.isin(simulated.event, events[: int(_MONITORING_SHARE * len(events))])
    good, cap = real.good.within(distances_deg), int(_LARGEST_EVENT_SHARE * size)
    kept = join([good[good.event == event].sample(cap) for event in np.unique(good.event)])
    training = (kept + simulated[~monitored].sample(size))[:size]
    return Sets(training.sample(size), simulated[monitored].sample(_MONITORING_WINDOWS))


def simulated_test_set() -> WindowSet:
    return simulated_windows(SIMULATED_TEST_EVENTS, fault_share=0.3)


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
