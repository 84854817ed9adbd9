"""Reproduces Valentine & Woodhouse 2010: selection by committee, and sources from what it keeps.

python -m experiments.valentine_woodhouse_2010 \
    --config=configs/valentine_woodhouse_2010/full.py --workdir=DIR
"""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets import labelled_windows
from experiments.harness import Comparison
from experiments.inversion_accuracy import main as inversion_accuracy
from experiments.valentine_woodhouse_2010 import classification, committees, sources
from experiments.valentine_woodhouse_2010.classification import Scored
from seisjax.io.tables import write_table
from seisjax.learn.metrics import auc, bad_removed_at_loss

# Table 1's misfits at each threshold, for the paper's five events.
_PAPER_MISFITS = {
    0.4: (0.665, 0.993, 0.993, 0.998, 0.980),
    0.8: (0.418, 0.964, 0.997, 0.987, 0.796),
    1.2: (0.297, 0.346, 0.905, 0.984, 0.209),
    1.4: (0.205, 0.227, 0.354, 0.891, 0.167),
}
# Table 2's misfits for the two events that were still poor at the threshold of 1.2.
_PAPER_CLEANED = {"1.2a": (0.500, 0.466), "1.2ab": (0.272, 0.359)}


class _Page:
    def __init__(self, workdir: Path):
        self.workdir = workdir
        self.captions: dict[str, str] = {}
        self.comparisons: list[Comparison] = []

    def add(self, name: str, item: Figure | pd.DataFrame, caption: str) -> None:
        if isinstance(item, Figure):
            item.savefig(self.workdir / (file := f"{name}.png"))
        else:
            write_table(self.workdir / (file := f"{name}.csv"), item)
        self.captions[file] = caption

    def compare(self, quantity: str, paper: str, ours: str, data: str) -> None:
        self.comparisons.append(Comparison(quantity, paper, ours, data))


def _window_figures(page: _Page, data: dict[str, labelled_windows.Labelled], origin: str) -> None:
    page.add("fig01", classification.sro_response(), "The SRO response, over its peak.")
    for number, as_spectra in ((2, False), (4, True)):
        for offset, (name, each) in enumerate(data.items()):
            what = "Power spectra of those" if as_spectra else "Good (left) and bad (right)"
            figure = classification.examples(each, as_spectra=as_spectra)
            page.add(f"fig{number + offset:02d}", figure, f"{what} {origin} {name}-wave windows.")
    page.add("fig06", classification.average_spectra(data), f"Average spectra of {origin} windows.")
    page.add("fig07", classification.sigmoid(), "The logistic sigmoid.")


def _score_figures(page: _Page, results: dict[str, Scored]) -> None:
    page.add(
        "fig09", classification.output_vectors(results), "Outputs for windows of unseen events."
    )
    page.add("fig10", classification.removal_by_threshold(results), "What each threshold removes.")
    for name, scored in results.items():
        is_good, scores = scored.examples.is_good, (scored.quality, scored.examples.snr)
        data = f"{name}: {is_good.sum()} good, {(~is_good).sum()} bad"
        for lost, paper in ((0.01, "about 60 % for minimal loss"), (0.1, "90 %")):
            ours, rule = (100 * bad_removed_at_loss(score, is_good, lost) for score in scores)
            quantity = f"Bad windows removed, losing {100 * lost:g} % of the good"
            page.compare(
                quantity, paper, f"{ours:.0f} % (signal-to-noise rule: {rule:.0f} %)", data
            )
        ours, rule = (auc(score, is_good) for score in scores)
        page.compare("AUC", "not given", f"{ours:.3f} (signal-to-noise rule: {rule:.3f})", data)


