"""Training windows for the default picker: events, noise and instrument faults mixed."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
from jaxtyping import Bool, Float

from seisjax.augment.local_events import (
    Example,
    cross_fade,
    recolour,
    rotate,
    simulate,
    stretch,
    two_pole,
    vary,
)
from seisjax.augment.noise import Motion, Rng, log_uniform, rms, surrogate, white_noise
from seisjax.signal.onset_features import FINE_STRIDE, FRAME_CENTRE, LABEL_WIDTH, RATE_HZ

WINDOW = 4096
FRAMES = WINDOW // FINE_STRIDE
_SAMPLES = np.arange(WINDOW, dtype=np.float32)
_FRAME_TIMES = _SAMPLES[::FINE_STRIDE] + FRAME_CENTRE


class Window(NamedTuple):
    """The network's input, its target and how much each frame of the target counts."""

    motion: Float[np.ndarray, "3 samples"]
    live: Bool[np.ndarray, "3 frames"]
    target: Float[np.ndarray, "frames 2"]
    weight: Float[np.ndarray, "frames 2"]


@dataclasses.dataclass
class _Scene:
    """A window being put together. `doubtful` arrivals are neither right nor wrong."""

    motion: Motion
    arrivals: Float[np.ndarray, "events 2"]
    first: int = 0
    last: int = WINDOW
    doubtful: list[float] = dataclasses.field(default_factory=list)


def _placed(motion: Motion, start: int) -> Motion:
    """`motion` in an empty window, beginning at sample `start` of it."""
    window = np.zeros((3, WINDOW), np.float32)
    part = motion[:, max(-start, 0) : max(WINDOW - start, 0)]
    window[:, max(start, 0) : max(start, 0) + part.shape[1]] = part
    return window


def _stage(rng: Rng, event: Example) -> _Scene:
    """Place an event anywhere, as a short record or continued to fill the window."""
    motion, onset = event.motion, event.onset
    span = np.fmax(np.ptp(event.arrivals[0]), 0)
    start = int(rng.uniform(50, max(WINDOW - span - 150, 400))) - onset
    arrivals = event.arrivals + start
    if rng.random() < 0.3 or onset < 150:
        first = max(start, 0, int(rng.uniform(-2, 1) * (start + onset - 50)))
        last = min(start + motion.shape[1], WINDOW)
        return _Scene(_placed(motion, start), arrivals, first, last)
    quiet = motion[:, : min(onset - 30, 500)]
    missing = WINDOW - start - motion.shape[1]
    noise = surrogate(rng, quiet, WINDOW + 200)
    if missing > 0:
        tail = surrogate(rng, motion[:, -200:], missing + 100)
        fading = (1 + np.arange(missing + 100, dtype=np.float32) / rng.uniform(400, 2000)) ** -2
        floor = min(1.0, rms(motion[:, -200:], 0, 200) / rms(quiet, 0, 500))
        tail = tail * fading + floor * noise[:, -tail.shape[1] :] * np.sqrt(1 - fading**2)
        motion = cross_fade(motion, tail, 100)
    if start > 0:
        motion, start = cross_fade(noise[:, : start + 100], motion, 100), 0
    return _Scene(_placed(motion, start), arrivals)


def _overlay(rng: Rng, scene: _Scene, event: Example) -> None:
    """Add a second event, strong enough to be seen above what is there."""
    onset, place = event.onset, int(rng.uniform(scene.first + 50, scene.last))
    signal = rms(event.motion, onset, onset + 100)
    own_ratio = signal / rms(event.motion, onset - 200, onset - 20)
    ratio = min(log_uniform(rng, 1.5, 30), 0.7 * own_ratio)
    if ratio < 1.5:
        return
    time = np.arange(event.motion.shape[1], dtype=np.float32)
    taper = np.clip(np.minimum((time - onset + 150) / 120, time[::-1] / 400), 0, 1)
    gain = ratio * rms(scene.motion, place - 100, place + 100) / signal
    added = _placed(event.motion * taper * gain, place - onset)
    arrivals = event.arrivals[~(event.arrivals[:, 0] < onset)] + place - onset
    both = ((scene.arrivals, scene.motion, added), (arrivals, added, scene.motion))
    for times, own, other in both:
        # Whether analysts pick an event beside a far larger one is left to the real labels.
        dwarfed = 6 * np.abs(own).max() < np.abs(other).max()
        for t in times[np.isfinite(times)]:
            if dwarfed or rms(own, t, t + 80) < 0.8 * rms(other, t, t + 80):
                scene.doubtful.append(t)
    scene.doubtful += [t + place - onset for t in event.arrivals[event.arrivals[:, 0] < onset, 1]]
    scene.motion += added
    scene.arrivals = np.concatenate([scene.arrivals, arrivals])


