"""Reproduces Valentine & Woodhouse 2010: selection by committee, and sources from what it keeps.

python -m experiments.valentine_woodhouse_2010 \
    --config=configs/valentine_woodhouse_2010/full.py --workdir=DIR
"""

import contextlib
import itertools
from collections.abc import Container, Iterator, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets import labelled_windows
from experiments.datasets.global_archive import Archive, archive_of
from experiments.harness import Claim, spread
from experiments.inversion_accuracy.main import Case, simulated_cases
from experiments.valentine_woodhouse_2010 import classification, committees, sources
from experiments.valentine_woodhouse_2010.committees import PUBLISHED, SNR
from seisjax.earth.source_formats import source_of
from seisjax.errors import InputError, warn
from seisjax.io.events.data import open_events
from seisjax.io.tables import write_table

# Table 1's misfits at each threshold, for the paper's five events.
_PAPER_MISFITS = {
    "0.4": (0.665, 0.993, 0.993, 0.998, 0.980),
    "0.8": (0.418, 0.964, 0.997, 0.987, 0.796),
    "1.2": (0.297, 0.346, 0.905, 0.984, 0.209),
    # Table 2 has only the two events that were still poor at the threshold of 1.2.
    "1.2ab": (0.272, 0.359),
}
_VARIANTS = {
    committees.ONE_ORDER: "all members in one order",
    committees.LONGER: "30 passes in place of one",
    committees.UNWEIGHTED: "without Shannon weighting",
    SNR: "a signal-to-noise rule",
}
_GAPS = {
    ("body", 10): "Most bad windows are of one array, which is held out whole.",
    ("mantle", 10): "There are only 16 bad windows.",
    ("body", 1): "Five good windows set the threshold.",
    ("mantle", 1): "Four good windows set the threshold.",
}


class _Page:
    def __init__(self, workdir: Path):
        self.workdir = workdir
        self.captions: dict[str, str] = {}
        self.claims: list[Claim] = []

    def add(self, name: str, item: Figure | pd.DataFrame, caption: str) -> None:
        if isinstance(item, Figure):
            item.savefig(self.workdir / (file := f"{name}.png"))
        else:
            write_table(self.workdir / (file := f"{name}.csv"), item)
        self.captions[file] = caption


def _window_figures(
    page: _Page, data: dict[str, labelled_windows.Labelled], real: Container[str]
) -> None:
    page.add("fig01", classification.sro_response(), "The SRO response, over its peak.")
    for number, as_spectra in ((2, False), (4, True)):
        for offset, (name, each) in enumerate(data.items()):
            what = "Power spectra of those" if as_spectra else "Good (left) and bad (right)"
            origin = "real" if name in real else "simulated"
            figure = classification.examples(each, as_spectra=as_spectra)
            page.add(f"fig{number + offset:02d}", figure, f"{what} {origin} {name}-wave windows.")
    page.add("fig06", classification.average_spectra(data), "Average spectra of such windows.")
    page.add("fig07", classification.sigmoid(), "The logistic sigmoid.")


def _classification(page: _Page, pool: committees.Pool, seeds: int) -> None:
    results = {
        f"{name}, {'real' if name in pool.real else 'simulated'}": pool.scored(
            name, committees.RULES[PUBLISHED], 0
        )
        for name in labelled_windows.CLASSES
    }
    vectors = classification.output_vectors(results)
    page.add("fig09", vectors, "Outputs for windows of unseen events, for the first seed.")
    removal = classification.removal_by_threshold(results)
    page.add("fig10", removal, "What each threshold removes, for the first seed.")
    runs = pool.runs(seeds)
    figure = classification.ablation_figure(runs[runs.rule != SNR])
    page.add("shannon", figure, "Mean Q of unseen windows for each way of training and each seed.")
    digits = {name: 0 if "removed" in name else 2 for name in runs if name != "seed"}
    by_rule = runs.groupby(["wave_class", "rule"], sort=False)
    table = by_rule.agg({n: lambda v, d=d: spread(v, d) for n, d in list(digits.items())[2:]})
    page.add(
        "shannon",
        table.reset_index(),
        "The same runs: the mean and range over seeds. removed_at_N is the percentage of bad "
        "windows removed for a loss of N % of the good.",
    )

    def claim(quantity: str, paper: str, gap: str, column: str, *rules: str) -> None:
        page.claims.append(Claim(quantity, paper, scores[column][PUBLISHED], gap))
        page.claims += [Claim(quantity, "", scores[column][r], variant=_VARIANTS[r]) for r in rules]

    for name in runs.wave_class.unique():
        scores, removed = table.loc[name], f"Bad {name} windows removed, losing"
        rules = (committees.ONE_ORDER, committees.LONGER, committees.UNWEIGHTED, SNR)
        claim(f"{removed} 10 % of the good (%)", "90", _GAPS[name, 10], "removed_at_10", *rules)
        claim(f"{removed} 1 % of the good (%)", "about 60", _GAPS[name, 1], "removed_at_1")
        if name == "body" and "auc_in_plume" in scores:
            quantity = "AUC of body windows"
            claim(quantity, "not given", "Label goes with source in these data.", "auc")
            for column, variant in (
                ("auc_in_networks", "within the global networks"),
                ("auc_in_plume", "within the PLUME array"),
                ("auc_of_source", "a guess from the data's source alone"),
            ):
                page.claims.append(Claim(quantity, "", scores[column][PUBLISHED], variant=variant))
        if name == "mantle":
            paper = "lower without the weighting"
            quantity = "Mean Q of good mantle windows"
            claim(quantity, paper, "", "mean_q_of_good", committees.UNWEIGHTED)


