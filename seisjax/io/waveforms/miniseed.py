"""Finds each channel's records in a miniSEED file without decoding them.

That lets a large file be read a few stations at a time, and accepted records be copied byte for
byte.
"""

import collections
import struct
from pathlib import Path

import numpy as np

from seisjax.io.stations.epochs import join_id
from seisjax.io.waveforms.reading import is_miniseed

# (offset, size) in bytes.
ByteRange = tuple[int, int]

_FIXED_HEADER_BYTES = 48
_PIECE_BYTES = 2**24


def index_records(path: Path) -> dict[str, list[ByteRange]] | None:
    """Each trace id's bytes. None unless the file is whole records of one length, unpacked."""
    ranges: dict[str, list[ByteRange]] = collections.defaultdict(list)
    with open(path, "rb") as file:
        piece = file.read(_PIECE_BYTES)
        length = _record_length(piece)
        offset = 0
        while piece:
            if length is None or len(piece) % length:
                return None
            records = np.frombuffer(piece, np.uint8).reshape(-1, length)
            if not _all_data_records(records):
                return None
            codes = records[:, 8:20]
            starts = [0, *np.flatnonzero((codes[1:] != codes[:-1]).any(axis=1)) + 1, len(records)]
            for first, last in zip(starts, starts[1:], strict=False):
                if _record_length(records[first, :128].tobytes()) != length:
                    return None
                span = (offset + int(first) * length, int(last - first) * length)
                ranges[_trace_id(codes[first].tobytes())].append(span)
            offset += len(piece)
            piece = file.read(_PIECE_BYTES)
    return dict(ranges)


def read_ranges(path: Path, ranges: list[ByteRange]) -> bytes:
    pieces = []
    with open(path, "rb") as file:
        for offset, size in ranges:
            file.seek(offset)
            pieces.append(file.read(size))
    return b"".join(pieces)


def _all_data_records(records: np.ndarray) -> bool:
    quality, reserved = records[:, 6], records[:, 7]
    known_quality = (quality[:, None] == np.frombuffer(b"DRQM", np.uint8)).any(axis=1)
    return bool((known_quality & ((reserved == 0) | (reserved == ord(" ")))).all())


def _record_length(head: bytes) -> int | None:
    if not is_miniseed(head):
        return None
    order = ">" if 1900 <= struct.unpack_from(">H", head, 20)[0] <= 2100 else "<"
    (place,) = struct.unpack_from(f"{order}H", head, 46)
    while _FIXED_HEADER_BYTES <= place <= len(head) - 8:
        blockette, following = struct.unpack_from(f"{order}HH", head, place)
        if blockette == 1000:
            return 2 ** head[place + 6] if 7 <= head[place + 6] <= 20 else None
        place = following if following > place else 0
    return None


def _trace_id(codes: bytes) -> str:
    text = codes.decode("ascii", "replace").replace("\0", " ")
    return join_id(text[10:12], text[:5], text[5:7], text[7:10])
