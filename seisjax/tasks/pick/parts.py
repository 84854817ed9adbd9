"""Divides the records into parts for the engine, and gives the picks of each."""

import dataclasses
import functools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisjax.augment.local_example import RATE_HZ
from seisjax.engine.parallel import Unit, batched
from seisjax.engine.run import Run
from seisjax.errors import InputError
from seisjax.io.stores.models import model_digest
from seisjax.tasks.pick.coverage import Coverage
from seisjax.tasks.pick.model import JOB
from seisjax.tasks.pick.picker import Picker
from seisjax.tasks.pick.scanning import Part, pick_columns, scan
from seisjax.tasks.pick.sources import Selection, surveys

_PART_SAMPLES = round(6 * 3600 * RATE_HZ)
_CPU_S_PER_SAMPLE = 2.5e-7
_CPU_S_PER_PART = 0.005
_RESULT = "picks-v1.json"


class PickedPart(NamedTuple):
    part: Part
    columns: dict[str, list]


def picked_parts(run: Run, picker: Picker, coverage: Coverage) -> Iterator[PickedPart]:
    """The picks of each part in turn. `coverage` is told what became of each channel."""
    work, digest = functools.partial(_pick_parts, picker), model_digest(JOB, run.options.model)
    for survey in surveys(run.options.source, Selection.of(run)):
        coverage.add_skipped(survey.skipped)
        units = batched(
            Unit(_key(part, run.resume, number), part, _seconds(part))
            for number, part in enumerate(_divided(survey.parts, picker))
        )
        for unit, folder in zip(units, run.parts(work, units, digest=digest), strict=True):
            results = json.loads((folder / _RESULT).read_text(encoding="utf-8"))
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
    (folder / _RESULT).write_text(json.dumps(results), encoding="utf-8")
