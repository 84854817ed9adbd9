"""Matches segments' labels with waveforms, for training, and with a result, for evaluation."""

import collections
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from seisjax.io.matching import OTHER_CODES, OTHER_FILE, CodeMatcher, Lost, outside, report_coverage
from seisjax.io.tables import NO_TIME, Table
from seisjax.io.tables.labels import SegmentLabel
from seisjax.io.waveforms.segments.finder import (
    NO_DATA_THEN,
    NO_SUCH_FILE,
    NO_SUCH_ID,
    FileNames,
    SegmentFinder,
)
from seisjax.io.waveforms.segments.requests import Request, around_pick
from seisjax.io.waveforms.segments.segment import Segment


def segments_of_labels(
    finder: SegmentFinder, labels: Sequence[SegmentLabel], before_s: float, after_s: float
) -> list[tuple[Segment, SegmentLabel]]:
    """Each label with its data, once for each channel. Reports the labels that have none."""
    finder.expect_labels([label.trace_id for label in labels])
    found, lost, reasons = [], [], set()
    for row, label in enumerate(labels):
        request = around_pick(Request(*label[:4], label.pick_ns), before_s, after_s)
        segments = finder.find(request, row)
        found += [(segment, label) for segment in segments if not segment.reason]
        if all(segment.reason for segment in segments):
            reason = segments[0].reason
            # Only the first of each reason is shown in full.
            lost.append(_lost(label, reason, [] if reason in reasons else finder.extents(request)))
            reasons.add(reason)
    report_coverage(len(labels), lost, finder.codes.known, finder.codes.stand_ins, "waveform")
    return found


def rows_of_labels(
    result: Table, labels: Sequence[SegmentLabel], folder: Path | None = None
) -> list[list[int]]:
    """For each label, the rows of `result` (file, trace_id, start, end) that it speaks of.

    A row with the label's own times stands alone. Otherwise a row counts if it holds the label's
    pick, or shares over half of the shorter of the two spans. `folder` is the labels' folder.
    Reports the labels that have no row, or only one that says that there were no data.
    """
    files, trace_ids = result.text("file"), result.text("trace_id")
    starts, ends = (result.times_ns(name, required=False) for name in ("start", "end"))
    rows_of: dict[tuple[str | None, str], list[int]] = collections.defaultdict(list)
    for row, reason in enumerate(result.text("reason")):
        if reason not in (NO_SUCH_FILE, NO_SUCH_ID, NO_DATA_THEN):
            for key in {(files[row], trace_ids[row]), (None, trace_ids[row]), (files[row], "")}:
                rows_of[key].append(row)
    names = FileNames([file for file, _ in rows_of if file is not None], folder)
    codes = CodeMatcher({i for _, i in rows_of} - {""}, [label.trace_id for label in labels])
    lost = []

    def rows_of_label(label: SegmentLabel) -> list[int]:
        file, timed = names.match(label.file), max(label.start_ns, label.pick_ns) != NO_TIME
        if file is None and label.file and not (label.trace_id and timed):
            lost.append(_lost(label, NO_SUCH_FILE, []))
            return []
        found, spans = [], []
        for trace_id in codes.match(label.trace_id) if label.trace_id else [""]:
            rows = np.array(rows_of.get((file, trace_id), []), int)
            untimed, rows = rows[starts[rows] == NO_TIME], rows[starts[rows] != NO_TIME]
            same = _at_the_same_time(label, rows, starts[rows], ends[rows])
            found += (same if len(same) else untimed).tolist()
            spans += [(int(starts[rows].min()), int(ends[rows].max()))] if len(rows) else []
        if not found:
            lost.append(_lost(label, NO_DATA_THEN if spans else NO_SUCH_ID, spans))
        return found

    matches = [rows_of_label(label) for label in labels]
    report_coverage(len(labels), lost, codes.known, codes.stand_ins, f"row of {result.name}")
    return matches


def _lost(label: SegmentLabel, reason: str, spans: list[tuple[int, int]]) -> Lost:
    name = label.trace_id or label.file
    if reason == NO_SUCH_ID:
        return Lost(OTHER_CODES, name, label.trace_id)
    if reason == NO_SUCH_FILE:
        return Lost(OTHER_FILE, f"{label.where} ({label.file}: {reason})")
    if reason == NO_DATA_THEN:
        return outside(f"{label.where}, {name}", max(label.start_ns, label.pick_ns), spans)
    return Lost("cannot be used", f"{label.where} ({name}: {reason})")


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
