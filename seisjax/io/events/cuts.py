"""Gathers records into those that were cut for one event, without knowing the events."""

import collections
import os
import re
import statistics

from seisjax.io.events.event import SAME_TIME_S, Event
from seisjax.io.events.extents import HOUR_NS, Extent, Span, continues

# Two copies of one cut start within this of each other.
_SAME_START_NS = 20 * 10**9


class Cut:
    """Records that belong together."""

    def __init__(self) -> None:
        self.extents: list[Extent] = []
        self.spans: dict[str, Span] = {}
        self.start_ns = self.end_ns = 0

    def add(self, extents: list[Extent]) -> "Cut":
        for each in extents:
            if not self.extents:
                self.start_ns, self.end_ns = each.start_ns, each.end_ns
            self.extents.append(each)
            self.end_ns = max(self.end_ns, each.end_ns)
            start_ns, end_ns = self.spans.get(each.trace_id, (each.start_ns, each.end_ns))
            self.spans[each.trace_id] = min(start_ns, each.start_ns), max(end_ns, each.end_ns)
        return self

    @property
    def usual_span(self) -> Span:
        starts, ends = zip(*self.spans.values(), strict=True)
        return statistics.median_low(starts), statistics.median_low(ends)

    def repeats(self, other: "Cut") -> bool:
        """Whether most shared channels were cut twice over the same time, from other starts."""
        shared = self.spans.keys() & other.spans.keys()
        return 2 * sum(not _fit(self.spans[i], other.spans[i]) for i in shared) > len(shared)

    @property
    def stations(self) -> set[str]:
        return {trace_id.rsplit(".", 2)[0] for trace_id in self.spans}


def cuts_by_header(extents: list[Extent]) -> list[Cut]:
    """By the origin time in SAC headers. A few files with another header join the rest."""
    cuts: list[tuple[Event, Cut]] = []
    claimed = [(each.claim.event, each) for each in extents if each.claim]
    for event, extent in sorted(claimed, key=lambda pair: pair[0].time_ns):
        if not cuts or event.time_ns - cuts[-1][0].time_ns > 10**9:
            cuts.append((event, Cut()))
        cuts[-1][1].add([extent])
    joined: list[tuple[Event, Cut]] = []
    for event, cut in cuts:
        for other_event, other in reversed(joined[-8:]):
            apart_ns = event.time_ns - other_event.time_ns
            if apart_ns > HOUR_NS or not other.spans.keys().isdisjoint(cut.spans):
                continue
            # Two cuts would not take different components of the same stations.
            if (
                apart_ns <= SAME_TIME_S * 1e9
                or event.degrees_from(other_event.latitude, other_event.longitude) == 0
                or cut.stations <= other.stations
                or other.stations <= cut.stations
            ):
                other.add(cut.extents)
                break
        else:
            joined.append((event, cut))
    return [cut for _, cut in joined]


def cuts_by_time(extents: list[Extent]) -> tuple[list[Cut], list[Extent]]:
    """The cuts, and the extents that are parts of continuous records."""
    pools, continuous = collections.defaultdict(list), []
    for record in _records(extents):
        whole = record[0]._replace(end_ns=max(each.end_ns for each in record))
        if whole.is_long:
            continuous += record
        else:
            pools[pool_of(whole)].append((whole, record))
    cuts: list[Cut] = []
    for pool in pools.values():
        current: list[Cut] = []
        for whole, record in sorted(pool, key=lambda pair: pair[0].start_ns):
            current = [cut for cut in current if cut.end_ns >= whole.start_ns]
            cut = next((cut for cut in reversed(current) if _takes(cut, whole)), None)
            if cut is None:
                current.append(cut := Cut())
                cuts.append(cut)
            cut.add(record)
    return cuts, continuous


def pool_of(extent: Extent) -> tuple[str, ...]:
    """The file's folder, less the levels that only sort by station."""
    folders = os.path.dirname(extent.file).split(os.sep)
    return tuple(name for name in folders if not names_channel(name, extent))


def names_channel(folder_name: str, extent: Extent) -> bool:
    """Whether the name is the record's station, network or channel, or several of them."""
    words = set(re.split(r"[._ -]", folder_name.upper())) - {"", "D", "STATION", "STA"}
    return bool(words) and words <= set(extent.trace_id.upper().split("."))


def _records(extents: list[Extent]) -> list[list[Extent]]:
    """Extents that follow on in one channel, as hour or day files do."""
    records: list[list[Extent]] = []
    recent: list[tuple[Extent, list[Extent]]] = []
    for extent in sorted(extents, key=lambda each: (each.trace_id, each.start_ns)):
        for place, (whole, record) in enumerate(recent):
            if continues(whole, extent):
                recent[place] = whole._replace(end_ns=extent.end_ns), record
                record.append(extent)
                break
        else:
            records.append([extent])
            recent = [(extent, records[-1]), *recent[:3]]
    return records


def _takes(cut: Cut, record: Extent) -> bool:
    if record.trace_id not in cut.spans:
        return record.start_ns - cut.start_ns <= HOUR_NS
    return _fit(cut.spans[record.trace_id], (record.start_ns, record.end_ns))


def _fit(one: Span, other: Span) -> bool:
    """Whether one cut could hold both, as copies or as fragments."""
    return abs(one[0] - other[0]) <= _SAME_START_NS or one[0] >= other[1] or other[0] >= one[1]
