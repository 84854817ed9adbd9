"""What the two pickers share: their interface and the block of samples that they see."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from jaxtyping import Bool, Float, Int

# No pick is made within this many samples after a gap or a start, or before a gap or an end.
GUARD_AFTER_EDGE = 50
GUARD_BEFORE_EDGE = 20
# The amplitude of a P or an S pick is the peak within this many samples after it.
AMPLITUDE_SPANS = (200, 400)


class Block(NamedTuple):
    """First differences of Z and two horizontals at 100 Hz; zeros where not `live`.

    Multiplied by `gain`, they are of order one.
    """

    steps: Float[np.ndarray, "3 samples"]
    live: Bool[np.ndarray, "3 samples"]
    gain: float


class Curves(NamedTuple):
    """A block after the network: high-passed motion (times the gain), and the raw output."""

    motion: Float[np.ndarray, "3 samples"]
    output: Any


class Arrivals(NamedTuple):
    """`phase` is 0 for P and 1 for S; `sample` and `uncertainty` are in samples."""

    sample: Float[np.ndarray, " arrivals"]
    phase: Int[np.ndarray, " arrivals"]
    probability: Float[np.ndarray, " arrivals"]
    uncertainty: Float[np.ndarray, " arrivals"]

    def take(self, rows: np.ndarray) -> "Arrivals":
        return Arrivals(*(field[rows] for field in self))


class Picker(Protocol):
    """A network with its rule for turning curves into arrivals.

    An arrival depends on at most `before` earlier and `after` later samples. Both are
    multiples of 64.
    """

    @property
    def before(self) -> int: ...
    @property
    def after(self) -> int: ...
    @property
    def thresholds(self) -> tuple[float, float]:
        """For P and for S."""

    def curves(self, block: Block) -> Curves:
        """Run the network."""

    def arrivals(self, block: Block, curves: Curves) -> Arrivals:
        """The arrivals that pass their threshold, in order of time."""

    def traces(self, curves: Curves) -> dict[str, Float[np.ndarray, " samples"]]:
        """The curves to show, at 100 Hz, by a one-letter name."""


def first_differences(
    samples: Float[np.ndarray, "3 length"], valid: Bool[np.ndarray, "3 length"]
) -> Block:
    """The block that starts at the second of `samples`. A step across a gap is left out."""
    steps = np.empty((3, samples.shape[1] - 1), np.float32)
    with np.errstate(over="ignore"):
        np.subtract(samples[:, 1:], samples[:, :-1], out=steps)
    if not valid.all():
        steps[~(valid[:, 1:] & valid[:, :-1])] = 0
    sizes = np.abs(steps[:, :: 1 + steps.shape[1] // 500])
    sizes = sizes[sizes > 0] if sizes.any() else np.abs(steps[steps != 0])
    exponent = np.frexp(np.median(sizes))[1] if len(sizes) else 0
    return Block(steps, valid[:, 1:], 2.0 ** -float(np.clip(exponent, -120, 120)))


def fine_frames(block: Block) -> Bool[np.ndarray, "3 frames"]:
    """Which frames of four samples each component recorded whole."""
    return np.ascontiguousarray(block.live).view(np.uint32) == 0x01010101


def clear_of_edges(live: Bool[np.ndarray, "3 samples"], samples: np.ndarray) -> np.ndarray:
    """For each pick, whether some component runs through it and none starts or stops."""
    if live.all():
        return (samples >= GUARD_AFTER_EDGE) & (samples < live.shape[1] - GUARD_BEFORE_EDGE)
    around = samples.astype(int)[:, None] + np.arange(-GUARD_AFTER_EDGE, GUARD_BEFORE_EDGE + 1)
    seen = live.take(around, axis=1, mode="clip") & (around >= 0) & (around < live.shape[1])
    throughout = seen.all(axis=2)
    return throughout.any(axis=0) & (throughout == seen.any(axis=2)).all(axis=0)


def amplitudes(block: Block, curves: Curves, arrivals: Arrivals) -> np.ndarray:
    """The largest high-passed sample of any component after each pick, in the data's units."""
    starts = arrivals.sample.astype(int)
    spans = zip(starts.tolist(), np.take(AMPLITUDE_SPANS, arrivals.phase).tolist(), strict=True)
    peaks = [np.abs(curves.motion[:, start : start + span]).max() for start, span in spans]
    return np.array(peaks, float) / block.gain
