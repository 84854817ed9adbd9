"""`classify`: a class and its probability for every segment."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from seisjax.engine.parallel import Columns
from seisjax.engine.run import Run
from seisjax.engine.segments import map_segments, segment_table, segments_of, utc_times
from seisjax.errors import UsageError
from seisjax.io.stores.models import model_digest
from seisjax.io.stores.outputs import PathLike
from seisjax.io.tables import NO_TIME
from seisjax.io.waveforms.segments import Segment
from seisjax.signal.event_features import RATE_HZ
from seisjax.signal.event_onsets import Record
from seisjax.tasks.classify.model import EVENT, JOB, Classifier, load_classifier
from seisjax.tasks.classify.records import prepare, without_fill
from seisjax.tasks.classify.report import write_report


def classify_segments(run: Run) -> pd.DataFrame:
    options = run.options
    classifier = _with_threshold(load_classifier(options.model), options.threshold)
    cut = segments_of(run, classifier.layout.before_s, classifier.layout.after_s)
    work = functools.partial(_score, classifier)
    columns = map_segments(run, work, cut, digest=model_digest(JOB, options.model))
    table = _table(classifier, cut, columns)
    if options.segments is not None:
        table["row"] = np.array([segment.row + 1 for segment in cut], int)
    run.write("classes.csv", table)
    write_report(run, cut, table)
    _summarise(run, table)
    return table


def _summarise(run: Run, table: pd.DataFrame) -> None:
    path, counts = run.out / "classes.csv", table["label"].replace("", "not scored").value_counts()
    if len(table) and (table["label"] == "").all():
        return run.fail(f"nothing could be scored ({table['reason'].mode()[0]}). See {path}")
    run.say(", ".join(f"{count:,} {label}" for label, count in counts.items()) or "No segments")
    if "accepted" in table and len(table):
        run.say(f"Work saved: {1 - table['accepted'].mean():.0%}")
    run.say(f"Table: {path}")


def _with_threshold(classifier: Classifier, threshold: float | None) -> Classifier:
    if threshold is None:
        return classifier
    if not classifier.layout.gate:
        raise UsageError("--threshold needs a gate, such as --model=gate")
    return dataclasses.replace(classifier, threshold=threshold)


def _score(classifier: Classifier, segments: list[Segment]) -> Columns:
    reasons, notes = [segment.reason for segment in segments], [""] * len(segments)
    onsets = np.full(len(segments), NO_TIME)

    def records() -> Iterator[Record]:
        for row, segment in enumerate(segments):
            if segment.reason:
                continue
            data = without_fill(segment)
            record, notes[row] = prepare(data), "; ".join(data.notes)
            if isinstance(record, str):
                reasons[row] = record
                continue
            own_ns = segment.start_ns + round(record.onset * 1e9 / RATE_HZ)
            onsets[row] = segment.pick_ns if data.pick >= 0 else own_ns
            yield record

    scored = classifier.probabilities(classifier.layout.inputs(records()))
    probabilities = np.full((len(segments), len(classifier.classes)), np.nan, np.float32)
    probabilities[onsets != NO_TIME] = scored
    texts = {"reason": np.array(reasons, str), "notes": np.array(notes, str)}
    return {"probabilities": probabilities, "onset": onsets, **texts}


def _table(classifier: Classifier, segments: list[Segment], columns: Columns) -> pd.DataFrame:
    chosen = classifier.decide(columns["probabilities"])
    probabilities = columns["probabilities"].astype(float).round(4)
    labels = np.where(columns["reason"] == "", np.array(classifier.classes)[chosen], "")
    # A gate saves work. What it cannot judge goes on to the next stage.
    accepted = {"accepted": np.isin(labels, [EVENT, ""])} if classifier.layout.gate else {}
    return segment_table(
        segments,
        {
            "label": labels,
            "probability": probabilities[np.arange(len(chosen)), chosen],
            **accepted,
            "onset": utc_times(columns["onset"]),
            **{f"p_{name}": probabilities[:, i] for i, name in enumerate(classifier.classes)},
            "reason": columns["reason"],
            "notes": columns["notes"],
        },
    )


class Preview:
    def __init__(self, model: PathLike) -> None:
        self._classifier = loaded = load_classifier(model)
        self.labels, self.window_s = loaded.classes, (loaded.layout.before_s, loaded.layout.after_s)

    def margins(self, segments: Sequence[Segment]) -> np.ndarray:
        """How far the likeliest class leads the next."""
        ranked = np.sort(_score(self._classifier, list(segments))["probabilities"], 1)
        return ranked[:, -1] - ranked[:, -2]

    def describe(self, segment: Segment) -> str:
        [chances] = _score(self._classifier, [segment])["probabilities"]
        if np.isnan(chances).any():
            return "none (this segment cannot be classified)"
        return ", ".join(f"{self.labels[n]} {chances[n]:.2f}" for n in np.argsort(-chances)[:2])
