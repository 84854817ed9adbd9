"""Finds the data that a request names, by file, trace id and time."""

import bisect
import collections
import filecmp
import functools
import itertools
import os
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from seisjax.io.matching import CodeMatcher
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.tables import NO_TIME
from seisjax.io.waveforms.continuous import Channel, Source, Span, index_waveforms
from seisjax.io.waveforms.continuous.pieces import Piece
from seisjax.io.waveforms.continuous.runs import join_pieces
from seisjax.io.waveforms.segments.requests import Request
from seisjax.io.waveforms.segments.segment import Segment, segment_of

# A longer gap divides a file's record into two segments.
MAX_GAP_S = 3600.0
# Files that share more of their time than this are separate records, not neighbours.
_MAX_OVERLAP_SHARE = 0.1
# The reasons of a request that no data cover.
NO_SUCH_FILE = "no such file among the waveforms, or several"
NO_SUCH_ID = "no waveform has this trace id"
NO_DATA_THEN = "no data at this time"


def table_folder(table: object) -> Path | None:
    """Where the relative file names in a table start from, if it is a file."""
    return Path(table).parent if isinstance(table, str | os.PathLike) else None


class FileNames:
    """Matches the names in a table with known files, though a folder has moved since."""

    def __init__(self, files: Iterable[str], folder: Path | None = None) -> None:
        self._folder = folder
        self._by_name: dict[str, dict[str, Path]] = collections.defaultdict(dict)
        for file in dict.fromkeys(files):
            self._by_name[_base_name(file)][file] = _path(file).absolute()
        self.match = functools.lru_cache(2**16)(self._match)

    def _match(self, name: str) -> str | None:
        path = _path(name)
        candidates = self._by_name.get(_base_name(name), {}) if name else {}
        wholes = (self._folder / path if self._folder else path, path)
        if len(candidates) < 2:
            same = (f for f, known in candidates.items() if not _is_another_file(wholes[0], known))
            return next(same, None)
        for whole in wholes:
            for file, known in candidates.items():
                if os.path.realpath(known) == os.path.realpath(whole):
                    return file
        shared = {
            file: len(os.path.commonprefix([known.parts[::-1], path.parts[::-1]]))
            for file, known in candidates.items()
        }
        best, second = sorted(shared, key=shared.__getitem__, reverse=True)[:2]
        return best if shared[best] > shared[second] else None


def _base_name(name: str) -> str:
    # macOS spells accents in file names another way than most tables do.
    return unicodedata.normalize("NFC", _path(name).name)


def _is_another_file(named: Path, known: Path) -> bool:
    """A copy elsewhere will do, but not another event's file of the same name."""
    try:
        return not filecmp.cmp(named, known)
    except (OSError, ValueError):
        return False


def _path(name: str) -> Path:
    return Path(name.replace("\\", "/"))


