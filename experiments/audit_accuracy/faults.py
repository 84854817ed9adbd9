"""Faults of a whole sensor, put into an event's corrected motion or into its files."""

import copy
import math
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy

from seisjax.errors import UsageError
from seisjax.signal.wave_classes import WaveClass
from seisjax.tasks.audit.measuring import Gathered
from seisjax.tasks.audit.sensors import Motion


class Fault(NamedTuple):
    """The faulty channels Z, N and E are `mixing` times the sound ones, stamped `delay_s` late."""

    finding: str = ""
    mixing: np.ndarray = np.eye(3)
    delay_s: float = 0.0


def fault_named(name: str) -> Fault:
    """none, turn:DEGREES, reverse:ZNE, swap, gain:ZNE:FACTOR or clock:SECONDS."""
    match name.split(":"):
        case ["none"]:
            return Fault()
        case ["turn", degrees]:
            cos, sin = (f(math.radians(float(degrees))) for f in (math.cos, math.sin))
            mixing = np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])
            return Fault("misoriented", mixing)
        case ["reverse", letters]:
            finding = "reversed_vertical" if "Z" in letters else "left_handed"
            return Fault(finding, np.diag([-1.0 if x in letters else 1.0 for x in "ZNE"]))
        case ["swap"]:
            return Fault("left_handed", np.eye(3)[[0, 2, 1]])
        case ["gain", letters, factor]:
            return Fault("gain", np.diag([float(factor) if x in letters else 1.0 for x in "ZNE"]))
        case ["clock", seconds]:
            return Fault("clock", delay_s=float(seconds))
    raise UsageError(f"expected {fault_named.__doc__} Got {name!r}")


def with_fault(event: Gathered, fault: Fault) -> Gathered:
    """A copy of an event whose batches are a list, with the fault in every sensor.

    `select` has seen only the sound records, which makes this quick. `alter_folder` checks it.
    """
    batches = [
        batch._replace(motions={r: _altered(m, r, fault) for r, m in batch.motions.items()})
        for batch in event.batches
    ]
    return event._replace(rows=copy.deepcopy(event.rows), batches=batches)


def _altered(motion: Motion, record: WaveClass, fault: Fault) -> Motion:
    samples = fault.mixing.astype(np.float32) @ motion.samples
    if steps := fault.delay_s / record.sample_interval_s:
        turn = np.exp(-2j * np.pi * np.fft.rfftfreq(record.sample_count) * steps)
        samples = np.fft.irfft(np.fft.rfft(samples) * turn)
    live, calibrated = (
        ((abs(fault.mixing) < 1e-6) | each[:, None]).all(axis=2)
        for each in (motion.live, motion.calibrated)
    )
    valid = np.roll(motion.valid, round(steps), axis=1)
    return Motion(samples * live[..., None], valid, live, calibrated)


def alter_folder(source: Path, target: Path, fault: Fault, *, in_metadata: bool) -> None:
    """Copies an event folder of one sensor, with channels Z, N and E, and puts the fault in."""
    target.mkdir(parents=True)
    shutil.copy(source / "CMTSOLUTION", target)
    stream = obspy.read(str(source / "waveforms*" / "*")).merge(fill_value="interpolate")
    inventory = obspy.read_inventory(str(source / "stations.xml.gz"))
    if in_metadata:
        # The metadata claim the sensor that this fault would turn into the real one.
        for channel in inventory[0][0]:
            up, north, east = claimed = np.linalg.inv(fault.mixing)["ZNE".index(channel.code[-1])]
            channel.azimuth = math.degrees(math.atan2(east, north)) % 360 * (not up)
            channel.dip = -90.0 * np.sign(up)
            channel.response.instrument_sensitivity.value *= np.linalg.norm(claimed)
            channel.response.response_stages[0].stage_gain *= np.linalg.norm(claimed)
    else:
        stream = _mixed([stream.select(component=letter)[0] for letter in "ZNE"], fault)
    stream.write(str(target / "waveforms.mseed"), "MSEED")
    inventory.write(str(target / "stations.xml"), "STATIONXML")


def _mixed(traces: list[obspy.Trace], fault: Fault) -> obspy.Stream:
    mixed = obspy.Stream()
    for trace, weights in zip(traces, fault.mixing, strict=True):
        times_s, new = trace.times("timestamp"), trace.copy()
        # The components' samples need not be aligned.
        aligned = [np.interp(times_s, each.times("timestamp"), each.data) for each in traces]
        new.data = (weights @ aligned).astype(np.float32)
        new.stats.starttime += fault.delay_s
        del new.stats.mseed
        mixed += new
    return mixed
