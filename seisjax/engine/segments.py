"""Runs a function over segments on cores or a cluster, and resumes after a kill."""

import dataclasses
import functools
import hashlib
import itertools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisjax.engine.parallel import Columns, Unit, join_columns, read_columns
from seisjax.engine.run import Run
from seisjax.io.waveforms.segments import Segment, cut_segments

_SEGMENTS_A_UNIT = 2048
_SECONDS_A_SEGMENT, _SECONDS_A_SAMPLE = 2e-3, 1e-7


def segments_of(run: Run, before_s: float, after_s: float) -> list[Segment]:
    """Cuts the job's `source` as its options say. The arguments are the model's defaults."""
    window: dict[str, Any] = {"before_s": before_s, "after_s": after_s} | run.given(
        "before_s", "after_s"
    )
    return cut_segments(
        run.options.source,
        table=run.options.segments,
        overrides=run.overrides,
        **window | run.given("window_s", "step_s", "independent_files"),
    )


def map_segments(
    run: Run, work: Callable[[list[Segment]], Columns], segments: Sequence[Segment], **settings: Any
) -> Columns:
    """Joins the arrays that `work` returns for groups of segments, with one row a segment.

    `work` also gets the segments that have a reason. See `Run.parts` for the rest.
    """
    if not segments:
        return work([])
    # Neighbours in a file are read together, so that each file is decoded once.
    order = sorted(range(len(segments)), key=lambda i: _place(segments[i]))
    size = min(_SEGMENTS_A_UNIT, -(-len(order) // run.given("workers").get("workers", 1)))
    units = [
        _unit([segments[i] for i in order[start : start + size]])
        for start in range(0, len(order), size)
    ]
    parts = run.parts(functools.partial(_run, work), units, **settings)
    back = np.argsort(order)
    return {name: c[back] for name, c in join_columns(list(map(read_columns, parts))).items()}


def segment_table(segments: Sequence[Segment], columns: Mapping[str, Any]) -> pd.DataFrame:
    """Where each segment lies, and then `columns`."""
    return pd.DataFrame(
        {
            "file": [segment.file for segment in segments],
            "trace_id": [segment.trace_id for segment in segments],
            "start": utc_times([segment.start_ns for segment in segments]),
            "end": utc_times([segment.end_ns for segment in segments]),
            **columns,
        }
    )


def utc_times(nanoseconds: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array(nanoseconds, np.int64).view("datetime64[ns]"), tz="UTC")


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


def _run(work: Callable[[list[Segment]], Columns], segments: list[Segment], _: Path) -> Columns:
    return work(segments)
