"""Where one segment lies, and its samples."""

import dataclasses
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float64

from seisjax.io.tables import NO_TIME
from seisjax.io.waveforms.continuous import Span

# About 23 hours at 200 Hz, twice over. Longer records are screened in windows.
MAX_SEGMENT_SAMPLES = 2**25


class SegmentData(NamedTuple):
    """`samples` is 0 wherever `valid` is false. `pick` is a sample index, or -1."""

    samples: Float64[np.ndarray, " time"]
    valid: Bool[np.ndarray, " time"]
    rate_hz: float
    pick: int = -1
    notes: tuple[str, ...] = ()


@dataclasses.dataclass(frozen=True, slots=True)
class Segment:
    """`end_ns` is the last sample's time, and `row` the index of the table row that asked for it.

    A segment that has no data has no `span`, and a `reason`.
    """

    file: str
    trace_id: str
    start_ns: int = NO_TIME
    end_ns: int = NO_TIME
    pick_ns: int = NO_TIME
    row: int = -1
    reason: str = ""
    span: Span | None = None

    @property
    def length(self) -> int:
        if self.span is None:
            return 0
        return self.span.index_at(self.end_ns) - self.span.index_at(self.start_ns) + 1

    def read(self) -> SegmentData:
        """The samples as recorded, constant stretches included. Empty if there is a `reason`."""
        if self.span is None:
            return SegmentData(np.zeros(0), np.zeros(0, bool), 1.0)
        first = self.span.index_at(self.start_ns)
        chunk = self.span.read(first, self.length, as_recorded=True)
        pick = -1 if self.pick_ns == NO_TIME else self.span.index_at(self.pick_ns) - first
        pick = pick if 0 <= pick < self.length else -1
        return SegmentData(chunk.samples[0], chunk.valid[0], chunk.rate_hz, pick, chunk.notes)


def segment_of(
    span: Span, first: int, stop: int, file: str, pick_ns: int = NO_TIME, row: int = -1
) -> Segment:
    """The part of samples `first` up to `stop` that the span holds."""
    first, stop = max(first, 0), min(stop, span.length)
    place = (file, span.trace_ids[0], span.time_ns(first), span.time_ns(stop - 1), pick_ns, row)
    if stop - first > MAX_SEGMENT_SAMPLES:
        reason = f"over the limit of {MAX_SEGMENT_SAMPLES:,} samples a segment; use --window_s"
        return Segment(*place, reason=reason)
    return Segment(*place, span=span)
