"""Simulated local earthquakes with known arrivals, for the picker's tests."""

from pathlib import Path

import numpy as np
import obspy
import pandas as pd

START = obspy.UTCDateTime(2020, 2, 29, 23, 58, 0.003)
RELEASE_MODEL = Path(__file__).parent / "formats" / "v1" / "models" / "pick_default"


def record(p_times_s, duration_s, *, delay_s=3.0, station="A", seed=0, start=START):
    """A P wave on the vertical and a larger S wave on the horizontals for each time."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(duration_s * 100)) / 100
    motion = rng.normal(size=(3, len(time)))
    for p in p_times_s:
        for onset, sizes, smoothing in ((p, (30, 10, 10), 5), (p + delay_s, (35, 100, 100), 9)):
            since = np.maximum(time - onset, 0)
            envelope = (time >= onset) * (1 + since / (1 + delay_s)) ** -3
            for row, size in zip(motion, sizes, strict=True):
                wave = np.convolve(rng.normal(size=len(time)), np.hanning(smoothing), "same")
                row += size * envelope * wave / wave.std()
    header = {"network": "XX", "station": station, "sampling_rate": 100.0, "starttime": start}
    return obspy.Stream(
        obspy.Trace((50 * row).astype(np.int32), header | {"channel": f"HH{name}"})
        for name, row in zip("ZNE", motion, strict=True)
    )


def labels(p_times_s, *, delay_s=3.0, station="A", start=START):
    return pd.DataFrame(
        {"station": f"XX.{station}", "phase": phase, "time": str(start + p + delay)}
        for p in p_times_s
        for phase, delay in (("P", 0), ("S", delay_s))
    )


def seconds(picks, start=START):
    return np.array([(time.value - start.ns) / 1e9 for time in picks["time"]])


def assert_same_picks(found, expected):
    """Equal up to the last printed digit."""
    found, expected = (t.sort_values(["station", "time"]) for t in (found, expected))
    assert len(expected) and list(found["phase"]) == list(expected["phase"])
    np.testing.assert_allclose(seconds(found), seconds(expected), atol=1.1e-3, rtol=0)
    np.testing.assert_allclose(found["probability"], expected["probability"], atol=1.1e-3)
