"""`classify`: a class and its probability for every segment."""

import dataclasses
import functools
from collections.abc import Sequence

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
from seisjax.tasks.classify.judging import judge
from seisjax.tasks.classify.model import EVENT, JOB, Classifier, load_classifier
from seisjax.tasks.classify.records import Component, component_of, without_fill
from seisjax.tasks.classify.report import write_report
from seisjax.tasks.classify.sensors import components_of, fingerprint, join_components


def classify_segments(run: Run) -> pd.DataFrame:
    options = run.options
    classifier = _with_threshold(load_classifier(options.model), options.threshold)
    cut = segments_of(run, classifier.layout.before_s, classifier.layout.after_s)
    table = _table(classifier, cut, _score_in_parts(run, classifier, cut))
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


def _score_in_parts(run: Run, classifier: Classifier, segments: list[Segment]) -> Columns:
    """A row for each segment. The components of one sensor are read and judged once."""
    digest = model_digest(JOB, run.options.model)
    work = functools.partial(_score, classifier)
    if not classifier.joins_components or not segments:
        return _first_slot(map_segments(run, work, segments, digest=digest))
    sensors, places = join_components(run, segments)
    columns = map_segments(run, work, sensors, digest=digest, components=fingerprint(sensors))
    rows, slots = np.array(places).T
    return {name: column[rows, slots] for name, column in columns.items()}


def _first_slot(columns: Columns) -> Columns:
    return {name: column[:, 0] for name, column in columns.items()}


def _score(classifier: Classifier, segments: Sequence[Segment]) -> Columns:
    """A row for each segment, and a column for each of its sensor's components."""
    reasons, notes, codes = (np.full((len(segments), 3), "", object) for _ in range(3))
    picks = np.full(reasons.shape, NO_TIME)

    def component(segment: Segment | None, place: tuple[int, int]) -> Component | None:
        if segment is None:
            return None
        reasons[place], codes[place] = segment.reason, segment.trace_id.rpartition(".")[2]
        if segment.reason:
            return None
        data = without_fill(segment)
        found, notes[place] = component_of(data, segment.start_ns), "; ".join(data.notes)
        if isinstance(found, str):
            reasons[place] = found
            return None
        picks[place] = segment.pick_ns if found.picked else NO_TIME
        return found

    sensors = (
        [component(each, (row, slot)) for slot, each in enumerate(components_of(segment))]
        for row, segment in enumerate(segments)
    )
    probabilities, onsets, together = judge(classifier, sensors)
    for row, shared in enumerate(together):
        codes[row, shared] = " ".join(codes[row, shared])
    texts = {
        "reason": reasons,
        "notes": notes,
        "components": np.where(onsets != NO_TIME, codes, ""),
    }
    return {
        "probabilities": probabilities,
        "onset": np.where(picks != NO_TIME, picks, onsets),
        **{name: column.astype(str) for name, column in texts.items()},
    }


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
            **({"components": columns["components"]} if classifier.layout.whole_sensor else {}),
        },
    )


class Preview:
    def __init__(self, model: PathLike) -> None:
        self._classifier = loaded = load_classifier(model)
        self.labels, self.window_s = loaded.classes, (loaded.layout.before_s, loaded.layout.after_s)

    def margins(self, segments: Sequence[Segment]) -> np.ndarray:
        """How far the likeliest class leads the next."""
        ranked = np.sort(_score(self._classifier, segments)["probabilities"][:, 0], 1)
        return ranked[:, -1] - ranked[:, -2]

    def describe(self, segment: Segment) -> str:
        [chances] = _score(self._classifier, [segment])["probabilities"][:, 0]
        if np.isnan(chances).any():
            return "none (this segment cannot be classified)"
        return ", ".join(f"{self.labels[n]} {chances[n]:.2f}" for n in np.argsort(-chances)[:2])
