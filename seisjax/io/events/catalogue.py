"""The events that records may belong to, looked up by a file's path or by the records' time."""

import bisect
import collections
import contextlib
import datetime
import functools
import math
import os
import re
from collections.abc import Iterator

from seisjax.io.events.event import Event
from seisjax.io.events.extents import HOUR_NS
from seisjax.io.events.hypocentres import merge_events

# A record may start this long after its event: at the first arrival, or at the surface waves.
_LATEST_START_NS = (HOUR_NS // 2, HOUR_NS)
_EARLIEST_START_NS = 2 * HOUR_NS
# Evidence is counted in magnitude units. Cuts often start a round time before the origin.
_ROUND_LEAD_BONUS = 1.5
_ROUND_LEADS_S = (50, 60)
_AT_ORIGIN_S = 10
_ORIGIN_BEFORE_START_PENALTY = 0.3
_WITHDRAWN_PENALTY = 10.0
# A shorter name, such as a row's number, must be a folder's whole name.
_DISTINCT_NAME = re.compile(r"(?=.*\d).{6,}")


class Catalogue:
    """Made from lists of events, the most trusted first."""

    def __init__(self, lists: list[list[Event]]) -> None:
        self.lists = lists
        self.events, self._descriptions = merge_events(lists)
        self._times = [event.time_ns for event in self.events]
        self._by_folder: dict[str, tuple[Event, str] | None] = {}

    @property
    def sole(self) -> Event | None:
        return self.events[0] if len(self.events) == 1 else None

    def between(self, start_ns: int, end_ns: int) -> list[Event]:
        first = bisect.bisect_left(self._times, start_ns)
        return self.events[first : bisect.bisect_right(self._times, end_ns)]

    def files_of(self, event: Event) -> tuple[str, ...]:
        """The files that describe it."""
        first = bisect.bisect_left(self._times, event.time_ns)
        for place in range(first, bisect.bisect_right(self._times, event.time_ns)):
            if self.events[place] == event:
                return tuple(dict.fromkeys(each.file for each in self._descriptions[place]))
        return ()

    def named_by(self, path: str) -> tuple[Event, str] | None:
        """The event whose name, file or origin time is in this path, and the folder so named."""
        if len(self.events) < 2:
            return None
        folder, name = os.path.split(path)
        stem = os.path.splitext(name)[0]
        for word in (stem, *name.split("."), *re.split(r"[._]", name)):
            if word in self._names and _DISTINCT_NAME.fullmatch(word):
                return self._names[word], ""
        return self._named_by_folder(folder)

    def ranked_for(self, start_ns: int, end_ns: int) -> list[tuple[float, Event]]:
        """The events that a record of this span may have been cut for, the likeliest first."""
        for latest_ns in _LATEST_START_NS:
            near = self.between(start_ns - latest_ns, min(end_ns, start_ns + _EARLIEST_START_NS))
            if near:
                break
        near = near or self.between(start_ns, end_ns)
        sizes = [event.magnitude for event in near if not math.isnan(event.magnitude)]
        scale_s = min(max((end_ns - start_ns) / 1e10, 20), 600)

        def merit(event: Event) -> float:
            lead_s = (event.time_ns - start_ns) / 1e9
            penalty = math.log10(1 + abs(lead_s) / scale_s)
            if abs(lead_s) <= _AT_ORIGIN_S:
                penalty -= _ROUND_LEAD_BONUS
            elif lead_s < 0:
                penalty = 2 * penalty + _ORIGIN_BEFORE_START_PENALTY
            elif any(abs(math.remainder(lead_s, step)) <= 1 for step in _ROUND_LEADS_S):
                penalty -= _ROUND_LEAD_BONUS
            penalty += _WITHDRAWN_PENALTY * any("not existing" in note for note in event.notes)
            size = min(sizes, default=0.0) if math.isnan(event.magnitude) else event.magnitude
            return size - penalty

        return sorted(((merit(event), event) for event in near), key=lambda pair: -pair[0])

    @functools.cached_property
    def _names(self) -> dict[str, Event]:
        """Each name that only one event has."""
        alone = {events[0].file for events in self.lists if len(events) == 1}
        owners = collections.defaultdict(set)
        for place, descriptions in enumerate(self._descriptions):
            for event in descriptions:
                names = [event.name]
                if event.file in alone:
                    folder, file = os.path.split(event.file)
                    names += [os.path.basename(folder), *_runs_of_words(file)]
                for name in filter(None, names):
                    owners[name].add(place)
        return {name: self.events[min(at)] for name, at in owners.items() if len(at) == 1}

    def _named_by_folder(self, folder: str) -> tuple[Event, str] | None:
        if folder not in self._by_folder:
            parent, name = os.path.split(folder)
            event = self._names.get(name) or self._timed(name)
            for word in () if event else _runs_of_words(name):
                event = event or self._names.get(word)
            above = self._named_by_folder(parent) if name and not event else None
            self._by_folder[folder] = (event, name) if event else above
        return self._by_folder[folder]

    def _timed(self, name: str) -> Event | None:
        """20110311_054623.a, Event_2011_03_11_05_46_23 or 2011.070.05.46.23."""
        digits = re.sub(r"\D", "", name)
        for layout, length, span_s in (
            ("%m%d%H%M%S", 14, 2),
            ("%j%H%M%S", 13, 2),
            ("%m%d%H%M", 12, 60),
        ):
            with contextlib.suppress(ValueError):
                if len(digits) >= length:
                    time = datetime.datetime.strptime(digits[:length] + "Z", f"%Y{layout}%z")
                    time_ns = round(time.timestamp()) * 10**9
                    if len(near := self.between(time_ns - 10**9, time_ns + span_s * 10**9)) == 1:
                        return near[0]
        return None


def _runs_of_words(name: str) -> Iterator[str]:
    """The distinctive parts of a name that are left when a few words are cut from its ends."""
    marks = [-1, *(found.start() for found in re.finditer(r"[._ ]", name)), len(name)]
    for first in marks[:3]:
        for last in reversed(marks[-4:]):
            if _DISTINCT_NAME.fullmatch(word := name[first + 1 : max(last, 0)]):
                yield word