def _source_tables(page: _Page, config: ConfigDict, studies: list[sources.EventStudy]) -> None:
    for number, (name, index) in enumerate(config.example_events.items(), 11):
        study = studies[index % len(studies)]
        caption = (
            f"{name.capitalize()}-wave windows of {study.case.name} (black) by Q, "
            "above the reference source's synthetics (red) on the same scale. A is their peak."
        )
        page.add(f"fig{number}", study.by_quality(name), caption)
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

    both = pd.concat([table1, table2])
    gap = "The events are not the paper's, and misfits differ widely between events."
    for label, paper in _PAPER_MISFITS.items():
        if len(ours := both.misfit[both.source == label].astype(float)):
            stages = " and both clean-up stages" * label.endswith("ab")
            quantity = f"Misfit over the events, at a threshold of {label.rstrip('ab')}{stages}"
            unsolved = f"; {ours.isna().sum()} with too few windows" * bool(ours.isna().any())
            page.claims.append(Claim(quantity, spread(paper, 2), spread(ours, 2) + unsolved, gap))
            gap = "As above."


def _real_cases(archive: Archive, names: Sequence[str] | None) -> Iterator[Case]:
    """The events of these names, or all, that have a moment tensor to compare with."""
    for data in open_events(archive.folder):
        if data.event and (names is None or data.name in names):
            with contextlib.suppress(InputError):
                yield Case(data.name, data, source_of(data.event))


def _description(config: ConfigDict, kind: str, pool: committees.Pool, events: int) -> str:
    counts = "; ".join(
        f"{name}: {each.is_good.sum()} good, {(~each.is_good).sum()} bad"
        for name, (_, each) in (pool.real or pool.unseen).items()
    )
    windows = {
        harness.SIMULATED: f"{config.simulated_events} events to train on and as many to test on, "
        f"with windows labelled by their true error (good under {labelled_windows.GOOD_BELOW} of "
        f"the signal, bad over {labelled_windows.BAD_ABOVE})",
        harness.SHARED: "Model-labelled windows of global networks and the PLUME array",
        harness.OWN: "Your labelled windows",
    }[kind]
    text = f"{windows} ({counts})."
    if pool.real:
        text += (
            " Each is scored by a committee trained on other events, real and simulated. The row "
            f"of 30 passes has only {committees.SLOW_SEEDS} seeds."
        )
    text += (
        " Each member makes one pass over 1000 examples in an order of its own. "
        f"{harness.ranges_over(config, 'examples and first weights')} "
        f"Misfits range over {events} events, for one seed."
    )
    if kind == harness.SHARED:
        text += (
            " Reference sources are from the Global CMT project, though the Loyalty Islands file "
            "is not its entry verbatim."
        )
    return text


def run(config: ConfigDict, workdir: Path) -> None:
    page, count, data = _Page(workdir), config.simulated_events, harness.data_of(config)
    if data.simulated:
        real, first = {}, config.seed + 2 * count
        cases = list(simulated_cases(config.simulated_depths_km, config.inverted_stations, first))
    else:
        archive = archive_of(data)
        real = labelled_windows.real(archive)
        found = _real_cases(archive, None if data.kind == harness.OWN else config.real_events)
        cases = list(itertools.islice(found, len(config.real_events)))
    training = labelled_windows.simulated(
        range(config.seed, config.seed + count), config.labelled_stations
    )
    unseen = {}
    if real.keys() != training.keys():
        seeds = range(config.seed + count, config.seed + 2 * count)
        unseen = labelled_windows.simulated(seeds, config.labelled_stations)
    pool = committees.Pool(training, unseen, real)
    _window_figures(page, training | real, real.keys())
    _classification(page, pool, len(harness.seeds(config)))
    studies = [
        sources.EventStudy(
            case, {name: pool.committee_without(name, case.name) for name in training}
        )
        for case in cases
    ]
    if studies:
        _source_tables(page, config, studies)
    else:
        warn("no event has a moment tensor, so Figs 11 and 12 and the tables are left out")
    description = _description(config, data.kind, pool, len(studies))
    title = "Valentine & Woodhouse 2010: a committee that selects seismograms"
    harness.write_results(
        workdir, config, title, description, page.claims, page.captions, ("fig10.png",)
    )
