"""Small labelled folders for the screening and labelling tests."""

import numpy as np
import obspy

from seisjax.augment.faults import add_fault
from seisjax.io.tables import write_table

START = obspy.UTCDateTime(2020, 1, 1)
FAULT_SIZES = {"spike": 20, "step": 10, "clipping": 0.8, "monochromatic": 5, "dropout": 30}


def quake(fault=None, seed=0):
    """ObsPy's example earthquake in counts, 30 s at 100 Hz."""
    samples = obspy.read()[seed % 3].data + np.random.default_rng(seed).normal(0, 3, 3000)
    if fault:
        samples, _ = add_fault(samples, fault, time_scale=25, seed=seed, size=FAULT_SIZES[fault])
    return samples.round().astype(np.int32)


def trace(samples, station="A", start=START, channel="EHZ"):
    header = {"network": "NA", "station": station, "channel": channel, "sampling_rate": 100}
    return obspy.Trace(samples, {**header, "starttime": start})


def write_labelled_folder(folder, count=24):
    """`waveforms/` and `labels.csv`: stations S0, S1..., with a fault at the odd ones."""
    (folder / "waveforms").mkdir(parents=True)
    rows = []
    for number in range(count):
        fault = ("spike", "step")[number // 2 % 2] if number % 2 else None
        file = f"waveforms/{number:02}.mseed"
        trace(quake(fault, number), f"S{number}").write(str(folder / file), "MSEED")
        rows.append({"file": file, "label": fault or "good", "event": f"e{number // 2}"})
    write_table(folder / "labels.csv", rows)
    return rows
