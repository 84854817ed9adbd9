"""Runs a function over segments on cores or a cluster, and resumes after a kill."""

import dataclasses
import functools
import hashlib
import itertools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from seisjax.engine.parallel import Unit, run_units
from seisjax.io.waveforms.segments import Segment

Columns = dict[str, np.ndarray]

_SEGMENTS_A_UNIT = 2048
_SECONDS_A_SEGMENT, _SECONDS_A_SAMPLE = 2e-3, 1e-7


def map_segments(
    work: Callable[[list[Segment]], Columns],
    segments: Sequence[Segment],
    *,
    settings: Mapping[str, Any],
    resume: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    description: str = "working",
) -> Columns:
    """Joins the arrays that `work` returns for groups of segments, with one row a segment.

    `work` is a module-level function or a partial of one. Its arrays hold numbers or strings, not
    objects. It also gets the segments that have a reason. See `run_units` for the rest.
    """
    if not segments:
        return work([])
    # Neighbours in a file are read together, so that each file is decoded once.
    order = sorted(range(len(segments)), key=lambda i: _place(segments[i]))
    size = min(_SEGMENTS_A_UNIT, -(-len(order) // max(workers or 1, 1)))
    units = [
        _unit([segments[i] for i in order[start : start + size]])
        for start in range(0, len(order), size)
    ]
    with run_units(
        functools.partial(_run, work),
        units,
        settings=settings,
        resume=resume,
        workers=workers,
        scheduler=scheduler,
        description=description,
    ) as folders:
        parts = [_load(folder / "columns.npz") for folder in folders]
    back = np.argsort(order)
    return {name: np.concatenate([part[name] for part in parts])[back] for name in parts[0]}


def _place(segment: Segment) -> tuple[str, str, int]:
    return segment.file, segment.trace_id, segment.start_ns


def _unit(segments: list[Segment]) -> Unit:
    digest, payload = hashlib.sha256(), []
    for span, sharing in itertools.groupby(segments, lambda segment: segment.span):
        group = list(sharing)
        if span is not None:
            stop = span.index_at(max(segment.end_ns for segment in group)) + 1
            span = span.narrowed(span.index_at(min(segment.start_ns for segment in group)), stop)
            digest.update(span.fingerprint().encode())
        places = [(*_place(s), s.end_ns, s.pick_ns, s.row, s.reason) for s in group]
        digest.update(ascii(places).encode())
        payload += [dataclasses.replace(segment, span=span) for segment in group]
    seconds = sum(_SECONDS_A_SEGMENT + _SECONDS_A_SAMPLE * s.length for s in segments)
    return Unit(digest.hexdigest(), payload, seconds)


def _run(work: Callable[[list[Segment]], Columns], segments: list[Segment], folder: Path) -> None:
    np.savez(folder / "columns.npz", allow_pickle=False, **work(segments))


def _load(path: Path) -> Columns:
    with np.load(path) as stored:
        return dict(stored)
