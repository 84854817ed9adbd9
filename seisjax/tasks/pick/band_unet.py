"""The default recipe of release 0.1, a U-Net on band energies, for the models made with it."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from seisjax.learn.compiling import on_one_thread
from seisjax.learn.unet import UNet
from seisjax.signal.offset_filter import scaled_motion
from seisjax.signal.onset_features import (
    FINE_STRIDE,
    FRAME_CENTRE,
    LABEL_WIDTH,
    OnsetFeatures,
    onset_features,
)
from seisjax.tasks.pick.picker import Arrivals, Block, Curves, fine_frames

_BELL_AREA = LABEL_WIDTH * np.sqrt(2 * np.pi) / FINE_STRIDE
# Frames either side of a peak that count towards it, and in which it must be the highest.
_REACH = 10
_SEPARATION = 15
_SMOOTHING = np.array([1, 4, 6, 4, 1]) / 16
_MARGIN = _SEPARATION + 2
# A P and an S this many samples apart or fewer are one arrival.
_SAME_ARRIVAL = 15


@jax.jit
def block_features(
    steps: Float[Array, "3 samples"], live: Bool[Array, "3 frames"], gain: float
) -> tuple[Float[Array, "3 samples"], OnsetFeatures]:
    """High-passed motion, and the network's input.

    A kernel of its own: compiled with the network, its logarithms fuse into loops that are not
    vectorised.
    """
    motion = scaled_motion(steps, gain)
    return motion, onset_features(motion[:, None], live[:, None])


@jax.jit
def arrival_curves(parameters: Any, features: OnsetFeatures) -> Float[Array, "frames 2"]:
    """The P and S curves at 25 Hz."""
    logits = jnp.asarray(UNet().apply(parameters, *features))
    return (jax.nn.sigmoid(logits) * features.valid[..., None])[0]


@dataclasses.dataclass(frozen=True)
class UNetPicker:
    """The network spreads a bell of fixed area over the times where an arrival may lie.

    So the area under the curve within 0.4 s of a peak is the probability of an arrival
    there, and what the curve is wider than the bell is the uncertainty of its time.
    """

    parameters: Any
    threshold: float
    s_threshold: float | None = None
    before: int = 76 * 64
    after: int = 20 * 64

    @property
    def thresholds(self) -> tuple[float, float]:
        return self.threshold, self.s_threshold or self.threshold

    def curves(self, block: Block) -> Curves:
        live = fine_frames(block)
        motion, features = on_one_thread(block_features)(block.steps, live, block.gain)
        output = on_one_thread(arrival_curves)(self.parameters, features)
        return Curves(np.asarray(motion), np.asarray(output))

    def arrivals(self, block: Block, curves: Curves) -> Arrivals:
        p, s = (self._peaks(curves.output[:, phase], phase) for phase in (0, 1))
        found = Arrivals(*map(np.concatenate, zip(p, s, strict=True)))
        found = found.take(np.argsort(found.sample, kind="stable"))
        pairs = np.flatnonzero(np.diff(found.sample) <= _SAME_ARRIVAL)
        weaker = pairs + (found.probability[pairs] >= found.probability[pairs + 1])
        return found.take(np.delete(np.arange(len(found.sample)), weaker))

    def traces(self, curves: Curves) -> dict[str, Float[np.ndarray, " samples"]]:
        """The probability of an arrival within 0.4 s of each sample."""
        frames = np.arange(len(curves.output)) * FINE_STRIDE + FRAME_CENTRE
        samples = np.arange(curves.motion.shape[1])
        box = np.ones(2 * _REACH + 1) / _BELL_AREA
        return {
            name: np.interp(samples, frames, np.convolve(curve, box, "same")).clip(0, 1)
            for name, curve in zip("PS", curves.output.T, strict=True)
        }

    def _peaks(self, curve: Float[np.ndarray, " frames"], phase: int) -> Arrivals:
        # No peak below this height can gather enough area.
        lowest = 0.5 * self.thresholds[phase] * _BELL_AREA / (2 * _REACH + 1)
        frames = np.flatnonzero(curve > lowest)
        offsets = np.arange(-_MARGIN, _MARGIN + 1)
        around = np.pad(curve, _MARGIN)[frames[:, None] + offsets + _MARGIN].astype(float)
        smooth = np.lib.stride_tricks.sliding_window_view(around, 5, axis=1) @ _SMOOTHING
        near = around[:, _MARGIN - _REACH : _MARGIN + _REACH + 1]
        area = near.sum(axis=1)
        probability = np.minimum(area / _BELL_AREA, 1)
        keep = (smooth.argmax(axis=1) == _SEPARATION) & (probability >= self.thresholds[phase])

        left, top, right = np.log(smooth[keep, _SEPARATION - 1 : _SEPARATION + 2] + 1e-30).T
        shift = 0.5 * (right - left) / np.maximum(2 * top - left - right, 1e-9)
        distances = (np.arange(-_REACH, _REACH + 1) - shift[:, None]) * FINE_STRIDE
        variance = (near[keep] * distances**2).sum(axis=1) / area[keep]
        uncertainty = np.sqrt(np.maximum(variance - LABEL_WIDTH**2, 1))
        samples = (frames[keep] + shift) * FINE_STRIDE + FRAME_CENTRE
        return Arrivals(samples, np.full(len(samples), phase), probability[keep], uncertainty)
