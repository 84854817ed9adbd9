"""The four triggers behind one interface: samples in, curves and on-off intervals out."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from seisjax.errors import UsageError
from seisjax.signal import adaptive_trigger as adaptive
from seisjax.signal import recursive, sta_lta

# Every call has this shape, so there is one compilation, and a channel's arithmetic is the same
# whichever channels run beside it.
LANES, BLOCK = 8, 1024

# As a fraction of the sampling rate: 0.02 Hz at 50 Hz.
_OFFSET_CORNER = 4e-4
_MAX_LOOK_BACK_S = 5.0
# Its square, summed over a long window, still fits a float32.
_LARGEST_STEP = 1e14
_DEFAULTS: dict[str, dict[str, float]] = {
    "default": {"on": 2.0, "off": 1.3, "short_s": 1.5, "long_s": 20.0},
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
    """`score` decides. `prompt` rises sooner, and dates the onset."""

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

    def curves(self, records: Sequence[tuple[np.ndarray, np.ndarray]]) -> list[Curves]:
        """For each pair of samples at `rate_hz` and their mask, from an untrained start."""
        found: dict[int, Curves] = {}
        order = sorted(range(len(records)), key=lambda i: len(records[i][0]))
        for first in range(0, len(order), LANES):
            group = order[first : first + LANES]
            found.update(zip(group, self._lanes([records[i] for i in group]), strict=True))
        return [found[i] for i in range(len(records))]

    def intervals(self, curves: Curves) -> list[Interval]:
        """From each rise above `on` to the next fall to `off`, dated back to the onset."""
        edges = np.flatnonzero(np.diff(curves.score > self.off, prepend=False, append=False))
        if not len(edges):
            return []
        peaks = np.maximum.reduceat(curves.score, edges[::2])
        strong = peaks > self.on
        look_back = round(_MAX_LOOK_BACK_S * self.rate_hz) if self.model == "default" else 0
        found: list[Interval] = []
        for (rise, stop), peak in zip(edges.reshape(-1, 2)[strong], peaks[strong], strict=True):
            first = rise + np.argmax(curves.score[rise:stop] > self.on)
            earliest = max(first - look_back, found[-1].stop + 1 if found else 0)
            found.append(Interval(_onset(curves, earliest, first), int(stop), float(peak)))
        return found

    def _lanes(self, records: list[tuple[np.ndarray, np.ndarray]]) -> list[Curves]:
        length = max(1, math.ceil(max(len(samples) for samples, _ in records) / BLOCK)) * BLOCK
        steps, valid = np.zeros((LANES, length), np.float32), np.zeros((LANES, length), bool)
        for lane, (samples, mask) in enumerate(records):
            steps[lane, : len(mask)], valid[lane, : len(mask)] = scaled_steps(samples, mask), mask
        state, kernel, settings = _start(self)
        blocks = []
        for first in range(0, length, BLOCK):
            place = np.s_[:, first : first + BLOCK]
            state, curves = kernel(state, steps[place], valid[place], *settings)
            if self.model == "default":
                blocks.append((curves.score, curves.ratio))
            else:
                blocks.append((curves.ratio if self.model == "paper" else curves,) * 2)
        score, prompt = (np.hstack(curve) for curve in zip(*blocks, strict=True))
        return [
            Curves(score[lane, : len(mask)], prompt[lane, : len(mask)])
            for lane, (_, mask) in enumerate(records)
        ]


def scaled_steps(samples: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """First differences near 1 in size, as float32: the same for any offset and gain."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(np.asarray(samples, np.float64), prepend=0.0)
        steps[~(valid & np.concatenate([[False], valid[:-1]]))] = 0.0
        moving = np.flatnonzero(steps)[:256]
        if len(moving):
            steps /= np.median(np.abs(steps[moving]))
    return np.clip(np.nan_to_num(steps), -_LARGEST_STEP, _LARGEST_STEP).astype(np.float32)


def _onset(curves: Curves, earliest: int, crossing: int) -> int:
    """Where the prompt curve's rise to the crossing began: the best fit of a step in its log."""
    logs = np.log(np.maximum(curves.prompt[earliest : crossing + 1], 1e-3))[::-1]
    if len(logs) < 2:
        return int(crossing)
    level = np.clip(logs.max() / 4, 0.2, 1.0)
    return int(crossing - np.argmax(np.cumsum(logs - level)))


_adaptive_lanes = jax.jit(jax.vmap(adaptive.adaptive_trigger, (0, 0, 0, None)))
_sta_lta_lanes = jax.jit(jax.vmap(sta_lta.sta_lta, (0, 0, 0, None, None, None, None)))


@jax.jit
def _untrained(seed: Array) -> adaptive.AdaptiveState:
    return adaptive.init(jax.random.key(seed))


@functools.partial(jax.jit, static_argnums=0)
def _sta_lta_start(filtered: bool, low: float, high: float) -> tuple[sta_lta.StaLtaState, Array]:
    sections = recursive.band_pass(low, high) if filtered else recursive.offset_removal(low)
    return sta_lta.init(sections), sections


@functools.lru_cache(maxsize=8)
def _start(trigger: Trigger) -> tuple[Any, Any, tuple]:
    """The first state of all lanes, the kernel and its settings."""
    state: Any
    if trigger.model in ("default", "paper"):
        values = (float(getattr(trigger, name)) for name in adaptive.AdaptiveSettings._fields)
        state, kernel = _untrained(np.uint32(trigger.seed % 2**32)), _adaptive_lanes
        settings: tuple = (adaptive.AdaptiveSettings(*values),)
    else:
        filtered, rate_hz = trigger.model == "filtered_sta_lta", float(trigger.rate_hz)
        low = trigger.high_pass_hz / rate_hz if filtered else _OFFSET_CORNER
        state, sections = _sta_lta_start(filtered, low, trigger.low_pass_hz / rate_hz)
        seconds = trigger.short_s, trigger.long_s, trigger.warm_up_s
        kernel, settings = _sta_lta_lanes, (sections, *(value * rate_hz for value in seconds))
    state = jax.tree.map(lambda leaf: np.stack([np.asarray(leaf)] * LANES), state)
    return jax.device_put(state), kernel, jax.device_put(settings)
