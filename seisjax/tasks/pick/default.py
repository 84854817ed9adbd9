"""The default picker: a scanner on band energies, and a refiner on the waveform at its peaks."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from seisjax.learn.cascade import Refiner, Scanner
from seisjax.learn.compiling import on_one_thread
from seisjax.signal.close_ups import FRAMES, FRAMES_BEFORE, SHOWN_REACH, close_up_features
from seisjax.signal.offset_filter import scaled_motion
from seisjax.signal.onset_features import FINE_STRIDE, PHASES
from seisjax.signal.scan_features import BELL_WIDTH, FRAME, ScanFeatures, scan_features
from seisjax.tasks.pick.picker import Arrivals, Block, Curves, fine_frames

# For P and for S. The bundled model's card says how they were chosen.
THRESHOLDS = (0.5, 0.4)
# The refiner answers for the frames this near a peak of the scanner's.
CORE_REACH = 4
CORE = (2 * CORE_REACH + 1) * FRAME
# Each array that a close-up needs: its steps in a frame, the frames before the peak, and in all.
Cut = tuple[int, int, int]
MOTION_CUT = (FRAME, FRAMES_BEFORE, FRAMES)
LIVE_CUT = (FRAME // FINE_STRIDE, FRAMES_BEFORE, FRAMES)
SHOWN_CUT = (1, SHOWN_REACH, 2 * SHOWN_REACH + 1)
CORE_CUT = (FRAME, CORE_REACH, 2 * CORE_REACH + 1)

_BELL_AREA = BELL_WIDTH * np.sqrt(2 * np.pi) / FRAME
# A peak of the scanner's is refined if it gives an arrival this probability.
_WORTH_REFINING = 0.08
_CLOSE_UPS_AT_ONCE = 4
# Samples either side of a pick that count towards its probability.
_REACH = 40
# Two picks this many samples apart or fewer are one arrival: of one phase, and of two.
_SAME_PHASE, _OTHER_PHASE = 60, 15
# A pick is the mean of the likeliest cluster of times, and a cluster has this width in samples.
_CLUSTER_WIDTH = 5.0
_LAGS = np.arange(CORE) - np.arange(CORE)[:, None]
_CLUSTERS = np.exp(-0.5 * (_LAGS / _CLUSTER_WIDTH) ** 2)


@jax.jit
def block_features(
    steps: Float[Array, "3 samples"], live: Bool[Array, "3 fine"], gain: float
) -> tuple[Float[Array, "3 samples"], ScanFeatures]:
    """High-passed motion, and the scanner's input.

    A kernel of its own: compiled with the network, its logarithms fuse into loops that are not
    vectorised.
    """
    motion = scaled_motion(steps, gain)
    return motion, scan_features(motion[:, None], live[:, None])


def scanned(
    parameters: Any, features: ScanFeatures, training: bool = False
) -> tuple[Float[Array, "frames 2"], Float[Array, "frames hidden"]]:
    """The scanner's logits for P and S at 6.25 Hz, and its hidden units."""
    outputs: Any = Scanner(training).apply({"params": parameters["scanner"]}, *features)
    return jnp.where(features.valid[0, :, None], outputs[0][0], -20), outputs[1][0]


def refined(
    parameters: Any,
    close_ups: Float[Array, "peaks fine features"],
    logits: Float[Array, "peaks frames 2"],
    hidden: Float[Array, "peaks frames hidden"],
) -> Float[Array, "peaks 2 core"]:
    """The log odds of an arrival at each sample of the core, against none in all of it."""
    margin = (SHOWN_REACH - CORE_REACH) * FRAME
    centres = (np.arange(logits.shape[1]) + 0.5) * FRAME - 0.5 - margin
    ramps = np.maximum(1 - np.abs(np.arange(CORE) - centres[:, None]) / FRAME, 0)
    first_guess = jnp.matmul(logits.swapaxes(1, 2), ramps.astype(np.float32), precision="highest")
    change: Any = Refiner(training=True).apply({"params": parameters["refiner"]}, close_ups, hidden)
    return change[:, margin:-margin].swapaxes(1, 2) + first_guess - 3


def arrival_densities(
    parameters: Any, close_ups: Array, logits: Array, hidden: Array
) -> Float[Array, "peaks 2 core"]:
    """The probability of an arrival at each sample of each core."""
    odds = refined(parameters, close_ups, logits, hidden)
    return jax.nn.softmax(jnp.pad(odds, ((0, 0), (0, 0), (0, 1))))[..., :-1]


def trial_run(parameters: Any) -> Array:
    """Both networks on blank input, which fails if the weights do not fit them."""
    frames, zeros = SHOWN_CUT[2], jnp.zeros
    logits, hidden = scanned(
        parameters, ScanFeatures(zeros((1, 20, 32)), zeros((1, 5, 3)), zeros((1, 20), bool))
    )
    context = logits[None, :frames], hidden[None, :frames]
    return refined(parameters, zeros((1, 4 * frames, 64)), *context)


def cut_indices(peaks: Any, steps: int, before: int, frames: int) -> Any:
    """For each peak, the indices of the stretch around it that one of the cuts above names."""
    return (peaks[:, None] - before) * steps + np.arange(frames * steps)


def _around(values: np.ndarray, peaks: np.ndarray, cut: Cut, axis: int) -> np.ndarray:
    """Cuts along an axis, with zeros beyond its ends."""
    indices = cut_indices(peaks, *cut)
    cuts = values.take(indices, axis, mode="clip")
    cuts[(slice(None),) * axis + ((indices < 0) | (indices >= values.shape[axis]),)] = 0
    return cuts


