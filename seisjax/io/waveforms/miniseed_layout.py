"""Where the whole records of miniSEED 2 and 3 lie, from their headers alone.

Record lengths may vary. Bytes that are no whole record are passed over, and the search goes on.
"""

import functools
import re
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

# Network, station, location and channel.
Codes = tuple[str, str, str, str]

_START = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]|MS\x03")
_PIECE_BYTES = 2**24
_LONGEST_RECORD = 10 * 2**20
# Bytes a sample, by encoding. libmseed 2 reads past a record that promises too many.
_SAMPLE_BYTES = np.zeros(256, np.int64)
_SAMPLE_BYTES[[0, 1, 2, 3, 4, 5, 12, 13, 14, 16, 30, 32]] = 1, 2, 3, 4, 4, 8, 3, 2, 2, 2, 2, 2
# The twelve bytes of the codes, as two numbers and their places.
_NAME_WORDS = (("u8", 8), ("u4", 16))
_IS_QUALITY = np.isin(np.arange(256), list(b"DRQM"))
_IS_DIGIT = np.isin(np.arange(256), list(b"0123456789 \0"))


class Run(NamedTuple):
    """Records of one channel and length that follow one another."""

    codes: Codes
    version: int
    offset: int
    length: int
    records: int

    @property
    def size(self) -> int:
        return self.length * self.records


class _Header(NamedTuple):
    version: int
    length: int
    order: str = "<"
    # Where blockette 1000 is.
    place: int = 0


def is_miniseed(head: bytes) -> bool:
    """Whether the bytes start like a data record of version 2 or 3."""
    if head.startswith(b"MS\x03"):
        return _header(head, 0) is not None
    return len(head) >= 48 and _START.match(head) is not None


def holds_miniseed(head: bytes) -> bool:
    """Whether a record starts where one could if the first ones were destroyed."""
    return any(_header(head, place) for place in range(0, len(head), 128))


