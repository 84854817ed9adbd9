"""Reproduces Figs 3-16 and Table 1 of Dai & MacBeth (1995) on other records.

python -m experiments.dai_macbeth_1995 --config=configs/dai_macbeth_1995/full.py --workdir=DIR
"""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from ml_collections import ConfigDict

from experiments import harness
from experiments.dai_macbeth_1995 import figures
from experiments.dai_macbeth_1995.scores import (
    DETECTED,
    Onsets,
    Outcome,
    assess,
    onsets_per_hour,
    sta_lta_onsets,
)
from experiments.datasets.local_records import Records, load_records, ratios
from experiments.harness import Comparison
from seisjax.augment.local_events import Example
from seisjax.io.tables import write_table
from seisjax.learn.delta_rule import Trained
from seisjax.signal.onset_features import PHASES
from seisjax.tasks.pick.paper import OnsetPicker
from seisjax.tasks.pick.paper_training import (
    choose_pairs,
    initial_weights,
    onsets_of,
    train_on_pairs,
)

SEVEN, NINE, NARROW, WIDE = "7 pairs", "9 pairs", "20 inputs", "40 inputs"
# The paper's figures. Percentages are P and S detected, then P and S within one sample.
_ITERATIONS = {SEVEN: 498, NINE: 712, NARROW: 2018, WIDE: 362}
_HIGH_QUALITY = {
    (SEVEN, 0.6): (95.2, 87.6, 75.2, 50.0),
    (SEVEN, 0.5): (97.6, 95.2, 77.1, 53.8),
    (NINE, 0.6): (96.1, 98.6, 81.9, 77.1),
    (NINE, 0.5): (96.7, 99.0, 82.3, 77.6),
    (NARROW, 0.6): (96.2, 93.3, 57.6, 55.2),
    (WIDE, 0.6): (None, None, 67.8, 63.8),
}
_STATIONS = {"DP": (96.7, 93.0, 81.9, 68.4), "AY": (90.9, 87.5, 68.6, 64.7)}
_COMPLETE = (93.9, 90.3, 75.4, 66.7)
_TABLE_1 = [
    ("Allen (1978)", "one trace", "STA/LTA", "P 60-80 % within 50 ms"),
    ("Baer & Kradolfer (1987)", "one trace", "modified STA/LTA", "local P 65.9 % within 1 sample"),
    ("Joswig & Schulte-Theis (1993)", "one trace", "master event", "P 80 % within 1 sample"),
    ("Klumpen & Joswig (1993)", "three components", "polarisation", "P, S 67 % within 50 ms"),
    ("Kracke (1993)", "modulus", "LTA and threshold", "P 96.5 %, error not given"),
    ("Dai & MacBeth (1995)", "modulus", "network", "P 94, S 90 % in 100 ms; P 75, S 67 % in 10 ms"),
]


def run(config: ConfigDict, workdir: Path) -> None:
    records = load_records(config)
    weights = initial_weights(config.seed)
    search = {"trials": config.trials, "seed": config.seed}
    seven = choose_pairs(records.training, weights, pairs=7, **search)
    nine = choose_pairs(records.training, weights, pairs=9, keep=seven, **search)
    networks = {
        SEVEN: train_on_pairs(weights, seven),
        NINE: train_on_pairs(weights, nine),
        NARROW: train_on_pairs(initial_weights(config.seed, 20), nine),
        WIDE: train_on_pairs(initial_weights(config.seed, 40), nine),
    }
    clear = records.high_quality(config.high_quality_records)
    trials = {key: assess(_onsets(networks[key[0]], key[1]), clear) for key in _HIGH_QUALITY}
    by_group = {name: assess(_onsets(networks[NINE]), g) for name, g in records.groups.items()}
    methods = {
        "network": _onsets(networks[NINE]),
        "network, spikes rejected": _onsets(networks[NINE], reject_spikes=True),
        "STA/LTA": sta_lta_onsets,
    }
    overall = {name: assess(method, records.complete) for name, method in methods.items()}
    noise = {name: onsets_per_hour(method, records.noise) for name, method in methods.items()}

    captions = {}
    drawn = [
        *_statistics(records, nine, trials, by_group, len(clear)),
        *_examples(records, networks, clear),
    ]
    for number, figure, caption in sorted(drawn, key=lambda item: item[0]):
        figure.savefig(workdir / f"fig{number:02d}.png")
        captions[f"fig{number:02d}.png"] = caption
    _write_table(workdir / "table1.csv", overall, noise)
    captions["table1.csv"] = "Methods as the paper quotes them, each on its own data; then ours."
    comparisons = list(_comparisons(records, networks, trials, by_group, overall, len(clear)))
    comparisons.append(
        Comparison(
            "Onsets an hour on noise", "not given", f"{noise['network']:.0f}", "noise records"
        )
    )
    title = "Dai & MacBeth (1995): picking arrivals with a neural network"
    harness.write_paper_page(workdir, title, records.description, comparisons, captions)


