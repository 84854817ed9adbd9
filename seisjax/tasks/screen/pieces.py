"""Divides segments into unbroken pieces."""

import numpy as np

from seisjax.io.waveforms.segments import SegmentData
from seisjax.signal.segment_batches import Band, Piece

MIN_SAMPLES = 64
MIN_COVERAGE = 0.5
DEAD = "dead"


def split(data: SegmentData, max_samples: int, band: Band = (0.0, 0.0)) -> list[Piece] | str:
    """The pieces between gaps, none over `max_samples`; or the reason why there are none."""
    if len(data.samples) < MIN_SAMPLES:
        return f"too short: {len(data.samples)} samples, and {MIN_SAMPLES} are needed"
    runs = np.flatnonzero(np.diff(data.valid, prepend=False, append=False)).reshape(-1, 2)
    runs = runs[runs[:, 1] - runs[:, 0] >= MIN_SAMPLES]
    coverage = (runs[:, 1] - runs[:, 0]).sum() / len(data.samples)
    if coverage < MIN_COVERAGE:
        return f"gaps: {coverage:.0%} is usable, and {MIN_COVERAGE:.0%} is needed"
    pieces = []
    for first, stop in runs.tolist():
        for start, end in _windows(first, stop, max_samples):
            has_pick = start <= data.pick <= end - MIN_SAMPLES // 2
            pick = data.pick - start if has_pick else -1
            pieces.append(Piece(data.samples[start:end], data.rate_hz, pick, band))
    return pieces


def loudest(pieces: list[Piece]) -> Piece:
    """The piece that a label for the whole segment most likely speaks of."""
    return max(pieces, key=lambda piece: np.ptp(piece.samples))


def is_constant(piece: Piece) -> bool:
    return bool(piece.samples.min() == piece.samples.max())


def _windows(first: int, stop: int, size: int) -> list[tuple[int, int]]:
    if stop - first <= size:
        return [(first, stop)]
    # Neighbours overlap, so that a step between two of them is seen.
    count = -(-(stop - first - MIN_SAMPLES) // (size - MIN_SAMPLES))
    starts = np.linspace(first, stop - size, count).round().astype(int).tolist()
    return [(start, start + size) for start in starts]
