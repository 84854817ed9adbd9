"""Joins users' StationXML documents and changes some channels' angles, keeping all the rest."""

import collections
import copy
import dataclasses
import hashlib
import itertools
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import obspy
from lxml import etree

from seisjax.errors import InputError
from seisjax.io.stations.epochs import join_id, time_ns

_EMPTY = (
    b'<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2"><Source>'
    b"seisjax</Source><Created>1970-01-01T00:00:00Z</Created></FDSNStationXML>"
)
# The schema's order of a channel's elements, as far as the dip.
_ORDER = (
    *("Description", "Identifier", "Comment", "DataAvailability", "ExternalReference"),
    *("Latitude", "Longitude", "Elevation", "Depth", "Azimuth", "Dip"),
)


class Correction(NamedTuple):
    """A new `Azimuth` or `Dip` (the `tag`), which starts and ends between two times each.

    It starts and ends with an epoch if one does so there, and else halfway. Only an epoch that
    holds one of the times in `degrees` is changed, to the last such value.
    """

    trace_id: str
    tag: str
    starts_ns: tuple[int, int]
    ends_ns: tuple[int, int] | None
    degrees: Mapping[int, float]
    comment: str


@dataclasses.dataclass(frozen=True, eq=False)
class _Epoch:
    trace_id: str
    channel: Any
    station: Any
    start_ns: float
    end_ns: float

    def covers(self, at_ns: float) -> bool:
        return self.start_ns <= at_ns < self.end_ns

    def within(self, start_ns: float, end_ns: float) -> "_Epoch":
        """A copy, cut to these times. It may be left with none."""
        start_ns, end_ns = max(start_ns, self.start_ns), min(end_ns, self.end_ns)
        channel = copy.deepcopy(self.channel)
        if self.start_ns < start_ns < end_ns:
            channel.set("startDate", str(obspy.UTCDateTime(ns=int(start_ns))))
        if start_ns < end_ns < self.end_ns:
            channel.set("endDate", str(obspy.UTCDateTime(ns=int(end_ns))))
        return _Epoch(self.trace_id, channel, self.station, start_ns, end_ns)


def _halfway_ns(first_ns: int, second_ns: int) -> int:
    """On a whole second."""
    return (int(first_ns) + int(second_ns)) // (2 * 10**9) * 10**9


