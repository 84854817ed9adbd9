"""Picking files, archives and streams."""

import dataclasses
import functools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import obspy
import pandas as pd

from seisjax.augment.local_example import RATE_HZ
from seisjax.engine.parallel import Unit, batched, run_units
from seisjax.errors import InputError, warn
from seisjax.io.stores.models import model_digest
from seisjax.io.stores.outputs import PathLike
from seisjax.io.waveforms.continuous import Source
from seisjax.tasks.pick.coverage import Coverage
from seisjax.tasks.pick.model import JOB, load_picker
from seisjax.tasks.pick.picker import Picker
from seisjax.tasks.pick.scanning import Part, curve_traces, pick_columns, picks_table, scan
from seisjax.tasks.pick.sources import Selection, surveys

_PART_SAMPLES = round(6 * 3600 * RATE_HZ)
_CPU_S_PER_SAMPLE = 2.5e-7
_CPU_S_PER_PART = 0.005
_RESULT = "picks-v1.json"


@dataclasses.dataclass(frozen=True)
class Job:
    """The picker, the data to read and where to run."""

    model: PathLike = "default"
    threshold: float | None = None
    selection: Selection = Selection()
    workers: int | None = None
    scheduler: str | None = None


class PickedPart(NamedTuple):
    part: Part
    columns: dict[str, list]


def pick(
    source: Source,
    *,
    model: PathLike = "default",
    threshold: float | None = None,
    independent_files: bool = False,
    start: Any = None,
    end: Any = None,
    channels: str | Sequence[str] = (),
    inventory: obspy.Inventory | PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """P and S picks, with the columns of `picks.csv`. Unused channels are named in warnings.

    Args:
        source: A Stream, or files, folders, SDS archives or SeisBench data sets.
        model: `default`, `paper` or a folder from `train_pick`.
        threshold: The lowest probability to report. By default the model's own.
        independent_files: Make each file its own record instead of joining files in time.
        start: Use no data before this time.
        end: Use no data from this time on.
        channels: Shell patterns for channel codes (`HH?`) or whole ids (`CI.*.*.HH?`).
        inventory: Says which channel is vertical where the codes do not.
        workers: Processes to use. By default one a core, when the work repays starting them.
        scheduler: The address of a Dask scheduler to run on.
    """
    selection = Selection(independent_files, start, end, channels, inventory)
    coverage = Coverage()
    job = Job(model, threshold, selection, workers, scheduler)
    picks = picks_table(picked.columns for picked in picked_parts(source, job, coverage))
    for row in coverage.rows():
        if not row.used:
            warn(f"{row.trace_id} was not used: {row.reason}")
    return picks


def pick_curves(
    source: Source, *, model: PathLike = "default", channels: str | Sequence[str] = ()
) -> obspy.Stream:
    """The curves behind the picks, at 100 Hz, held in memory.

    The last letter of a channel is P or S for the probability of that arrival within
    0.4 s, or F for the paper's F(t).
    """
    picker = load_picker(model)
    traces = [
        trace
        for survey in surveys(source, Selection(channels=channels))
        for part in survey.parts
        for scanned in scan(picker, part)
        for trace in curve_traces(picker, part, scanned)
    ]
    return obspy.Stream(traces).merge(-1)


def picked_parts(
    source: Source, job: Job, coverage: Coverage, resume: Path | None = None
) -> Iterator[PickedPart]:
    """The picks of each part in turn. `coverage` is told what became of each channel."""
    picker = load_picker(job.model, job.threshold)
    work = functools.partial(_pick_parts, picker)
    settings = {"model": model_digest(JOB, job.model), "threshold": picker.threshold}
    for survey in surveys(source, job.selection):
        coverage.add_skipped(survey.skipped)
        units = batched(
            Unit(_key(part, resume, number), part, _seconds(part))
            for number, part in enumerate(_divided(survey.parts, picker))
        )
        with run_units(
            work,
            units,
            settings=settings,
            resume=resume,
            workers=job.workers,
            scheduler=job.scheduler,
            description="picking",
        ) as folders:
            for unit, folder in zip(units, folders, strict=True):
                results = json.loads((folder / _RESULT).read_text())
                for part, result in zip(unit.payload, results, strict=True):
                    coverage.add_part(part, result["recorded"], result["notes"])
                    yield from (PickedPart(part, columns) for columns in result["picks"])
    if not any(row.used for row in coverage.rows()):
        reasons = sorted({row.reason for row in coverage.rows()})
        raise InputError(f"no usable waveforms: {'; '.join(reasons)[:400] or 'none were found'}")


def _divided(parts: list[Part], picker: Picker) -> Iterator[Part]:
    for whole in parts:
        for first in range(0, whole.stop, _PART_SAMPLES):
            part = whole.cut(first, first + _PART_SAMPLES)
            span = whole.span.narrowed(first - picker.before - 128, part.stop + picker.after)
            yield dataclasses.replace(part, span=span)


def _key(part: Part, resume: Path | None, number: int) -> str:
    # Hashing a Stream's samples is only worth its time if the result will be kept.
    content = part.span.fingerprint() if resume else number
    return f"{content} {part.record!r} {part.notes} {part.first} {part.stop}"


def _seconds(part: Part) -> float:
    return _CPU_S_PER_PART + _CPU_S_PER_SAMPLE * (part.stop - part.first)


def _pick_parts(picker: Picker, parts: list[Part], folder: Path) -> None:
    results = []
    for part in parts:
        picks, recorded = [], np.zeros(3, int)
        notes: set[str] = set()
        for scanned in scan(picker, part):
            picks.append(pick_columns(picker, part, scanned))
            notes.update(scanned.notes)
            recorded += [np.count_nonzero(row[scanned.core]) for row in scanned.block.live]
        results.append({"picks": picks, "notes": sorted(notes), "recorded": recorded.tolist()})
    (folder / _RESULT).write_text(json.dumps(results))
