"""Trains a bundled encoder, and for its card, one more without each half of the real events."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from configs.train_bundled import encode_paper
from experiments.datasets.surface_windows import (
    PAPER_DISTANCES_DEG,
    Sets,
    WindowSet,
    join,
    real_halves,
    real_windows,
    simulated_test_set,
    training_sets,
)
from experiments.valentine_trampert_2012 import trials
from seisjax.learn.metrics import auc, bad_removed_at_loss
from seisjax.learn.subspaces import principal_component_errors
from seisjax.report.markdown import markdown_table, model_card
from seisjax.tasks.encode.fitting import KEPT_SHARE
from seisjax.tasks.encode.model import Encoder
from seisjax.tasks.encode.train import RECIPES, describe


class HeldOut(NamedTuple):
    windows: WindowSet
    error: np.ndarray
    pca_error: np.ndarray
    accepted: np.ndarray

    def take(self, rows: np.ndarray) -> "HeldOut":
        return HeldOut(*(column[rows] for column in self))  # type: ignore[arg-type]


def train(config: ConfigDict, workdir: Path) -> None:
    recipe, real = RECIPES[config.name](), real_windows()
    sets = training_sets(real, config.windows, config.distances_deg)
    encoder = trials.fit_sets(recipe, sets, config.seed).encoder
    settings = {"recipe": config.name, "seed": config.seed, **dataclasses.asdict(recipe)}

    halves, faulty = real_halves(real), simulated_test_set()
    folds, recalls = [], []
    for seen, unseen in (halves, halves[::-1]):
        fold_sets = training_sets(seen, config.windows, config.distances_deg)
        model = trials.fit_sets(recipe, fold_sets, config.seed).encoder
        baseline = _baseline_windows(seen)
        folds.append(_assess(model, baseline, unseen.judged))
        rows = np.flatnonzero(unseen.label == "good")
        found = trials.recall(model, baseline.waveform, (unseen + faulty).waveform, rows)
        recalls.append((len(unseen) + len(faulty), len(rows), found))
    pooled = HeldOut(
        join([fold.windows for fold in folds]),
        *(np.concatenate([fold[column] for fold in folds]) for column in (1, 2, 3)),
    )
    groups = {"all real": pooled, "second half": folds[0], "first half": folds[1]}
    groups["all real at the paper's 40-140°"] = pooled.take(
        pooled.windows.is_within(PAPER_DISTANCES_DEG)
    )
    for source in np.unique(pooled.windows.source):
        groups[source.replace("Plume", "PLUME array")] = pooled.take(
            pooled.windows.source == source
        )
    groups["simulated, with faults"] = _assess(encoder, _baseline_windows(real), faulty.judged)
    card = _card(config, describe(recipe), encoder, sets, groups, recalls)
    encoder.save(workdir / "model", model_card("encode", config.name, card), settings)


def _baseline_windows(real: WindowSet) -> WindowSet:
    """Both cards use one PCA: that of the `paper` model's windows, the better on real data."""
    config = encode_paper.get_config()
    return training_sets(real, config.windows, config.distances_deg).training


def _assess(encoder: Encoder, training: WindowSet, windows: WindowSet) -> HeldOut:
    error = encoder.errors(windows.waveform)
    baseline = principal_component_errors(training.waveform, windows.waveform, encoder.code_size)
    return HeldOut(windows, error, np.asarray(baseline), error <= encoder.threshold)


def _error_row(name: str, held: HeldOut) -> dict[str, Any]:
    good = held.take(held.windows.label == "good")
    ours, theirs = float(good.error.mean()), float(good.pca_error.mean())
    return {
        "events": name,
        "windows": len(good.error),
        "error": ours,
        "PCA's": theirs,
        "ratio": ours / theirs,
    }


def _selection_row(name: str, held: HeldOut) -> dict[str, Any]:
    good = held.windows.label == "good"
    row: dict[str, Any] = {"events": name, "good / bad": f"{good.sum()} / {(~good).sum()}"}
    for whose, error in (("", held.error), ("PCA's ", held.pca_error)):
        row[f"{whose}AUC"] = auc(-error, good)
        row[f"{whose}let in"] = f"{1 - bad_removed_at_loss(-error, good, 0.1):.1%}"
    kept = [held.accepted[rows].mean() for rows in (good, ~good)]
    return row | {"accepted": f"{kept[0]:.0%} / {kept[1]:.0%}"}


def _card(
    config: ConfigDict,
    method: str,
    encoder: Encoder,
    sets: Sets,
    groups: dict[str, HeldOut],
    recalls: list[tuple[int, int, trials.Recall]],
) -> str:
    real = sets.training[sets.training.source != "Simulated"]
    nearest, furthest = config.distances_deg
    errors, selection = (
        markdown_table(pd.DataFrame([row(*group) for group in groups.items()]))
        for row in (_error_row, _selection_row)
    )
    pooled = groups["all real"].windows
    guess = auc(pooled.source != "Plume", pooled.label == "good")
    ways = ("`search`", "without re-ranking", "distance between codes", "PCA")
    searches = pd.DataFrame(
        [(size, queries, *found) for size, queries, found in recalls],
        columns=["archive", "queries", *ways],
    )
    return f"""\
{method}

Made by `configs/train_bundled/encode_{config.name}.py`.

## Data

{len(real)} real good windows of {len(set(real.event))} earthquakes, and \
{len(sets.training) - len(real)} simulated ones, at {nearest} to {furthest}°.
The threshold, {encoder.threshold:.3g}, keeps {KEPT_SHARE:.0%} of {len(sets.monitoring)} good \
windows of other simulated events.

The real records are of the Sumatra (2004), Illapel (2015) and Bougainville (2017) earthquakes and
of the Hawaii PLUME array (2006-07). They belong to the networks that recorded them, among them II,
IU, G, GE and IC. Sources are from the Global CMT Project. The windows are model-labelled from
plots, and no person checked the labels. A simulated window is good if it lies within 30 % of its
noise-free self, and bad beyond 70 %.

## Scores on events held out of training

The real events are cut in two, and each half is scored by a model of this recipe trained without
it. The first half (Sumatra, Illapel, PLUME until mid-February 2007) was used to choose the
design and the training distances; the second half was not. The simulated test events are scored by
the bundled model. PCA is the same in both encoders' cards: 32 principal components of the `paper`
model's 1000 training windows.

Mean error of good windows (half the summed squared residual, at a peak of one):

{errors}

The error as a test of quality. "Let in" is the share of bad windows that pass when 90 % of the good
ones do. The last column is the share of good and of bad windows within the stored threshold.

{selection}

**The pooled rows mostly tell two sources apart.** A guess that sees no waveform, and rejects
whatever the PLUME array recorded, has an AUC of {guess:.3f} on all real windows. Go by the
rows of one source, and by the simulated faults.

Recall@10 against exact time-domain neighbours. Each archive is one half and the simulated test
events, and the queries are its real good windows.

{markdown_table(searches)}

## Limits

- Most real good windows are verticals of one earthquake, and most bad ones are noise at one array.
  Horizontals, and glitches, are known almost only from simulation.
- A fault that leaves a window shaped like a seismogram passes: a wrong gain, polarity or clock, and
  often a lone pulse. `seisjax select` looks for those.
- Only the `surface` wave class.
"""
