"""The adaptive trigger of Romeo 1994, on weak earthquakes added to noise."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.signal

from experiments.sweep.picker import local_records
from experiments.sweep.subject import Subject, traced_auc
from seisjax.signal import adaptive_trigger
from seisjax.tasks.detect.model import scaled_steps

RATE_HZ = 50
_RECORD_SAMPLES, _SIGNAL_SAMPLES = 25 * RATE_HZ, 3 * RATE_HZ
_SNR_RANGE = (0.3, 3.0)
_MOST_EVENTS = 100
_SETTINGS = {
    name: value
    for name, value in adaptive_trigger.AdaptiveSettings()._asdict().items()
    if name != "rate_hz"
}


def kernel(
    data: Any, values: Mapping[str, Any], *, inputs: int, hidden: int, events: int
) -> dict[str, jax.Array]:
    """How well the peak of each record's last 3 s tells those with an earthquake from the rest."""
    steps, has_event = (column[: 2 * events] for column in data)
    state = adaptive_trigger.init(jax.random.key(values["seed"]), inputs, hidden)
    settings = adaptive_trigger.AdaptiveSettings(
        RATE_HZ, **{name: values[name] for name in _SETTINGS}
    )

    def peaks(record: jax.Array) -> tuple[jax.Array, jax.Array]:
        _, curves = adaptive_trigger.adaptive_trigger(
            state, record, jnp.ones(len(record), bool), settings
        )
        return curves.score[-_SIGNAL_SAMPLES:].max(), curves.ratio[-_SIGNAL_SAMPLES:].max()

    score, ratio = jax.lax.map(peaks, steps)
    return {"default_auc": traced_auc(score, has_event), "paper_auc": traced_auc(ratio, has_event)}


def load(name: str) -> tuple[Any, str]:
    records, rng = local_records(name), np.random.default_rng(0)
    beds = [scipy.signal.decimate(motion[0], 2) for motion in records.noise]
    beds = [bed for bed in beds if len(bed) >= _RECORD_SAMPLES and bed.all()]
    signals = [e.motion[0, e.onset :][: 2 * _SIGNAL_SAMPLES] for e in records.complete]
    signals = [each for each in signals if len(each) == 2 * _SIGNAL_SAMPLES and each.any()]
    samples = []
    for index in rng.permutation(len(signals))[:_MOST_EVENTS]:
        bed = beds[rng.integers(len(beds))]
        noise = bed[rng.integers(len(bed) - _RECORD_SAMPLES + 1) :][:_RECORD_SAMPLES]
        signal = scipy.signal.decimate(signals[index], 2)
        signal *= np.exp(rng.uniform(*np.log(_SNR_RANGE))) * noise.std() / signal.std()
        samples += [noise + np.pad(signal, (_RECORD_SAMPLES - _SIGNAL_SAMPLES, 0)), noise]
    steps = np.stack([scaled_steps(each, np.ones(len(each), bool)) for each in samples])
    kind = "SIMULATED" if name == "simulated" else "real"
    description = (
        f"up to {len(steps) // 2} {kind} earthquakes, ADDED to {kind} noise at {_SNR_RANGE[0]:g} "
        f"to {_SNR_RANGE[1]:g} times its size, against the same noise alone"
    )
    return (steps, np.arange(len(steps)) % 2 == 0), description


SUBJECT = Subject(
    kernel,
    load,
    values={"seed": 0, **_SETTINGS},
    shapes={
        "inputs": adaptive_trigger.INPUTS,
        "hidden": adaptive_trigger.HIDDEN,
        "events": _MOST_EVENTS,
    },
    headline="default_auc",
    higher_is_better=True,
    cpu_width=4,
    points_per_save=32,
)