def _add_glitches(rng: Rng, scene: _Scene) -> None:
    """Spikes, steps or bursts of hum, on one component or on all."""
    kind = rng.integers(4)
    gains = white_noise(rng, 3, 1) if rng.random() < 0.4 else np.eye(3)[rng.integers(3), :, None]
    for place in rng.integers(0, WINDOW - 400, rng.integers(1, 4)):
        shape = np.zeros(400, np.float32)
        if kind == 0:
            shape[: rng.integers(1, 3)] = 3
        elif kind == 1:
            shape[: rng.choice([int(rng.integers(3, 100)), 400])] = 1
        elif kind == 2:
            shape[0 : rng.integers(2, 5)] = 3 * rng.normal()
            shape[rng.integers(1, 60)] = 3 * rng.normal()
        else:
            width = rng.integers(50, 400)
            shape[:width] = np.sin(_SAMPLES[:width] * rng.uniform(0.2, 3)) * 0.2
        size = log_uniform(rng, 3, 300) * rms(scene.motion, place - 100, place + 100)
        scene.motion[:, place : place + 400] += size * gains * two_pole(shape, "high", 1)


def _lower_rate(rng: Rng, motion: Motion) -> Motion:
    """The motion as if recorded at 20 to 80 Hz and resampled."""
    edge = 0.42 * rng.choice([20, 40, 40, 40, 50, 50, 80])
    frequencies = np.fft.rfftfreq(WINDOW, 1 / RATE_HZ).astype(np.float32)
    passed = np.clip((1.1 - frequencies / np.float32(edge)) / 0.2, 0, 1)
    return scipy.fft.irfft(scipy.fft.rfft(motion) * np.sin(passed * np.pi / 2) ** 2)


