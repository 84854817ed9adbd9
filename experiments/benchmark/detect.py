"""`seisjax detect` against plain ObsPy, and the adaptive trigger against its NumPy twin."""

import jax
import numpy as np

from experiments.benchmark.inputs import scratch_folder
from experiments.benchmark.measure import WAVEFORM_S, Measurement, time_call
from experiments.benchmark.whole_command import Race
from experiments.datasets.recorded_rates import channel_days
from seisjax.signal import adaptive_trigger
from seisjax.tasks.detect.lanes import BLOCK
from seisjax.tasks.detect.model import Trigger, scaled_steps
from tests.twins import romeo

_SAMPLES = 16 * BLOCK
_CHANNELS = 64
_RACE = Race(
    "detect",
    20,
    "channel-days",
    ("detect",),
    "ObsPy: read, band-pass, recursive STA/LTA",
    most_gb=1,
    waveforms=86_400 / WAVEFORM_S,
)


def archive() -> list[Measurement]:
    with scratch_folder() as scratch:
        return _RACE.rows(lambda days: channel_days(scratch / str(days), days), "simulated, 100 Hz")


def network() -> list[Measurement]:
    samples = np.random.default_rng(0).normal(size=(_CHANNELS, _SAMPLES))
    valid, state = np.ones(_SAMPLES, bool), adaptive_trigger.init(jax.random.key(0))
    twin_s = time_call(lambda: romeo.adaptive_trigger(state.parameters, samples[0]), 1).cpu_s
    kernel, settings = (
        jax.jit(adaptive_trigger.adaptive_trigger),
        adaptive_trigger.AdaptiveSettings(),
    )
    timings = {
        1: time_call(lambda: kernel(state, scaled_steps(samples[0], valid), valid, settings)),
        _CHANNELS: time_call(
            lambda: Trigger.named(learning_rate=0.1).curves([(x, valid) for x in samples]), 1
        ),
    }
    return [
        Measurement(
            f"adaptive trigger: CPU time on {count} channel(s)",
            "its NumPy twin, a channel at a time",
            twin_s * count / timing.cpu_s,
            "x",
            5.0 if count == 1 else 20.0,
            compile_s=timing.compile_s,
            detail=f"{timing.cpu_s / count / _SAMPLES * 1e6:.2f} µs a sample against "
            f"{twin_s / _SAMPLES * 1e6:.0f} µs",
        )
        for count, timing in timings.items()
    ]


PARTS = (archive, network)
