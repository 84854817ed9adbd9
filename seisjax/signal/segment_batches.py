"""Runs a feature kernel over pieces of any length, in a few padded shapes."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, Float

from seisjax.errors import UsageError
from seisjax.signal.segment_features import SegmentBatch

_SAMPLES_A_BATCH = 2**18
_MAX_BATCH_SIZE = 64

Band = tuple[float, float]


class Piece(NamedTuple):
    """Samples with no gap. `pick` is an index or -1; a corner of 0 Hz is not applied."""

    samples: Float[np.ndarray, " time"]
    rate_hz: float
    pick: int = -1
    band: Band = (0.0, 0.0)


def check_band(low_hz: float, high_hz: float) -> Band:
    if not (0 <= low_hz < np.inf and 0 <= high_hz < np.inf) or 0 < high_hz <= low_hz:
        raise UsageError(f"expected corners with 0 <= low < high, got {low_hz} and {high_hz} Hz")
    return low_hz, high_hz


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
