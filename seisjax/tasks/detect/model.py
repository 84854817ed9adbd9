"""The four triggers behind one interface: samples in, curves and on-off intervals out."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from seisjax.errors import UsageError
from seisjax.io.blas import one_thread
from seisjax.io.waveforms.continuous.fills import stretches
from seisjax.signal import band_trigger

# The records that the triggers in JAX take at once.
LANES = 8
# Slower channels, as a share of the trigger's rate, hold too little of its band.
SLOWEST = 0.2

# Samples and their mask.
Record = tuple[np.ndarray, np.ndarray]

_MAX_LOOK_BACK_S = 5.0
# Its square, summed over a long window, still fits a float32.
_LARGEST_STEP = 1e14
_STEPS_FOR_SCALE = 256
# A faster channel is decimated first, which bounds the memory of a part.
_MOST_OVERSAMPLING = 20
_DEFAULTS: dict[str, dict[str, float]] = {
    "default": {"on": 2.0, "off": 1.3, "short_s": 1.5, "long_s": 20.0, "learning_rate": 0.0},
    "paper": {"on": 2.8, "off": 1.2},
    "filtered_sta_lta": {"on": 3.5, "off": 1.2, "short_s": 1.0},
    "sta_lta": {"on": 4.0, "off": 1.2, "short_s": 1.0},
}
_ONLY_FOR = {
    "short_s": ("default", "filtered_sta_lta", "sta_lta"),
    "high_pass_hz": ("default", "paper", "filtered_sta_lta"),
    "low_pass_hz": ("filtered_sta_lta",),
    "learning_rate": ("default", "paper"),
}
MODELS = tuple(_DEFAULTS)


class Curves(NamedTuple):
    """`score` decides. `prompt` dates the onset: a curve that rises sooner, or the signal."""

    score: np.ndarray
    prompt: np.ndarray


class Interval(NamedTuple):
    """Samples `first` up to `stop`, and the highest score among them."""

    first: int
    stop: int
    peak: float


@dataclasses.dataclass(frozen=True)
class Trigger:
    """A trigger and its settings. `Trigger.named` fills in the model's own defaults."""

    model: str
    on: float
    off: float
    short_s: float = 1.0
    long_s: float = 30.0
    warm_up_s: float = 5.0
    rate_hz: float = 50.0
    high_pass_hz: float = 1.0
    low_pass_hz: float = 10.0
    learning_rate: float = 0.1
    seed: int = 0

    @classmethod
    def named(cls, model: str = "default", **settings: Any) -> "Trigger":
        """Settings that are None keep their defaults."""
        if model not in MODELS:
            raise UsageError(f"expected a model among {', '.join(MODELS)}, got {model!r}")
        given = {name: value for name, value in settings.items() if value is not None}
        known = [field.name for field in dataclasses.fields(cls)][1:]
        for name, value in given.items():
            if name not in known:
                raise UsageError(f"unknown setting {name!r}; expected one of {', '.join(known)}")
            if model not in _ONLY_FOR.get(name, MODELS):
                raise UsageError(f"--{name} has no effect on the model {model}")
            zero_allowed = name in ("seed", "learning_rate")
            if not (0 < value < math.inf or (value == 0 and zero_allowed)):
                raise UsageError(f"--{name} must be a positive number, got {value}")
        chosen: dict[str, Any] = _DEFAULTS[model] | given
        if "off" not in given:
            chosen["off"] = min(chosen["off"], chosen["on"])
        return cls(model, **chosen)

    def __post_init__(self) -> None:
        if self.off > self.on:
            raise UsageError(f"--off ({self.off}) must not be above --on ({self.on})")
        if self.short_s >= self.long_s:
            raise UsageError(f"--short_s ({self.short_s}) must be below --long_s ({self.long_s})")
        if not 0.01 <= self.rate_hz <= 2000:
            raise UsageError(f"--rate_hz must be between 0.01 and 2000, got {self.rate_hz}")
        corners = [n for n in ("high_pass_hz", "low_pass_hz") if self.model in _ONLY_FOR[n]]
        for name in corners:
            if not 0.001 <= getattr(self, name) / self.rate_hz < 0.5:
                raise UsageError(
                    f"--{name} ({getattr(self, name)}) must lie between a thousandth and half "
                    f"of --rate_hz ({self.rate_hz})"
                )
        if len(corners) == 2 and self.high_pass_hz >= self.low_pass_hz:
            raise UsageError("--high_pass_hz must be below --low_pass_hz")

    @property
    def is_bank(self) -> bool:
        """Whether it is the bands alone, which need neither a network nor JAX."""
        return self.model == "default" and not self.learning_rate

    def scanner(self, recorded_hz: float | None = None) -> "Scanner":
        """For a channel of this rate. The bank takes it as it is, unless it is far from its own."""
        if not self.is_bank:
            return Scanner(self, self.rate_hz, 1)
        rate_hz = recorded_hz or self.rate_hz
        slowest_hz = max(2.5 * self.high_pass_hz, 0.999 * SLOWEST * self.rate_hz)
        if not slowest_hz <= rate_hz <= _MOST_OVERSAMPLING * self.rate_hz:
            rate_hz = self.rate_hz
        return Scanner(self, rate_hz, round(band_trigger.TERMS / 2 * rate_hz / self.rate_hz))

    def curves(self, records: Sequence[Record]) -> list[Curves]:
        """For each pair of samples at `rate_hz` and their mask, from an untrained start."""
        scanner = self.scanner()
        return [
            Curves(np.repeat(score, scanner.hop)[: len(prompt)], prompt)
            for score, prompt in scanner.curves(records)
        ]

    def intervals(self, curves: Curves) -> list[Interval]:
        """Of one of `curves`. See `Scanner.intervals`."""
        return self.scanner().intervals(curves, score_hop=1)


