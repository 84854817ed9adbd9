"""The rate of `classify` and of its gate, and the perceptron's training against its twin."""

import functools

import jax
import numpy as np
import obspy

from experiments.benchmark.measure import Measurement, time_call
from seisjax.augment import event_types
from seisjax.learn import perceptron
from seisjax.tasks.classify.api import classify
from tests.twins import romeo

_SEGMENTS = 500
# The size of the paper's gate.
_PATTERNS, _INPUTS, _HIDDEN = 2599, 30, 8
_STEPS, _TWIN_STEPS = 500, 5


def run() -> list[Measurement]:
    rng, stream = np.random.default_rng(0), obspy.Stream()
    for number in range(_SEGMENTS):
        data = event_types.simulate(event_types.CLASSES[number % 5], rng)
        header = {"station": f"S{number}", "channel": "HHZ", "sampling_rate": data.rate_hz}
        stream += obspy.Trace(data.samples, header)
    rows = []
    for model in ("default", "paper", "gate"):
        timing = time_call(functools.partial(classify, stream, model=model, workers=1), 2)
        rows.append(
            Measurement(
                f"classify, {model}: CPU time a segment",
                "",
                1e3 * timing.cpu_s / _SEGMENTS,
                "ms",
                higher_is_better=False,
                compile_s=timing.compile_s,
                detail=f"{_SEGMENTS} simulated records of {event_types.LENGTH_S:g} s in memory",
                waveform_cpu_s=timing.cpu_s / _SEGMENTS if model == "default" else None,
            )
        )
    return [*rows, _training(rng)]


def _training(rng: np.random.Generator) -> Measurement:
    inputs, labels = rng.random((_PATTERNS, _INPUTS), np.float32), np.arange(_PATTERNS) % 2
    examples = jax.random.key(0), inputs, labels, np.ones(_PATTERNS, np.float32)
    fit = functools.partial(perceptron.fit, *examples, classes=2, hidden=_HIDDEN)
    ours, start, targets = time_call(lambda: fit(_STEPS)), fit(0), np.eye(2)[labels]
    twin = time_call(lambda: romeo.train_perceptron(start, inputs, targets, _TWIN_STEPS, 2.0), 1)
    return Measurement(
        "classify, paper: CPU time of a training step",
        "its NumPy twin, a pattern at a time",
        (twin.cpu_s / _TWIN_STEPS) / (ours.cpu_s / _STEPS),
        "x",
        compile_s=ours.compile_s,
        detail=f"{_PATTERNS} patterns, as for the paper's gate",
    )
