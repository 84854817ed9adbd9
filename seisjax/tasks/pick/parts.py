"""Divides the records into parts for the engine, and gives the picks of each."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from seisjax.engine.channels import divide, map_parts
from seisjax.engine.parallel import Unit, batched
from seisjax.engine.run import Run
from seisjax.io.stores.models import model_digest
from seisjax.io.waveforms.continuous.fills import stretches
from seisjax.signal.onset_features import RATE_HZ
from seisjax.tasks.pick.amplitudes import fingerprint
from seisjax.tasks.pick.coverage import Coverage
from seisjax.tasks.pick.model import JOB
from seisjax.tasks.pick.picker import Picker
from seisjax.tasks.pick.scanning import Part, pick_columns, scan
from seisjax.tasks.pick.sources import Survey

_PART_SAMPLES = round(6 * 3600 * RATE_HZ)
_CPU_S_PER_SAMPLE = 1.5e-7
_CPU_S_PER_PART = 0.005


class PickedPart(NamedTuple):
    part: Part
    columns: dict[str, list]


def picked_parts(
    run: Run, picker: Picker, surveys: Iterable[Survey], coverage: Coverage
) -> Iterator[PickedPart]:
    """The picks of each part in turn. `coverage` is told what became of each channel."""
    work, digest = functools.partial(_pick_parts, picker), model_digest(JOB, run.options.model)
    for survey in surveys:
        coverage.add_survey(survey)
        units = batched(
            _unit(part, number, keyed=run.resume is not None)
            for number, part in enumerate(_divided(survey.parts, picker))
        )
        for part, (picks, *used) in map_parts(run, work, units, digest=digest):
            coverage.add_part(part, *used)
            yield from (PickedPart(part, columns) for columns in picks)


def _divided(parts: list[Part], picker: Picker) -> Iterator[Part]:
    margins = picker.before + 128, picker.after
    for whole in parts:
        for span, first, stop in divide(whole.span, _PART_SAMPLES, whole.scanned_window, *margins):
            yield dataclasses.replace(whole, span=span, first=first, stop=stop)


def _unit(part: Part, number: int, keyed: bool) -> Unit:
    # Hashing a Stream's samples is only worth its time if the result will be kept.
    content = (part.span.fingerprint(), fingerprint(part.calibrations)) if keyed else number
    low, high = part.span.within(part.window)
    seconds = _CPU_S_PER_PART + _CPU_S_PER_SAMPLE * (min(part.stop, high) - max(part.first, low))
    return Unit(f"{content} {part.record!r} {part.notes} {part.first} {part.stop}", part, seconds)


def _pick_parts(picker: Picker, parts: list[Part]) -> list:
    """For each part its picks, and the arguments of `Coverage.add_part`."""
    results = []
    for part in parts:
        picks, watched, recorded = [], [], np.zeros(3, int)
        notes = set(part.metadata_notes)
        low, high = part.span.within(part.window)
        for scanned in scan(picker, part):
            picks.append(pick_columns(picker, part, scanned))
            first = max(scanned.core.start, low - scanned.origin)
            live = scanned.block.live[:, first : min(scanned.core.stop, high - scanned.origin)]
            if size := live.shape[1]:
                notes.update(scanned.notes)
                recorded += (counts := [np.count_nonzero(row) for row in live])
                found = np.array([[0, size]]) if size in counts else stretches(live.max(axis=0))
                watched += (found + scanned.origin + first).tolist()
        results.append((picks, recorded.tolist(), watched, sorted(notes)))
    return results
