"""Trains the published committee on one wave class's examples."""

import dataclasses
import math

import jax
import numpy as np

from seisjax.learn import committee_training
from seisjax.learn.committee_training import Rates, State
from seisjax.learn.holdout import balanced_rows
from seisjax.tasks.select.examples import Examples
from seisjax.tasks.select.scorer import Scorer

# The paper makes one pass over this many examples, and suggests this threshold.
PAPER_EXAMPLES = 1000
PAPER_THRESHOLD = 1.0


def fit_paper(
    scorer: Scorer,
    examples: Examples,
    *,
    seed: int = 0,
    passes: int | None = None,
    balanced: bool = False,
) -> Scorer:
    """Goes on from the scorer's state, if it has one.

    Each pass is shuffled by the seed and the steps taken so far, so two runs of one pass give
    the weights of one run of two. `balanced` replaces Shannon weighting by equal class sizes.
    """
    state = State(**scorer.arrays) if scorer.arrays else None
    state = state or committee_training.init(jax.random.key(seed))
    rates = Rates(shannon_strength=0.0 if balanced else 1.0)
    good = int(examples.is_good.sum())
    size = 2 * min(good, len(examples) - good) if balanced else len(examples)
    for _ in range(passes or math.ceil(PAPER_EXAMPLES / size)):
        rng = np.random.default_rng([seed, int(state.step)])
        subset = balanced_rows(examples.is_good, np.random.default_rng(seed))
        order = rng.permutation(subset if balanced else len(examples))
        state, _ = committee_training.fit(
            state, examples.features[order], examples.is_good[order], rates
        )
    return dataclasses.replace(scorer, arrays=jax.device_get(state._asdict()))
