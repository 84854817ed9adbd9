"""`select` as a plain ObsPy and NumPy script, one trace at a time.

    python -m tests.twins.select ARCHIVE INVENTORY OUT

It does the work once where a careful user would: one inventory, one response removal and one SRO
simulation a trace, and no filtering for a class whose window was not recorded.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import obspy
from obspy.geodetics import locations2degrees
from obspy.signal.invsim import cosine_sac_taper

from tests.twins import committee

SRO = {
    "zeros": [-50, 0, 0, 0, 0, 0, 1.05j, -1.05j],
    "poles": [-0.13, -6.02, -8.66, -35.2, -100, -3.93, -0.282, -0.0251, -0.00942]
    + [-0.201 + 0.241j, -0.201 - 0.241j, -0.134 + 0.1j, -0.134 - 0.1j]
    + [-0.24 + 0.58j, -0.24 - 0.58j, -0.58 + 0.24j, -0.58 - 0.24j],
    "gain": 16892.61226,
    "sensitivity": 1.0,
}
# Corners in Hz, sample interval in s, and the window's end from the distance in degrees.
CLASSES = {
    "body": ((0.001, 0.002, 0.0167, 0.0185), 8, lambda d: d * 111.19 / 4 - 300),
    "mantle": ((0.001, 0.002, 0.0067, 0.0074), 16, lambda d: (360 + d) * 111.19 / 4 + 1800),
    "surface": ((0.001, 0.002, 0.0067, 0.0074), 16, lambda d: 8192),
}
WEIGHTS = Path(__file__).parents[2] / "seisjax" / "weights" / "select" / "paper" / "weights.npz"


def to_sro(trace, inventory, origin_time):
    trace = trace.slice(origin_time - 1024, nearest_sample=False).copy()
    trace.data = trace.data.astype(float)
    trace.detrend("linear").taper(0.5, "hann", max_length=120)
    # Room for the filters to ring beyond the record's ends.
    trace.trim(trace.stats.starttime - 1500, trace.stats.endtime + 1500, pad=True, fill_value=0)
    trace.remove_response(
        inventory, "DISP", None, (0.0005, 0.001, 0.0185, 0.04), zero_mean=False, taper=False
    )
    return trace.simulate(paz_simulate=SRO, zero_mean=False, taper=False, pitsasim=False)


def window(trace, origin_time, corners, times_s):
    length = 2 ** len(trace.data).bit_length()
    frequencies = np.fft.rfftfreq(length, trace.stats.delta)
    spectrum = np.fft.rfft(trace.data, length) * cosine_sac_taper(frequencies, corners)
    filtered = np.fft.irfft(spectrum)[: len(trace.data)]
    return np.interp(times_s, trace.times(reftime=origin_time), filtered, 0, 0)


def band_powers(samples, interval_s, corners, length=2048):
    """Eqs 16-18, integrating the power spectrum between the edges of 15 equal bands."""
    frequencies = np.fft.rfftfreq(length, interval_s)
    below = np.cumsum(abs(np.fft.rfft(samples, length)) ** 2)
    edges = np.linspace(corners[0], corners[3], 16)
    powers = np.diff(np.interp(edges, frequencies + frequencies[1] / 2, below))
    return powers / powers.sum()


def load_networks():
    with np.load(WEIGHTS) as stored:
        return {
            name: committee.networks_of(
                {
                    layer: {k: stored[f"{name}/members/{layer}/{k}"] for k in ("kernel", "bias")}
                    for layer in ("hidden", "output")
                }
            )
            for name in CLASSES
        }


def select_event(folder, inventory, networks, table, out):
    origins = obspy.read_events(str(folder / "CMTSOLUTION"))[0].origins
    origin = next(each for each in origins if each.origin_type == "hypocenter")
    stream = obspy.Stream()
    for path in sorted(folder.rglob("*.mseed")):
        stream += obspy.read(str(path))
    sensors = {}
    for trace in stream.merge(fill_value="interpolate"):
        sensors.setdefault(trace.id[:-1], []).append(trace)
    for name, raw in sensors.items():
        place = inventory.get_coordinates(raw[0].id, origin.time)
        distance = locations2degrees(
            origin.latitude, origin.longitude, place["latitude"], place["longitude"]
        )
        sensor = obspy.Stream([to_sro(trace, inventory, origin.time) for trace in raw])
        sensor.rotate("->ZNE", inventory=inventory, components=["Z12"])
        keep = False
        for trace in sensor:
            for wave_class, (corners, interval_s, end_of) in CLASSES.items():
                times_s = np.arange(0, end_of(distance), interval_s)
                score = ""
                if len(times_s) > 40 and raw[0].stats.endtime - origin.time > 0.8 * times_s[-1]:
                    samples = window(trace, origin.time, corners, times_s)
                    powers = band_powers(samples, interval_s, corners)
                    inputs = [*powers, distance / 180, origin.depth / 660e3]
                    score = committee.quality_score(networks[wave_class], inputs)
                    keep |= score > 0.8
                table.writerow([folder.name, trace.id, wave_class, distance, score])
        if keep:
            obspy.Stream(raw).write(str(out / f"{folder.name}.{name}.mseed"), "MSEED")


def main(archive, inventory_file, out):
    out.mkdir(parents=True, exist_ok=True)
    inventory, networks = obspy.read_inventory(str(inventory_file)), load_networks()
    with open(out / "traces.csv", "w", newline="") as file:
        for source in sorted(archive.rglob("CMTSOLUTION")):
            select_event(source.parent, inventory, networks, csv.writer(file), out)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
