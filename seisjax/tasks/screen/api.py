"""`screen`: a score, a verdict and a reason for every segment."""

import contextlib
import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisjax.engine.segments import map_segments
from seisjax.errors import UsageError
from seisjax.io.stores.models import model_digest, model_folder
from seisjax.io.stores.outputs import PathLike, output_folder, resume_folder, write_run_record
from seisjax.io.tables import Table, TableSource, TableWriter, write_table
from seisjax.io.waveforms.continuous import Source
from seisjax.io.waveforms.segments import Segment, cut_segments, read_request_table
from seisjax.tasks.screen import model as scoring
from seisjax.tasks.screen.paper import PaperModel
from seisjax.tasks.screen.pieces import DEAD, Band


def screen(
    source: Source,
    *,
    model: PathLike = "default",
    segments: TableSource | None = None,
    window_s: float | None = None,
    step_s: float | None = None,
    before_s: float | None = None,
    after_s: float | None = None,
    independent_files: bool = False,
    threshold: float = scoring.THRESHOLD,
    reject_noise: bool = False,
    low_corner_hz: float | None = None,
    high_corner_hz: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Screens each channel of each file, or fixed windows, or the rows of the table `segments`.

    `source` is a Stream, a Trace, or files and folders. The result has the columns of
    segments.csv, which is written if `out` is given. See docs/screen.md for the options.
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    scoring.check_threshold(threshold)
    band = scoring.check_band(low_corner_hz or 0.0, high_corner_hz or 0.0)
    loaded = scoring.load_screening_model(model)
    if isinstance(loaded, PaperModel) and reject_noise:
        raise UsageError("--reject_noise needs a model of the default recipe")
    if not isinstance(loaded, PaperModel) and any(band):
        raise UsageError("the default recipe judges raw samples; corners need --model=paper")
    with contextlib.ExitStack() as stack:
        if out is not None:
            inputs = paths_among(source, segments, model)
            folder = stack.enter_context(output_folder(out, overwrite=overwrite, inputs=inputs))
        cut = cut_segments(
            source,
            table=segments,
            window_s=window_s,
            step_s=step_s,
            before_s=loaded.before_s if before_s is None else before_s,
            after_s=loaded.after_s if after_s is None else after_s,
            independent_files=independent_files,
        )
        resume = None if out is None else resume_folder(out)
        scores, notes = score_in_parallel(cut, model, band, resume, workers, scheduler)
        table = _table(cut, {**scoring.verdicts(scores, threshold, reject_noise), "notes": notes})
        if segments is None:
            table = table.drop(columns=["time", "row"])
        if out is not None:
            write_table(folder / "segments.csv", table)
            if segments is not None:
                _write_accepted_rows(folder / "accepted.csv", read_request_table(segments), table)
            write_run_record(folder, "screen", recordable(options), model=str(model))
    return table


def score_in_parallel(
    segments: Sequence[Segment],
    model: PathLike,
    band: Band = scoring.NO_BAND,
    resume: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> tuple[scoring.Scores, np.ndarray]:
    """The scores and each segment's notes."""
    columns = map_segments(
        functools.partial(scoring.score_segments, portable(model), band),
        segments,
        settings={"model": model_digest("screen", model), "band": band},
        resume=resume,
        workers=workers,
        scheduler=scheduler,
        description="screening",
    )
    notes = columns.pop("notes")
    return scoring.Scores(**columns), notes


def portable(model: PathLike) -> PathLike:
    """What names the model in another process, which may have seisjax installed elsewhere."""
    folder = model_folder("screen", model)
    return model if model in ("default", "paper") else folder


def paths_among(*values: Any) -> list[PathLike]:
    listed = [
        v for value in values for v in (value if isinstance(value, list | tuple) else [value])
    ]
    return [
        value for value in listed if isinstance(value, str | os.PathLike) and Path(value).exists()
    ]


def recordable(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options for run.json, with a table in memory named and not spelled out."""
    return {name: "(in memory)" if hasattr(v, "items") else v for name, v in options.items()}


def _table(segments: Sequence[Segment], columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    def times(name: str) -> pd.DatetimeIndex:
        nanoseconds = np.array([getattr(segment, name) for segment in segments], np.int64)
        return pd.DatetimeIndex(nanoseconds.view("datetime64[ns]"), tz="UTC")

    return pd.DataFrame(
        {
            "file": [segment.file for segment in segments],
            "trace_id": [segment.trace_id for segment in segments],
            "start": times("start_ns"),
            "end": times("end_ns"),
            **columns,
            "score": columns["score"].astype(np.float32),
            "time": times("pick_ns"),
            "row": np.array([segment.row + 1 for segment in segments], int),
        }
    )


def _write_accepted_rows(path: Path, asked: Table, result: pd.DataFrame) -> None:
    """A row passes if one of its channels does, and no live one holds an artifact."""
    rows, accepted = result["row"].to_numpy() - 1, result["accepted"].to_numpy()
    spoils = ~accepted & ~result["kind"].isin(["", DEAD, "noise"]).to_numpy()
    kept = asked.take(np.setdiff1d(rows[accepted], rows[spoils]))
    with TableWriter(path, kept.headers) as writer:
        writer.append_columns(list(kept.columns.values()))
