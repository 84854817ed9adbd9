"""Finds each channel's records in a miniSEED file without decoding them.

That lets a large file be read a few stations at a time, and accepted records be copied byte for
byte.
"""

import collections
from collections.abc import Iterable, Iterator
from pathlib import Path

from seisjax.errors import warn
from seisjax.io.files import open_file, read_stored_head
from seisjax.io.members import member_of
from seisjax.io.stations.epochs import join_id
from seisjax.io.waveforms.miniseed_decoding import lost_bytes
from seisjax.io.waveforms.miniseed_layout import Run, is_miniseed, record_runs

# (offset, size) in bytes.
ByteRange = tuple[int, int]


def index_records(path: Path) -> dict[str, list[ByteRange]] | None:
    """Each trace id's bytes. None unless the file is miniSEED 2, unpacked."""
    by_channel = _runs_by_channel(path, versions={2})
    return {name: _ranges(runs) for name, runs in by_channel.items()} or None


def record_blocks(path: Path, block_bytes: int) -> Iterator[list[ByteRange]]:
    """Each channel's records in lots of about this size. None unless the file is miniSEED."""
    for runs in _runs_by_channel(path, versions={2, 3}).values():
        taken: list[Run] = []
        room = block_bytes
        for run in runs:
            while run.records:
                part = run._replace(records=min(run.records, -(-room // run.length)))
                run = run._replace(
                    offset=run.offset + part.size, records=run.records - part.records
                )
                taken.append(part)
                if (room := room - part.size) <= 0:
                    yield _ranges(taken)
                    taken, room = [], block_bytes
        if taken:
            yield _ranges(taken)


def read_ranges(path: Path, ranges: list[ByteRange]) -> bytes:
    pieces = []
    if ranges:
        with open_file(path) as file:
            for offset, size in ranges:
                file.seek(offset)
                pieces.append(file.read(size))
    return b"".join(pieces)


def _runs_by_channel(path: Path, versions: set[int]) -> dict[str, list[Run]]:
    member = member_of(path)
    if (member and member.read_trace) or not is_miniseed(read_stored_head(path, 48)):
        return {}
    by_codes, between, end = collections.defaultdict(list), [], 0
    with open_file(path) as file:
        for run in record_runs(file):
            if run.version not in versions:
                return {}
            by_codes[run.codes].append(run)
            if run.offset > end:
                between.append((end, run.offset - end))
            end = run.offset + run.size
        between.append((end, file.tell() - end))
        lost = 0
        for offset, size in between:
            file.seek(offset)
            lost += size if lost_bytes(file.read(min(size, 2**20))) else 0
    if lost and by_codes:
        cause = f"{lost:,} bytes are no whole record"
        warn(f"{path}: damaged or cut off; using what can be read ({cause})")
    by_channel: dict[str, list[Run]] = collections.defaultdict(list)
    for codes, runs in by_codes.items():
        by_channel[join_id(*codes)] += runs
    return by_channel


def _ranges(runs: Iterable[Run]) -> list[ByteRange]:
    ranges: list[ByteRange] = []
    for run in runs:
        if ranges and sum(ranges[-1]) == run.offset:
            ranges[-1] = ranges[-1][0], ranges[-1][1] + run.size
        else:
            ranges.append((run.offset, run.size))
    return ranges
