"""The committee of Valentine & Woodhouse 2010, on surface-wave windows."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from experiments.datasets import surface_windows
from experiments.sweep.subject import Subject, traced_auc
from seisjax.errors import InputError
from seisjax.learn import committee_training
from seisjax.learn.committee import quality_score
from seisjax.learn.committee_training import PAPER_RATES, Rates
from seisjax.signal.spectra import committee_inputs
from seisjax.signal.wave_classes import SURFACE


def kernel(
    data: Any,
    values: Mapping[str, Any],
    *,
    hidden_units: int,
    member_count: int,
    examples: int,
    own_orders: int,
) -> dict[str, jax.Array]:
    """One pass over `examples` windows, which go round again if there are fewer."""
    (inputs, is_good), (held_inputs, held_is_good) = data
    rows = np.arange(examples) % len(inputs)
    key = jax.random.key(values["seed"])
    state = committee_training.init(key, inputs.shape[1], hidden_units, member_count)
    shuffle = jax.random.fold_in(key, 0) if own_orders else None
    rates = Rates(*(values[name] for name in Rates._fields))
    state, errors = committee_training.fit(state, inputs[rows], is_good[rows], rates, shuffle)
    return {
        "held_out_auc": traced_auc(quality_score(state.members, held_inputs), held_is_good),
        "training_error": errors[-100:].mean(),
    }


def load(name: str) -> tuple[Any, str]:
    *halves, kind = surface_windows.halves_named(name)
    description = f"{kind} surface-wave windows"
    if any(len(set(half.judged.label)) < 2 for half in halves):
        raise InputError("each half of the events needs both good and bad surface-wave windows")
    sets = [half.judged.sample(len(half)) for half in halves]
    geometry = [(np.float32(each.distance_deg), np.float32(each.depth_km)) for each in sets]
    data = [
        (committee_inputs(each.waveform, *place, wave_class=SURFACE), each.label == "good")
        for each, place in zip(sets, geometry, strict=True)
    ]
    return data, f"{description}: {len(sets[0])} to train on, {len(sets[1])} of other events"


SUBJECT = Subject(
    kernel,
    load,
    values={"seed": 0, **PAPER_RATES._asdict()},
    shapes={"hidden_units": 60, "member_count": 10, "examples": 1000, "own_orders": 1},
    headline="held_out_auc",
    higher_is_better=True,
    cpu_width=4,
    points_per_save=500,
    may_be_zero=("own_orders",),
)
