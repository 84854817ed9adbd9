"""Single-channel segments of raw data: whole files, fixed windows, or the rows of a table.

Cutting reads headers only. `Segment.read` gets the samples, at the recorded rate.
"""

from seisjax.io.waveforms.segments.cutting import cut_segments, labelled_segments
from seisjax.io.waveforms.segments.finder import SegmentFinder, table_folder
from seisjax.io.waveforms.segments.requests import Request, read_request_table, requests_of
from seisjax.io.waveforms.segments.segment import Segment, SegmentData

__all__ = [
    "Request",
    "Segment",
    "SegmentData",
    "SegmentFinder",
    "cut_segments",
    "labelled_segments",
    "read_request_table",
    "requests_of",
    "table_folder",
]
