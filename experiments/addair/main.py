"""Addair, "A Supervised Learning Method for Seismic Data Quality Control": Figs 1, 2, Table 2.

python -m experiments.addair --config=configs/addair/full.py --workdir=DIR
"""

import dataclasses
import itertools
from pathlib import Path

import numpy as np
from ml_collections import ConfigDict

from experiments import harness
from experiments.addair import trials
from experiments.datasets.screening import GLOBAL, LOCAL, labelled_cases, simulated_cases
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

_TESTS = ("Cross-validation, global", "Cross-validation, local", "Train global, test local")
_SHOWN = ("accuracy", "precision", "recall")
_PAPER_TABLE_2 = ((96.89, 96.13, 97.70), (92.41, 93.98, 90.65), (79.86, 73.65, 92.98))
_REAL_DATA = (
    '"Global" is model-labelled signals and artifacts from many networks, mostly in the Pacific '
    'Northwest. "Local" is the Norwegian network\'s records of nuclear explosions, gathered '
    "by S. J. Gibbons and also model-labelled. Unclear and "
    "noise-only segments are left out. There are no correlation pairs or filter bands, so "
    "AVG_DELTA and SHIFT are absent and the corners are constant."
)
_CAPTIONS = {
    "fig01.png": "Accuracy against training set size on the global set, before balancing, with "
    "30 % of the events held out. The mean over several splits.",
    "fig02.png": "Test accuracy as features are added by forward selection, on balanced sets.",
    "table2.csv": "On balanced sets, in per cent, with events held out and the grid search "
    "repeated inside each fold. The mean over several random balanced subsets.",
    "effects.csv": "The effects of balancing the training set and of log scaling, in per cent. "
    "All segments are tested, so classes are uneven and balanced accuracy is the measure.",
}


def run(config: ConfigDict, workdir: Path) -> None:
    if config.simulated_count:
        cases = simulated_cases(config.simulated_count, config.seed)
        source, used = "simulated", "simulated faults on ObsPy's example earthquake."
    else:
        cases, source, used = labelled_cases(harness.data_root()), "real", _REAL_DATA
    everything = trials.paper_data(cases)
    wide, local = (everything.take(trials.counted(cases, p)) for p in (GLOBAL, LOCAL))
    recipes = [
        Recipe(seed=config.seed + n, search_folds=config.search_folds)
        for n in range(config.repeats)
    ]

    comparisons = _table_2(wide, local, config.folds, recipes, source, workdir)
    comparisons += _effects(wide, local, config.folds, recipes[0], source, workdir)
    comparisons += _figures(wide, local, recipes, source, workdir)
    harness.write_paper_page(workdir, "Addair: screening with an SVM", used, comparisons, _CAPTIONS)


def _measured(test: Labelled, decisions: np.ndarray) -> dict[str, float]:
    return {name: 100 * v for name, v in measures(test.is_good, decisions >= 0, decisions).items()}


def _across(wide: Labelled, local: Labelled, recipe: Recipe) -> dict[str, float]:
    return _measured(local, predict(wide, local, grid_search(wide, recipe)))


def _table_2(
    wide: Labelled,
    local: Labelled,
    folds: int,
    recipes: list[Recipe],
    source: str,
    workdir: Path,
) -> list[harness.Comparison]:
    runs = []
    for recipe in recipes:
        sets = [balanced(each, recipe.seed) for each in (wide, local)]
        results = [_measured(s, cross_validate(s, recipe, folds, search=True)) for s in sets]
        results.append(_across(sets[0], sets[1], recipe))
        runs.append([[result[name] for name in _SHOWN] for result in results])
    sizes = [len(each.is_good) for each in (*sets, sets[1])]
    rows, comparisons = [], []
    for test, size, ours, paper in zip(
        _TESTS, sizes, np.nanmean(runs, 0), _PAPER_TABLE_2, strict=True
    ):
        errs_on = "acceptance" if ours[2] > ours[1] else "rejection"
        rows.append((test, size, *ours.round(2), errs_on))
        comparisons += [
            harness.Comparison(
                f"{test}: {name}", f"{theirs:.2f} %", f"{value:.1f} %", f"{size} {source}"
            )
            for name, theirs, value in zip(_SHOWN, paper, ours, strict=True)
        ]
    write_table(workdir / "table2.csv", rows, ["test", "segments", *_SHOWN, "errs_on"])
    return comparisons


def _effects(
    wide: Labelled,
    local: Labelled,
    folds: int,
    base: Recipe,
    source: str,
    workdir: Path,
) -> list[harness.Comparison]:
    rows = []
    for balance, log_scale in itertools.product((False, True), repeat=2):
        recipe = dataclasses.replace(base, log_scale=log_scale, balance=balance)
        row: dict = {"balanced": balance, "log_scale": log_scale}
        for name, each in (("global", wide), ("local", local)):
            tuned = grid_search(each, recipe)
            result = _measured(each, cross_validate(each, tuned, folds))
            row[name] = round(result["balanced_accuracy"], 1)
            row[f"{name}_c_gamma"] = f"{tuned.penalty:g}, {tuned.gamma:g}"
        row["global_to_local"] = round(_across(wide, local, recipe)["balanced_accuracy"], 1)
        rows.append(row)
    write_table(workdir / "effects.csv", rows)
    neither, both = rows[0], rows[-1]
    return [
        harness.Comparison(
            f"{quantity}, without and with balancing and log scaling",
            paper,
            f"{neither[name]} to {both[name]} % (balanced accuracy)",
            source,
        )
        for quantity, name, paper in (
            ("Global", "global", "95.35 to 96.89 %"),
            ("Local", "local", "about 90 to 92.41 %"),
            ("Train global, test local", "global_to_local", "about 60 to 79.86 %"),
        )
    ]


def _figures(
    wide: Labelled, local: Labelled, recipes: list[Recipe], source: str, workdir: Path
) -> list[harness.Comparison]:
    curves = []
    for base in recipes:
        train, test = hold_out(wide, base.seed)
        recipe = grid_search(train, dataclasses.replace(base, balance=False))
        curves.append(learning_curve(train, test, recipe))
    curve = np.mean(curves, 0)
    plot_learning_curve(curve, f"Global set ({source})").savefig(workdir / "fig01.png")

    selected = {}
    for name, each in (("Global", wide), ("Local", local)):
        train, test = hold_out(balanced(each, recipes[0].seed), recipes[0].seed)
        recipe = grid_search(train, recipes[0])
        steps = forward_selection(train, test, recipe)
        selected[f"{name} set ({source})"] = [(WAVEFORM_FEATURES[c], value) for c, value in steps]
    plot_feature_selection(selected).savefig(workdir / "fig02.png")
    first = ", ".join(name for name, _ in next(iter(selected.values()))[:4])
    paper = "VART, VARF, then window length, SNR and POS_KURTOSIS"
    return [
        harness.Comparison(
            "Accuracy, 70/30 split", "about 95 %", f"{100 * curve[-1, 2]:.1f} %", source
        ),
        harness.Comparison("Most useful features", paper, first, source),
    ]
