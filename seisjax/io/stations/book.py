"""Station metadata from any format, looked up by channel and time."""

import collections
import dataclasses
import hashlib
import io
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from seisjax.errors import InputError, first_line, warn
from seisjax.io.file_kinds import file_kind
from seisjax.io.files import read_bytes
from seisjax.io.stations import responses
from seisjax.io.stations.epochs import ChannelEpoch, join_id, optional_float
from seisjax.io.stations.responses import BrokenResponse, Response
from seisjax.io.stations.sacpz import read_sacpz
from seisjax.io.stations.stationxml import read_stationxml

# Two descriptions of a channel that differ by less than this are the same one in two formats.
_SAME_PLACE_DEG = 0.1
_SAME_DIRECTION_DEG = 2.0
_SAME_RESPONSE = 0.1
_COMPARED_AT_HZ = np.array([0.003, 0.01, 0.03])
_MAX_CACHED_EPOCHS = 50_000
_SAC_UNITS = {6: "NM", 7: "NM/S", 8: "NM/S**2"}
_OBSPY_OUTPUT_UNITS = {"DISP": "M", "VEL": "M/S", "ACC": "M/S**2"}

_epochs_by_content: collections.OrderedDict[bytes, list[ChannelEpoch]] = collections.OrderedDict()


class MetadataConflict(ValueError):
    """Two epochs of one channel cover the same time and disagree."""


class StationBook:
    """Every channel epoch that is known."""

    def __init__(self, epochs: Iterable[ChannelEpoch] = ()) -> None:
        self._epochs: dict[str, list[ChannelEpoch]] = collections.defaultdict(list)
        self._at_station: dict[str, list[ChannelEpoch]] = collections.defaultdict(list)
        for epoch in epochs:
            self._epochs[epoch.trace_id].append(epoch)
            self._at_station[epoch.trace_id.rsplit(".", 2)[0]].append(epoch)

    def channels_at(self, time_ns: int) -> list[str]:
        """Trace ids, and NET.STA.*.* for a station whose channels are not listed."""
        return sorted(
            trace_id
            for trace_id, epochs in self._epochs.items()
            if any(epoch.covers(time_ns) for epoch in epochs)
        )

    def lookup(self, trace_id: str, time_ns: int, stats: Any = None) -> ChannelEpoch:
        """All that is known of a channel then. Raises MetadataConflict.

        What the metadata leave out comes from the trace's own `stats`, and a missing place from
        the station's other channels.
        """
        epochs = [epoch for epoch in self._epochs.get(trace_id, ()) if epoch.covers(time_ns)]
        found = epochs[0] if epochs else ChannelEpoch(trace_id)
        for other in epochs[1:]:
            _check_agreement(found, other)
            found = _fill(found, other)
        if stats is not None:
            header = _from_headers(trace_id, stats)
            if found.azimuth_deg is None and found.dip_deg is None and "sac" in stats:
                found = dataclasses.replace(found, direction_in_header=True)
            found = _fill(found, header)
            if corrected := _already_corrected(stats):
                found = dataclasses.replace(found, response=corrected)
        if found.latitude is None:
            for near in self._at_station.get(trace_id.rsplit(".", 2)[0], ()):
                if near.covers(time_ns) and near.latitude is not None:
                    return dataclasses.replace(
                        found, latitude=near.latitude, longitude=near.longitude
                    )
        return found


def read_station_files(files: Iterable[Path]) -> StationBook:
    """An unreadable file is named in a warning."""
    epochs: list[ChannelEpoch] = []
    for path in files:
        try:
            epochs += _read_cached(path)
        # ObsPy's readers raise anything, including bare Exception.
        except Exception as error:
            cause = first_line(error).removeprefix(f"{path}: ")
            warn(f"{path}: station metadata cannot be read ({cause}); skipped")
    return StationBook(epochs)


def epochs_of_inventory(inventory: obspy.Inventory) -> Iterator[ChannelEpoch]:
    def span(item: Any) -> tuple[int | None, int | None]:
        return (item.start_date and item.start_date.ns, item.end_date and item.end_date.ns)

    def place(item: Any) -> tuple[float | None, float | None]:
        # ObsPy puts channels from RESP files, which state no place, at (0, 0).
        if not item.latitude and not item.longitude and item.elevation == 123456.0:
            return None, None
        return optional_float(item.latitude), optional_float(item.longitude)

    for network in inventory:
        for station in network:
            codes = (network.code, station.code)
            if not station.channels:
                yield ChannelEpoch(join_id(*codes, "*", "*"), *span(station), *place(station))
            for channel in station:
                yield ChannelEpoch(
                    join_id(*codes, channel.location_code, channel.code),
                    *span(channel),
                    *place(channel),
                    optional_float(channel.azimuth),
                    optional_float(channel.dip),
                    responses.from_obspy(channel.response),
                )


