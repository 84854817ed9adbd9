"""The adaptive trigger against its NumPy twin, and the cost and memory of `seisjax detect`."""

import functools
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np
import obspy

from experiments.benchmark.measure import WAVEFORM_S, Measurement, time_call, time_process
from seisjax.signal import adaptive_trigger
from seisjax.tasks.detect.lanes import BLOCK
from seisjax.tasks.detect.model import Trigger, scaled_steps
from tests.twins import romeo

_SAMPLES = 16 * BLOCK
_CHANNELS = 64
_DAY_S = 86_400


def run() -> list[Measurement]:
    samples = np.random.default_rng(0).normal(size=(_CHANNELS, _SAMPLES))
    valid, state = np.ones(_SAMPLES, bool), adaptive_trigger.init(jax.random.key(0))
    twin_s = time_call(lambda: romeo.adaptive_trigger(state.parameters, samples[0]), 2).cpu_s
    kernel, settings = (
        jax.jit(adaptive_trigger.adaptive_trigger),
        adaptive_trigger.AdaptiveSettings(),
    )
    timings = {
        1: time_call(lambda: kernel(state, scaled_steps(samples[0], valid), valid, settings)),
        _CHANNELS: time_call(
            lambda: Trigger.named(learning_rate=0.1).curves([(x, valid) for x in samples]), 2
        ),
    }
    rows = [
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
    return rows + _whole_command()


def _whole_command() -> list[Measurement]:
    """Ten days run with STA/LTA, which reads and holds the same data but ends in seconds."""
    noise = np.random.default_rng(1).normal(0, 30, 100 * _DAY_S).astype(np.int32)
    with tempfile.TemporaryDirectory() as name:
        archive = Path(name, "archive")
        archive.mkdir()
        for day in range(10):
            header = {"station": "A", "channel": "HHZ", "sampling_rate": 100.0}
            header["starttime"] = obspy.UTCDateTime(2020, 1, 1 + day)
            obspy.Trace(noise, header).write(str(archive / str(day)), "MSEED")
        command = [sys.executable, "-m", "seisjax", "detect", "--workers=1"]
        one = time_process([*command, str(archive / "0"), f"--out={name}/one"])
        ten = time_process([*command, str(archive), f"--out={name}/ten", "--model=sta_lta"])
    detail = "simulated 100 Hz miniSEED, one process, start-up included"
    row = functools.partial(Measurement, baseline="", higher_is_better=False, detail=detail)
    each_s = one.cpu_s * WAVEFORM_S / _DAY_S
    return [
        row("detect: CPU time for a channel-day", value=one.cpu_s, unit="s", waveform_cpu_s=each_s),
        row("detect: memory for a channel-day", value=one.peak_gb, unit="GB", target=1),
        row("detect, sta_lta: memory for ten channel-days", value=ten.peak_gb, unit="GB", target=1),
    ]
