"""Station metadata from any format, looked up by channel and time."""

import collections
import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from seisjax.errors import InputError, first_line, warn
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stations.codes import split_id
from seisjax.io.stations.epochs import ChannelEpoch, degrees_apart, is_simulated, optional_float
from seisjax.io.stations.reading import epochs_of_inventory, read_station_file
from seisjax.io.stations.repairs import repaired
from seisjax.io.stations.responses import BrokenResponse, Response
from seisjax.io.stations.stages import from_obspy
from seisjax.io.stations.units import response_of_samples

__all__ = [
    "AT_ZERO",
    "MetadataConflict",
    "StationBook",
    "epochs_of_inventory",
    "read_station_files",
]

AT_ZERO = "the station's coordinates are given as 0, 0, which is taken as not filled in"

# Two descriptions of a channel that differ by less than this are the same one in two formats.
_SAME_PLACE_DEG = 0.1
_SAME_DIRECTION_DEG = 2.0
_SAME_RESPONSE = 0.1
_COMPARED_AT_HZ = np.array([0.003, 0.01, 0.03])
_FILLED = ("latitude", "longitude", "azimuth_deg", "dip_deg", "sampling_rate_hz", "elevation_m")


class MetadataConflict(ValueError):
    """Two epochs of one channel cover the same time and disagree."""


