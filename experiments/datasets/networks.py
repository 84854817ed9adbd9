"""Two networks' waveforms and stations, with their own catalogues.

`ridgecrest_stations.csv` holds facts from the Southern California Earthquake Data Center's
metadata for 2019-07-04, as kept in mingzhaochina/DiTing-FOCALFLOW (commit a517485): every
station's place, and the horizontal sensitivity of six broadband sensors.
"""

import math
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from obspy.core import inventory


class RealNetwork(NamedTuple):
    waveforms: list[Path]
    stations: inventory.Inventory | Path
    events: pd.DataFrame
    has_horizontals: bool


def ridgecrest(root: Path) -> RealNetwork:
    """25 s around each of 121 events, at those of 21 stations that an analyst picked."""
    folder, networks = root / "local" / "ridgecrest", []
    for row in pd.read_csv(Path(__file__).with_name("ridgecrest_stations.csv")).itertuples():
        place, channels = (row.latitude, row.longitude, row.elevation_m), []
        if not math.isnan(row.counts_per_m_s):
            gain = inventory.InstrumentSensitivity(row.counts_per_m_s, 1.0, "M/S", "COUNTS")
            flat = inventory.Response(instrument_sensitivity=gain)
            channels = [inventory.Channel(f"HH{c}", "", *place, 0, response=flat) for c in "ZNE"]
        station = inventory.Station(row.station, *place, channels)
        networks.append(inventory.Network(row.network, [station]))
    events = pd.read_csv(
        root / "local" / "continuous" / "ridgecrest" / "catalog.csv", dtype={"event_id": str}
    )
    events = events[events["time"].str.startswith("2019-07-04")]
    stations = inventory.Inventory(networks)
    return RealNetwork([folder / "waveforms"], stations, events, has_horizontals=True)


def nepal(root: Path) -> RealNetwork:
    """Six continuous hours at eight vertical sensors, with no responses."""
    folder = root / "local" / "continuous" / "nepal"
    waveforms, events = sorted(folder.glob("*.mseed")), pd.read_csv(folder / "catalog.csv")
    return RealNetwork(waveforms, folder / "stations.csv", events, has_horizontals=False)


NETWORKS = {"ridgecrest": ridgecrest, "nepal": nepal}
