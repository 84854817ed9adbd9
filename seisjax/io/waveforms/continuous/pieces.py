"""Where a channel's samples lie, and how to get them without decoding more than a few blocks."""

import collections
import dataclasses
import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from seisjax.errors import InputError, warn
from seisjax.io.files import file_status
from seisjax.io.stations.epochs import join_id
from seisjax.io.waveforms.miniseed import ByteRange, read_ranges, record_blocks
from seisjax.io.waveforms.reading import OBSPY_LOCK, read_waveform_file

_BLOCK_BYTES = 2**21
# A smaller file costs no more to decode than its headers do to read.
_SMALL_BYTES = 2**17
_CACHE_BYTES = 2**26
# Three components on both sides of a file boundary stay decoded, whatever their size.
_CACHE_MIN_BLOCKS = 6
_HEADER_ENTRIES = ("coordinates", "response", "processing", "paz")
_SAC_ENTRIES = ("stla", "stlo", "stel", "idep", "depmin", "depmax")


@dataclasses.dataclass(frozen=True, slots=True)
class Block:
    """What is decoded at once: a whole file, or some records of a large miniSEED file."""

    path: Path
    size: int
    modified_ns: int
    ranges: tuple[ByteRange, ...] = dataclasses.field(default=(), hash=False, repr=False)

    def read(self, **options: Any) -> obspy.Stream:
        part = read_ranges(self.path, list(self.ranges)) if self.ranges else None
        return read_waveform_file(self.path, part=part, **options)


@dataclasses.dataclass(frozen=True, slots=True, eq=False)
class Piece:
    """One unbroken trace. `file` is the name as the user gave it, empty for a Stream.

    `header` is what its `stats` say of its place, response and units, for `StationBook.lookup`.
    """

    file: str
    trace_id: str
    start_ns: int
    rate_hz: float
    length: int
    source: Block | np.ndarray
    place_in_block: int = 0
    dip_deg: float | None = None
    header: dict[str, Any] | None = None

    @property
    def end_ns(self) -> int:
        """One sample after the last."""
        return self.start_ns + round(self.length * 1e9 / self.rate_hz)

    def samples(self) -> np.ndarray:
        """Masked where records that the headers promised cannot be decoded."""
        if not isinstance(self.source, Block):
            return self.source
        decoded = _recent.decoded(self.source)
        for trace_id, start_ns, _, samples in decoded[
            self.place_in_block : self.place_in_block + 1
        ]:
            if (trace_id, start_ns, len(samples)) == (self.trace_id, self.start_ns, self.length):
                return samples
        return self._assembled(decoded)

    def _assembled(self, decoded: "_Decoded") -> np.ndarray:
        parts = [
            (round((start_ns - self.start_ns) * self.rate_hz / 1e9), samples)
            for trace_id, start_ns, rate_hz, samples in decoded
            if trace_id == self.trace_id and abs(rate_hz - self.rate_hz) <= 1e-4 * rate_hz
        ]
        parts = [(at, part) for at, part in parts if 0 <= at < self.length]
        for at, part in parts:
            if (at, len(part)) == (0, self.length):
                return part
        kind = np.result_type(np.int32, *{part.dtype for _, part in parts})
        whole = np.ma.masked_array(np.zeros(self.length, kind), True)
        for at, part in parts:
            whole[at : at + len(part)] = part[: self.length - at]
        return whole

    def fingerprint(self) -> str:
        """Changes when the file's size or time does, or the samples of a Stream."""
        header = f"{self.file}|{self.trace_id}|{self.start_ns}|{self.rate_hz}|{self.length}"
        if isinstance(self.source, Block):
            return f"{header}|{self.source}"
        content = np.ma.getdata(self.source).tobytes() + np.ma.getmask(self.source).tobytes()
        return f"{header}|{hashlib.sha256(content).hexdigest()}"


def pieces_of_file(path: Path) -> list[Piece]:
    """From the headers alone, unless the file is small. Raises InputError if it is unreadable."""
    pieces, blocks = [], _blocks(path)
    for block in blocks:
        try:
            traces = block.read(headonly=block.size > _SMALL_BYTES)
        except InputError as error:
            if len(blocks) == 1:
                raise
            warn(f"{error}; treated as a gap")
            continue
        if block.size <= _SMALL_BYTES:
            _recent.keep(block, traces, only_if_room=True)
        pieces += [_piece(trace, str(path), block, place) for place, trace in enumerate(traces)]
    return pieces


def pieces_of_stream(stream: obspy.Stream) -> list[Piece]:
    return [_piece(trace, "", trace.data, 0) for trace in stream]


def _piece(trace: obspy.Trace, file: str, source: Block | np.ndarray, place: int) -> Piece:
    stats = trace.stats
    inclination = stats.sac.get("cmpinc") if "sac" in stats else None
    dip_deg = None if inclination is None else float(inclination) - 90.0
    rate_hz = float(stats.sampling_rate)
    header = {name: stats[name] for name in _HEADER_ENTRIES if name in stats}
    if "sac" in stats:
        header["sac"] = {name: stats.sac[name] for name in _SAC_ENTRIES if name in stats.sac}
    where = stats.starttime.ns, rate_hz, stats.npts, source, place
    return Piece(file, _id(trace), *where, dip_deg, header or None)


def _id(trace: obspy.Trace) -> str:
    stats = trace.stats
    return join_id(stats.network, stats.station, stats.location, stats.channel)


def _blocks(path: Path) -> list[Block]:
    whole = Block(path.resolve(), *file_status(path))
    lots = list(record_blocks(path, _BLOCK_BYTES)) if whole.size > _BLOCK_BYTES else []
    return [dataclasses.replace(whole, ranges=tuple(ranges)) for ranges in lots] or [whole]


_Decoded = list[tuple[str, int, float, np.ndarray]]


class _Recent:
    """The blocks that were decoded last."""

    def __init__(self) -> None:
        self._blocks: collections.OrderedDict[Block, tuple[_Decoded, int]]
        self._blocks, self._bytes = collections.OrderedDict(), 0

    def decoded(self, block: Block) -> _Decoded:
        with OBSPY_LOCK:
            if block not in self._blocks:
                try:
                    self.keep(block, block.read())
                except (InputError, OSError) as error:
                    warn(f"{error}; treated as a gap")
                    self.keep(block, obspy.Stream())
            self._blocks.move_to_end(block)
            return self._blocks[block][0]

    def keep(self, block: Block, stream: obspy.Stream, only_if_room: bool = False) -> None:
        size = max(2**15, sum(trace.data.nbytes for trace in stream))
        with OBSPY_LOCK:
            if block in self._blocks or (only_if_room and self._bytes + size > _CACHE_BYTES):
                return
            traces = [(_id(t), t.stats.starttime.ns, t.stats.sampling_rate, t.data) for t in stream]
            self._blocks[block], self._bytes = (traces, size), self._bytes + size
            while self._bytes > _CACHE_BYTES and len(self._blocks) > _CACHE_MIN_BLOCKS:
                self._bytes -= self._blocks.popitem(last=False)[1][1]


_recent = _Recent()
