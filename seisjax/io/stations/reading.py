"""Channel epochs from a station file of any format, or from an ObsPy Inventory."""

import collections
import dataclasses
import hashlib
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import obspy

from seisjax.errors import InputError, first_line
from seisjax.io.files import read_bytes
from seisjax.io.stations.epochs import ChannelEpoch, join_id, optional_float
from seisjax.io.stations.formats import as_text, station_format
from seisjax.io.stations.lists import read_fdsn_text, read_specfem
from seisjax.io.stations.sacpz import read_sacpz
from seisjax.io.stations.stages import from_obspy
from seisjax.io.stations.stationxml import read_stationxml
from seisjax.io.stations.tables import read_station_table

_MAX_CACHED_EPOCHS = 50_000
_MAX_CACHED_FILES = 64
_HEAD_BYTES = 2**16
_EXPECTED = (
    "StationXML, SeisComP XML, FDSN station text, RESP, dataless SEED, SACPZ, SPECFEM's STATIONS "
    "or a table of stations whose header names station, latitude and longitude"
)

_epochs_by_content: collections.OrderedDict[bytes, list[ChannelEpoch]] = collections.OrderedDict()


def read_station_file(path: Path) -> list[ChannelEpoch]:
    """Raises InputError."""
    content = read_bytes(path)
    # By content: an archive often holds a copy of one inventory in every event folder.
    key = hashlib.sha1(content).digest() + path.name.encode(errors="replace")
    epochs = _epochs_by_content.pop(key, None) or [
        dataclasses.replace(epoch, file=path.name) for epoch in parse_stations(content, path)
    ]
    while len(_epochs_by_content) > _MAX_CACHED_FILES or (
        sum(map(len, _epochs_by_content.values())) > _MAX_CACHED_EPOCHS
    ):
        _epochs_by_content.popitem(last=False)
    _epochs_by_content[key] = epochs
    return epochs


def parse_stations(content: bytes, path: Path) -> list[ChannelEpoch]:
    """`path` only names the content, unless that is a table. Raises InputError."""
    format_name = station_format(path, content[:_HEAD_BYTES])
    if format_name == "STATIONXML":
        return list(read_stationxml(content, str(path)))
    if format_name == "SACPZ":
        return list(read_sacpz(as_text(content), path.name))
    if format_name in ("STATIONTXT", "SPECFEM"):
        reader = read_specfem if format_name == "SPECFEM" else read_fdsn_text
        return list(reader(as_text(content), str(path)))
    if format_name == "CSV":
        return read_station_table(path)
    if format_name == "RESP":
        content = as_text(content).encode("ascii", errors="replace")
    try:
        with warnings.catch_warnings(action="ignore"):
            inventory = obspy.read_inventory(io.BytesIO(content), format_name)
    # ObsPy's readers raise anything, including bare Exception.
    except Exception as error:
        is_unknown = first_line(error).startswith("Unknown format")
        raise InputError(f"expected {_EXPECTED}" if is_unknown else first_line(error)) from None
    return list(epochs_of_inventory(inventory))


def epochs_of_inventory(inventory: obspy.Inventory) -> Iterator[ChannelEpoch]:
    def place(item: Any) -> tuple[float | None, float | None, float | None]:
        # ObsPy puts channels from RESP files, which state no place, at (0, 0).
        if not item.latitude and not item.longitude and item.elevation == 123456.0:
            return None, None, None
        latitude, longitude = optional_float(item.latitude), optional_float(item.longitude)
        return latitude, longitude, optional_float(item.elevation)

    for network in inventory:
        for station in network:
            for item in station.channels or [station]:
                codes = ("*", "*") if item is station else (item.location_code, item.code)
                latitude, longitude, elevation_m = place(item)
                if not (latitude or longitude) and any(place(station)[:2]):
                    latitude, longitude, _ = place(station)
                yield ChannelEpoch(
                    join_id(network.code, station.code, *codes),
                    item.start_date and item.start_date.ns,
                    item.end_date and item.end_date.ns,
                    latitude,
                    longitude,
                    optional_float(getattr(item, "azimuth", None)),
                    optional_float(getattr(item, "dip", None)),
                    from_obspy(getattr(item, "response", None)),
                    optional_float(getattr(item, "sample_rate", None)),
                    elevation_m,
                )
