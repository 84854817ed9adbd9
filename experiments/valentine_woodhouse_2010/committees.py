"""Committees that have not seen the events that they judge."""

import dataclasses

import numpy as np

from experiments.datasets.labelled_windows import CLASSES, Labelled
from seisjax.learn.committee import mean_output
from seisjax.learn.holdout import held_out, splits
from seisjax.signal.batches import map_rows
from seisjax.tasks.select.examples import Examples
from seisjax.tasks.select.paper import PaperScorer
from seisjax.tasks.select.paper_training import PAPER_EXAMPLES, PAPER_THRESHOLD, fit_paper
from seisjax.tasks.select.scorer import Scorer


def group_of(event: str) -> str:
    """The PLUME events share their stations, so they are held out together."""
    return "plume" if event.endswith("_plume") else event


def training_draw(examples: Examples, seed: int) -> Examples:
    """The paper's 1000 examples, at random; some come twice only if there are fewer."""
    order = np.random.default_rng(seed).permutation(len(examples))
    return examples.take(np.resize(order, PAPER_EXAMPLES))


def train(name: str, examples: Examples, seed: int = 0) -> Scorer:
    untrained = PaperScorer(CLASSES[name], PAPER_THRESHOLD)
    return fit_paper(untrained, training_draw(examples, seed), seed=seed, passes=1)


def outputs(members: dict, examples: Examples) -> np.ndarray:
    """The committee's mean (x, y)."""
    return map_rows(lambda features: mean_output(members, features), examples.features)


@dataclasses.dataclass(frozen=True)
class Pool:
    """Simulated training events, and any real windows to learn from besides."""

    simulated: dict[str, Labelled]
    real: dict[str, Labelled]

    def committee_without(self, name: str, event: str) -> Scorer:
        """Trained on the real windows of other events and as many simulated ones."""
        parts = [self.simulated[name].examples]
        if self.real:
            real = self.real[name].examples
            real = real.take(np.array([group_of(each) != group_of(event) for each in real.event]))
            parts = [
                real,
                training_draw(parts[0], 0).take(slice(max(len(real), PAPER_EXAMPLES // 2))),
            ]
        return train(name, Examples.concatenate(parts))

    def held_out_outputs(self, name: str) -> np.ndarray:
        examples = self.real[name].examples
        _, folds = np.unique([group_of(event) for event in examples.event], return_inverse=True)

        def predict(_: np.ndarray, test: np.ndarray) -> np.ndarray:
            members = self.committee_without(name, examples.event[test][0]).arrays["members"]
            return outputs(members, examples.take(test))

        return held_out(predict, splits(folds))