def _ablation(page: _Page, table: pd.DataFrame) -> None:
    figure = classification.ablation_figure(table)
    page.add("shannon", figure, "Mean Q of unseen simulated windows in each training run.")
    means = table.groupby(["wave_class", "rule"], sort=False).mean().round(3).reset_index()
    page.add("shannon", means, "The same runs, averaged. Kept and removed are at a threshold of 1.")
    for name, rows in means.set_index("rule").groupby("wave_class"):
        without, weighted = rows.mean_q_of_good[["no weighting", "Shannon weighting"]]
        page.compare(
            "Mean Q of good windows without, then with, Shannon weighting",
            "biased towards bad without it",
            f"{without:.2f}, then {weighted:.2f}",
            f"{name}, simulated",
        )


def _source_tables(page: _Page, config: ConfigDict, studies: list[sources.EventStudy]) -> None:
    for number, (name, index) in enumerate(config.example_events.items(), 11):
        caption = (
            f"{name.capitalize()}-wave windows of {studies[index].case.name} (black) by Q, "
            "above the reference source's synthetics (red) on the same scale. A is their peak."
        )
        page.add(f"fig{number}", studies[index].by_quality(name), caption)
    first = [row for study in studies for row in study.table1(config.thresholds)]
    second = [row for study in studies for row in study.table2(config.cleaned_thresholds)]
    table1, table2 = (
        pd.DataFrame(rows, columns=sources.COLUMNS, dtype=object) for rows in (first, second)
    )
    page.add(
        "table1",
        table1,
        "Sources by plain least squares at each threshold. Tensors are in units of 10^exp dyne cm; "
        "F marks a held depth. The last two columns compare with each event's first row.",
    )
    page.add("table2", table2, "After removing (a) amplitude outliers and (b) the worst misfits.")

    both, events = pd.concat([table1, table2]), ", ".join(study.case.name for study in studies)
    papers = {f"{threshold:g}": values for threshold, values in _PAPER_MISFITS.items()}
    for label, paper in (papers | _PAPER_CLEANED).items():
        if len(ours := both.misfit[both.source == label]):
            texts = (
                ", ".join("none" if pd.isna(v) else f"{v:.2f}" for v in row)
                for row in (paper, ours)
            )
            page.compare(
                f"Misfit of each event at threshold {label}", next(texts), next(texts), events
            )


def run(config: ConfigDict, workdir: Path) -> None:
    page, count = _Page(workdir), config.simulated_events
    training, unseen = (
        labelled_windows.simulated(range(first, first + count), config.labelled_stations)
        for first in (config.seed, config.seed + count)
    )
    real = labelled_windows.real(harness.data_root() / "global") if config.real_events else {}
    pool = committees.Pool(training, real)
    _window_figures(page, real or training, "real, model-labelled" if real else "simulated")

    results = {
        f"{name}, real": Scored(real[name].examples, pool.held_out_outputs(name)) for name in real
    }
    for name, (_, examples) in unseen.items():
        members = committees.train(name, training[name].examples).arrays["members"]
        results[f"{name}, simulated"] = Scored(examples, committees.outputs(members, examples))
    _score_figures(page, results)

    simulated = inversion_accuracy.simulated_cases(
        config.simulated_depths_km, config.inverted_stations, config.seed + 2 * count
    )
    studies = [
        sources.EventStudy(
            case, {n: pool.committee_without(n, case.name) for n in labelled_windows.CLASSES}
        )
        for case in (*inversion_accuracy.real_cases(config.real_events), *simulated)
    ]
    _source_tables(page, config, studies)
    _ablation(page, classification.shannon_ablation(training, unseen, config.ablation_repeats))

    data = (
        f"{count} simulated events to train and {count} to test, with windows labelled by their "
        f"true error (good under {labelled_windows.GOOD_BELOW} of the signal, "
        f"bad over {labelled_windows.BAD_ABOVE})."
    )
    if real:
        data += (
            " Real windows of global networks and the PLUME array, model-labelled; each is "
            "scored by a committee trained on other events, real and simulated. Reference "
            "sources are from the Global CMT project, though the Loyalty Islands file is not its "
            "entry verbatim."
        )
    harness.write_paper_page(
        workdir, "Valentine & Woodhouse 2010", data, page.comparisons, page.captions
    )
