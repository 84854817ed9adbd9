"""Matches labels with the rows of a result table, for evaluation."""

import collections
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from seisjax.io.tables import NO_TIME, Table
from seisjax.io.tables.labels import SegmentLabel
from seisjax.io.waveforms.segments.finder import FileNames


def rows_of_labels(
    result: Table, labels: Sequence[SegmentLabel], folder: Path | None = None
) -> list[list[int]]:
    """For each label, the rows of `result` (file, trace_id, start, end) that it speaks of.

    A row with the label's own times stands alone. Otherwise a row counts if it holds the label's
    pick, or shares over half of the shorter of the two spans. `folder` is the labels' folder.
    """
    files, trace_ids = result.text("file"), [text.upper() for text in result.text("trace_id")]
    starts, ends = (result.times_ns(name, required=False) for name in ("start", "end"))
    names = FileNames(files, folder)
    rows_of: dict[tuple[str | None, str], list[int]] = collections.defaultdict(list)
    for row, (file, trace_id) in enumerate(zip(files, trace_ids, strict=True)):
        for key in {(file, trace_id), (None, trace_id), (file, "")}:
            rows_of[key].append(row)

    def rows_of_label(label: SegmentLabel) -> list[int]:
        file = names.match(label.file)
        if file is None and label.file and label.start_ns == label.pick_ns == NO_TIME:
            return []
        rows = np.array(rows_of.get((file, label.trace_id), []), int)
        untimed, timed = rows[starts[rows] == NO_TIME], rows[starts[rows] != NO_TIME]
        found = _at_the_same_time(label, timed, starts[timed], ends[timed])
        return (found if len(found) else untimed).tolist()

    return [rows_of_label(label) for label in labels]


def _at_the_same_time(
    label: SegmentLabel, rows: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    if label.start_ns == NO_TIME:
        if label.pick_ns == NO_TIME:
            return rows
        return rows[(starts <= label.pick_ns) & (label.pick_ns <= ends)]
    label_end = ends.max(initial=label.start_ns) if label.end_ns == NO_TIME else label.end_ns
    shared = np.minimum(ends, label_end) - np.maximum(starts, label.start_ns)
    lengths, own_length = ends - starts, label_end - label.start_ns
    same = shared >= 0.999 * np.maximum(lengths, own_length)
    return rows[same if same.any() else shared > 0.5 * np.minimum(lengths, own_length)]
