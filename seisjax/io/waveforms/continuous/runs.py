"""Runs: pieces of one channel that touch or overlap, on one grid at the recorded rate."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from seisjax.io.waveforms.continuous.pieces import Piece

NOT_FINITE = "NaN or infinite samples masked"
CLASH = "masked where overlapping data differ; separate records need --independent_files"
CONSTANT = "dead or filled with a constant in places; masked there"
_MIN_CONSTANT_SAMPLES = 30


@dataclasses.dataclass(frozen=True, slots=True, eq=False)
class Run:
    """`placed` holds each piece with the index of its first sample."""

    start_ns: int
    rate_hz: float
    length: int
    placed: tuple[tuple[int, Piece], ...]

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(self.length * 1e9 / self.rate_hz)

    def read(
        self, first: int, count: int, constant_s: float | None, notes: set[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Samples (0 where invalid) and their mask. The range may reach outside the run."""
        if constant_s is None:
            return self._assemble(first, count, notes)
        # The margin makes the verdict on a stretch the same wherever the chunk ends.
        margin = max(_MIN_CONSTANT_SAMPLES, round(constant_s * self.rate_hz))
        samples, valid = self._assemble(first - margin, count + 2 * margin, notes)
        for start, stop in _constant_stretches(samples, valid, margin):
            samples[start:stop], valid[start:stop] = 0.0, False
            notes.add(CONSTANT)
        return samples[margin:-margin], valid[margin:-margin]

    def _assemble(self, first: int, count: int, notes: set[str]) -> tuple[np.ndarray, np.ndarray]:
        samples, valid = np.zeros(count), np.zeros(count, bool)
        clashes = []
        for offset, piece in self.placed:
            if offset >= first + count or offset + piece.length <= first:
                continue
            skipped = max(0, first - offset)
            part = piece.samples()[skipped : first + count - offset]
            if part.dtype.kind not in "iuf":
                continue
            start = offset + skipped - first
            place = slice(start, start + len(part))
            usable = _usable(part, notes)
            part = np.ma.getdata(part)
            if valid[place].any():
                differing = usable & valid[place] & (samples[place] != part)
                clashes.append(start + np.flatnonzero(differing))
            np.copyto(samples[place], part, where=usable)
            valid[place] |= usable
        for clash in clashes:
            if len(clash):
                samples[clash], valid[clash] = 0.0, False
                notes.add(CLASH)
        return samples, valid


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


def _constant_stretches(
    samples: np.ndarray, valid: np.ndarray, min_length: int
) -> list[tuple[int, int]]:
    repeats = (samples[1:] == samples[:-1]) & valid[1:] & valid[:-1]
    # Any long stretch covers a whole block of half its length: a quick way to find none.
    block = (min_length - 1) // 2
    if not repeats[: len(repeats) // block * block].reshape(-1, block).all(axis=1).any():
        return []
    edges = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2)
    long = edges[edges[:, 1] - edges[:, 0] + 1 >= min_length]
    return [(int(start), int(stop) + 1) for start, stop in long]
