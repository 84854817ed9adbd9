"""Reproduces the trigger, the classifier and the gate of Romeo (1994) on other records.

python -m experiments.romeo_1994 --config=configs/romeo_1994/full.py --workdir=DIR
"""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets import trigger_trials
from experiments.harness import Comparison
from experiments.romeo_1994 import classification, figures, trigger_tests
from experiments.romeo_1994.trigger_tests import FALSE_ALARMS_PER_HOUR, TRIGGERS, found_at
from seisjax.io.tables import write_table
from seisjax.io.waveforms.segments import labelled_segments
from seisjax.tasks.classify import scores
from seisjax.tasks.classify.fitting import Schedule, Trainer
from seisjax.tasks.classify.model import Layout
from seisjax.tasks.classify.train import cross_validate, usable_examples

_PAPER_TRAINING_SET = {"local": 6, "regional": 2, "teleseism": 4, "spike": 5, "monochromatic": 14}
_PAPER_LOSS = 0.1
_FIFTY = "reduced signal to noise"
_REAL_DATA = (
    "short-period and broadband records of the Pacific Northwest, Norway, California, Sichuan, "
    "New Zealand, Martinique and Stromboli. Distant events are nuclear explosions, named by "
    "distance. Artifacts, false triggers and the PNW events are model-labelled. Simulated records "
    "join the training and are never scored."
)


class Page:
    def __init__(self, workdir: Path) -> None:
        self.workdir = workdir
        self.captions: dict[str, str] = {}

    def add(self, name: str, content: Figure | pd.DataFrame, caption: str) -> None:
        if isinstance(content, Figure):
            content.savefig(self.workdir / name)
        else:
            write_table(self.workdir / name, content.round(3))
        self.captions[name] = caption


def run(config: ConfigDict, workdir: Path) -> None:
    page = Page(workdir)
    data = "real records" if config.real_data else "simulated records"
    comparisons = [
        *_sine(config, page),
        *_triggers(config, page, data),
        *_classes(config, page, data),
        *_gates(config, page, data),
    ]
    if config.own_classes:
        _own_classes(config, page)
    described = _REAL_DATA if config.real_data else "simulated records only."
    title = "Romeo (1994): detection and classification"
    harness.write_paper_page(workdir, title, described, comparisons, page.captions)


def _sine(config: ConfigDict, page: Page) -> Iterator[Comparison]:
    sine = figures.learn_a_sine(config.sine_learning_rate, config.seed)
    page.add("fig08.png", figures.restored_sine(sine), "A trained network repairs a sine.")
    page.add("fig10.png", figures.output_while_learning(sine), "The output during training.")
    caption = f"The error, with two wrong samples at {figures.CORRUPTION_AT}."
    page.add("fig11.png", figures.error_while_learning(sine), caption)
    data = f"a sine; the paper gives no rate, and {config.sine_learning_rate:g} was chosen to match"
    yield Comparison("Samples to learn a sine", "about 200", str(sine.samples_to_learn), data)
    rise = f"{sine.rise_at_corruption:.1f} times"
    yield Comparison("Error at two wrong samples", "rises", rise, data)


def _triggers(config: ConfigDict, page: Page, data: str) -> Iterator[Comparison]:
    if config.real_data:
        fifty = trigger_trials.fifty_records()
        others = {
            "reduced, all records": trigger_trials.all_reduced_records(),
            "Pacific Northwest": trigger_trials.pacific_northwest(),
            "Stromboli": trigger_trials.stromboli(),
            "Ridgecrest": trigger_trials.ridgecrest(),
        }
    else:
        fifty, others = trigger_trials.simulated_records(8, config.seed), {}
    of_class = {name: [t for t in fifty if t.name == name] for name in _PAPER_TRAINING_SET}
    caption = "The error for an event. The shade is where a trigger counts as finding it."
    page.add("fig12.png", figures.errors_on_records(of_class["local"][:1]), caption)
    shown = [*of_class["regional"][:1], *of_class["teleseism"][:2]]
    caption = "The first regional event and teleseisms of the test, with reduced signal to noise."
    page.add("fig13.png", figures.errors_on_records(shown), caption)

    trials = {_FIFTY: fifty, **others}
    tables = {name: trigger_tests.trade_offs(test) for name, test in trials.items()}
    caption = "Events found against false alarms. Unlisted real events count as false alarms."
    page.add("trade_off.png", figures.trade_off_curves(tables), caption)
    rows = [
        {"test": test, "events": sum(len(t.events) for t in trials[test]), "false an hour": rate}
        | {name: found_at(table, name, rate) for name in TRIGGERS}
        for test, table in tables.items()
        for rate in FALSE_ALARMS_PER_HOUR
    ]
    page.add("table1.csv", pd.DataFrame(rows), "The share of events found at equal false alarms.")
    for test, table in tables.items():
        found = {name: f"{found_at(table, name, 10):.0%}" for name in TRIGGERS}
        ours = (
            f"paper {found['paper']}, default {found['default']}; STA/LTA {found['sta_lta']} "
            f"unfiltered, {found['filtered_sta_lta']} filtered"
        )
        claim = "better than unfiltered STA/LTA, about as good as filtered"
        quantity = f"Events found at 10 false alarms an hour: {test}"
        count = sum(len(trial.events) for trial in trials[test])
        yield Comparison(quantity, claim if test == _FIFTY else "", ours, f"{count} in {data}")


