"""A small simulated event, and ways to write and score it, for the tests of `select`."""

import functools
from pathlib import Path

import numpy as np
import obspy

import seisjax
from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.engine.windows import event_windows
from seisjax.io.events.data import open_stream

OBSPY = Path(obspy.__file__).parent


@functools.cache
def _simulated():
    scenario = Scenario(8, 9000, 600, 7.4, 40.0, (40.0, 120.0), fault_share=0.0, noise_db=-15)
    return simulate_event(3, scenario)


def example(stations=8):
    """Copies of (stream, inventory, event). Every sensor is turned to north and east or not."""
    simulated = _simulated()
    stream = obspy.Stream(simulated.stream[: 3 * stations]).copy()
    inventory = simulated.inventory.copy()
    inventory[0].stations = inventory[0].stations[:stations]
    return stream, inventory, simulated.event.copy()


def aligned_station():
    """(stream, inventory, event) of one station whose channels are Z, N and E."""
    stream, inventory, event = example()
    code = stream.select(channel="LHN")[0].stats.station
    return stream.select(station=code), inventory.select(station=code), event


def write_folder(folder, stream, inventory, event):
    folder.mkdir(parents=True, exist_ok=True)
    stream.write(str(folder / "data.mseed"), "MSEED")
    inventory.write(str(folder / "stations.xml"), "STATIONXML")
    event.write(str(folder / "event.xml"), "QUAKEML")
    return folder


def windows(stream, inventory, event, wave_class="surface"):
    return event_windows(open_stream(stream, inventory, event))[wave_class]


def select(*data, **options):
    """The surface class's rows, by trace id."""
    options = {"model": "paper", "wave_classes": ["surface"]} | options
    return seisjax.select(*data, **options).set_index("trace_id")


def relative_rms(actual, expected):
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    return np.linalg.norm(actual - expected, axis=-1) / np.linalg.norm(expected, axis=-1)
