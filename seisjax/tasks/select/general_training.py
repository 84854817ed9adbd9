"""Trains the general ensemble, on windows of one class or of many."""

import dataclasses

import numpy as np

from seisjax.tasks.select import default_training
from seisjax.tasks.select.general import GeneralScorer
from seisjax.tasks.select.general_corpus import GeneralCorpus

RECIPE = dataclasses.replace(default_training.RECIPE, hidden=(128, 64), input_noise=0.1)
# How much of training each kind of example makes up, by (is injected, is good).
_SHARES = {(False, True): 0.42, (False, False): 0.10, (True, True): 0.08, (True, False): 0.40}


def fit_general(
    scorer: GeneralScorer,
    corpus: GeneralCorpus,
    *,
    seed: int = 0,
    steps: int = 4000,
    member_count: int = 4,
) -> GeneralScorer:
    names = [name for name in corpus.features.dtype.names or () if not name.startswith("time/")]
    recipe = dataclasses.replace(RECIPE, members=member_count)
    return default_training.fit_ensemble(
        scorer, recipe, corpus, names, _weights(corpus), steps, seed
    )


def _weights(corpus: GeneralCorpus) -> np.ndarray:
    """Each event and each class counts for the root of its size, so that no large one rules."""
    weight = np.zeros(len(corpus))
    for (is_injected, is_good), share in _SHARES.items():
        rows = ((corpus.source == "injected") == is_injected) & (corpus.is_good == is_good)
        within = np.ones(rows.sum())
        for groups in (corpus.event[rows], corpus.wave_class[rows]):
            group = np.unique(groups, return_inverse=True)[1]
            within /= np.sqrt(np.bincount(group, within))[group]
        weight[rows] = share * within / within.sum()
    return weight