def as_one_run(content: bytes) -> Run | None:
    """What the bytes are if all their records are of version 2 and like the first. Unchecked."""
    header = _header(content, 0)
    if header is None or header.version != 2 or len(content) % header.length:
        return None
    if content[8:20] != content[-header.length :][8:20]:
        return None
    return Run(_codes(content[8:20]), 2, 0, header.length, len(content) // header.length)


def record_runs(file: IO[bytes]) -> Iterator[Run]:
    """Reads the file in pieces, from its start."""
    base, content, place, reach = 0, b"", 0, 2**15
    while True:
        more = file.read(_PIECE_BYTES)
        base, content, place = base + place, content[place:] + more, 0
        is_last = len(more) < _PIECE_BYTES
        stop = len(content) if is_last else len(content) - _LONGEST_RECORD - 2**12
        while place < stop:
            header = _header(content, place)
            count = _alike(content, place, header, reach) if header else 0
            if header is None or not count:
                place = _next_record(content, place + 1, stop)
                continue
            reach, end = 4 * count, place + count * header.length
            if not is_last and end >= stop:
                count = -(-(stop - place) // header.length)
                end = place + count * header.length
            if end < len(content) and not _header(content, end):
                # A writer that was stopped inside a record may have gone on with a new one.
                inside = _next_record(content, end - header.length + 40, end)
                count, end = count - (inside < end), inside
            yield from _runs(content, place, header, count, base)
            place = end
        if is_last:
            return


@functools.cache
def header_type(order: str) -> np.dtype:
    """The 48 bytes with which a record of version 2 starts."""
    fields = (
        "sequence:S6 quality:u1 reserved:u1 codes:S12 year:u2 day:u2 hour:u1 minute:u1 second:u1 "
        "unused:u1 ticks:u2 count:u2 factor:i2 multiplier:i2 activity:u1 clock:u1 flags:u1 "
        "blockettes:u1 correction:i4 data_offset:u2 blockette_offset:u2"
    )
    native = np.dtype([tuple(each.split(":")) for each in fields.split()])
    return native.newbyteorder("<" if order == "<" else ">")


def start_times_us(fields: np.ndarray) -> np.ndarray:
    """Of headers of `header_type`, without the corrections that records may add."""
    years = (fields["year"].astype(np.int64) - 1970).view("M8[Y]")
    times = years.astype("M8[D]").view(np.int64) + fields["day"] - 1
    for name, size in (("hour", 24), ("minute", 60), ("second", 60), ("ticks", 10_000)):
        times = times * size + fields[name]
    return times * 100


def record_times_ns(content: bytes, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The nominal start and end of each record in a run of version 2."""
    header = _header(content, 0)
    order = header.order if header else ">"
    fields: np.ndarray = np.ndarray(len(content) // length, header_type(order), content, 0, length)
    starts_ns = 1000 * start_times_us(fields)
    with np.errstate(divide="ignore", invalid="ignore"):
        # A negative number divides.
        one, other = (np.where(n < 0, -1 / n, n) for n in (fields["factor"], fields["multiplier"]))
        seconds = np.nan_to_num(fields["count"] / (one * other), posinf=0.0).clip(0, 1e9)
    return starts_ns, starts_ns + np.rint(seconds * 1e9).astype(np.int64)


def codes_of_source(source: str) -> Codes:
    """From a miniSEED 3 identifier, such as FDSN:IU_ANMO_00_B_H_Z."""
    parts = source.rpartition(":")[2].split("_")
    if len(parts) != 6:
        return "", source.rpartition(":")[2].replace(".", "_"), "", ""
    joint = "" if max(map(len, parts[3:])) <= 1 else "_"
    return parts[0], parts[1], parts[2], joint.join(parts[3:])


def _header(content: bytes, at: int) -> _Header | None:
    if len(content) - at < 40 or not _START.match(content, at):
        return None
    if content[at] == ord("M"):
        day, hour, minute, second = struct.unpack_from("<HBBB", content, at + 10)
        name, extra, samples = struct.unpack_from("<BHI", content, at + 33)
        length = 40 + name + extra + samples
        is_time = 1 <= day <= 366 and hour < 24 and minute < 60 and second <= 60
        return _Header(3, length) if is_time and name and length <= _LONGEST_RECORD else None
    if len(content) - at < 56:
        return None
    for order in "><":
        year, day, hour, minute, second = struct.unpack_from(f"{order}HHBBB", content, at + 20)
        if not (1900 <= year <= 2100 and 1 <= day <= 366):
            continue
        (place,) = struct.unpack_from(f"{order}H", content, at + 46)
        while 48 <= place <= len(content) - at - 8 and hour < 24 and minute < 60 and second <= 60:
            kind, following = struct.unpack_from(f"{order}HH", content, at + place)
            exponent = content[at + place + 6]
            if kind == 1000 and 7 <= exponent <= 20 and place + 8 <= 2**exponent:
                return _Header(2, 2**exponent, order, place)
            place = following if following > place else 0
    return None


def _next_record(content: bytes, start: int, stop: int) -> int:
    while (match := _START.search(content, start, stop + 8)) and match.start() < stop:
        if _header(content, match.start()):
            return match.start()
        start = match.start() + 1
    return max(start, stop)


def _alike(content: bytes, at: int, header: _Header, most: int) -> int:
    """How many whole records from here on are laid out like the first."""
    count = min(most, (len(content) - at) // header.length)
    if header.version == 3 or not count:
        return min(count, 1)
    records = _table(content, at, header.length, count)
    # A row for each byte of the header, as NumPy is slow along short rows.
    fixed, place = np.ascontiguousarray(records[:, :48]), header.place
    words, fixed = fixed.view(f"{header.order}u2"), fixed.T
    same = np.vstack([fixed[[7, 46, 47]], records[:, [place, place + 1, place + 6]].T])
    good = (same == same[:, :1]).all(axis=0)
    good &= _IS_QUALITY.take(fixed[6]) & _IS_DIGIT.take(fixed[:6]).all(axis=0)
    good &= (words[:, 10] - 1900 <= 200) & (words[:, 11] - 1 < 366)
    good &= (fixed[24] < 24) & (fixed[25] < 60) & (fixed[26] < 61)
    needed = words[:, 15] * _SAMPLE_BYTES.take(records[:, place + 4])
    good &= (needed == 0) | (needed + words[:, 22] <= header.length)
    return count if good.all() else int(good.argmin())


def _runs(content: bytes, at: int, header: _Header, count: int, base: int) -> Iterator[Run]:
    if not count:
        return
    if header.version == 3:
        source = content[at + 40 : at + 40 + content[at + 33]].decode("utf-8", "replace")
        yield Run(codes_of_source(source), 3, base + at, header.length, 1)
        return
    head, tail = (np.ndarray(count, k, content, at + i, header.length) for k, i in _NAME_WORDS)
    changes = np.flatnonzero((head[1:] != head[:-1]) | (tail[1:] != tail[:-1]))
    starts = [0, *(changes + 1).tolist(), count]
    for first, last in zip(starts, starts[1:], strict=False):
        offset = at + first * header.length
        name = content[offset + 8 : offset + 20]
        yield Run(_codes(name), 2, base + offset, header.length, last - first)


@functools.lru_cache(4096)
def _codes(name: bytes) -> Codes:
    """As ObsPy has them: without spaces, without bytes that are not ASCII, and up to a zero."""
    fields = name[10:12], name[:5], name[5:7], name[7:10]
    network, station, location, channel = (
        field.partition(b"\0")[0].replace(b" ", b"").strip().decode("ascii", "ignore")
        for field in fields
    )
    return network, station, location, channel


def _table(content: bytes, at: int, length: int, count: int) -> np.ndarray:
    return np.frombuffer(content, np.uint8, length * count, at).reshape(count, length)
