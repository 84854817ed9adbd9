"""Runs: pieces of one channel that touch or overlap, on one grid at the recorded rate."""

import dataclasses
import zlib
from collections.abc import Iterable

import numpy as np

from seisjax.io.stations.epochs import is_simulated
from seisjax.io.waveforms.continuous import fills
from seisjax.io.waveforms.continuous.edges import Edges, faint_noise, find_edges
from seisjax.io.waveforms.continuous.pieces import Piece

NOT_FINITE = "NaN or infinite samples masked"
CLASH = "masked where overlapping data differ; separate records need --independent_files"
CONSTANT = "dead or filled with a constant in places; masked there"
TAPERED = "a tapered end was masked"
BRIDGED = "a gap that was bridged by a straight line was masked"
NOISE_FREE = "noise-free, so taken as simulated and given faint noise"


@dataclasses.dataclass(frozen=True, slots=True, eq=False)
class Run:
    """`placed` holds each piece with the index of its first sample. `edges` is a cache."""

    start_ns: int
    rate_hz: float
    length: int
    placed: tuple[tuple[int, Piece], ...]
    edges: dict[Piece, Edges] = dataclasses.field(default_factory=dict, repr=False)

    @property
    def end_ns(self) -> int:
        return self._time_ns(self.length)

    def read(
        self, first: int, count: int, as_recorded: bool, notes: set[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Samples (0 where invalid) and their mask. The range may reach outside the run."""
        if as_recorded:
            return self._assemble(first, count, True, notes)
        margin = fills.reach(self.rate_hz)
        samples, valid = self._assemble(first - margin, count + 2 * margin, False, notes)
        for start, stop in fills.find_fills(samples, valid, self.rate_hz):
            samples[start:stop], valid[start:stop] = 0.0, False
            if stop > margin and start < margin + count:
                notes.add(CONSTANT)
        return samples[margin:-margin], valid[margin:-margin]

    def tapers_ns(self) -> list[tuple[int, int]]:
        """The start and end of each taper in the pieces that have been read."""
        return [
            (self._time_ns(offset + first), self._time_ns(offset + stop))
            for offset, piece in self.placed
            if piece in self.edges
            for first, stop in self.edges[piece].tapers
        ]

    def _time_ns(self, index: int) -> int:
        return self.start_ns + round(index * 1e9 / self.rate_hz)

    def _assemble(
        self, first: int, count: int, as_recorded: bool, notes: set[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        samples, valid = np.empty(count), np.zeros(count, bool)
        clashes, unreal, covered = [], [], 0
        for offset, piece in self.placed:
            if offset >= first + count or offset + piece.length <= first:
                continue
            skipped, whole = max(0, first - offset), piece.samples()
            part = whole[skipped : first + count - offset]
            if part.dtype.kind not in "iuf" or not len(part):
                continue
            start = offset + skipped - first
            place = slice(start, start + len(part))
            usable = _usable(part, notes)
            part = np.ma.getdata(part)
            if not as_recorded:
                edges = self._edges_of(piece, whole)
                fades = [fade for fade in edges.fades if offset + fade[1] < self.length]
                shift = offset - first
                for note, found in ((TAPERED, edges.tapers + fades), (BRIDGED, edges.bridges)):
                    unreal += [(shift + low, shift + high, note) for low, high in found]
                if edges.noise:
                    seed = zlib.crc32(piece.trace_id.encode(errors="replace")) >> 2
                    part = part + edges.noise * faint_noise(offset + skipped, len(part), seed)
                    notes.add(NOISE_FREE)
            if start >= covered and usable is True:
                samples[covered:start] = 0.0
                samples[place], valid[place], covered = part, True, place.stop
                continue
            samples[covered : place.stop] = 0.0
            if start < covered:
                differing = usable & valid[place] & (samples[place] != part)
                clashes.append(start + np.flatnonzero(differing))
            np.copyto(samples[place], part, where=usable)
            valid[place] |= usable
            covered = max(covered, place.stop)
        samples[covered:] = 0.0
        for clash in clashes:
            if len(clash):
                samples[clash], valid[clash] = 0.0, False
                notes.add(CLASH)
        for start, stop, note in unreal:
            if stop > 0 and start < count:
                samples[max(start, 0) : stop], valid[max(start, 0) : stop] = 0.0, False
                notes.add(note)
        return samples, valid

    def _edges_of(self, piece: Piece, samples: np.ndarray) -> Edges:
        if piece not in self.edges:
            self.edges[piece] = find_edges(samples, self.rate_hz, is_simulated(piece.trace_id))
        return self.edges[piece]


def join_pieces(pieces: Iterable[Piece]) -> list[Run]:
    """A piece moves by under half a sample to join a run; after a gap it keeps its own time."""
    groups: list[list[tuple[int, Piece]]] = []
    lengths: list[int] = []
    for piece in sorted(pieces, key=lambda piece: (piece.start_ns, piece.rate_hz, piece.file)):
        if groups:
            head = groups[-1][0][1]
            offset = round((piece.start_ns - head.start_ns) * head.rate_hz / 1e9)
            drift_samples = abs(head.rate_hz / piece.rate_hz - 1) * piece.length
            if offset <= lengths[-1] and drift_samples < 0.5:
                groups[-1].append((offset, piece))
                lengths[-1] = max(lengths[-1], offset + piece.length)
                continue
        groups.append([(0, piece)])
        lengths.append(piece.length)
    return [
        Run(group[0][1].start_ns, group[0][1].rate_hz, length, tuple(group))
        for group, length in zip(groups, lengths, strict=True)
    ]


def _usable(part: np.ndarray, notes: set[str]) -> np.ndarray | bool:
    usable = ~np.ma.getmaskarray(part) if np.ma.isMaskedArray(part) else True
    if part.dtype.kind == "f":
        finite = np.isfinite(np.ma.getdata(part))
        if not finite.all():
            if (usable & ~finite).any():
                notes.add(NOT_FINITE)
            return usable & finite
    return usable
