"""Cross-validation of the five-class models and the gates, with the checks for leaks."""

import copy
import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets.event_types import (
    SIMULATED,
    Labelled,
    own,
    real_five_classes,
    real_triggers,
    simulated,
    weighted,
)
from seisjax.augment.event_types import CLASSES
from seisjax.errors import InputError
from seisjax.learn.metrics import threshold_for_loss
from seisjax.signal.event_features import RATE_HZ
from seisjax.signal.event_onsets import Record
from seisjax.tasks.classify import scores
from seisjax.tasks.classify.fitting import Schedule, Trainer, held_out_gate
from seisjax.tasks.classify.model import EVENT, FALSE_TRIGGER, Classifier, Layout

# In the paper, losing 10 % of the true events was losing 0.05 % of all triggers.
PAPER_SHARE_OF_EVENTS = 0.005


def settings() -> ConfigDict:
    """What the bundled models and the reproduction share."""
    config = ConfigDict()
    config.seed = 0
    config.data = "shared"
    config.simulated_per_class = 200
    config.simulated_share = 0.4
    config.variants = 7
    config.steps = 2500
    config.folds = 4
    config.max_loss = 0.01
    return config


class Study(NamedTuple):
    """The scored examples are those with a fold: the real ones, if there are any."""

    trainer: Trainer
    sources: np.ndarray
    folds: np.ndarray
    probabilities: np.ndarray

    @property
    def scored(self) -> np.ndarray:
        return self.folds >= 0

    @property
    def truth(self) -> np.ndarray:
        return np.array(self.trainer.classes)[self.trainer.labels]

    @property
    def predicted(self) -> np.ndarray:
        return np.array(self.trainer.classes)[np.nan_to_num(self.probabilities).argmax(axis=1)]


def study(config: ConfigDict, layout: Layout) -> Study:
    data, items = harness.data_of(config), list[Labelled]()
    if data.kind == harness.SHARED:
        items += real_triggers() if layout.gate else real_five_classes()
    elif data.kind == harness.OWN:
        items += own(data, gate=layout.gate)
    scored = len(items)
    if data.kind == harness.OWN:
        classes = tuple(sorted({item.example.label for item in items}))
        if len(classes) < 2 or len({item.example.event for item in items}) < config.folds:
            raise InputError(f"{data.path}: two classes and {config.folds} events are needed")
    else:
        count = config.simulated_per_class // (2 if layout.gate else 1)
        items += simulated(count, config.seed, items, gate=layout.gate)
        classes = (EVENT, FALSE_TRIGGER) if layout.gate else CLASSES
    share = config.simulated_share / (2 if layout.gate else 1)
    schedule = Schedule(config.steps, config.variants, balance=0.0, seed=config.seed)
    trainer = Trainer(weighted(items, share), layout, schedule, classes)
    folds = np.full(len(items), -1)
    events = [item.example.event for item in items[: scored or None]]
    folds[: len(events)] = trainer.folds(events, config.folds)
    sources = np.array([item.source for item in items])
    return Study(trainer, sources, folds, trainer.held_out_probabilities(folds))


def repeated(done: Study, **changes: float) -> Study:
    """The same examples and inputs under another `Schedule`, whose seed also draws the folds."""
    trainer, folds = copy.copy(done.trainer), done.folds.copy()
    trainer.schedule = dataclasses.replace(trainer.schedule, **changes)  # type: ignore[arg-type]
    events = [example.event for example in trainer.examples[: done.scored.sum()]]
    folds[done.scored] = trainer.folds(events, folds.max() + 1)
    return Study(trainer, done.sources, folds, trainer.held_out_probabilities(folds))


def final_model(done: Study, max_loss: float) -> Classifier:
    model = done.trainer.fit()
    if not model.layout.gate:
        return model
    chances, is_event = done.probabilities[done.scored, 0], done.truth[done.scored] == EVENT
    return dataclasses.replace(model, threshold=threshold_for_loss(chances, is_event, max_loss))


