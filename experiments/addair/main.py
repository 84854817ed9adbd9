"""Addair, "A Supervised Learning Method for Seismic Data Quality Control": Figs 1, 2, Table 2.

python -m experiments.addair --config=configs/addair/full.py --workdir=DIR
"""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from ml_collections import ConfigDict
from sklearn.tree import DecisionTreeClassifier

from experiments import harness
from experiments.addair import trials
from experiments.datasets.addair_sets import OTHER, load_cases
from experiments.datasets.screening import GLOBAL, LOCAL
from experiments.harness import Claim, spread
from seisjax.io.tables import write_table
from seisjax.report.screening import plot_feature_selection, plot_learning_curve
from seisjax.signal.segment_features import WAVEFORM_FEATURES
from seisjax.tasks.screen.evaluate import measures
from seisjax.tasks.screen.paper_training import (
    Labelled,
    Recipe,
    balanced,
    cross_validate,
    forward_selection,
    grid_search,
    hold_out,
    learning_curve,
    predict,
)

Sets = Mapping[str, Labelled]
PUBLISHED, LATER, RULES = "published", "with three later features", "baseline: if-else rules"
_NOTE_FEATURES = len(WAVEFORM_FEATURES)
_SHOWN = ("accuracy", "precision", "recall")
# The parts trained on and tested, the note's accuracy, and the reason for the gap.
_TESTS = {
    "cross-validation, global": (
        GLOBAL,
        GLOBAL,
        "96.89",
        "The note has 13,866 segments, and the two features of a correlation pair besides.",
    ),
    "cross-validation, local": (
        LOCAL,
        LOCAL,
        "92.41",
        "The note has 3,446 segments. Its features see little of clipping and constant runs.",
    ),
    "train global, test local": (
        GLOBAL,
        LOCAL,
        "79.86",
        "Our two sets also differ in the kind of event and the length of the segments.",
    ),
    "cross-validation, other networks": (
        OTHER,
        OTHER,
        "not given",
        "Records that played no part in finding the variant.",
    ),
}
_PAPER_EFFECTS = ("95.35 to 96.89", "about 90 to 92.41", "about 60 to 79.86")
_CAPTIONS = {
    "fig01.png": "Accuracy against training set size on the global set, before balancing, with "
    "30 % of the events held out. The mean over the seeds.",
    "fig02.png": "Test accuracy as features are added by forward selection, on balanced sets.",
    "table2.csv": "On balanced sets, in per cent, with events held out and the grid search "
    "repeated inside each fold. The mean over the seeds.",
    "effects.csv": "The effects of balancing the training set and of log scaling, as balanced "
    "accuracy in per cent on all segments. The grid search is repeated inside each fold.",
}


def run(config: ConfigDict, workdir: Path) -> None:
    cases, description = load_cases(config)
    everything = trials.paper_data(cases)
    features = np.hstack([everything.features, trials.later_features(cases)])
    extended = {
        part: everything._replace(features=features).take(rows)
        for part in (GLOBAL, LOCAL, OTHER)
        if (rows := trials.counted(cases, part)).any()
    }
    sets = _with_columns(extended, slice(_NOTE_FEATURES))
    recipes = [Recipe(seed=s, search_folds=config.search_folds) for s in harness.seeds(config)]
    claims = [
        *_table_2(extended, config.folds, recipes, workdir),
        *_effects(sets, config.effect_folds, recipes, workdir),
        *_figures(sets, recipes, harness.data_of(config).simulated, workdir),
    ]
    sizes = ", ".join(f"{2 * np.bincount(s.is_good).min()} {part}" for part, s in sets.items())
    description += (
        f" Balanced, the sets have these sizes: {sizes}; chance is 50 %. There are no correlation "
        "pairs or filter bands, so AVG_DELTA and SHIFT are absent and the corners are constant. "
        "The three later features, which the rules use too, are the largest jump and the shares "
        "of repeated and of distinct values. "
        f"{harness.ranges_over(config, 'balanced subsets and folds')}"
    )
    title = "Addair: screening with an SVM"
    harness.write_results(workdir, config, title, description, claims, _CAPTIONS, ["fig01.png"])


def _with_columns(sets: Sets, columns: slice) -> Sets:
    return {part: each._replace(features=each.features[:, columns]) for part, each in sets.items()}


def _measured(test: Labelled, decisions: np.ndarray) -> dict[str, float]:
    return {name: 100 * v for name, v in measures(test.is_good, decisions >= 0, decisions).items()}


def svm_scores(train: Labelled, test: Labelled, recipe: Recipe, folds: int) -> dict[str, float]:
    """C and gamma are never chosen on a row that is scored."""
    if train is test:
        return _measured(test, cross_validate(test, recipe, folds, search=True))
    return _measured(test, predict(train, test, grid_search(train, recipe)))


