"""Inputs of any size for the benchmarks."""

import shutil
from pathlib import Path

import numpy as np
import obspy

from seisjax.augment import local_events
from seisjax.augment.noise import log_uniform, rms, white_noise

_HOUR = 360_000
_EVENTS_PER_HOUR = 20


def simulated_day() -> obspy.Stream:
    """One simulated hour of coloured noise and events, repeated, as integer counts."""
    rng = np.random.default_rng(0)
    hour = local_events.two_pole(white_noise(rng, 3, _HOUR), "low", 20)
    for start in rng.integers(0, _HOUR - 5000, _EVENTS_PER_HOUR):
        event = local_events.simulate(rng)
        gain = log_uniform(rng, 2, 30) / rms(event.motion, event.onset, event.onset + 100)
        hour[:, start : start + event.motion.shape[1]] += gain * event.motion
    header = {"network": "SY", "station": "A", "sampling_rate": 100.0}
    header["starttime"] = obspy.UTCDateTime(2020, 1, 1)
    return obspy.Stream(
        obspy.Trace(np.tile((20 * row).astype(np.int32), 24), header | {"channel": f"HH{name}"})
        for name, row in zip("ZNE", hour, strict=True)
    )


def repeated_archive(source: Path, folder: Path, count: int) -> Path:
    """`count` copies of one event folder, without its station file."""
    for number in range(count):
        (folder / f"event_{number}").mkdir(parents=True)
        for path in source.rglob("*.mseed"):
            shutil.copyfile(path, folder / f"event_{number}" / path.name)
        shutil.copyfile(source / "CMTSOLUTION", folder / f"event_{number}" / "CMTSOLUTION")
    return folder