class JoinedStations:
    """Each distinct network, station and channel epoch of some documents, once."""

    def __init__(self) -> None:
        self._root: Any = None
        self._shells: dict[tuple[Any, ...], Any] = {}
        self._documents: dict[bytes, list[_Epoch]] = {}
        self._epochs: dict[str, dict[bytes, _Epoch]] = collections.defaultdict(dict)
        self._in_force: dict[str, dict[int, _Epoch]] = collections.defaultdict(dict)
        self._disputed: set[str] = set()

    def add(self, content: bytes, at_ns: Iterable[int]) -> None:
        """A document that is in force at these times, where no earlier one is."""
        digest = hashlib.sha1(content).digest()
        if digest not in self._documents:
            self._documents[digest] = self._read(content)
        for epoch, time in itertools.product(self._documents[digest], at_ns):
            if epoch.covers(time):
                self._in_force[epoch.trace_id].setdefault(time, epoch)

    def write(self, path: Path, corrections: Iterable[Correction]) -> None:
        """Call it once."""
        by_channel = collections.defaultdict(list)
        for correction in corrections:
            by_channel[correction.trace_id].append(correction)
        for trace_id in self._epochs:
            epochs = self._timeline(trace_id)
            for correction in by_channel[trace_id]:
                epochs = [part for epoch in epochs for part in _corrected(epoch, correction)]
            for epoch in epochs:
                epoch.station.append(epoch.channel)
        root = etree.fromstring(_EMPTY) if self._root is None else self._root
        for count in list(root.iter("{*}SelectedNumberChannels", "{*}SelectedNumberStations")):
            count.text = str(len(count.getparent().xpath("*[@code]")))
        etree.indent(root)
        path.write_bytes(etree.tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n")

    def _read(self, content: bytes) -> list[_Epoch]:
        parser = etree.XMLParser(
            recover=True, remove_blank_text=True, resolve_entities=False, no_network=True
        )
        root = etree.fromstring(content.lstrip(), parser)
        etree.strip_elements(root, etree.Entity, with_tail=False)
        networks, found = root.findall("{*}Network"), []
        if self._root is None:
            self._root = _without(root, "Network")
        for network in networks:
            shell = self._shell(self._root, network, "Station")
            for station in network.iterfind("{*}Station"):
                place = self._shell(shell, station, "Channel")
                for channel in station.iterfind("{*}Channel"):
                    codes = network.get("code", ""), station.get("code", "")
                    name = join_id(*codes, channel.get("locationCode", ""), channel.get("code", ""))
                    found.append((name, channel, place))
        self._disputed |= {name for name, *_ in found if name in self._epochs}
        return [epoch for each in found if (epoch := self._epoch(*each))]

    def _shell(self, parent: Any, element: Any, child: str) -> Any:
        key = (parent, *map(element.get, ("code", "startDate", "endDate")))
        if key not in self._shells:
            self._shells[key] = _without(element, child)
            parent.append(self._shells[key])
        return self._shells[key]

    def _epoch(self, trace_id: str, channel: Any, station: Any) -> _Epoch | None:
        try:
            start, end = (time_ns(channel.get(name)) for name in ("startDate", "endDate"))
        except InputError:  # The reader has warned of it.
            return None
        digest, known = hashlib.sha1(etree.tostring(channel)).digest(), self._epochs[trace_id]
        if digest not in known:
            span = -math.inf if start is None else start, math.inf if end is None else end
            known[digest] = _Epoch(trace_id, copy.deepcopy(channel), station, *span)
        return known[digest]

    def _timeline(self, trace_id: str) -> list[_Epoch]:
        """Where documents overlap, each holds around the times at which it was in force."""
        epochs, in_force = list(self._epochs[trace_id].values()), self._in_force[trace_id]
        if trace_id not in self._disputed:
            return epochs
        times = sorted(in_force)
        kept, edges = [in_force[time] for time in times[:1]], [-math.inf]
        for before, after in itertools.pairwise(times):
            old, new = in_force[before], in_force[after]
            if old is not new:
                stated = (edge for edge in (new.start_ns, old.end_ns) if before < edge <= after)
                edges.append(next(stated, _halfway_ns(before, after)))
                kept.append(new)
        spans = itertools.pairwise([*edges, math.inf])
        kept = [epoch.within(*span) for epoch, span in zip(kept, spans, strict=False)]
        for epoch in epochs:
            if all(epoch.end_ns <= k.start_ns or k.end_ns <= epoch.start_ns for k in kept):
                kept.append(epoch)
        return sorted(kept, key=lambda epoch: epoch.start_ns)


def _without(element: Any, child: str) -> Any:
    shell = etree.Element(element.tag, element.attrib, element.nsmap)
    left_out = set(element.iterfind(f"{{*}}{child}"))
    shell.extend(copy.deepcopy(each) for each in element if each not in left_out)
    return shell


def _corrected(epoch: _Epoch, correction: Correction) -> list[_Epoch]:
    values = [value for time, value in sorted(correction.degrees.items()) if epoch.covers(time)]
    if not values:
        return [epoch]
    starts, ends = correction.starts_ns, correction.ends_ns
    start_ns = epoch.start_ns if epoch.start_ns > starts[0] else _halfway_ns(*starts)
    end_ns = epoch.end_ns if ends is None or epoch.end_ns <= ends[1] else _halfway_ns(*ends)
    edges = (-math.inf, start_ns, end_ns, math.inf)
    parts = [epoch.within(*span) for span in itertools.pairwise(edges)]
    channel = parts[1].channel
    angle = channel.find(f"{{*}}{correction.tag}")
    was = "not stated" if angle is None else (angle.text or "").strip()
    if angle is not None:
        channel.remove(angle)
    _insert(channel, correction.tag).text = f"{values[-1]:g}"
    comment = _insert(channel, "Comment")
    value = etree.SubElement(comment, comment.tag.replace("Comment", "Value"))
    value.text = f"{correction.tag} was {was}. {correction.comment}"
    return [part for part in parts if part.start_ns < part.end_ns]


def _insert(channel: Any, tag: str) -> Any:
    earlier = channel.iterchildren(*(f"{{*}}{name}" for name in _ORDER[: _ORDER.index(tag) + 1]))
    element = channel.makeelement(etree.QName(etree.QName(channel).namespace, tag))
    channel.insert(max(map(channel.index, earlier), default=-1) + 1, element)
    return element
