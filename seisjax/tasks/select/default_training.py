"""Trains the default ensemble on one wave class's corpus."""

import dataclasses
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import scipy.special

from seisjax.augment.long_period import NAMED_AS
from seisjax.learn import ensemble_training, opinions
from seisjax.tasks.select.corpus import Corpus
from seisjax.tasks.select.default import DESIGN, FAULTS, DefaultScorer, EnsembleScorer
from seisjax.tasks.select.examples import Examples
from seisjax.tasks.select.general import GeneralScorer
from seisjax.tasks.select.general_corpus import GeneralCorpus

AnyEnsemble = TypeVar("AnyEnsemble", bound=EnsembleScorer)

FEATURE_GROUPS = ("geometry", "spectrum", "envelope", "noise", "bands", "raw", "level")
DEFAULT_THRESHOLD = 0.5
RECIPE = ensemble_training.Recipe(
    DESIGN, opinions.loss, weight_decay=0.05, input_noise=0.25, dropout=(0.08,)
)
# Learning a second earthquake costs good records of deep events, whose later orbits are strong.
UNTRAINED_KINDS = ("other_earthquake",)
# Mild distortion looks much like a good but noisy record, and at full weight costs many of those.
_SUBTLE_KINDS, _SUBTLE_WEIGHT = ("nonlinearity", "tilt"), 0.2

# How much of training each kind of example makes up, by (origin, is good).
_SHARES = {
    ("real", True): 0.30,
    ("real", False): 0.10,
    ("injected", True): 0.06,
    ("injected", False): 0.26,
    ("simulated", True): 0.14,
    ("simulated", False): 0.14,
}


def fit_default(
    scorer: DefaultScorer,
    corpus: Corpus,
    *,
    seed: int = 0,
    groups: Sequence[str] = FEATURE_GROUPS,
    steps: int = 4000,
    member_count: int = 5,
) -> DefaultScorer:
    corpus = corpus.take(~np.isin(corpus.fault, UNTRAINED_KINDS))
    names = [name for name in corpus.features.dtype.names or () if name.split("/")[0] in groups]
    recipe = dataclasses.replace(RECIPE, members=member_count)
    return fit_ensemble(scorer, recipe, corpus, names, _weights(corpus), steps, seed)


def fit_ensemble(
    scorer: AnyEnsemble,
    recipe: ensemble_training.Recipe,
    corpus: Corpus | GeneralCorpus,
    names: Sequence[str],
    weights: np.ndarray,
    steps: int,
    seed: int,
) -> AnyEnsemble:
    scorer = dataclasses.replace(scorer, arrays={"feature_names": np.array(names)})
    numbers = {name: number for number, name in enumerate(FAULTS)}
    kind = np.array([numbers.get(NAMED_AS.get(each, each), -1) for each in map(str, corpus.fault)])
    trained = ensemble_training.fit(
        recipe,
        scorer.matrix(corpus.features),
        (corpus.is_good, kind),
        weights,
        outputs=1 + len(FAULTS),
        steps=steps,
        seed=seed,
    )
    scorer.arrays.update(members=trained.members, centre=trained.centre, scale=trained.scale)
    return scorer.with_calibration(opinions.Calibration.neutral(len(names)))


def adapt_default(scorer: AnyEnsemble, examples: Examples) -> AnyEnsemble:
    if isinstance(scorer, GeneralScorer):
        # The labels now say how much noise will do.
        scorer = dataclasses.replace(scorer, noise_allowance=0.0)
    features, boundary = scorer.matrix(examples.features), scipy.special.logit(scorer.threshold)
    return scorer.with_calibration(
        opinions.adapted(scorer.ensemble, scorer.calibration, features, examples.is_good, boundary)
    )


def _weights(corpus: Corpus) -> np.ndarray:
    origin = np.where(np.isin(corpus.source, ("labelled", "varied")), "real", corpus.source)
    weight = np.zeros(len(corpus))
    for (name, is_good), share in _SHARES.items():
        rows = (origin == name) & (corpus.is_good == is_good)
        # Each event counts for the root of its size, so that one large event does not rule.
        _, event, sizes = np.unique(corpus.event[rows], return_inverse=True, return_counts=True)
        within = sizes[event] ** -0.5
        within *= np.where(np.isin(corpus.fault[rows], _SUBTLE_KINDS), _SUBTLE_WEIGHT, 1.0)
        weight[rows] = share * within / within.sum()
    return weight
