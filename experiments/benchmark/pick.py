"""CPU time of both pickers against ObsPy's `ar_pick`, and the memory of `seisjax pick`."""

import functools
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
from obspy.signal.trigger import ar_pick

from experiments.benchmark.measure import WAVEFORM_S, Measurement, time_call, time_process
from experiments.datasets.large_inputs import simulated_day
from seisjax.tasks.pick.api import pick

_DAY, _HOUR, _PIECE = 8_640_000, 360_000, 3000
_BASELINE_HOURS = 2
_TARGETS = {"paper": 15.0, "default": 6.0}


def _ar_pick_hours(day: obspy.Stream) -> None:
    """With the settings of ObsPy's tutorial."""
    for first in range(0, _BASELINE_HOURS * _HOUR, _PIECE):
        z, n, e = (trace.data[first : first + _PIECE].astype(np.float32) for trace in day)
        ar_pick(z, n, e, 100.0, 1.0, 20.0, 1.0, 0.1, 4.0, 1.0, 2, 8, 0.1, 0.2)


def run() -> list[Measurement]:
    day = simulated_day()
    baseline_s = time_call(lambda: _ar_pick_hours(day)).cpu_s * 24 / _BASELINE_HOURS
    rows = []
    for model, target in _TARGETS.items():
        timing = time_call(functools.partial(pick, day, model=model, workers=1), 2)
        rows.append(
            Measurement(
                f"pick, {model}: CPU time for a station-day in memory",
                "ObsPy ar_pick on 30 s pieces",
                baseline_s / timing.cpu_s,
                "x",
                target,
                compile_s=timing.compile_s,
                detail=f"simulated, 100 Hz, three components: {timing.cpu_s:.2f} s against "
                f"{baseline_s:.1f} s (scaled from {_BASELINE_HOURS} hours)",
                waveform_cpu_s=timing.cpu_s * WAVEFORM_S / 86_400 / 3,
            )
        )
    return rows + _memory(day)


def _memory(day: obspy.Stream) -> list[Measurement]:
    rows, written = [], 0
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "archive"
        archive.mkdir()
        for days, name in ((1, "one station-day"), (10, "ten station-days")):
            for number in range(written, days):
                for trace in day:
                    trace.write(archive / f"{trace.id}.D.2020.{number + 1:03d}", "MSEED")
                    trace.stats.starttime += _DAY / 100
            written = days
            command = [sys.executable, "-m", "seisjax", "pick", str(archive), "--workers=1"]
            cost = time_process([*command, f"--out={folder}/{days}"])
            detail = (
                f"default, from miniSEED, start-up and outputs included: {cost.cpu_s:.1f} CPU s"
            )
            title = f"pick: peak memory for {name}"
            rows.append(Measurement(title, "", cost.peak_gb, "GB", 1.0, False, detail=detail))
    return rows
