"""Trains a classifier or a gate on a user's labels."""

import collections
import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from seisjax.augment.recordings import trimmed
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.stores.outputs import PathLike, output_folder, write_run_record
from seisjax.io.tables import TableSource, write_table
from seisjax.io.waveforms.continuous import Source, paths_of
from seisjax.io.waveforms.segments import labelled_segments
from seisjax.learn.metrics import threshold_for_loss
from seisjax.report.markdown import markdown_table
from seisjax.tasks.classify import scores
from seisjax.tasks.classify.fitting import Example, Schedule, Trainer, held_out_gate
from seisjax.tasks.classify.labels import UNSURE, event_names, gate_labels
from seisjax.tasks.classify.model import EVENT, FALSE_TRIGGER, RECIPES, Layout
from seisjax.tasks.classify.records import prepare, without_fill

MAX_CLASSES = 100


def train_classify(
    source: Source,
    labels: TableSource,
    out: PathLike,
    *,
    model: str = "default",
    keep: str | Sequence[str] = (),
    max_loss: float = 0.01,
    folds: int = 4,
    steps: int = 1000,
    balance: float = 0.5,
    independent_files: bool = False,
    seed: int = 0,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Writes a model folder, and returns its held-out scores beside the baselines'.

    Args:
        source: A Stream, or files and folders.
        labels: A table or label store: `label`, with `file` or `trace_id` and times, and `event`.
        out: The model folder to write.
        model: The recipe, `default` or `paper`.
        keep: Train a gate, for which these labels are true events and all others false triggers.
        max_loss: The share of true events that a gate may lose.
        folds: Folds of the cross-validation; 0 skips it.
        steps: Updates of each network.
        balance: 1 gives each class the same weight, 0 each example.
        independent_files: Make each file its own record instead of joining files in time.
        seed: The random seed.
        overwrite: Replace an earlier result in `out`.
    """
    options = {k: v for k, v in locals().items() if k not in ("source", "labels")}
    layout, schedule = Layout(model, gate=bool(keep)), Schedule(steps, balance=balance, seed=seed)
    _check(layout, schedule, folds, max_loss)
    source, paths = paths_of(source)
    paths = paths + (paths_of(labels)[1] if not hasattr(labels, "items") else [])
    with output_folder(out, overwrite=overwrite, inputs=paths) as folder:
        examples = read_examples(source, labels, layout, keep, independent_files)
        trainer = Trainer(examples, layout, schedule)
        table, confusion, threshold = cross_validate(trainer, folds, max_loss)
        classifier = dataclasses.replace(trainer.fit(), threshold=threshold)
        classifier.save(folder, _card(trainer, table, confusion))
        write_table(folder / "scores.csv", table)
        write_table(folder / "confusion.csv", confusion)
        write_run_record(folder, "train classify", options, model=model, seed=seed, paths=paths)
    return table


def read_examples(
    source: Source,
    labels: TableSource,
    layout: Layout,
    keep: str | Sequence[str] = (),
    independent_files: bool = False,
) -> list[Example]:
    """Unsure labels are left out, and unusable segments are named in a warning."""
    found = labelled_segments(
        source,
        labels,
        before_s=layout.before_s,
        after_s=layout.after_s,
        independent_files=independent_files,
    )
    found = [(segment, label) for segment, label in found if label.label not in UNSURE]
    names = [label.label for _, label in found]
    names = gate_labels(names, keep) if keep else names
    events = event_names([label.event for _, label in found], [s.start_ns for s, _ in found])
    examples, unusable = [], []
    for (segment, label), name, event in zip(found, names, events, strict=True):
        record = prepare(without_fill(segment))
        if isinstance(record, str):
            unusable.append(f"{label.where} ({record})")
        else:
            station = scores.station_of(segment.trace_id)
            examples.append(Example(trimmed(record), name, event, station))
    if unusable:
        warn(f"{len(unusable)} labelled segment(s) cannot be used; the first is {unusable[0]}")
    counts = collections.Counter(example.label for example in examples)
    if len(counts) < 2:
        only = f"only {next(iter(counts))!r}" if counts else "none"
        raise InputError(f"training needs usable examples of at least two classes, and got {only}")
    if len(counts) > MAX_CLASSES:
        raise InputError(f"the labels name {len(counts)} classes; the limit is {MAX_CLASSES}")
    if rare := sorted(name for name, count in counts.items() if count < 5):
        warn(f"under five examples of {', '.join(map(repr, rare))}: too few to learn, or misspelt")
    return examples


def cross_validate(
    trainer: Trainer, fold_count: int, max_loss: float = 0.01
) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """The scores, the confusion matrix with events held out, and a gate's threshold.

    Class often goes with station. So stations are held out too, and a guess from the station
    alone stands beside the model.
    """
    if not fold_count:
        return pd.DataFrame({"test": []}), pd.DataFrame({"true label": []}), 0.5
    classes, gate = np.array(trainer.classes), trainer.layout.gate
    truth = classes[trainer.labels]
    events = [example.event for example in trainer.examples]
    stations = [example.station for example in trainer.examples]
    if len(set(events)) < fold_count:
        warn(
            "too few events to hold whole ones out, so the scores may be too high. An `event` "
            "column names each segment's event."
        )
        events = [str(number) for number in range(len(events))]

    def predict(probabilities: np.ndarray, folds: np.ndarray) -> np.ndarray:
        if not gate:
            return classes[probabilities.argmax(axis=1)]
        kept = held_out_gate(probabilities[:, 0], truth == EVENT, folds, max_loss)
        return np.where(kept, EVENT, FALSE_TRIGGER)

    by_event = trainer.folds(events, fold_count)
    probabilities = trainer.held_out_probabilities(by_event)
    predictions = {"events held out": predict(probabilities, by_event)}
    if len(set(stations)) > 1:
        by_station = trainer.folds(stations, fold_count)
        held_out = trainer.held_out_probabilities(by_station)
        predictions["stations held out"] = predict(held_out, by_station)
    for name, sources in (("station's commonest", stations), ("commonest", [""] * len(truth))):
        predictions[f"baseline: {name} label"] = scores.commonest_label(truth, sources, by_event)
    score = scores.gate_scores if gate else scores.class_scores
    table = pd.DataFrame([{"test": k, **score(truth, v)} for k, v in predictions.items()])
    threshold = threshold_for_loss(probabilities[:, 0], truth == EVENT, max_loss) if gate else 0.5
    return table, scores.confusion(truth, predictions["events held out"]), threshold


def _check(layout: Layout, schedule: Schedule, folds: int, max_loss: float) -> None:
    if layout.recipe not in RECIPES:
        raise UsageError(f"expected the recipe default or paper, got {layout.recipe!r}")
    if folds < 2 and (folds or layout.gate):
        raise UsageError("--folds must be 2 or more, or 0 to skip them; a gate needs them")
    if schedule.steps < 1:
        raise UsageError(f"--steps must be at least 1, got {schedule.steps}")
    for name, share in (("balance", schedule.balance), ("max_loss", max_loss)):
        if not 0 <= share <= 1:
            raise UsageError(f"--{name} must be between 0 and 1, got {share}")


def _card(trainer: Trainer, table: pd.DataFrame, confusion: pd.DataFrame) -> str:
    kind = "Trigger gate" if trainer.layout.gate else "Event classifier"
    counts = pd.DataFrame({"class": trainer.classes, "segments": np.bincount(trainer.labels)})
    parts = [
        f"# {kind} ({trainer.layout.recipe} recipe)",
        "Trained by `seisjax train classify`; run.json has the options.",
        markdown_table(counts),
    ]
    if len(table):
        parts += ["## Cross-validation", markdown_table(table)]
        parts += ["Predictions with events held out:", markdown_table(confusion)]
    return "\n\n".join(parts) + "\n"
