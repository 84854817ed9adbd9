"""Committees that have not seen the events that they judge, by each rule and for each seed."""

import dataclasses
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from experiments.datasets.global_archive import PLUME
from experiments.datasets.labelled_windows import CLASSES, Labelled
from seisjax.learn import committee_training
from seisjax.learn.committee import mean_output
from seisjax.learn.committee_training import Rates, State
from seisjax.learn.holdout import balanced_rows, group_folds, held_out, splits
from seisjax.learn.metrics import auc, bad_removed_at_loss
from seisjax.signal.batches import map_rows
from seisjax.tasks.select.examples import Examples
from seisjax.tasks.select.paper import PaperScorer
from seisjax.tasks.select.paper_training import PAPER_EXAMPLES, PAPER_THRESHOLD
from seisjax.tasks.select.scorer import Scorer

_MOST_FOLDS = 10
# Real windows need a committee for each fold, which is slow at 30 passes.
SLOW_SEEDS = 2


class Rule(NamedTuple):
    """The paper does not say whether the members share one order of examples."""

    own_orders: bool = True
    shannon_strength: float = 1.0
    equal_classes: bool = False
    passes: int = 1


PUBLISHED, ONE_ORDER, UNWEIGHTED, LONGER = "published", "one order", "no weighting", "30 passes"
RULES = {
    PUBLISHED: Rule(),
    ONE_ORDER: Rule(own_orders=False),
    UNWEIGHTED: Rule(shannon_strength=0.0),
    "equal classes": Rule(shannon_strength=0.0, equal_classes=True),
    LONGER: Rule(passes=30),
}
SNR = "signal-to-noise rule"


class Scored(NamedTuple):
    """Unseen examples with the committee's output vectors."""

    examples: Examples
    outputs: np.ndarray

    @property
    def quality(self) -> np.ndarray:
        return np.linalg.norm(self.outputs - [0, 1], axis=1)


def group_of(event: str) -> str:
    """The PLUME events share their stations, so they are held out together."""
    return PLUME if event.endswith(PLUME) else event


def train(examples: Examples, rule: Rule, seed: int) -> State:
    """On the paper's 1000 examples, at random; some come twice only if there are fewer."""
    rng = np.random.default_rng(seed)
    rows = np.resize(rng.permutation(len(examples)), PAPER_EXAMPLES)
    if rule.equal_classes and len(set(examples.is_good[rows])) == 2:
        rows = np.resize(rows[balanced_rows(examples.is_good[rows], rng)], PAPER_EXAMPLES)
    key, rates = jax.random.key(seed), Rates(shannon_strength=rule.shannon_strength)
    state, shown = _init(key), (examples.features[rows], examples.is_good[rows])
    for number in range(rule.passes):
        shuffle = jax.random.fold_in(key, number) if rule.own_orders else None
        state, _ = committee_training.fit(state, *shown, rates, shuffle)
    return state


_init = jax.jit(committee_training.init)


@dataclasses.dataclass(frozen=True)
class Pool:
    """Simulated events to train on and others to test on, and any real windows besides."""

    simulated: dict[str, Labelled]
    unseen: dict[str, Labelled]
    real: dict[str, Labelled]

    def _training(self, name: str, rows: np.ndarray | None, seed: int) -> Examples:
        """These real windows, and as many simulated ones."""
        simulated = self.simulated[name].examples
        if rows is None:
            return simulated
        real = self.real[name].examples.take(rows)
        order = np.random.default_rng(seed).permutation(len(simulated))
        count = max(len(real), PAPER_EXAMPLES // 2)
        return Examples.concatenate([real, simulated.take(order[:count])])

    def committee_without(self, name: str, event: str) -> Scorer:
        rows = self._groups(name) != group_of(event) if name in self.real else None
        state = train(self._training(name, rows, 0), RULES[PUBLISHED], 0)
        return PaperScorer(CLASSES[name], PAPER_THRESHOLD, jax.device_get(state._asdict()))

    def scored(self, name: str, rule: Rule, seed: int) -> Scored:
        """The real windows if the class has any, and else the unseen simulated ones."""
        tested = (self.unseen | self.real)[name].examples

        def predict(rows: np.ndarray | None, test: np.ndarray | slice) -> np.ndarray:
            members = train(self._training(name, rows, seed), rule, seed).members
            return map_rows(lambda inputs: mean_output(members, inputs), tested.features[test])

        if name not in self.real:
            return Scored(tested, predict(None, slice(None)))
        folds = group_folds(self._groups(name), _MOST_FOLDS)
        return Scored(tested, held_out(predict, splits(folds)))

    def _groups(self, name: str) -> np.ndarray:
        return np.array([group_of(event) for event in self.real[name].examples.event])

    def runs(self, seeds: int) -> pd.DataFrame:
        """A row for each class, rule and seed, and one for each class's baseline."""
        rows = []
        for name, (_, examples) in (self.real or self.unseen).items():
            good = examples.is_good
            rows.append({"wave_class": name, "rule": SNR, **_ranking(examples.snr, examples)})
            for label, rule in RULES.items():
                is_slow = rule.passes > 1 and self.real
                for seed in range(min(seeds, SLOW_SEEDS) if is_slow else seeds):
                    quality = self.scored(name, rule, seed).quality
                    rows.append(
                        {"wave_class": name, "rule": label, "seed": seed}
                        | _ranking(quality, examples)
                        | {"mean_q_of_good": quality[good].mean()}
                        | {"mean_q_of_bad": quality[~good].mean()}
                    )
        return pd.DataFrame(rows)


def _ranking(score: np.ndarray, examples: Examples) -> dict[str, float]:
    good = examples.is_good
    row = {f"removed_at_{n}": 100 * bad_removed_at_loss(score, good, n / 100) for n in (1, 10)}
    row["auc"] = auc(score, good)
    if (plume := np.array([event.endswith(PLUME) for event in examples.event])).any():
        row["auc_in_plume"] = auc(score[plume], good[plume])
        row["auc_in_networks"] = auc(score[~plume], good[~plume])
        row["auc_of_source"] = auc(~plume, good)
    return row
