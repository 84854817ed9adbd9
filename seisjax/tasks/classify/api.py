"""`classify`: a class and its probability for every segment."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from seisjax.engine.segments import Columns, map_segments
from seisjax.errors import UsageError
from seisjax.io.stores.models import model_digest
from seisjax.io.stores.outputs import PathLike, output_folder, resume_folder, write_run_record
from seisjax.io.tables import NO_TIME, TableSource, write_table
from seisjax.io.waveforms.continuous import Source, paths_of
from seisjax.io.waveforms.segments import Segment, cut_segments
from seisjax.signal.event_features import RATE_HZ
from seisjax.tasks.classify.model import EVENT, JOB, Classifier, load_classifier
from seisjax.tasks.classify.records import Record, prepare, without_fill


def classify(
    source: Source,
    *,
    model: PathLike = "default",
    segments: TableSource | None = None,
    window_s: float | None = None,
    step_s: float | None = None,
    before_s: float | None = None,
    after_s: float | None = None,
    independent_files: bool = False,
    threshold: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """The table `classes.csv`. A segment that cannot be scored has no label, and a reason.

    Args:
        source: A Stream, or files, folders or SDS archives. Each channel of each file is one
            segment, unless `segments` or `window_s` is given.
        model: `default`, `paper`, `gate`, `paper_gate` or a folder from `train_classify`.
        segments: A table of triggers, picks or windows, or the folder from `detect` or `pick`.
        window_s: Cut windows of this length.
        step_s: Seconds between their starts.
        before_s: Seconds to cut before each time in `segments`. By default the model's.
        after_s: Seconds to cut after it. By default the model's.
        independent_files: Make each file its own record instead of joining files in time.
        threshold: The least probability of an event that a gate keeps. By default its own.
        out: A folder to write the table to. A killed run into it resumes.
        overwrite: Replace an earlier result in `out`.
        workers: Processes to use. By default one a core, when the work repays starting them.
        scheduler: The address of a Dask scheduler to run on.
    """
    flags = {k: "(in memory)" if hasattr(v, "items") else v for k, v in locals().items()}
    classifier = _with_threshold(load_classifier(model), threshold)
    source, paths = paths_of(source)
    flags["source"] = paths or "(in memory)"
    named = [Path(v) for v in (segments, model) if isinstance(v, str | os.PathLike)]
    inputs = paths + [path for path in named if path.exists()]
    writing = output_folder(out, overwrite=overwrite, inputs=inputs) if out else None
    with writing or contextlib.nullcontext() as folder:
        cut = cut_segments(
            source,
            table=segments,
            window_s=window_s,
            step_s=step_s,
            before_s=classifier.layout.before_s if before_s is None else before_s,
            after_s=classifier.layout.after_s if after_s is None else after_s,
            independent_files=independent_files,
        )
        columns = map_segments(
            functools.partial(_score, classifier),
            cut,
            settings={"model": model_digest(JOB, model)},
            resume=resume_folder(out) if out else None,
            workers=workers,
            scheduler=scheduler,
            description="classifying",
        )
        table = _table(classifier, cut, columns)
        if segments is not None:
            table["row"] = np.array([segment.row + 1 for segment in cut], int)
        if folder:
            write_table(folder / "classes.csv", table)
            write_run_record(folder, "classify", flags, model=str(model))
    return table


def _with_threshold(classifier: Classifier, threshold: float | None) -> Classifier:
    if threshold is None:
        return classifier
    if not classifier.layout.gate:
        raise UsageError("--threshold needs a gate, such as --model=gate")
    if not 0 <= threshold <= 1:
        raise UsageError(f"--threshold must be between 0 and 1, got {threshold}")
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
    def times(nanoseconds: object) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(np.array(nanoseconds, np.int64).view("datetime64[ns]"), tz="UTC")

    chosen = classifier.decide(columns["probabilities"])
    probabilities = columns["probabilities"].astype(float).round(4)
    labels = np.where(columns["reason"] == "", np.array(classifier.classes)[chosen], "")
    # A gate saves work. What it cannot judge goes on to the next stage.
    accepted = {"accepted": np.isin(labels, [EVENT, ""])} if classifier.layout.gate else {}
    return pd.DataFrame(
        {
            "file": [segment.file for segment in segments],
            "trace_id": [segment.trace_id for segment in segments],
            "start": times([segment.start_ns for segment in segments]),
            "end": times([segment.end_ns for segment in segments]),
            "label": labels,
            "probability": probabilities[np.arange(len(chosen)), chosen],
            **accepted,
            "onset": times(columns["onset"]),
            **{f"p_{name}": probabilities[:, i] for i, name in enumerate(classifier.classes)},
            "reason": columns["reason"],
            "notes": columns["notes"],
        }
    )