@dataclasses.dataclass(frozen=True)
class Findings:
    """The scanner's curves, and for each peak that was refined its frame, phase and density."""

    curves: Float[np.ndarray, "2 frames"]
    frames: Int[np.ndarray, " peaks"]
    phases: Int[np.ndarray, " peaks"]
    densities: Float[np.ndarray, "peaks core"]


@dataclasses.dataclass(frozen=True)
class CascadePicker:
    """The scanner marks where an arrival may lie, and the refiner says how likely each sample is.

    A pick's probability is the sum of these within 0.4 s of it, and its uncertainty their spread.
    """

    parameters: Any
    threshold: float = THRESHOLDS[0]
    s_threshold: float | None = THRESHOLDS[1]
    before: int = 144 * 64
    after: int = 21 * 64

    @property
    def thresholds(self) -> tuple[float, float]:
        return self.threshold, self.s_threshold or self.threshold

    def curves(self, block: Block) -> Curves:
        live = fine_frames(block)
        motion, features = on_one_thread(block_features)(block.steps, live, block.gain)
        motion = np.asarray(motion)
        logits, hidden = map(np.asarray, on_one_thread(scanned)(self.parameters, features))
        curves = 1 / (1 + np.exp(-logits.T.clip(-30, 30), order="C"))
        phases, frames = _peaks(curves)
        densities = self._refine(frames, motion, live, logits, hidden)
        own = densities[np.arange(len(frames)), phases].astype(float)
        return Curves(motion, Findings(curves, frames, phases, own))

    def _refine(
        self, frames: np.ndarray, motion: np.ndarray, live: np.ndarray, *context: np.ndarray
    ) -> Float[np.ndarray, "peaks 2 core"]:
        """A few peaks at a time, so that any number of them compiles once."""
        frames = np.pad(frames, (0, -len(frames) % _CLOSE_UPS_AT_ONCE))
        motion, live = _around(motion, frames, MOTION_CUT, 1), _around(live, frames, LIVE_CUT, 1)
        logits, hidden = (_around(values, frames, SHOWN_CUT, 0) for values in context)
        describe, weigh = on_one_thread(close_up_features), on_one_thread(arrival_densities)
        densities = [np.empty((0, len(PHASES), CORE), np.float32)]
        for first in range(0, len(frames), _CLOSE_UPS_AT_ONCE):
            few = slice(first, first + _CLOSE_UPS_AT_ONCE)
            close_ups = describe(motion[:, few], live[:, few])
            densities.append(weigh(self.parameters, close_ups, logits[few], hidden[few]))
        return np.concatenate(densities)

    def arrivals(self, block: Block, curves: Curves) -> Arrivals:
        findings: Findings = curves.output
        densities, samples = findings.densities, np.arange(CORE)
        cluster = densities * _CLUSTERS[(densities @ _CLUSTERS).argmax(axis=1)] + 1e-300
        # Twice, so that the time does not jump with the sample at which the cluster is centred.
        for _ in range(2):
            times = cluster @ samples / cluster.sum(axis=1)
            lags = samples - times[:, None]
            cluster = densities * np.exp(-0.5 * (lags / _CLUSTER_WIDTH) ** 2) + 1e-300
        near = densities * np.clip(_REACH + 1 - np.abs(lags), 0, 1)
        probability = near.sum(axis=1)
        spread = np.sqrt((near * lags**2).sum(axis=1) / (probability + 1e-300))
        times += (findings.frames - CORE_REACH) * FRAME
        found = Arrivals(times, findings.phases, probability.clip(0, 1), np.maximum(spread, 1))
        found = found.take(probability >= np.take(self.thresholds, found.phase))
        return _surest(found.take(np.argsort(found.sample, kind="stable")))

    def traces(self, curves: Curves) -> dict[str, Float[np.ndarray, " samples"]]:
        """The probability of an arrival within 0.4 s of each sample."""
        findings: Findings = curves.output
        box, length = np.ones(2 * _REACH + 1), curves.motion.shape[1]
        indices = cut_indices(findings.frames, *CORE_CUT).clip(0, length - 1)
        traces = {}
        for phase, name in enumerate(PHASES):
            density = findings.curves[phase].repeat(FRAME) / (FRAME * _BELL_AREA)
            own = findings.phases == phase
            density[indices[own]] = 0
            np.maximum.at(density, indices[own], findings.densities[own])
            traces[name] = np.convolve(density, box, "same").clip(0, 1)
        return traces


def _peaks(curves: Float[np.ndarray, "2 frames"]) -> tuple[np.ndarray, np.ndarray]:
    """The phases and frames of the scanner's peaks that are worth refining."""
    least = _WORTH_REFINING * _BELL_AREA
    phases, frames = np.divmod(np.flatnonzero(curves > float(least / 5)), curves.shape[1])
    near = _around(curves, frames, (1, *CORE_CUT[1:]), 1)[phases, np.arange(len(frames))]
    area = near[:, CORE_REACH - 2 : CORE_REACH + 3].sum(axis=1)
    keep = (near.argmax(axis=1) == CORE_REACH) & (area > least)
    return phases[keep], frames[keep]


def _surest(found: Arrivals) -> Arrivals:
    """Of picks in order of time, those that no surer one lies too near."""
    keep = np.ones(len(found.sample), bool)
    for step in (1, 2, 3):
        apart = np.where(found.phase[step:] == found.phase[:-step], _SAME_PHASE, _OTHER_PHASE)
        pairs = np.flatnonzero(found.sample[step:] - found.sample[:-step] <= apart)
        keep[pairs + step * (found.probability[pairs] >= found.probability[pairs + step])] = False
    return found.take(keep)
