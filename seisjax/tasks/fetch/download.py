"""Gets one event's waveforms and StationXML, and only what its folder lacks."""

import collections
import contextlib
import fnmatch
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from lxml import etree
from obspy import UTCDateTime

from seisjax.errors import InputError
from seisjax.io.events.event import Event
from seisjax.io.fdsn import PoliteClient, ServiceError, parse_xml
from seisjax.io.stations.epochs import join_id
from seisjax.io.stores.outputs import safe_name
from seisjax.io.waveforms.miniseed_layout import Codes
from seisjax.io.waveforms.reading import read_waveform_file
from seisjax.tasks.fetch.selection import WaveformChoice

_PREFERRED_LOCATIONS = ("", "00", "10")
_SAMPLES_A_REQUEST = 2 * 10**7
_CHANNELS_A_REQUEST = 50
_CLOSED = (401, 403)
# The service is left alone after this many requests in a row have failed, or been refused.
_MOST_GIVEN_UP, _MOST_REFUSED = 2, 30
# Or after this many stations were closed and none was open.
_MOST_CLOSED = 20

Sensor = list[Codes]


class _LeftAlone(Exception):
    pass


class Download:
    """New files go into `staging`. Those that `folder` has from an earlier run count too."""

    def __init__(
        self,
        client: PoliteClient,
        event: Event,
        choice: WaveformChoice,
        folder: Path,
        staging: Path,
        named: tuple[str, ...] = (),
    ) -> None:
        self._named = [each.split(".") for each in named]
        if named:
            networks, stations, _, channels = (
                ",".join(sorted(set(codes))) for codes in zip(*self._named, strict=True)
            )
            choice = replace(choice, networks=networks, stations=stations, channels=channels)
        self.failures: list[str] = []
        self.without_data: list[str] = []
        self.closed: set[str] = set()
        self._client, self._event, self._choice = client, event, choice
        self._folder, self._staging = folder, staging
        origin = UTCDateTime(ns=event.time_ns)
        self._times = origin - choice.before_s, origin + choice.after_s
        self._rates_hz: dict[Codes, float] = {}
        self._troubled: set[Codes] = set()
        self._given_up = self._refused = 0

    def run(self) -> None:
        try:
            sensors = self._sensors()
        except ServiceError as error:
            self.failures.append(str(error))
            return
        with contextlib.suppress(_LeftAlone):
            self._get_waveforms(sensors)
            self._get_responses()
        if self.closed and not any(map(self._has, self._rates_hz)):
            self.failures.append("the service refuses every station tried (status 401 or 403)")
        if self._times[1] > UTCDateTime():
            self.failures.append("the time asked for has not yet passed")

    def _sensors(self) -> dict[str, list[Sensor]]:
        """Each station's open sensors, the most wanted first."""
        choice = self._choice
        inventory = self._client.open_channels(
            self._times,
            choice.networks,
            station=choice.stations,
            channel=",".join(dict.fromkeys(re.sub(r"\[.*?\]", "?", choice.channels).split(","))),
            latitude=self._event.latitude,
            longitude=(self._event.longitude + 180) % 360 - 180,
            minradius=choice.min_distance_deg,
            maxradius=choice.max_distance_deg,
        )
        ranked: dict[str, dict[tuple, Sensor]] = collections.defaultdict(dict)
        for codes, rate_hz in self._running(inventory):
            fits = [fnmatch.fnmatchcase(codes[3], each) for each in choice.channels.split(",")]
            if any(fits) and codes not in self._rates_hz:
                self._rates_hz[codes] = rate_hz
                place = (*_PREFERRED_LOCATIONS, codes[2]).index(codes[2])
                rank = place, codes[2], fits.index(True)
                for name in self._names_for(codes):
                    ranked[name].setdefault(rank[: 2 if self._named else 3], []).append(codes)
        return {name: [own[rank] for rank in sorted(own)] for name, own in sorted(ranked.items())}

    def _names_for(self, codes: Codes) -> list[str]:
        """The stations, or the named channels, that this channel may stand for."""
        if not self._named:
            return [".".join(codes[:2])]
        return [
            ".".join(each)
            for each in self._named
            if tuple(each[:2]) == codes[:2]
            and each[2] in ("", codes[2])
            and fnmatch.fnmatchcase(codes[3], each[3])
        ]

    def _running(self, inventory: list) -> Iterator[tuple[Codes, float]]:
        start, end = self._times
        for network, station in ((n, s) for n in inventory for s in n):
            for channel in station:
                levels = (channel, station, network)
                status = next((x.restricted_status for x in levels if x.restricted_status), "")
                if (channel.start_date or start) > end or (channel.end_date or end) < start:
                    continue
                location = join_id("", "", channel.location_code, "").split(".")[2]
                codes = network.code, station.code, location, channel.code
                # A space in a code would spoil the request for every station.
                if status != "closed" and re.fullmatch(r"[!-~]+", "".join(codes)):
                    yield codes, float(channel.sample_rate or 1.0)

    def _get_waveforms(self, sensors: dict[str, list[Sensor]]) -> None:
        for own in sensors.values():
            own.sort(key=lambda sensor: not any(map(self._has, sensor)))
        while sensors:
            wanted = {name: own.pop(0) for name, own in sensors.items()}
            asked = dict.fromkeys(codes for sensor in wanted.values() for codes in sensor)
            lacking = [codes for codes in asked if not self._is_whole(codes)]
            for batch in self._batches(lacking):
                self._get(batch)
            # After a failure the sensor may well have data, so it is not given up for another.
            empty = [
                name
                for name, sensor in wanted.items()
                if not any(self._has(codes) or codes in self._troubled for codes in sensor)
            ]
            self.without_data += [name for name in empty if not sensors[name]]
            sensors = {name: sensors[name] for name in empty if sensors[name]}

    def _batches(self, channels: list[Codes]) -> Iterator[list[Codes]]:
        batch: list[Codes] = []
        samples = 0.0
        for codes in channels:
            batch.append(codes)
            samples += self._rates_hz[codes] * (self._times[1] - self._times[0])
            if samples >= _SAMPLES_A_REQUEST or len(batch) == _CHANNELS_A_REQUEST:
                yield batch
                batch, samples = [], 0.0
        if batch:
            yield batch

    def _get(self, channels: list[Codes]) -> None:
        """A reply that was cut between two records looks whole.

        So what is missing or ends early is asked for again, until a reply brings nothing more.
        """
        is_first = True
        while channels:
            again: list[Codes] = []
            for asked, reply in self._client.waveforms(channels, self._times):
                if not isinstance(reply, ServiceError):
                    self._given_up = self._refused = 0
                    grew = [
                        self._keep(codes, (reply or {}).get(join_id(*codes))) for codes in asked
                    ]
                    if reply is not None and (is_first or any(grew)):
                        again += [codes for codes in asked if not self._is_whole(codes)]
                elif reply.status in _CLOSED:
                    self.closed.add(".".join(asked[0][:2]))
                    if len(self.closed) >= _MOST_CLOSED and not any(map(self._has, self._rates_hz)):
                        raise _LeftAlone
                else:
                    self._troubled.update(asked)
                    self._count(reply)
            channels, is_first = again, False

    def _get_responses(self) -> None:
        by_station = collections.defaultdict(list)
        for codes in filter(self._has, self._rates_hz):
            by_station[f"stations/{safe_name('.'.join(codes[:2]))}.xml"].append(codes)
        for name, channels in by_station.items():
            if _described(self._folder / name) >= {join_id(*codes) for codes in channels}:
                continue
            try:
                if content := self._client.responses(channels, self._times):
                    self._write(name, content)
                self._given_up = self._refused = 0
            except ServiceError as error:
                self._count(error)

    def _count(self, error: ServiceError) -> None:
        self.failures.append(str(error))
        self._given_up += error.is_passing
        self._refused += not error.is_passing
        if self._given_up == _MOST_GIVEN_UP or self._refused == _MOST_REFUSED:
            raise _LeftAlone

    def _keep(self, codes: Codes, records: bytes | None) -> bool:
        """Writes the records if they are more than there was."""
        path = self._path(codes)
        if len(records or b"") <= (path.stat().st_size if path.exists() else 0):
            return False
        self._write(_waveform_file(codes), records or b"")
        return True

    def _write(self, name: str, content: bytes) -> None:
        (self._staging / name).parent.mkdir(parents=True, exist_ok=True)
        (self._staging / name).write_bytes(content)

    def _path(self, codes: Codes) -> Path:
        new = self._staging / _waveform_file(codes)
        return new if new.exists() else self._folder / _waveform_file(codes)

    def _has(self, codes: Codes) -> bool:
        return self._path(codes).exists()

    def _is_whole(self, codes: Codes) -> bool:
        """Whether the channel's data go on to the end of the time asked for."""
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            stream = read_waveform_file(self._path(codes), headonly=True)
            return any(t.stats.endtime + 2 * t.stats.delta >= self._times[1] for t in stream)
        return False


def _waveform_file(codes: Codes) -> str:
    return f"waveforms/{safe_name('.'.join(codes))}.mseed"


def _described(path: Path) -> set[str]:
    """The channels in a StationXML file, if there is a whole one."""
    try:
        with open(path, "rb") as file:
            channels = parse_xml(file).iter("{*}Channel")
    except (OSError, etree.XMLSyntaxError):
        return set()
    found = set()
    for channel in channels:
        station = channel.getparent()
        network, code, name = (x.get("code", "") for x in (station.getparent(), station, channel))
        found.add(join_id(network, code, channel.get("locationCode", ""), name))
    return found
