"""Training windows for the default picker: events, noise and instrument faults mixed."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.signal
from jaxtyping import Bool, Float

from seisjax.augment.local_events import (
    LONGEST_LOCAL_S_MINUS_P,
    LONGEST_S_MINUS_P,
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
from seisjax.augment.pick_labels import Labels, labels_of
from seisjax.signal.onset_features import FINE_STRIDE, RATE_HZ
from seisjax.signal.scan_features import FRAME

WINDOW = 8192
# A window holds one regional scene, or two local ones that fade into each other.
_REGIONAL_SHARE = 0.25
_OVERLAP = 128
_LOCAL = (WINDOW + _OVERLAP) // 2
_SAMPLES = np.arange(WINDOW, dtype=np.float32)


class Window(NamedTuple):
    """Motion, the frames of four samples that each component recorded, and what to learn."""

    motion: Float[np.ndarray, "3 samples"]
    live: Bool[np.ndarray, "3 frames"]
    labels: Labels


@dataclasses.dataclass
class _Scene:
    """Recorded from `first` to `last`. `events` and `doubtful` are those of `labels_of`."""

    motion: Motion
    events: Float[np.ndarray, "events 3"]
    first: int
    last: int
    doubtful: list[float] = dataclasses.field(default_factory=list)

    @property
    def length(self) -> int:
        return self.motion.shape[1]


def _events(arrivals: np.ndarray, trust: float) -> Float[np.ndarray, "events 3"]:
    return np.column_stack([arrivals, np.full(len(arrivals), trust)])


def _placed(motion: Motion, start: int, length: int) -> Motion:
    """`motion` in `length` empty samples, beginning at `start`."""
    window = np.zeros((3, length), np.float32)
    part = motion[:, max(-start, 0) : max(length - start, 0)]
    window[:, max(start, 0) : max(start, 0) + part.shape[1]] = part
    return window


def _stage(rng: Rng, event: Example, length: int) -> _Scene:
    """Place an event anywhere, as a short record or continued to fill the window."""
    motion, onset = event.motion, event.onset
    span = np.fmax(np.ptp(event.arrivals[0]), 0)
    start = int(rng.uniform(50, max(length - span - 300, 400))) - onset
    events = _events(event.arrivals + start, event.trust)
    if rng.random() < 0.3 or onset < 150:
        first = max(start, 0, int(rng.uniform(-2, 1) * (start + onset - 50)))
        last = min(start + motion.shape[1], length)
        return _Scene(_placed(motion, start, length), events, first, last)
    quiet = motion[:, : min(onset - 30, 500)]
    missing = length - start - motion.shape[1]
    noise = surrogate(rng, quiet, length + 200)
    if missing > 0:
        tail = surrogate(rng, motion[:, -200:], missing + 100)
        fading = (1 + np.arange(missing + 100, dtype=np.float32) / rng.uniform(400, 2000)) ** -2
        floor = min(1.0, rms(motion[:, -200:], 0, 200) / rms(quiet, 0, 500))
        tail = tail * fading + floor * noise[:, -tail.shape[1] :] * np.sqrt(1 - fading**2)
        motion = cross_fade(motion, tail, 100)
    if start > 0:
        motion, start = cross_fade(noise[:, : start + 100], motion, 100), 0
    return _Scene(_placed(motion, start, length), events, 0, length)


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
    added = _placed(event.motion * taper * gain, place - onset, scene.length)
    arrivals = event.arrivals[~(event.arrivals[:, 0] < onset)] + place - onset
    both = ((scene.events[:, :2], scene.motion, added), (arrivals, added, scene.motion))
    for times, own, other in both:
        # Whether analysts pick an event beside a far larger one is left to the real labels.
        dwarfed = 6 * np.abs(own).max() < np.abs(other).max()
        for t in times[np.isfinite(times)]:
            if dwarfed or rms(own, t, t + 80) < 0.8 * rms(other, t, t + 80):
                scene.doubtful.append(t)
    scene.doubtful += [t + place - onset for t in event.arrivals[event.arrivals[:, 0] < onset, 1]]
    scene.motion += added
    scene.events = np.concatenate([scene.events, _events(arrivals, event.trust)])


def _add_glitches(rng: Rng, scene: _Scene) -> None:
    """Spikes, steps or bursts of hum, on one component or on all."""
    kind = rng.integers(4)
    gains = white_noise(rng, 3, 1) if rng.random() < 0.4 else np.eye(3)[rng.integers(3), :, None]
    for place in rng.integers(0, scene.length - 400, rng.integers(1, 4)):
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
    edge = 0.42 * rng.choice([20, 20, 40, 40, 40, 50, 50, 80])
    frequencies = np.fft.rfftfreq(motion.shape[1], 1 / RATE_HZ).astype(np.float32)
    passed = np.clip((1.1 - frequencies / np.float32(edge)) / 0.2, 0, 1)
    return scipy.fft.irfft(scipy.fft.rfft(motion) * np.sin(passed * np.pi / 2) ** 2)


def _recorded(rng: Rng, scene: _Scene) -> Bool[np.ndarray, "3 frames"]:
    """Which frames survive the ends of the record, gaps and dropped channels."""
    live = np.zeros((3, scene.length // FINE_STRIDE), bool)
    live[scene.motion.any(axis=1), -(-scene.first // FINE_STRIDE) : scene.last // FINE_STRIDE] = 1
    draw = rng.random()
    if live.any(axis=1).all() and draw < 0.14:
        live[[1, 2] if draw < 0.1 else rng.integers(3)] = False
    if rng.random() < 0.12:
        start = rng.integers(live.shape[1])
        channels = slice(None) if rng.random() < 0.7 else rng.integers(3)
        live[channels, start : start + int(log_uniform(rng, 1, 200))] = False
    return live


def _with_horizontals(rng: Rng, noise: Motion) -> Motion:
    """Made-up horizontals for a vertical: its own bursts, with other wiggles."""
    echoes = white_noise(rng, 2, 40) * np.exp(-_SAMPLES[:40] / np.float32(12))
    echoes /= np.linalg.norm(echoes, axis=1, keepdims=True)
    made = scipy.signal.fftconvolve(noise[:1], echoes, axes=1)[:, : noise.shape[1]]
    return np.concatenate([noise[:1], made])


def _clip(rng: Rng, motion: Motion) -> Motion:
    limit = np.abs(motion).max() * log_uniform(rng, 0.03, 0.8)
    return motion.clip(-limit, limit) if limit > 5 * np.median(np.abs(motion)) else motion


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

    def _drawn(self) -> Example:
        return self._examples[int(np.searchsorted(self._cumulative[:-1], self._rng.random()))]

    def _event(self, regional: bool) -> Example:
        rng = self._rng
        delay = int(rng.uniform(1000, LONGEST_S_MINUS_P)) if regional else None
        if rng.random() < self._simulated_share:
            return dataclasses.replace(simulate(rng, delay), trust=0.3)
        # The longer a record's own S-P time, the less has to be made up.
        drawn = [self._drawn() for _ in range(6 if regional else 1)]
        example = max(drawn, key=lambda each: np.fmax(np.ptp(each.arrivals[0]), 0))
        if not regional and np.ptp(example.arrivals[0]) > LONGEST_LOCAL_S_MINUS_P:
            example = self._drawn()
        return vary(rng, example, delay)

    def _background(self, length: int) -> Motion:
        """A window of real or made-up noise with unit RMS, steady or swelling."""
        rng = self._rng
        if self._noise and rng.random() < 0.85:
            record = self._noise[int(rng.integers(len(self._noise)))]
            if not record[1:].any():
                record = _with_horizontals(rng, record)
            if rng.random() < 0.4:
                record = stretch(
                    Example(record[:, :length], np.empty((0, 2))), log_uniform(rng, 0.6, 1.6)
                ).motion
            while record.shape[1] < length + 200:
                record = cross_fade(record, record[:, ::-1], 50)
            start = rng.integers(record.shape[1] - length - 100)
            noise = record[:, start : start + length + 100]
        else:
            noise = white_noise(rng, 3, length + 100)
            noise = two_pole(noise, "band", log_uniform(rng, 1, 30), rng.uniform(0.3, 3))
        noise = rotate(rng, recolour(rng, noise))[:, 100:]
        if rng.random() < 0.2:
            noise[1:] *= log_uniform(rng, 0.5, 4)
        noise = noise / rms(noise, 0, length)
        # Traffic and wind swell and fade alike, whereas an arrival starts abruptly.
        while rng.random() < 0.3:
            distance = (_SAMPLES[:length] - rng.uniform(0, length)) / log_uniform(rng, 40, 700)
            burst = two_pole(noise[:, ::-1], "band", log_uniform(rng, 3, 35), q=1.5)
            size = log_uniform(rng, 0.3, 6) / rms(burst, 0, length)
            noise += burst * size * np.exp(-np.minimum(distance**2, 30))
        return noise

    def _scene(self, length: int) -> _Scene:
        rng = self._rng
        if rng.random() < 0.17:
            first, last = sorted(rng.integers(-length, 2 * length, 2).clip(0, length))
            first, last = (first, last) if last - first > 1000 else (0, length)
            return _Scene(self._background(length), np.empty((0, 3)), first, last)
        event = self._event(regional=length == WINDOW)
        scene = _stage(rng, event, length)
        recorded = scene.motion.any(axis=1, keepdims=True)
        if rng.random() < 0.55:
            signal = rms(event.motion, event.onset, event.onset + 100)
            scene.motion += self._background(length) * (signal / log_uniform(rng, 0.7, 20))
        if self._recent and rng.random() < 0.25:
            _overlay(rng, scene, self._recent[rng.integers(len(self._recent))])
        if recorded.all():
            self._recent.append(event)
        scene.motion *= recorded
        return scene

    def _recording(self, length: int) -> tuple[_Scene, Bool[np.ndarray, "3 frames"]]:
        """A scene as some instrument recorded it."""
        rng = self._rng
        scene = self._scene(length)
        live = _recorded(rng, scene)
        if rng.random() < 0.06:
            scene.motion = _clip(rng, scene.motion)
        if rng.random() < 0.15:
            _add_glitches(rng, scene)
        if rng.random() < (0.35 if length == WINDOW else 0.14):
            scene.motion = _lower_rate(rng, scene.motion)
        scene.motion /= rms(scene.motion, 0, length)
        return scene, live

    def _two_recordings(self) -> tuple[_Scene, Bool[np.ndarray, "3 frames"]]:
        (early, early_live), (late, late_live) = self._recording(_LOCAL), self._recording(_LOCAL)
        level = rms(early.motion, early.last - 300, early.last) * log_uniform(self._rng, 0.4, 1.2)
        gain = np.clip(level / rms(late.motion, late.first, late.first + 150), 1e-3, 1e3)
        motion = cross_fade(early.motion, late.motion * float(gain), _OVERLAP)
        shift, half = _LOCAL - _OVERLAP, WINDOW // 2 // FINE_STRIDE
        for times in (early.events[:, :2], late.events[:, :2]):
            # What arrives beyond its own scene must not be marked in the other.
            times[(times < 0) | (times >= _LOCAL)] = -np.inf
        events = np.concatenate([early.events, late.events + [shift, shift, 0]])
        joint = [WINDOW / 2 + offset for offset in (-70, 0, 70)]
        doubtful = [*early.doubtful, *joint, *(time + shift for time in late.doubtful)]
        live = np.concatenate([early_live[:, :half], late_live[:, -half:]], axis=1)
        return _Scene(motion, events, 0, WINDOW, doubtful), live

    def window(self) -> Window:
        """One more window."""
        regional = self._rng.random() < _REGIONAL_SHARE
        scene, live = self._recording(WINDOW) if regional else self._two_recordings()
        motion = scene.motion * live.repeat(FINE_STRIDE, axis=1)
        valid = live.any(axis=0).reshape(-1, FRAME // FINE_STRIDE).any(axis=1)
        labels = labels_of(scene.events, scene.doubtful, np.asarray(valid))
        return Window(motion.astype(np.float32, copy=False), live, labels)

    def batch(self, size: int) -> Window:
        """`size` windows, stacked."""
        motion, live, labels = zip(*(self.window() for _ in range(size)), strict=True)
        stacked = Labels(*map(np.stack, zip(*labels, strict=True)))
        return Window(np.stack(motion), np.stack(live), stacked)