class StationBook:
    """Every channel epoch that is known, and the `files` that they were read from."""

    def __init__(self, epochs: Iterable[ChannelEpoch] = (), files: Iterable[Path] = ()) -> None:
        self.files = tuple(files)
        self._epochs: dict[str, list[ChannelEpoch]] = collections.defaultdict(list)
        self._at_station: dict[str, list[ChannelEpoch]] = collections.defaultdict(list)
        for epoch in epochs:
            self._epochs[epoch.trace_id].append(epoch)
            self._at_station[split_id(epoch.trace_id)[1].upper()].append(epoch)

    def channels_at(self, time_ns: int) -> list[str]:
        """Trace ids, and NET.STA.*.* for a station whose channels are not listed."""
        return sorted(
            trace_id
            for trace_id, epochs in self._epochs.items()
            if any(epoch.covers(time_ns) for epoch in epochs)
        )

    def changes(self, trace_id: str, start_ns: int, end_ns: int) -> list[int]:
        """The times between these two at which an epoch of the channel's station starts or ends."""
        epochs = self._at_station.get(split_id(trace_id)[1].upper(), ())
        times = {time for epoch in epochs for time in (epoch.start_ns, epoch.end_ns)}
        return sorted(time for time in times if time is not None and start_ns < time < end_ns)

    def lookup(
        self, trace_id: str, time_ns: int, stats: Any = None, overrides: Overrides = NO_OVERRIDES
    ) -> ChannelEpoch:
        """All that is known of a channel then. Raises MetadataConflict.

        What the metadata leave out comes from the trace's own `stats`, and a missing place from
        the station's other channels. The response leads to the samples as they now are, after
        whatever correction `stats` or `overrides` tell of.
        """
        stats = {} if stats is None else stats
        rate_hz = stats.get("sampling_rate")
        listed = self._listed(trace_id, overrides.mapped(trace_id), time_ns)
        found, *others = [_checked(epoch, rate_hz) for epoch in listed] or [ChannelEpoch(trace_id)]
        for other in others:
            _check_agreement(found, other)
            found = _fill(found, other)
        if not listed:
            found = _fill(found, self._before_rotation(trace_id, time_ns, rate_hz))
        if any(name in stats for name in ("sac", "coordinates", "response")):
            found = _with_headers(found, _checked(_from_headers(trace_id, stats), rate_hz))
        if found.latitude is None or found.longitude is None:
            found = _fill(found, self._station_place(trace_id, time_ns))
        response, notes = response_of_samples(found.response, stats, overrides.units)
        if response is None and not listed and trace_id in self._epochs:
            notes += ("its metadata are all for other times",)
        if response is found.response and not notes:
            return found
        return dataclasses.replace(found, response=response, notes=(*found.notes, *notes))

    def _nearby(self, trace_id: str, time_ns: int) -> list[ChannelEpoch]:
        """The station's epochs then. A blank network code matches any other, if there is one."""
        network, station, *_ = split_id(trace_id.upper())
        by_network = collections.defaultdict(list)
        for epoch in self._at_station.get(station, ()):
            if epoch.covers(time_ns):
                by_network[epoch.trace_id.partition(".")[0].upper()].append(epoch)
        if not network and len(by_network) == 1:
            return by_network.popitem()[1]
        return by_network[network] + (by_network[""] if network else [])

    def _listed(self, trace_id: str, mapped_id: str, time_ns: int) -> list[ChannelEpoch]:
        """Under the id itself; and if those have no response, under the ids that stand for it."""
        epochs = [epoch for epoch in self._epochs.get(trace_id, ()) if epoch.covers(time_ns)]
        if any(epoch.response and epoch.response.stages for epoch in epochs):
            return epochs
        location, code = split_id(trace_id)[2:]
        nearby = self._nearby(trace_id, time_ns)
        wanted = [(location, code), ("*", code)]
        if not epochs:
            wanted += [(place, split_id(mapped_id)[3]) for place in (location, "*")]
        for codes in wanted:
            others = [
                e for e in nearby if e.trace_id != trace_id and split_id(e.trace_id)[2:] == codes
            ]
            if others:
                is_plain = not location and codes == ("*", code)
                notes = () if is_plain else (f"metadata taken from {others[0].trace_id}",)
                return epochs + [
                    dataclasses.replace(e, trace_id=trace_id, notes=notes) for e in others
                ]
        return epochs

    def _before_rotation(self, trace_id: str, time_ns: int, rate_hz: float | None) -> ChannelEpoch:
        """For a horizontal that is not listed: the response that the listed two share."""
        *_, location, code = split_id(trace_id)
        listed = {
            epoch.trace_id: _checked(epoch, rate_hz).response
            for epoch in (self._nearby(trace_id, time_ns) if code.endswith(tuple("NERT")) else ())
            if epoch.trace_id[:-1].endswith(f".{location}.{code[:-1]}") and epoch.dip_deg == 0
            if epoch.response and epoch.response.stages and not epoch.trace_id.endswith("Z")
        }
        is_listed = any(name.endswith(code) for name in listed)
        if len(listed) != 2 or is_listed or _differ(*listed.values()):
            return ChannelEpoch(trace_id)
        codes = " and ".join(sorted(split_id(name)[3] for name in listed))
        note = f"taken as rotated from {codes}, whose response is used"
        return ChannelEpoch(trace_id, response=listed.popitem()[1], notes=(note,))

    def _station_place(self, trace_id: str, time_ns: int) -> ChannelEpoch:
        """That of the same location, else of the station as a whole, else of another channel."""
        ranks, by_rank = {"*": 1, split_id(trace_id)[2]: 0}, collections.defaultdict(list)
        for near in self._nearby(trace_id, time_ns):
            if near.latitude is not None:
                place = ChannelEpoch(trace_id, None, None, near.latitude, near.longitude)
                place = dataclasses.replace(place, elevation_m=near.elevation_m, file=near.file)
                place = _checked(place, None)
                by_rank[bool(place.notes), ranks.get(split_id(near.trace_id)[2], 2)].append(place)
        if not by_rank:
            return ChannelEpoch(trace_id)
        first, *others = by_rank[best := min(by_rank)]
        for other in others if best[1] < 2 else ():
            _check_agreement(first, other)
        return first


def read_station_files(files: Iterable[Path]) -> StationBook:
    """An unreadable file is named in a warning."""
    epochs: list[ChannelEpoch] = []
    read = []
    for path in files:
        try:
            epochs += read_station_file(path)
            read.append(path)
        except (InputError, OSError) as error:
            cause = first_line(error).removeprefix(f"{path}: ")
            warn(f"{path}: station metadata cannot be read ({cause}); skipped")
    return StationBook(epochs, read)