class Scanner(NamedTuple):
    """A trigger that is given samples at `rate_hz`, and has one score for each `hop` of them."""

    trigger: Trigger
    rate_hz: float
    hop: int

    def curves(self, records: Sequence[Record]) -> list[Curves]:
        if self.trigger.is_bank:
            with one_thread():
                return [self._bank_curves(*record) for record in records]
        from seisjax.tasks.detect.lanes import curves_in_lanes

        return curves_in_lanes(self.trigger, records)

    def intervals(self, curves: Curves, score_hop: int | None = None) -> list[Interval]:
        """From each rise above `on` to the next fall to `off`, dated back to the onset."""
        trigger, score, hop = self.trigger, curves.score, score_hop or self.hop
        edges = np.flatnonzero(np.diff(score > trigger.off, prepend=False, append=False))
        above_on = np.append(np.flatnonzero(score > trigger.on), len(score))
        crossings = above_on[above_on.searchsorted(edges[::2])]
        if not (strong := crossings < edges[1::2]).any():
            return []
        peaks = np.maximum.reduceat(score, edges[::2])[strong]
        firsts = crossings[strong] * hop
        stops = np.minimum(edges[1::2][strong] * hop, len(curves.prompt))
        earliest = np.append(0, stops[:-1] + 1)
        if trigger.is_bank:
            # Not back into a gap or the warm-up after it.
            wakes = np.append(0, np.flatnonzero((score[:-1] == 0) & (score[1:] > 0)) + 1) * hop
            earliest = np.maximum(earliest, wakes[wakes.searchsorted(firsts, "right") - 1])
            with one_thread():
                firsts = band_trigger.onsets(
                    curves.prompt, self.hop, self._corner, firsts, earliest
                )
        elif trigger.model == "default":
            earliest = np.maximum(earliest, firsts - round(_MAX_LOOK_BACK_S * self.rate_hz))
            firsts = np.array(
                [_onset(curves, *ends) for ends in zip(earliest, firsts, strict=True)]
            )
        return list(map(Interval, firsts.tolist(), stops.tolist(), peaks.tolist()))

    def _bank_curves(self, samples: np.ndarray, valid: np.ndarray) -> Curves:
        """A hop's score is that of the frame before it, so no later sample can change it."""
        trigger, hop, steps = self.trigger, self.hop, scaled_steps(samples, valid)
        score = np.zeros(math.ceil(len(steps) / hop), np.float32)
        lengths = trigger.short_s * self.rate_hz, trigger.long_s * self.rate_hz
        for start, stop in [(0, len(steps))] if valid.all() else stretches(valid).tolist():
            first, end = math.ceil(start / hop), len(score) if stop == len(steps) else stop // hop
            ready = max(math.ceil((start + trigger.warm_up_s * self.rate_hz) / hop), first + 2)
            if ready < end:
                unbroken = steps[first * hop : (end - 1) * hop]
                scores = band_trigger.band_scores(unbroken, hop, self._corner, *lengths)
                score[ready:end] = scores[ready - end :]
        return Curves(score, steps)

    @property
    def _corner(self) -> float:
        return self.trigger.high_pass_hz / self.rate_hz


def scaled_steps(samples: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """First differences near 1 in size, as float32: the same for any offset and gain."""
    with np.errstate(over="ignore", invalid="ignore"):
        start = slice(8 * _STEPS_FOR_SCALE)
        early = _steps(samples[start], valid[start], np.float64)
        if np.count_nonzero(early) < _STEPS_FOR_SCALE:
            early = _steps(samples, valid, np.float64)
        moving = np.abs(early[early != 0][:_STEPS_FOR_SCALE])
        size = float(np.median(moving)) if len(moving) else 1.0
        if not 1 / _LARGEST_STEP < size < _LARGEST_STEP:
            samples, size = samples / np.float64(size), 1.0
        steps = _steps(samples, valid, np.float32)
        steps *= np.float32(1 / size)
        if not steps @ steps < _LARGEST_STEP**2:
            steps = np.clip(np.nan_to_num(steps), -_LARGEST_STEP, _LARGEST_STEP)
    return steps


def _steps(samples: np.ndarray, valid: np.ndarray, kind: type) -> np.ndarray:
    steps: np.ndarray = np.empty(len(samples), kind)
    steps[:1] = 0.0
    np.subtract(samples[1:], samples[:-1], out=steps[1:], dtype=np.float64, casting="same_kind")
    if not valid.all():
        steps[1:][~(valid[1:] & valid[:-1])] = 0.0
    return steps


def _onset(curves: Curves, earliest: int, crossing: int) -> int:
    """Where the prompt curve's rise to the crossing began: the best fit of a step in its log."""
    logs = np.log(np.maximum(curves.prompt[earliest : crossing + 1], 1e-3))[::-1]
    if len(logs) < 2:
        return int(crossing)
    level = np.clip(logs.max() / 4, 0.2, 1.0)
    return int(crossing - np.argmax(np.cumsum(logs - level)))
