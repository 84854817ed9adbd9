"""Inputs for the benchmarks in the form that data centres send: Steim 2 at the sensors' rates."""

import collections
import copy
import io
import os
import shutil
from pathlib import Path

import numpy as np
import obspy
from lxml import etree

from experiments.datasets.large_inputs import simulated_day
from seisjax.io.files import read_bytes
from seisjax.io.waveforms.resampling import resample

_RATES_HZ = (20.0, 40.0, 100.0)
_NOISE_COUNTS = 20
_RECORD_BYTES = 512
_STATION_CODE = slice(8, 13)


def channel_days(folder: Path, count: int) -> Path:
    """A file for each of `count` stations, with one of three simulated days at 100 Hz."""
    folder.mkdir(parents=True)
    days = []
    for trace in simulated_day():
        trace.write(buffer := io.BytesIO(), "MSEED", reclen=_RECORD_BYTES, encoding="STEIM2")
        days.append(np.frombuffer(buffer.getbuffer(), np.uint8).reshape(-1, _RECORD_BYTES))
    for number in range(count):
        records = days[number % len(days)]
        records[:, _STATION_CODE] = list(f"S{number:04d}".encode())
        records.tofile(folder / f"{number}.mseed")
    return folder


def at_sensor_rates(event: Path, folder: Path) -> Path:
    """The event's records, interpolated to 20, 40 or 100 Hz by station, with white noise added."""
    rng = np.random.default_rng(0)
    rates: dict[str, float] = {}
    streams: dict[str, obspy.Stream] = collections.defaultdict(obspy.Stream)
    for path in sorted(event.rglob("*.mseed")):
        for trace in obspy.read(path):
            streams[trace.id].append(trace)
    folder.mkdir(parents=True)
    while streams:
        trace_id, stream = streams.popitem()
        rate_hz = rates.setdefault(stream[0].stats.station, _RATES_HZ[len(rates) % len(_RATES_HZ)])
        for trace in stream:
            samples = resample(trace.data, trace.stats.sampling_rate / 10)
            places = np.arange(0, len(samples) - 1, 10 / rate_hz)
            samples = np.interp(places, np.arange(len(samples)), samples)
            samples += rng.normal(0, _NOISE_COUNTS, len(samples))
            trace.data, trace.stats.sampling_rate = np.rint(samples).astype(np.int32), rate_hz
        stream.write(folder / f"{trace_id}.mseed", "MSEED", reclen=_RECORD_BYTES, encoding="STEIM2")
    return folder


def event_archive(event: Path, records: Path, folder: Path, count: int, stations: int) -> Path:
    """`count` event folders, each with another draw of the stations and a StationXML of those."""
    rng, files = np.random.default_rng(0), collections.defaultdict(list)
    for path in sorted(records.iterdir()):
        files[path.name.split(".")[1]].append(path)
    inventory = etree.fromstring(read_bytes(next(event.glob("stations.xml*"))))
    for number in range(count):
        (own := folder / f"event_{number}" / "waveforms").mkdir(parents=True)
        chosen = set(rng.permutation(sorted(files))[:stations])
        for path in (path for station in chosen for path in files[station]):
            os.link(path, own / path.name)
        listed = copy.deepcopy(inventory)
        for station in listed.findall("*/{*}Station"):
            if station.get("code") not in chosen:
                station.getparent().remove(station)
        etree.ElementTree(listed).write(own.parent / "stations.xml", xml_declaration=True)
        shutil.copyfile(event / "CMTSOLUTION", own.parent / "CMTSOLUTION")
    return folder
