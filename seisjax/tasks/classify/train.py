"""Trains a classifier or a gate on a user's labels."""

import dataclasses

import numpy as np
import pandas as pd

from seisjax.engine.run import Run
from seisjax.errors import UsageError, warn
from seisjax.learn.metrics import threshold_for_loss
from seisjax.tasks.classify import scores
from seisjax.tasks.classify.examples import named, sensor_examples, usable_examples
from seisjax.tasks.classify.fitting import Schedule, Trainer, held_out_gate
from seisjax.tasks.classify.model import EVENT, FALSE_TRIGGER, Layout
from seisjax.tasks.classify.sensors import join_components
from seisjax.tasks.training import finish, labelled_segments_of


def train(run: Run) -> pd.DataFrame:
    options = run.options
    layout = Layout(options.model, gate=bool(options.keep))
    if options.folds < 2 and (options.folds or layout.gate):
        raise UsageError("--folds must be 2 or more, or 0 to skip them; a gate needs them")
    found = labelled_segments_of(run, layout.before_s, layout.after_s)
    if layout.whole_sensor:
        labelled = named(found)
        joined = join_components(run, [each.segment for each in labelled])
        examples, own = sensor_examples(labelled, joined)
    else:
        examples, own = usable_examples(found, options.keep), ()
    trainer = Trainer(examples, layout, Schedule(**run.given("steps", "balance", "seed")))
    table, confusion, threshold = cross_validate(trainer, options.folds, options.max_loss)
    classifier = dataclasses.replace(trainer.fit(), threshold=threshold, channel_classes=own)
    run.write("confusion.csv", confusion)
    kind = "A trigger gate" if layout.gate else "An event classifier"
    counts = pd.DataFrame({"class": trainer.classes, "examples": np.bincount(trainer.labels)})
    counts["each of"] = [
        "a sensor" if layout.whole_sensor and name not in own else "a channel"
        for name in trainer.classes
    ]
    predictions = ["Predictions with events held out:", confusion] if len(table) else []
    return finish(
        run, classifier.save, table, f"{kind}, from these examples:", counts, *predictions
    )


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
    counts = pd.Series(events).groupby(truth).nunique()
    if len(lone := counts.index[counts == 1]):
        warn(
            f"only one event of {', '.join(map(repr, map(str, lone)))}: with it held out there is "
            "none to learn from, so that recall says nothing. Label more events."
        )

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