def class_table(done: Study) -> pd.DataFrame:
    truth, folds = done.truth[done.scored], done.folds[done.scored]
    predictions = {
        "events held out": done.predicted[done.scored],
        "baseline: the source's commonest class": scores.commonest_label(
            truth, done.sources[done.scored].tolist(), folds
        ),
        "baseline: the commonest class": scores.commonest_label(truth, [""] * len(truth), folds),
    }
    return pd.DataFrame(
        [{"test": name, **scores.class_scores(truth, found)} for name, found in predictions.items()]
    )


def source_table(done: Study, *, retrain: bool) -> pd.DataFrame:
    """Recall by source and class: with events held out, and with the source never seen."""
    columns = {"source": done.sources, "class": done.truth, "recall": done.predicted == done.truth}
    if retrain:
        # The three largest collections alone, and the regions with analysts' picks in two groups.
        groups = {"nnsn": 0, "pnw": 1, "baker_event_types": 1, "ridgecrest": 2, "ncedc_a": 2}
        folds = np.array([-1 if s == SIMULATED else groups.get(s, 3) for s in done.sources])
        unseen = done._replace(probabilities=done.trainer.held_out_probabilities(folds))
        columns["recall, source held out"] = unseen.predicted == done.truth
    grouped = pd.DataFrame(columns)[done.scored].groupby(["source", "class"])
    table = grouped.mean()
    table.insert(0, "traces", grouped.size())
    return table.reset_index()


def noise_only_control(done: Study) -> dict[str, float]:
    """The held-out models' scores on the noise before each onset. Near chance is the aim."""
    rows, records = [], []
    for row in np.flatnonzero(done.scored).tolist():
        samples, valid, onset = done.trainer.examples[row].record
        stop = onset - round(RATE_HZ)
        if stop >= 7 * RATE_HZ and samples[:stop].any():
            rows.append(row)
            records.append(Record(samples[:stop], valid[:stop], stop // 3))
    model = done.trainer.fit(done.folds != 0)
    held = done.folds[rows] == 0
    chosen = model.probabilities(model.layout.inputs(records)).argmax(axis=1)
    return scores.class_scores(done.truth[rows][held], np.array(model.classes)[chosen][held])


def gate_table(done: Study, losses: tuple[float, ...]) -> pd.DataFrame:
    """Beside the gate stands a threshold on the signal-to-noise ratio, set in the same way."""
    truth, folds = done.truth[done.scored], done.folds[done.scored]
    ratios = np.array([_signal_to_noise(example.record) for example in done.trainer.examples])
    rows = []
    for name, values in (("gate", done.probabilities[:, 0]), ("baseline: signal to noise", ratios)):
        for loss in losses:
            kept = held_out_gate(values[done.scored], truth == EVENT, folds, loss)
            found = scores.gate_scores(truth, np.where(kept, EVENT, FALSE_TRIGGER))
            at_paper_mix = (
                PAPER_SHARE_OF_EVENTS * found["true_events_lost"]
                + (1 - PAPER_SHARE_OF_EVENTS) * found["false_triggers_discarded"]
            )
            rows.append(
                {"test": name, "loss_allowed": loss, **found, "work_saved_paper_mix": at_paper_mix}
            )
    return pd.DataFrame(rows)


def gate_source_table(done: Study, max_loss: float) -> pd.DataFrame:
    kept = held_out_gate(done.probabilities[:, 0], done.truth == EVENT, done.folds, max_loss)
    table = pd.DataFrame({"source": done.sources, "class": done.truth, "kept": kept})[done.scored]
    grouped = table.groupby(["source", "class"], as_index=False)
    return grouped.agg(triggers=("kept", "size"), kept=("kept", "mean"))


def _signal_to_noise(record: Record) -> float:
    second = round(RATE_HZ)
    before = record.samples[max(record.onset - 10 * second, 0) : max(record.onset - second, 1)]
    after = record.samples[record.onset : record.onset + 10 * second]
    return float(np.abs(after).mean() / (np.abs(before).mean() + 1e-20))
