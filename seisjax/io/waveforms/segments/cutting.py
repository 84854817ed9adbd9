"""The three ways to cut segments, and the segments that labels name."""

import math
from collections.abc import Iterator

from seisjax.errors import InputError, UsageError
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.tables import TableSource
from seisjax.io.tables.labels import SegmentLabel, read_labels
from seisjax.io.waveforms.continuous import Source, Span, index_waveforms
from seisjax.io.waveforms.segments.finder import MAX_GAP_S, SegmentFinder, table_folder
from seisjax.io.waveforms.segments.matching import segments_of_labels
from seisjax.io.waveforms.segments.requests import (
    read_request_table,
    requests_of,
)
from seisjax.io.waveforms.segments.segment import Segment, segment_of

MAX_WINDOWS = 20_000_000
_NO_WAVEFORMS = "found no readable waveforms"


def cut_segments(
    source: Source,
    *,
    table: TableSource | None = None,
    window_s: float | None = None,
    step_s: float | None = None,
    before_s: float = 10.0,
    after_s: float = 30.0,
    independent_files: bool = False,
    overrides: Overrides = NO_OVERRIDES,
) -> list[Segment]:
    """Each channel of each file whole, unless `table` or `window_s` is given.

    Windows start every `step_s` (by default `window_s`) from the first sample, and run across
    files unless `independent_files`. Every channel or row gets at least one segment.
    """
    _check(table, window_s, step_s, before_s, after_s)
    if table is not None:
        requests = requests_of(read_request_table(table), before_s, after_s)
        finder = _finder(source, table, independent_files, overrides)
        return [
            found for row, request in enumerate(requests) for found in finder.find(request, row)
        ]
    apart = independent_files or window_s is None
    index = index_waveforms(source, independent_files=apart, overrides=overrides)
    if index.why_empty:
        raise InputError(_NO_WAVEFORMS + " outside --exclude" * bool(overrides.exclude))
    segments = []
    for channel in index.channels:
        for span in channel.spans(max_gap_s=window_s or MAX_GAP_S):
            if window_s is None:
                segments.append(segment_of(span, 0, span.length, channel.file))
                continue
            if len(segments) + span.length / span.rate_hz / (step_s or window_s) > MAX_WINDOWS:
                raise UsageError(f"over {MAX_WINDOWS:,} windows; use longer steps or fewer files")
            segments += _windows(span, window_s, step_s or window_s)
    return segments + [Segment(e.file, e.trace_id, reason=e.reason) for e in index.skipped]


def labelled_segments(
    source: Source,
    labels: TableSource,
    *,
    before_s: float = 10.0,
    after_s: float = 30.0,
    independent_files: bool = False,
    overrides: Overrides = NO_OVERRIDES,
) -> list[tuple[Segment, SegmentLabel]]:
    """Each label of a table or store with its data. Labels without data are named in a warning."""
    listed = read_labels(labels, "segment")
    finder = _finder(source, labels, independent_files, overrides)
    return segments_of_labels(finder, listed, before_s, after_s)


def _finder(
    source: Source, table: TableSource, independent_files: bool, overrides: Overrides
) -> SegmentFinder:
    finder = SegmentFinder(
        source, independent_files=independent_files, folder=table_folder(table), overrides=overrides
    )
    if not finder.channel_count:
        raise InputError(_NO_WAVEFORMS)
    return finder


def _windows(span: Span, window_s: float, step_s: float) -> Iterator[Segment]:
    size = max(1, round(window_s * span.rate_hz))
    step = max(1.0, step_s * span.rate_hz)
    for number in range(math.ceil(span.length / step)):
        first = round(number * step)
        if first >= span.length:
            return
        if number and span.length - first < size / 2:
            # A short remainder says little alone, so the last window reaches back.
            first = max(span.length - size, 0)
        yield segment_of(span, first, first + size, span.file_at(span.time_ns(first)))
        if first + size >= span.length:
            return


def _check(
    table: object, window_s: float | None, step_s: float | None, before_s: float, after_s: float
) -> None:
    if table is not None and window_s is not None:
        raise UsageError("give a table of segments or --window_s, not both")
    if step_s is not None and window_s is None:
        raise UsageError("--step_s needs --window_s")
    for name, seconds in (("window_s", window_s), ("step_s", step_s), ("after_s", after_s)):
        if seconds is not None and not 0 < seconds < 1e8:
            raise UsageError(f"--{name} must be a positive number of seconds, got {seconds}")
    if not 0 <= before_s < 1e8:
        raise UsageError(f"--before_s must be 0 or more seconds, got {before_s}")
