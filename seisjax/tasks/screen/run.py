"""`screen`: a score, a verdict and a reason for every segment."""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seisjax.engine.run import Run
from seisjax.engine.segments import map_segments, segment_table, segments_of, utc_times
from seisjax.errors import UsageError, warn
from seisjax.io.stores.models import model_digest
from seisjax.io.stores.outputs import PathLike
from seisjax.io.tables import Table, TableWriter
from seisjax.io.waveforms.segments import Segment, read_request_table
from seisjax.signal.segment_batches import Band, check_band
from seisjax.tasks.screen.kinds import ARTIFACT_KINDS
from seisjax.tasks.screen.model import (
    NO_BAND,
    THRESHOLD,
    Scores,
    load_screening_model,
    portable,
    score_data,
    score_segments,
    verdicts,
)
from seisjax.tasks.screen.pairs import mark_pairs
from seisjax.tasks.screen.paper import PaperModel
from seisjax.tasks.screen.pieces import DEAD
from seisjax.tasks.screen.report import write_report

_NOT_FOR_PAIRS = ("segments", "window_s", "step_s", "low_corner_hz", "high_corner_hz")


def screen_segments(run: Run) -> pd.DataFrame:
    options = run.options
    band = check_band(options.low_corner_hz or 0.0, options.high_corner_hz or 0.0)
    loaded = load_screening_model(options.model)
    _check(run, isinstance(loaded, PaperModel), band)
    if options.pairs is not None:
        return mark_pairs(run)
    cut = segments_of(run, loaded.before_s, loaded.after_s)
    scores, notes = _score_in_parts(run, cut, options.model, band)
    columns = verdicts(scores, options.threshold, options.reject_noise)
    columns["score"] = columns["score"].astype(np.float32)
    table = segment_table(cut, columns | {"notes": notes})
    if options.segments is not None:
        table["time"] = utc_times([segment.pick_ns for segment in cut])
        table["row"] = np.array([segment.row + 1 for segment in cut], int)
        if run.folder:
            asked = read_request_table(options.segments)
            _write_accepted_rows(run.folder / "accepted.csv", asked, table)
    run.write("segments.csv", table)
    write_report(run, cut, table)
    if run.on_command_line:
        _summarise(run, table)
    return table


def _check(run: Run, is_paper: bool, band: Band) -> None:
    options = run.options
    if options.pairs is None and options.pairs_table is not None:
        raise UsageError("--pairs_table needs --pairs")
    if options.pairs is not None:
        for name in run.given(*_NOT_FOR_PAIRS):
            raise UsageError(f"--{name} does not go with --pairs, whose table says what to cut")
        if not run.folder:
            raise UsageError("--pairs needs --out")
    if is_paper and options.reject_noise:
        raise UsageError("--reject_noise needs a model of the default recipe")
    if not is_paper and any(band):
        raise UsageError("the default recipe judges raw samples; corners need --model=paper")


def _summarise(run: Run, table: pd.DataFrame) -> None:
    path, is_scored = run.out / "segments.csv", table["score"].notna()
    scored, accepted = int(is_scored.sum()), int(table["accepted"].sum())
    if len(table) and not scored:
        return run.fail(f"nothing could be scored ({table['reason'].mode()[0]}). See {path}")
    if len(table) and not accepted:
        warn("nothing was accepted")
    run.say(
        f"Accepted {accepted:,} of {scored:,} scored segments; {len(table) - scored:,} not scored."
    )
    if len(reasons := table["reason"][is_scored & ~table["accepted"]].value_counts()):
        run.say("Rejected: " + ", ".join(f"{count:,} {why}" for why, count in reasons.items()))
    run.say(f"Table: {path}")


def _score_in_parts(
    run: Run, segments: Sequence[Segment], model: PathLike, band: Band = NO_BAND
) -> tuple[Scores, np.ndarray]:
    """The scores and each segment's notes."""
    work = functools.partial(score_segments, portable(model), band)
    columns = map_segments(run, work, segments, digest=model_digest("screen", model))
    notes = columns.pop("notes")
    return Scores(**columns), notes


def _write_accepted_rows(path: Path, asked: Table, result: pd.DataFrame) -> None:
    """A row passes if one of its channels does, and no live one holds an artifact."""
    rows, accepted = result["row"].to_numpy() - 1, result["accepted"].to_numpy()
    spoils = ~accepted & ~result["kind"].isin(["", DEAD, "noise"]).to_numpy()
    kept = asked.take(np.setdiff1d(rows[accepted], rows[spoils]))
    with TableWriter(path, kept.headers) as writer:
        writer.append_columns(list(kept.columns.values()))


class Preview:
    labels = ARTIFACT_KINDS

    def __init__(self, model: PathLike) -> None:
        self._name, self._model = model, load_screening_model(model)
        self.window_s = self._model.before_s, self._model.after_s

    def margins(self, segments: Sequence[Segment]) -> np.ndarray:
        with Run("screening") as run:
            return abs(_score_in_parts(run, segments, self._name)[0].score - THRESHOLD)

    def describe(self, segment: Segment) -> str:
        scores = score_data(self._model, [segment.read()])
        score, accepted, reason, kind = (column[0] for column in verdicts(scores).values())
        if np.isnan(score):
            return f"none ({reason})"
        return f"{'good' if accepted else 'bad'}{f', {kind}' if kind else ''} (score {score:.2f})"
