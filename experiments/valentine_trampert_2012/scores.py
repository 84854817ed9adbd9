"""Every method, trained for each seed on each split, and its errors on events that it never saw."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets import surface_windows
from experiments.datasets.surface_windows import Sets, WindowSet
from experiments.harness import Claim, spread
from experiments.valentine_trampert_2012 import adam, trials
from seisjax.learn.metrics import auc, bad_removed_at_loss
from seisjax.learn.subspaces import principal_component_errors
from seisjax.tasks.encode.fitting import DefaultRecipe, Fit, PaperRecipe

PUBLISHED, ADAM = "published", "then Adam, with flips and delays"
DEFAULT, PCA = "the `default` model's subspaces", "32 principal components"
# No other experiment, and no choice of a setting, has seen these simulated events.
_FIRST_TEST_SEED = 2012_000
_LEAST_OF_A_CLASS = 10


class Split(NamedTuple):
    sets: Sets
    unseen: WindowSet


class Trial(NamedTuple):
    """One seed. `paper` is its network of the first split; `errors` covers all splits' `unseen`."""

    paper: Fit
    errors: dict[str, np.ndarray]


def sets_of(config: ConfigDict, real: WindowSet | None = None) -> Sets:
    events = range(config.simulated_events)
    return surface_windows.training_sets(real, config.traces, config.distances_deg, events)


def splits_of(config: ConfigDict, data: harness.Data) -> list[Split]:
    """Real events are cut in two, and each half is scored by networks trained on the other."""
    if data.simulated:
        seeds = range(_FIRST_TEST_SEED, _FIRST_TEST_SEED + config.simulated_test_events)
        unseen = surface_windows.simulated_windows(seeds, fault_share=0.3)
        return [Split(sets_of(config), unseen.judged.within(config.distances_deg))]
    halves = surface_windows.halves_of(data)
    return [Split(sets_of(config, seen), unseen) for seen, unseen in (halves, halves[::-1])]


def trial(config: ConfigDict, splits: Sequence[Split], seed: int) -> Trial:
    recipe = PaperRecipe(crbm_iterations=config.crbm_iterations, iterations=config.iterations)
    fits, parts = [], []
    for sets, unseen in splits:
        fits.append(trials.fit_sets(recipe, sets, seed))
        paper, training = fits[-1].encoder, sets.training.waveform
        encoders = {
            PUBLISHED: paper,
            ADAM: adam.refined(paper, training, config.adam_steps, seed),
            DEFAULT: trials.fit_sets(DefaultRecipe(rounds=config.rounds), sets, seed).encoder,
        }
        pca = principal_component_errors(training, unseen.waveform, paper.code_size)
        parts.append({n: each.errors(unseen.waveform) for n, each in encoders.items()} | {PCA: pca})
    return Trial(fits[0], {n: np.concatenate([part[n] for part in parts]) for n in parts[0]})


class Scores:
    """Each measure as its mean and range over the seeds."""

    def __init__(self, splits: Sequence[Split], runs: Sequence[Trial], kind: str) -> None:
        self._runs, self._is_shared = runs, kind == harness.SHARED
        self.unseen = surface_windows.join([split.unseen for split in splits])
        self.good = self.unseen.label == "good"
        self._reversed = np.arange(len(self.good)) >= len(splits[0].unseen)
        self._source = self.unseen.source if self._is_shared else self.unseen.event
        self._sources = {}
        for name in () if kind == harness.SIMULATED else np.unique(self._source):
            rows = self._source == name
            if min(np.sum(rows & self.good), np.sum(rows & ~self.good)) >= _LEAST_OF_A_CLASS:
                self._sources[name.replace("Plume", "the PLUME array")] = rows

    def _over_seeds(self, measure: Callable[[np.ndarray], Any], method: str, digits: int) -> str:
        return spread((measure(run.errors[method]) for run in self._runs), digits)

    def _ratio(self, method: str, rows: np.ndarray) -> str:
        baseline = self._runs[0].errors[PCA][rows].mean()
        return self._over_seeds(lambda error: error[rows].mean() / baseline, method, 2)

    def _removed(self, method: str, lost: float) -> str:
        return self._over_seeds(lambda e: 100 * bad_removed_at_loss(-e, self.good, lost), method, 0)

    def _auc(self, method: str, rows: Any = slice(None)) -> str:
        return self._over_seeds(lambda error: auc(-error[rows], self.good[rows]), method, 2)

    def error_claims(self) -> list[Claim]:
        quantity = "Error of good traces of unseen events, over that of 32 principal components"
        gap = "The network matches them on its 1000 training windows, and does not generalise."
        claims = [Claim(quantity, "not given", self._ratio(PUBLISHED, self.good), gap)]
        claims += [
            Claim(quantity, "", self._ratio(m, self.good), variant=m) for m in (ADAM, DEFAULT)
        ]
        if self._is_shared:
            # The variant was first tried with the halves in the other roles.
            fresh = self._ratio(ADAM, self.good & self._reversed)
            claims.append(Claim(quantity, "", fresh, variant=f"{ADAM}, on the fresh split alone"))
        return claims

    def quality_claims(self) -> list[Claim]:
        at_10, at_40 = (f"Bad traces removed, losing {n} % of the good (%)" for n in (10, 40))
        gap = "Much of this is the difference between two data sources: see the AUC."
        claims = [Claim(at_10, "about 90", self._removed(PUBLISHED, 0.1), gap)]
        claims += [Claim(at_10, "", self._removed(m, 0.1), variant=m) for m in (ADAM, PCA)]
        gap = "A fault that leaves a window smooth is reconstructed well."
        claims.append(Claim(at_40, "virtually all", self._removed(PUBLISHED, 0.4), gap))
        quantity = "AUC of the error as a test of quality"
        gap = "Most good windows are of Bougainville, and most bad ones of the PLUME array."
        claims.append(Claim(quantity, "not given", self._auc(PUBLISHED), gap))
        if self._is_shared:
            for name, rows in self._sources.items():
                variant = f"within one source: {name}"
                claims.append(Claim(quantity, "", self._auc(PUBLISHED, rows), variant=variant))
            guess = f"{auc(self._source != 'Plume', self.good):.2f}"
            claims.append(Claim(quantity, "", guess, variant="a guess from the source alone"))
        return claims

    def table(self) -> pd.DataFrame:
        """AUCs of all the windows, and of each source or event with enough of both classes."""
        return pd.DataFrame(
            {"windows": name, "good": np.sum(rows & self.good), "bad": np.sum(rows & ~self.good)}
            | {method: self._auc(method, rows) for method in self._runs[0].errors}
            for name, rows in ({"all": np.ones_like(self.good)} | self._sources).items()
        )
