"""Reproduces Figs 3-16 and Table 1 of Dai & MacBeth (1995) on other records.

python -m experiments.dai_macbeth_1995 --config=configs/dai_macbeth_1995/full.py --workdir=DIR
"""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from ml_collections import ConfigDict

from experiments import harness
from experiments.dai_macbeth_1995 import claims, figures
from experiments.dai_macbeth_1995.scores import DETECTED
from experiments.dai_macbeth_1995.trial import NARROW, NINE, SEVEN, WIDE, Trial, run_trial
from experiments.datasets.local_records import ratios
from seisjax.augment.local_events import Example
from seisjax.io.tables import write_table
from seisjax.signal.onset_features import PHASES
from seisjax.tasks.pick.paper import OnsetPicker
from seisjax.tasks.pick.paper_training import onsets_of

_TABLE_1 = [
    ("Allen (1978)", "one trace", "STA/LTA", "P 60-80 % within 50 ms"),
    ("Baer & Kradolfer (1987)", "one trace", "modified STA/LTA", "local P 65.9 % within 1 sample"),
    ("Joswig & Schulte-Theis (1993)", "one trace", "master event", "P 80 % within 1 sample"),
    ("Klumpen & Joswig (1993)", "three components", "polarisation", "P, S 67 % within 50 ms"),
    ("Kracke (1993)", "modulus", "LTA and threshold", "P 96.5 %, error not given"),
    ("Dai & MacBeth (1995)", "modulus", "network", "P 94, S 90 % in 100 ms; P 75, S 67 % in 10 ms"),
]


def run(config: ConfigDict, workdir: Path) -> None:
    trials = [run_trial(config, seed) for seed in harness.seeds(config)]
    first, captions = trials[0], {}
    for number, figure, caption in sorted([*_statistics(first), *_examples(first)], key=_number):
        figure.savefig(workdir / f"fig{number:02d}.png")
        captions[f"fig{number:02d}.png"] = caption
    _write_table(workdir / "table1.csv", first)
    captions["table1.csv"] = "Methods as the paper quotes them, each on its own data; then ours."
    write_table(workdir / "details.csv", claims.details(trials))
    captions["details.csv"] = "Each network on the high-quality records, and each station's group."
    ranges = harness.ranges_over(config, "training records and first weights")
    description = f"{first.records.description} {ranges}"
    title = "Dai & MacBeth (1995): picking arrivals with a neural network"
    found = list(claims.claims(trials))
    harness.write_results(workdir, config, title, description, found, captions, ["fig14.png"])


def _number(drawn: tuple[int, Figure, str]) -> int:
    return drawn[0]


def _statistics(trial: Trial) -> Iterator[tuple[int, Figure, str]]:
    caption = "The nine pairs. The first seven make the smaller set."
    yield 5, figures.training_windows(trial.pairs), caption
    snr = {name: ratios(group) for name, group in trial.records.groups.items()}
    on_clear = trial.on_clear
    by_pairs = {f"{n}, threshold {t}": on_clear[n, t] for n in (SEVEN, NINE) for t in (0.6, 0.5)}
    by_inputs = {n.replace(NINE, "30 inputs"): on_clear[n, 0.6] for n in (NARROW, NINE, WIDE)}
    subset = f"{len(trial.clear)} high-quality records"
    for phase, name in enumerate(PHASES):
        yield 3 + phase, figures.snr_distribution(snr, phase), f"SNR of all {name} waves."
        for number, outcomes, what in (
            (8, by_pairs, f"{subset}, by pairs and threshold. MIS: none within 10 samples"),
            (10, by_inputs, f"{subset}, by the number of input nodes"),
            (12, trial.by_group, "all records, with nine pairs"),
        ):
            figure = figures.error_histogram(outcomes, phase)
            yield number + phase, figure, f"Errors of {name} onsets on {what}."


def _examples(trial: Trial) -> Iterator[tuple[int, Figure, str]]:
    """Like the paper's, these are chosen from the records that were picked well."""
    records, clear = trial.records, trial.clear
    seven, nine = (OnsetPicker(trial.networks[name].parameters) for name in (SEVEN, NINE))

    def best(picker: OnsetPicker, examples: Sequence[Example], merit: np.ndarray) -> Example:
        for index in np.argsort(-np.nan_to_num(merit, nan=-np.inf)):
            onsets = onsets_of(picker, examples[index].motion)[0].sample
            misses = np.abs(examples[index].arrivals[0][:, None] - onsets).min(1, initial=np.inf)
            if (misses <= 3).all() and len(onsets) <= 3:
                return examples[index]
        return examples[0]

    clear_snr, snr = ratios(clear), ratios(records.complete)
    example = best(seven, clear, clear_snr[:, 1])
    yield 6, figures.record(seven, example), "A record picked well by the seven-pair network."
    spiked = example.motion.copy()
    spiked[0, example.onset - np.array([220, 120]).clip(max=example.onset)] += (
        0.4 * np.abs(spiked).max()
    )
    figure = figures.record(seven, dataclasses.replace(example, motion=spiked))
    yield 7, figure, "The same with two spikes added. Their peaks in F(t) are rejected."
    for number, examples, merit, phase, quality in (
        (14, clear, clear_snr[:, 0], 0, "high"),
        (15, records.complete, -snr[:, 0], 0, "low"),
        (16, records.complete, -snr[:, 1], 1, "low"),
    ):
        example = best(nine, examples, merit)
        ratio = f"{quality} {PHASES[phase]}-wave SNR ({ratios([example])[0, phase]:.1f})"
        yield number, figures.record(nine, example), f"A record picked well at {ratio}."


def _write_table(path: Path, trial: Trial) -> None:
    rows = [(*row, "", "") for row in _TABLE_1]
    for name, outcome in trial.complete.outcomes.items():
        result = "; ".join(
            f"P {outcome.share(0, n):.0f}, S {outcome.share(1, n):.0f} % in {10 * n} ms"
            for n in (DETECTED, 1)
        )
        precision, rate = f"{outcome.precision:.0f}", f"{trial.complete.per_hour[name]:.0f}"
        rows.append(("seisjax", "modulus", name, result, precision, rate))
    columns = ("author", "input", "method", "result", "precision_percent", "onsets_per_noise_hour")
    write_table(path, rows, columns)
