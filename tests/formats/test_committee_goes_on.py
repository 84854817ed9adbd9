"""A stored committee learns on as it would have in the version that stored it."""

from pathlib import Path

import numpy as np
import pytest

from seisjax.tasks.select.examples import Examples
from seisjax.tasks.select.model import load_scorers
from seisjax.tasks.select.paper_training import fit_paper

FEATURES = np.random.default_rng(0).dirichlet(np.ones(17), 60).astype(np.float32)
# Release 0.1.0 gave these, with all members in one order.
EXPECTED = {"v1/committee": [0.4555, 0.33388, 0.2742, 0.14675]}


def scores_after_learning_on(folder):
    scorer = next(iter(load_scorers(folder).values()))
    examples = Examples(FEATURES, FEATURES[:, 0] > 0.04, *[np.zeros(60)] * 3)
    return fit_paper(scorer, examples, seed=3, passes=2).judge(FEATURES[:4]).score


@pytest.mark.parametrize("name", EXPECTED)
def test_it_reaches_the_scores_that_it_did(name):
    found = scores_after_learning_on(Path(__file__).parent / name)
    assert found == pytest.approx(EXPECTED[name], abs=1e-4)
