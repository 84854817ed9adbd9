"""Divides segments into unbroken pieces and runs a feature kernel over them in padded batches."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, Float

from seisjax.io.waveforms.segments import SegmentData
from seisjax.signal.segment_features import SegmentBatch

MIN_SAMPLES = 64
MIN_COVERAGE = 0.5
DEAD = "dead"

_SAMPLES_A_BATCH = 2**18
_MAX_BATCH_SIZE = 64

Band = tuple[float, float]


class Piece(NamedTuple):
    """Samples with no gap. `pick` is an index or -1; a corner of 0 Hz is not applied."""

    samples: Float[np.ndarray, " time"]
    rate_hz: float
    pick: int = -1
    band: Band = (0.0, 0.0)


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


def features_of(
    pieces: Iterable[Piece],
    kernel: Callable[[SegmentBatch], Float[Array, "batch feature"]],
    min_padded_length: int,
) -> Float[np.ndarray, "piece feature"]:
    """Pads each piece to a power of two. Holds one batch of samples for each such length."""
    waiting: dict[int, list[tuple[int, Piece]]] = {}
    numbers: list[int] = []
    results = []

    def flush(length: int) -> None:
        numbered = waiting.pop(length)
        numbers.extend(number for number, _ in numbered)
        batch = _batch([piece for _, piece in numbered], length)
        results.append(np.asarray(kernel(batch))[: len(numbered)])

    for number, piece in enumerate(pieces):
        length = max(min_padded_length, 1 << (len(piece.samples) - 1).bit_length())
        waiting.setdefault(length, []).append((number, piece))
        if len(waiting[length]) == _batch_size(length):
            flush(length)
    for length in list(waiting):
        flush(length)
    return np.concatenate(results)[np.argsort(numbers)] if results else np.zeros((0, 0))


def _windows(first: int, stop: int, size: int) -> list[tuple[int, int]]:
    if stop - first <= size:
        return [(first, stop)]
    # Neighbours overlap, so that a step between two of them is seen.
    count = -(-(stop - first - MIN_SAMPLES) // (size - MIN_SAMPLES))
    starts = np.linspace(first, stop - size, count).round().astype(int).tolist()
    return [(start, start + size) for start in starts]


def _batch_size(length: int) -> int:
    return min(max(_SAMPLES_A_BATCH // length, 1), _MAX_BATCH_SIZE)


def _batch(pieces: list[Piece], length: int) -> SegmentBatch:
    size = _batch_size(length)
    samples, scales = np.zeros((size, length), np.float32), np.ones(size, np.float32)
    for row, piece in enumerate(pieces):
        # In float64 first, as float32 loses small counts on a large offset.
        values = np.asarray(piece.samples, np.float64)
        centred = values - _median(values)
        scale = max(centred.max(), -centred.min()) or 1.0
        np.divide(centred, scale, out=samples[row, : len(values)], casting="same_kind")
        scales[row] = min(scale, 1e30)
    padded = pieces + pieces[:1] * (size - len(pieces))
    columns: tuple[Any, ...] = (
        samples,
        np.array([len(piece.samples) for piece in padded], np.int32),
        scales,
        np.array([piece.rate_hz for piece in padded], np.float32),
        np.array([piece.pick for piece in padded], np.int32),
        *np.array([piece.band for piece in padded], np.float32).T,
    )
    return SegmentBatch(*columns)


def _median(values: np.ndarray) -> float:
    """`np.median` with one partition instead of three."""
    middle = len(values) // 2
    parted = np.partition(values, middle)
    return parted[middle] if len(values) % 2 else (parted[middle] + parted[:middle].max()) / 2
