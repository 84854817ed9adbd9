"""A user's labelled segments: waveforms with a table of labels, or a SeisBench data set."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.harness import Data
from seisjax.errors import UsageError
from seisjax.io.tables import NO_TIME, read_table_chunks
from seisjax.io.tables.labels import SegmentLabel
from seisjax.io.waveforms import seisbench
from seisjax.io.waveforms.segments import SegmentData, labelled_segments
from seisjax.tasks.classify.labels import UNSURE, event_names

_MOST_TRACES = 2000
# Around a label that gives only a pick: all that the triggers and the classifiers look at.
_BEFORE_S, _AFTER_S = 49.0, 72.0


class Own(NamedTuple):
    """`label.event` is never empty."""

    data: SegmentData
    trace_id: str
    label: SegmentLabel


def has_own_labels(data: Data) -> bool:
    """Whether the labels are a SeisBench set's, which name sources and no artifacts."""
    return data.labels is None and seisbench.is_data_set(data.path)


@functools.cache
def own_segments(data: Data) -> list[Own]:
    """Unsure labels are left out."""
    assert data.path
    if has_own_labels(data):
        return list(_of_data_set(data.path))
    labels = data.labels or data.path / "labels.csv"
    if not labels.exists():
        raise UsageError(f"{data.path} has no labels.csv: use --config.data=WAVEFORMS,LABELS")
    found = labelled_segments(data.path, labels, before_s=_BEFORE_S, after_s=_AFTER_S)
    found = [(segment, label) for segment, label in found if label.label not in UNSURE]
    events = event_names([label.event for _, label in found], [s.start_ns for s, _ in found])
    return [
        Own(segment.read(), segment.trace_id, label._replace(event=event))
        for (segment, label), event in zip(found, events, strict=True)
    ]


def _of_data_set(path: Path) -> Iterator[Own]:
    """Verticals from all through the set, labelled by `source_type` or else by having a pick."""
    types: dict[str, str] = {}
    for metadata in sorted(path.glob("metadata*.csv")) if path.is_dir() else [path]:
        for table in read_table_chunks(metadata, required=["trace_name"]):
            types.update(zip(table.text("trace_name"), table.text("source_type"), strict=True))
    chosen = set(list(types)[:: 1 + len(types) // _MOST_TRACES])
    for row, stream in seisbench.read_traces(path, chosen):
        trace = (stream.select(component="Z") or stream)[0]
        name = "_".join(types[row.name].lower().split()) or (
            "earthquake" if row.arrivals_ns else "noise"
        )
        valid, rate_hz = np.isfinite(trace.data), row.sampling_rate_hz
        picks = [round((time - row.start_ns) * rate_hz / 1e9) for time in row.arrivals_ns.values()]
        pick = min((pick for pick in picks if 0 <= pick < len(valid)), default=-1)
        event = row.event_id or row.name
        label = SegmentLabel(row.name, trace.id, NO_TIME, NO_TIME, name, "", event, row.name)
        yield Own(
            SegmentData(np.where(valid, trace.data, 0), valid, rate_hz, pick), trace.id, label
        )