def _read_cached(path: Path) -> list[ChannelEpoch]:
    # By content: an archive often holds a copy of one inventory in every event folder.
    with open(path, "rb") as file:
        key = hashlib.file_digest(file, "sha1").digest() + path.name.encode(errors="replace")
    epochs = _epochs_by_content.pop(key, None) or _read(path)
    while sum(map(len, _epochs_by_content.values())) > _MAX_CACHED_EPOCHS or (
        len(_epochs_by_content) > 64
    ):
        _epochs_by_content.popitem(last=False)
    _epochs_by_content[key] = epochs
    return epochs


def _read(path: Path) -> list[ChannelEpoch]:
    format_name, content = file_kind(path).format, read_bytes(path)
    if format_name == "STATIONXML":
        return list(read_stationxml(content))
    if format_name == "SACPZ":
        return list(read_sacpz(content.decode(errors="replace"), path.name))
    if format_name not in ("RESP", "SEED", "XSEED"):
        raise InputError("expected StationXML, RESP, dataless SEED or SACPZ")
    with warnings.catch_warnings(action="ignore"):
        return list(epochs_of_inventory(obspy.read_inventory(io.BytesIO(content), format_name)))


def _fill(epoch: ChannelEpoch, other: ChannelEpoch) -> ChannelEpoch:
    missing: dict[str, Any] = {
        name: getattr(other, name)
        for name in ("latitude", "longitude", "azimuth_deg", "dip_deg", "response")
        if getattr(epoch, name) is None and getattr(other, name) is not None
    }
    if (
        epoch.response
        and other.response
        and len(other.response.stages) > len(epoch.response.stages)
    ):
        missing["response"] = other.response
    return dataclasses.replace(epoch, **missing) if missing else epoch


def _check_agreement(first: ChannelEpoch, second: ChannelEpoch) -> None:
    is_vertical = first.dip_deg is not None and abs(first.dip_deg) == 90
    for name, tolerance in (
        ("latitude", _SAME_PLACE_DEG),
        ("longitude", _SAME_PLACE_DEG),
        ("azimuth_deg", 360.0 if is_vertical else _SAME_DIRECTION_DEG),
        ("dip_deg", _SAME_DIRECTION_DEG),
    ):
        one, two = getattr(first, name), getattr(second, name)
        if one is not None and two is not None and abs((one - two + 180) % 360 - 180) > tolerance:
            raise MetadataConflict(f"{name.removesuffix('_deg')} is both {one:g} and {two:g}")
    one, two = first.response, second.response
    if one and two and one.stages and two.stages and one != two:
        try:
            ratio = one.evaluate(_COMPARED_AT_HZ) / two.evaluate(_COMPARED_AT_HZ)
        except BrokenResponse:
            ratio = np.zeros(1)
        if abs(ratio - 1).max() > _SAME_RESPONSE:
            raise MetadataConflict("two different responses")


def _from_headers(trace_id: str, stats: Any) -> ChannelEpoch:
    sac, place = stats.get("sac", {}), stats.get("coordinates", {})
    incidence = optional_float(sac.get("cmpinc"))
    return ChannelEpoch(
        trace_id,
        latitude=optional_float(sac.get("stla", place.get("latitude"))),
        longitude=optional_float(sac.get("stlo", place.get("longitude"))),
        azimuth_deg=optional_float(sac.get("cmpaz")),
        dip_deg=None if incidence is None else incidence - 90,
        response=responses.from_obspy(stats.get("response")),
    )


def _already_corrected(stats: Any) -> Response | None:
    for step in stats.get("processing", ()):
        for output, units in _OBSPY_OUTPUT_UNITS.items():
            if "remove_response" in step and f"output='{output}'" in step.replace('"', "'"):
                return Response(units, (responses.Stage("gain"),))
    # SAC says nanometres, but many programs write metres, so the gain is not trusted.
    sac_units = _SAC_UNITS.get(stats.get("sac", {}).get("idep"))
    return Response(sac_units) if sac_units else None
