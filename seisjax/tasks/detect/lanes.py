"""Runs the triggers that go sample by sample in JAX, on several records side by side."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from seisjax.signal import adaptive_trigger as adaptive
from seisjax.signal import recursive, sta_lta
from seisjax.tasks.detect.model import LANES, Curves, Record, Trigger, scaled_steps

# Every call has the shape (LANES, BLOCK), so there is one compilation, and a channel's arithmetic
# is the same whichever channels run beside it.
BLOCK = 1024

# As a fraction of the sampling rate: 0.02 Hz at 50 Hz.
_OFFSET_CORNER = 4e-4


def curves_in_lanes(trigger: Trigger, records: Sequence[Record]) -> list[Curves]:
    found: dict[int, Curves] = {}
    order = sorted(range(len(records)), key=lambda i: len(records[i][0]))
    for first in range(0, len(order), LANES):
        group = order[first : first + LANES]
        found.update(zip(group, _lanes(trigger, [records[i] for i in group]), strict=True))
    return [found[i] for i in range(len(records))]


def _lanes(trigger: Trigger, records: list[Record]) -> list[Curves]:
    length = max(1, math.ceil(max(len(samples) for samples, _ in records) / BLOCK)) * BLOCK
    steps, valid = np.zeros((LANES, length), np.float32), np.zeros((LANES, length), bool)
    for lane, (samples, mask) in enumerate(records):
        steps[lane, : len(mask)], valid[lane, : len(mask)] = scaled_steps(samples, mask), mask
    state, kernel, settings = _start(trigger)
    blocks = []
    for first in range(0, length, BLOCK):
        place = np.s_[:, first : first + BLOCK]
        state, curves = kernel(state, steps[place], valid[place], *settings)
        if trigger.model == "default":
            blocks.append((curves.score, curves.ratio))
        else:
            blocks.append((curves.ratio if trigger.model == "paper" else curves,) * 2)
    score, prompt = (np.hstack(curve) for curve in zip(*blocks, strict=True))
    return [
        Curves(score[lane, : len(mask)], prompt[lane, : len(mask)])
        for lane, (_, mask) in enumerate(records)
    ]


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