def _recorded(rng: Rng, scene: _Scene) -> Bool[np.ndarray, "3 frames"]:
    """Which frames survive the ends of the record, gaps and dropped channels."""
    live = np.zeros((3, FRAMES), bool)
    live[scene.motion.any(axis=1), -(-scene.first // FINE_STRIDE) : scene.last // FINE_STRIDE] = 1
    draw = rng.random()
    if live.any(axis=1).all() and draw < 0.14:
        live[[1, 2] if draw < 0.08 else rng.integers(3)] = False
    if rng.random() < 0.12:
        start = rng.integers(FRAMES)
        channels = slice(None) if rng.random() < 0.7 else rng.integers(3)
        live[channels, start : start + int(log_uniform(rng, 1, 200))] = False
    return live


def _labels(scene: _Scene, live: Bool[np.ndarray, "3 frames"]) -> tuple[np.ndarray, np.ndarray]:
    target = np.zeros((FRAMES, 2), np.float32)
    weight = np.repeat(live.any(axis=0).reshape(-1, 1), 2, axis=1).astype(np.float32)
    for p, s in scene.arrivals:
        for phase, time in enumerate((p, s)):
            if np.isfinite(time):
                distance = np.minimum(np.abs(_FRAME_TIMES - time) / LABEL_WIDTH, 8)
                target[:, phase] = np.maximum(target[:, phase], np.exp(-0.5 * distance**2))
        # A phase that nobody picked is still there somewhere.
        if np.isnan(s):
            weight[(p + 20 < _FRAME_TIMES) & (p + 1500 > _FRAME_TIMES), 1] = 0
        if np.isnan(p):
            weight[(s - 20 > _FRAME_TIMES) & (s - 1500 < _FRAME_TIMES), 0] = 0
    for time in scene.doubtful:
        weight[np.abs(_FRAME_TIMES - time) < 40] = 0
    return target, weight


class WindowMaker:
    """Draws endless training windows from labelled examples and stretches of noise."""

    def __init__(
        self,
        examples: Sequence[Example],
        noise: Sequence[Motion],
        seed: int | Sequence[int],
        simulated_share: float = 0.12,
    ) -> None:
        self._rng = np.random.default_rng(seed)
        self._examples = examples
        self._noise = noise
        self._simulated_share = simulated_share
        self._recent: collections.deque[Example] = collections.deque(maxlen=32)
        counts = collections.Counter(example.station for example in examples)
        chances = np.array([counts[example.station] ** -0.35 for example in examples])
        self._cumulative = np.cumsum(chances) / chances.sum()

    def _event(self) -> Example:
        rng = self._rng
        if rng.random() < self._simulated_share:
            return simulate(rng)
        index = np.searchsorted(self._cumulative[:-1], rng.random())
        return vary(rng, self._examples[int(index)])

    def _background(self) -> Motion:
        """A window of real or made-up noise with unit RMS, steady or swelling."""
        rng = self._rng
        if self._noise and rng.random() < 0.85:
            record = self._noise[int(rng.integers(len(self._noise)))]
            if rng.random() < 0.4:
                record = stretch(
                    Example(record[:, :WINDOW], np.empty((0, 2))), log_uniform(rng, 0.6, 1.6)
                ).motion
            while record.shape[1] < WINDOW + 200:
                record = cross_fade(record, record[:, ::-1], 50)
            start = rng.integers(record.shape[1] - WINDOW - 100)
            noise = record[:, start : start + WINDOW + 100]
        else:
            noise = white_noise(rng, 3, WINDOW + 100)
            noise = two_pole(noise, "band", log_uniform(rng, 1, 30), rng.uniform(0.3, 3))
        noise = rotate(rng, recolour(rng, noise))[:, 100:]
        noise = noise / rms(noise, 0, WINDOW)
        # Traffic and wind swell and fade alike, whereas an arrival starts abruptly.
        while rng.random() < 0.3:
            distance = (_SAMPLES - rng.uniform(0, WINDOW)) / log_uniform(rng, 40, 700)
            burst = two_pole(noise[:, ::-1], "band", log_uniform(rng, 3, 35), q=1.5)
            size = log_uniform(rng, 0.3, 6) / rms(burst, 0, WINDOW)
            noise += burst * size * np.exp(-np.minimum(distance**2, 30))
        return noise

    def _scene(self) -> _Scene:
        rng = self._rng
        if rng.random() < 0.14:
            first, last = sorted(rng.integers(-WINDOW, 2 * WINDOW, 2).clip(0, WINDOW))
            first, last = (first, last) if last - first > 1000 else (0, WINDOW)
            return _Scene(self._background(), np.empty((0, 2)), first, last)
        event = self._event()
        scene = _stage(rng, event)
        if rng.random() < 0.55:
            signal = rms(event.motion, event.onset, event.onset + 100)
            recorded = scene.motion.any(axis=1, keepdims=True)
            scene.motion += self._background() * recorded * (signal / log_uniform(rng, 0.8, 20))
        if self._recent and rng.random() < 0.25:
            _overlay(rng, scene, self._recent[rng.integers(len(self._recent))])
        self._recent.append(event)
        return scene

    def window(self) -> Window:
        """One more window."""
        rng = self._rng
        scene = self._scene()
        if rng.random() < 0.03:
            limit = np.abs(scene.motion).max() * rng.uniform(0.2, 0.8)
            scene.motion = scene.motion.clip(-limit, limit)
        if rng.random() < 0.15:
            _add_glitches(rng, scene)
        if rng.random() < 0.12:
            scene.motion = _lower_rate(rng, scene.motion)
        live = _recorded(rng, scene)
        motion = scene.motion * live.repeat(FINE_STRIDE, axis=1) / rms(scene.motion, 0, WINDOW)
        return Window(motion.astype(np.float32, copy=False), live, *_labels(scene, live))

    def batch(self, size: int) -> Window:
        """`size` windows, stacked."""
        windows = [self.window() for _ in range(size)]
        return Window(*(np.stack(field) for field in zip(*windows, strict=True)))