def _classes(config: ConfigDict, page: Page, data: str) -> Iterator[Comparison]:
    tables = []
    for recipe in config.recipes:
        done = classification.study(config, Layout(recipe))
        table = classification.class_table(done)
        tables.append(table.assign(recipe=recipe)[["recipe", *table]])
        confusion = scores.confusion(done.truth[done.scored], done.predicted[done.scored])
        page.add(f"confusion_{recipe}.csv", confusion, f"Five classes by the {recipe} recipe.")
        scored = f"{done.scored.sum()} {data} of many stations, events held out"
        if recipe == "paper":
            quantity = "Five classes, trained on the paper's 6, 2, 4, 5 and 14 examples"
            yield Comparison(quantity, "about 90 % at one station", _few_examples(done), scored)
        ours = _accuracies(table.iloc[0].to_dict())
        yield Comparison(f"Five classes, {recipe} recipe", "about 90 %", ours, scored)
    page.add("table2.csv", pd.concat(tables), "Five classes, beside guesses that see no waveform.")


def _few_examples(done: classification.Study) -> str:
    """The mean of five draws."""
    rng, found, trainer = np.random.default_rng(0), [], done.trainer
    events = np.array([example.event for example in trainer.examples])
    for _ in range(5):
        used = np.zeros(len(events), bool)
        for name, count in _PAPER_TRAINING_SET.items():
            candidates = np.flatnonzero(done.scored & (done.truth == name))
            used[rng.permutation(candidates)[: min(count, len(candidates) // 2)]] = True
        held = done.scored & ~np.isin(events, events[used])
        # Each counts alike, as in the paper; the study's own weights balance its sources.
        few = [e._replace(weight=1.0) for e in itertools.compress(trainer.examples, used)]
        model = Trainer(few, trainer.layout, trainer.schedule, trainer.classes).fit()
        chosen = model.probabilities(trainer.inputs[held]).argmax(axis=1)
        found.append(scores.class_scores(done.truth[held], np.array(trainer.classes)[chosen]))
    return _accuracies(pd.DataFrame(found).mean().to_dict())


def _accuracies(found: dict) -> str:
    return f"{found['accuracy']:.1%} (balanced {found['balanced_accuracy']:.1%})"


def _gates(config: ConfigDict, page: Page, data: str) -> Iterator[Comparison]:
    tables = []
    for recipe in config.recipes:
        done = classification.study(config, Layout(recipe, gate=True))
        table = classification.gate_table(done, (config.max_loss, _PAPER_LOSS))
        tables.append(table.assign(recipe=recipe)[["recipe", *table]])
        for row in table[table["test"] == "gate"].itertuples():
            yield Comparison(
                f"Gate, {recipe} recipe, set to lose {row.loss_allowed:.1%}",
                "64 % of the work saved, 10 % of true events lost",
                f"{row.work_saved_paper_mix:.0%} saved, {row.true_events_lost:.1%} lost",
                f"{done.scored.sum()} triggers in {data}, weighted to the paper's 0.5 % true",
            )
    page.add("table3.csv", pd.concat(tables), "The gates, with events held out.")


def _own_classes(config: ConfigDict, page: Page) -> None:
    """As `seisjax train classify` does it, with its defaults."""
    for number, name in enumerate(config.own_classes, 4):
        folder, tables = harness.data_root() / "labelled" / name, []
        window: dict = {"before_s": Layout().before_s, "after_s": Layout().after_s}
        examples = usable_examples(
            labelled_segments(folder / "waveforms", folder / "labels.csv", **window)
        )
        for recipe in config.recipes:
            trainer = Trainer(examples, Layout(recipe), Schedule(seed=config.seed))
            table, _, _ = cross_validate(trainer, config.folds)
            tables.append(table.assign(recipe=recipe)[["recipe", *table]])
        caption = f"A user's own classes: the {len(examples)} traces of {name}."
        page.add(f"table{number}.csv", pd.concat(tables), caption)
