"""The recursive STA/LTA of a signal's energy, filtered or not, with a carried state."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from seisjax.signal import recursive


class StaLtaState(NamedTuple):
    filter_memory: Float[Array, "sections 2"]
    age: Int[Array, ""]
    short: Float[Array, ""]
    long: Float[Array, ""]


def init(sections: recursive.Sections) -> StaLtaState:
    zero = jnp.zeros((), jnp.float32)
    return StaLtaState(jnp.zeros((len(sections), 2)), jnp.zeros((), jnp.int32), zero, zero)


def sta_lta(
    state: StaLtaState,
    steps: Float[Array, " time"],
    valid: Bool[Array, " time"],
    sections: recursive.Sections,
    short_samples: float | Array,
    long_samples: float | Array,
    warm_up_samples: float | Array,
) -> tuple[StaLtaState, Float[Array, " time"]]:
    """The ratio is 0 in gaps and during the warm-up that follows each."""
    memory, signal = recursive.apply_sections(sections, state.filter_memory, steps, valid)
    age = recursive.ages(state.age, valid)
    short = recursive.running_mean(state.short, signal**2, age, short_samples)
    long = recursive.running_mean(state.long, signal**2, age, long_samples)
    ratio = jnp.where(age > warm_up_samples, short / (long + 1e-30), 0.0)
    return StaLtaState(memory, age[-1], short[-1], long[-1]), ratio