class SegmentFinder:
    """Indexes `source` once and then answers any number of requests.

    A request that names a file gets that file's data, continued into the files next to it in time
    unless `independent_files`. Any other request gets the data of all files, joined.
    """

    def __init__(
        self,
        source: Source,
        *,
        independent_files: bool = False,
        folder: Path | None = None,
        overrides: Overrides = NO_OVERRIDES,
    ) -> None:
        index = index_waveforms(source, independent_files=True, overrides=overrides)
        self.channel_count = len(index.channels)
        self._independent = independent_files
        self._pieces: dict[str, dict[str, list[Piece]]] = collections.defaultdict(dict)
        self._ids_in_file: dict[str, list[str]] = collections.defaultdict(list)
        for channel in index.channels:
            pieces = [piece for run in channel.runs for _, piece in run.placed]
            self._pieces[channel.trace_id][channel.record] = pieces
            self._ids_in_file[channel.record].append(channel.trace_id)
        self._why_skipped = {entry.trace_id: entry.reason for entry in index.skipped}
        self._names = FileNames(self._ids_in_file, folder)
        self._spans = functools.lru_cache(2**12)(self._find_spans)
        self.codes = CodeMatcher(self._pieces)
        self._ids_of = self.codes.own

    def expect_labels(self, trace_ids: Iterable[str]) -> None:
        """Requests are now for labels with these ids, for which other codes may stand in."""
        self.codes = CodeMatcher(self._pieces, trace_ids)
        self._ids_of = self.codes.match

    def extents(self, request: Request) -> list[tuple[int, int]]:
        """The start and end of each piece of the channels that it names."""
        ids = self._matching_ids(request.trace_id, self._names.match(request.file))
        return [
            (p.start_ns, p.end_ns) for i in ids for own in self._pieces[i].values() for p in own
        ]

    def find(self, request: Request, row: int = -1) -> list[Segment]:
        """One segment for each channel that matches, cut to the data; else one with a reason."""
        file = self._names.match(request.file)
        timed = request.start_ns != NO_TIME
        if file is None and request.file and not (request.trace_id and timed):
            return [Segment(*request, row, NO_SUCH_FILE)]
        trace_ids = self._matching_ids(request.trace_id, file)
        if file is not None and request.trace_id and timed and not self._independent:
            # A pick names one file, and the other components often have files of their own.
            elsewhere = [
                i for i in self._matching_ids(request.trace_id, None) if i not in trace_ids
            ]
        else:
            elsewhere = []
        found = [
            segment
            for trace_id in sorted([*trace_ids, *elsewhere])
            for segment in self._cut(
                trace_id, None if trace_id in elsewhere else file, request, row
            )
        ]
        reason = NO_DATA_THEN if trace_ids else NO_SUCH_ID
        return found or [Segment(*request, row, self._why_skipped.get(request.trace_id, reason))]

    def _matching_ids(self, pattern: str, file: str | None) -> list[str]:
        if file is None:
            return self._ids_of(pattern)
        return [i for i in self._ids_in_file[file] if not pattern or i in self._ids_of(pattern)]

    def _cut(self, trace_id: str, file: str | None, request: Request, row: int) -> list[Segment]:
        _, _, start_ns, end_ns, pick_ns = request
        bounded = start_ns != NO_TIME and end_ns != NO_TIME
        spans, latest_ends = self._spans(trace_id, file, bounded and not self._independent)
        if pick_ns != NO_TIME and start_ns <= pick_ns and (pick_ns <= end_ns or not bounded):
            start_ns = end_ns = pick_ns
        candidates = []
        for span in itertools.islice(spans, bisect.bisect_right(latest_ends, start_ns), None):
            if end_ns != NO_TIME and span.start_ns > end_ns:
                break
            first = 0 if request.start_ns == NO_TIME else span.index_at(request.start_ns)
            stop = span.length if request.end_ns == NO_TIME else span.index_at(request.end_ns) + 1
            if span.end_ns > start_ns and min(stop, span.length) > max(first, 0):
                name = file or span.file_at(max(start_ns, span.start_ns))
                candidates.append(segment_of(span, first, stop, name, pick_ns, row))
        return [max(candidates, key=lambda segment: segment.length)] if candidates else []

    def _find_spans(
        self, trace_id: str, file: str | None, continued: bool
    ) -> tuple[list[Span], list[int]]:
        """The spans in order of start, and the latest end among each one and those before."""
        by_file = self._pieces[trace_id]
        if file is not None:
            own = by_file[file]
            others = (p for name, pieces in by_file.items() if name != file for p in pieces)
            records = [own + _neighbours(own, others) if continued else own]
        elif self._independent:
            records = list(by_file.values())
        else:
            records = [[piece for pieces in by_file.values() for piece in pieces]]
        channels = [Channel(trace_id, "", tuple(join_pieces(pieces))) for pieces in records]
        spans = [span for channel in channels for span in channel.spans(max_gap_s=MAX_GAP_S)]
        spans.sort(key=lambda span: span.start_ns)
        return spans, list(itertools.accumulate((span.end_ns for span in spans), max))


def _neighbours(own: list[Piece], others: Iterable[Piece]) -> list[Piece]:
    start_ns, end_ns = min(p.start_ns for p in own), max(p.end_ns for p in own)

    def adjoins(piece: Piece) -> bool:
        overlap = min(end_ns, piece.end_ns) - max(start_ns, piece.start_ns)
        shorter = min(end_ns - start_ns, piece.end_ns - piece.start_ns)
        return -2e9 / piece.rate_hz <= overlap <= _MAX_OVERLAP_SHARE * shorter

    return list(filter(adjoins, others))