def _rules(train: Labelled, test: Labelled, recipe: Recipe, folds: int) -> dict[str, float]:
    def decide(known: Labelled, asked: Labelled) -> np.ndarray:
        tree = DecisionTreeClassifier(max_depth=3, class_weight="balanced", random_state=0)
        return tree.fit(known.features, known.is_good).predict(asked.features) - 0.5

    def trial(known: np.ndarray, asked: np.ndarray) -> np.ndarray:
        return decide(test.take(known), test.take(asked))

    if train is test:
        return _measured(test, trials.held_out_scores(trial, test.groups, folds, recipe.seed))
    return _measured(test, decide(train, test))


def _table_2(sets: Sets, folds: int, recipes: Sequence[Recipe], workdir: Path) -> Iterator[Claim]:
    methods = {
        PUBLISHED: (svm_scores, slice(_NOTE_FEATURES)),
        LATER: (svm_scores, slice(None)),
        RULES: (_rules, slice(_NOTE_FEATURES, None)),
    }
    rows = []
    for test, (train, scored, paper, gap) in _TESTS.items():
        for method, (score, columns) in methods.items() if scored in sets else ():
            runs = []
            for recipe in recipes:
                even = {
                    p: balanced(s, recipe.seed) for p, s in _with_columns(sets, columns).items()
                }
                runs.append(score(even[train], even[scored], recipe, folds))
            mean = pd.DataFrame(runs)[list(_SHOWN)].mean().round(2)
            errs_on = "acceptance" if mean["recall"] > mean["precision"] else "rejection"
            rows.append((test, method, len(even[scored].is_good), *mean, errs_on))
            quantity, ours = f"Accuracy, {test} (%)", spread(run["accuracy"] for run in runs)
            if method == PUBLISHED:
                yield Claim(quantity, paper, ours, gap)
            else:
                yield Claim(quantity, "", ours, variant=method)
    write_table(workdir / "table2.csv", rows, ["test", "method", "segments", *_SHOWN, "errs_on"])


def _effects(sets: Sets, folds: int, recipes: Sequence[Recipe], workdir: Path) -> Iterator[Claim]:
    tests, rows = list(_TESTS)[: len(_PAPER_EFFECTS)], []
    for balance, log_scale in itertools.product((False, True), repeat=2):
        varied = [dataclasses.replace(r, log_scale=log_scale, balance=balance) for r in recipes]
        row: dict = {"balanced": balance, "log_scale": log_scale}
        for test in tests:
            train, scored = (sets[part] for part in _TESTS[test][:2])
            row[test] = spread(
                svm_scores(train, scored, r, folds)["balanced_accuracy"] for r in varied
            )
        rows.append(row)
    write_table(workdir / "effects.csv", rows)
    for test, paper in zip(tests, _PAPER_EFFECTS, strict=True):
        quantity = f"Without, then with, balancing and log scaling: {test} (%)"
        gap = "Ours is balanced accuracy. The note's first figure is plain accuracy on uneven sets."
        ours = f"{rows[0][test]}, then {rows[-1][test]}"
        yield Claim(quantity, paper.replace(" to", ", then"), ours, gap if test == tests[0] else "")


def _figures(
    sets: Sets, recipes: Sequence[Recipe], simulated: bool, workdir: Path
) -> Iterator[Claim]:
    curves, mark = [], ", simulated" if simulated else ""
    for base in recipes:
        train, test = hold_out(sets[GLOBAL], base.seed)
        recipe = grid_search(train, dataclasses.replace(base, balance=False))
        curves.append(learning_curve(train, test, recipe))
    shortest = min(map(len, curves))
    curve = np.mean([each[-shortest:] for each in curves], 0)
    plot_learning_curve(curve, f"Global set{mark}").savefig(workdir / "fig01.png")
    ours = spread(100 * each[-1][2] for each in curves)
    gap = "The note has 13,866 segments."
    yield Claim("Accuracy, 70/30 split of the global set (%)", "about 95", ours, gap)

    selected = {}
    for part in (GLOBAL, LOCAL):
        train, test = hold_out(balanced(sets[part], recipes[0].seed), recipes[0].seed)
        steps = forward_selection(train, test, grid_search(train, recipes[0]))
        selected[f"{part.title()} set{mark}"] = [(WAVEFORM_FEATURES[c], a) for c, a in steps]
    plot_feature_selection(selected).savefig(workdir / "fig02.png")
    first = ", ".join(name for name, _ in next(iter(selected.values()))[:4])
    paper = "VART, VARF, then window length, SNR and POS_KURTOSIS"
    yield Claim("Most useful features, on the first seed", paper, first)