def _onsets(network: Trained, threshold: float = 0.6, reject_spikes: bool = False) -> Onsets:
    """The paper's statistics leave spikes in."""
    picker = OnsetPicker(network.parameters, threshold, reject_spikes)
    return lambda motion: onsets_of(picker, motion)[0].sample


def _statistics(
    records: Records,
    pairs: Sequence[Example],
    trials: Mapping[tuple[str, float], Outcome],
    by_group: Mapping[str, Outcome],
    clear_count: int,
) -> Iterator[tuple[int, Figure, str]]:
    yield (
        5,
        figures.training_windows(pairs),
        "The nine pairs. The first seven make the smaller set.",
    )
    snr = {name: ratios(group) for name, group in records.groups.items()}
    by_pairs = {f"{n}, threshold {t}": trials[n, t] for n in (SEVEN, NINE) for t in (0.6, 0.5)}
    by_inputs = {n.replace(NINE, "30 inputs"): trials[n, 0.6] for n in (NARROW, NINE, WIDE)}
    subset = f"{clear_count} high-quality records"
    for phase, name in enumerate(PHASES):
        yield 3 + phase, figures.snr_distribution(snr, phase), f"SNR of all {name} waves."
        for number, outcomes, what in (
            (8, by_pairs, f"{subset}, by pairs and threshold. MIS: none within 10 samples"),
            (10, by_inputs, f"{subset}, by the number of input nodes"),
            (12, by_group, "all records, with nine pairs"),
        ):
            figure = figures.error_histogram(outcomes, phase)
            yield number + phase, figure, f"Errors of {name} onsets on {what}."


def _examples(
    records: Records, networks: Mapping[str, Trained], clear: Sequence[Example]
) -> Iterator[tuple[int, Figure, str]]:
    """Like the paper's, these are chosen from the records that were picked well."""
    seven, nine = (OnsetPicker(networks[name].parameters) for name in (SEVEN, NINE))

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
    spiked[0, example.onset - np.array([220, 120])] += 0.4 * np.abs(spiked).max()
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


def _write_table(path: Path, overall: Mapping[str, Outcome], noise: Mapping[str, float]) -> None:
    rows = [(*row, "", "") for row in _TABLE_1]
    for name, outcome in overall.items():
        result = "; ".join(
            f"P {outcome.share(0, n):.0f}, S {outcome.share(1, n):.0f} % in {10 * n} ms"
            for n in (DETECTED, 1)
        )
        precision, rate = f"{outcome.precision:.0f}", f"{noise[name]:.0f}"
        rows.append(("seisjax", "modulus", name, result, precision, rate))
    columns = ("author", "input", "method", "result", "precision_percent", "onsets_per_noise_hour")
    write_table(path, rows, columns)


def _rates(what: str, paper: Sequence[float | None], ours: Outcome, data: str) -> list[Comparison]:
    rows = []
    for name, samples, theirs in (
        ("detected", DETECTED, paper[:2]),
        ("within 10 ms", 1, paper[2:]),
    ):
        printed = "not given" if theirs[0] is None else f"{theirs[0]} / {theirs[1]}"
        measured = f"{ours.share(0, samples):.1f} / {ours.share(1, samples):.1f}"
        rows.append(Comparison(f"P / S {name} (%), {what}", printed, measured, data))
    return rows


def _comparisons(
    records: Records,
    networks: Mapping[str, Trained],
    trials: Mapping[tuple[str, float], Outcome],
    by_group: Mapping[str, Outcome],
    overall: Mapping[str, Outcome],
    clear_count: int,
) -> Iterator[Comparison]:
    ours, everything = overall["network"], f"all {len(records.complete)} records"
    yield from _rates("complete set", _COMPLETE, ours, everything)
    yield from _rates("STA/LTA baseline", [None] * 4, overall["STA/LTA"], everything)
    wide = " / ".join(f"{100 - ours.share(phase, 5):.1f}" for phase in (0, 1))
    yield Comparison("P / S off by over 50 ms or missed (%)", "7.7 / 11.8", wide, everything)
    alarms = f"{ours.false_alarm_share:.1f}"
    yield Comparison("Records with a false alarm before the event (%)", "17.2", alarms, everything)
    yield Comparison("Precision at 0.5 s (%)", "not given", f"{ours.precision:.1f}", everything)
    for (station, paper), (group, outcome) in zip(_STATIONS.items(), by_group.items(), strict=True):
        yield from _rates(f"station {station}", paper, outcome, group)
    for (name, threshold), outcome in trials.items():
        what, data = f"{name}, threshold {threshold}", f"{clear_count} high-quality records"
        yield from _rates(what, _HIGH_QUALITY[name, threshold], outcome, data)
    for name, network in networks.items():
        iterations = f"{network.iterations}{'' if network.converged else ', not converged'}"
        yield Comparison(f"Iterations, {name}", str(_ITERATIONS[name]), iterations, "the pairs")
    errors = f"{networks[SEVEN].system_error:.1e} / {networks[SEVEN].pattern_error:.1e}"
    yield Comparison("System / pattern error, 7 pairs", "2.5e-05 / 1.0e-04", errors, "the pairs")