def _checked(epoch: ChannelEpoch, record_rate_hz: float | None) -> ChannelEpoch:
    # Only a simulation puts a station in the Gulf of Guinea at exactly this place.
    if epoch.latitude == epoch.longitude == 0 and not is_simulated(epoch.trace_id):
        epoch = dataclasses.replace(epoch, latitude=None, longitude=None, notes=(AT_ZERO,))
    if epoch.response is None:
        return epoch
    response, notes = repaired(epoch.response, epoch.sampling_rate_hz or record_rate_hz)
    if response == epoch.response and not notes:
        return epoch
    return dataclasses.replace(epoch, response=response, notes=(*epoch.notes, *notes))


def _fill(epoch: ChannelEpoch, other: ChannelEpoch) -> ChannelEpoch:
    def worth(response: Response | None) -> tuple[bool, ...] | tuple[int, ...]:
        if response is None:
            return ()
        is_whole = response.calibrated and not response.problem
        return is_whole, bool(response.problem), len(response.stages)

    missing: dict[str, Any] = {
        name: getattr(other, name) for name in _FILLED if getattr(epoch, name) is None
    }
    return dataclasses.replace(
        epoch,
        response=max(epoch.response, other.response, key=worth),
        notes=tuple(dict.fromkeys((*epoch.notes, *other.notes))),
        file=epoch.file or other.file,
        **missing,
    )


def _disagreement(first: ChannelEpoch, second: ChannelEpoch) -> str:
    is_vertical = any(abs(each.dip_deg or 0) == 90 for each in (first, second))
    for name, tolerance in (
        ("latitude", _SAME_PLACE_DEG),
        ("longitude", _SAME_PLACE_DEG),
        ("azimuth_deg", 360.0 if is_vertical else _SAME_DIRECTION_DEG),
        ("dip_deg", _SAME_DIRECTION_DEG),
    ):
        one, two = getattr(first, name), getattr(second, name)
        if one is not None and two is not None and degrees_apart(one, two) > tolerance:
            return f"{name.removesuffix('_deg')} is both {one:g} and {two:g}"
    return "two different responses" if _differ(first.response, second.response) else ""


def _check_agreement(first: ChannelEpoch, second: ChannelEpoch) -> None:
    if conflict := _disagreement(first, second):
        files = " and ".join(dict.fromkeys(filter(None, (first.file, second.file))))
        raise MetadataConflict(f"{conflict} (in {files})" if files else conflict)


def _differ(one: Response | None, two: Response | None) -> bool:
    if not (one and two and one.calibrated and two.calibrated) or one == two:
        return False
    try:
        ratio = one.evaluate(_COMPARED_AT_HZ) / two.evaluate(_COMPARED_AT_HZ)
    except BrokenResponse:
        return not (one.problem or two.problem)
    return bool(abs(ratio - 1).max() > _SAME_RESPONSE)


def _with_headers(found: ChannelEpoch, header: ChannelEpoch) -> ChannelEpoch:
    """The metadata outrank the trace's own header, and a note names any disagreement."""
    if conflict := _disagreement(found, header):
        note = f"{conflict} in the metadata and the record's header: the first is used"
        header = dataclasses.replace(header, notes=(*header.notes, note))
    if found.response and found.response.stages and not found.response.problem:
        header = dataclasses.replace(header, response=None)
    in_header = found.azimuth_deg is None and found.dip_deg is None
    return dataclasses.replace(_fill(found, header), direction_in_header=in_header)


def _from_headers(trace_id: str, stats: Any) -> ChannelEpoch:
    sac, place = stats.get("sac", {}), stats.get("coordinates", {})

    def number(name: str, other_name: str = "") -> float | None:
        value = optional_float(sac.get(name))
        return optional_float(place.get(other_name)) if value in (None, -12345) else value

    inclination = number("cmpinc")
    return ChannelEpoch(
        trace_id,
        latitude=number("stla", "latitude"),
        longitude=number("stlo", "longitude"),
        azimuth_deg=number("cmpaz"),
        dip_deg=None if inclination is None else inclination - 90,
        response=from_obspy(stats.get("response")),
        elevation_m=number("stel", "elevation"),
    )
