"""Joins labels to the windows that they are about, for training and evaluation alike."""

import collections
import fnmatch
import re
import unicodedata
from collections.abc import Iterable

from seisjax.io.matching import OTHER_CODES, CodeMatcher, Lost, report_coverage
from seisjax.io.tables.labels import WindowLabel

# Event, trace id and wave class.
Key = tuple[str, str, str]


class LabelIndex:
    """Good and bad labels. One that names no event, or no class, holds for all of them."""

    def __init__(self, labels: Iterable[WindowLabel]) -> None:
        self._labels = [label._replace(event=_name(label.event)) for label in labels]
        self._is_good: dict[Key, bool] = {
            label[:3]: label.label == "good" for label in self._labels if label.label != "unsure"
        }
        self._events = {event for event, _, _ in self._is_good}
        self._unused = set(self._is_good)
        self._ids: dict[str, dict[str, None]] = collections.defaultdict(dict)
        for label in self._labels:
            self._ids[label.event][label.trace_id] = None
        self._ids_of_sensor: dict[tuple[str, str], list[str]] = collections.defaultdict(list)
        self._events_met: dict[str, None] = {}
        self._known: set[str] = set()
        self._with_data: set[tuple[str, str]] = set()
        self._stand_ins: dict[str, str] = {}

    def has_event(self, event: str) -> bool:
        return _name(event) in self._events or "" in self._events

    def has_class(self, wave_class: str) -> bool:
        return self.names_class(wave_class) or self.names_class("")

    def names_class(self, wave_class: str) -> bool:
        return any(name == wave_class for _, _, name in self._is_good)

    def ignore_event_names(self) -> None:
        """For a Stream, which has no folder name for labels of one event to match."""
        if len(self._events) == 1:
            own = [label for label in self._labels if label.event in self._events]
            self.__init__(label._replace(event="") for label in own)  # type: ignore[misc]

    def meet(self, event: str, trace_ids: Iterable[str]) -> bool:
        """`has_event`, which also matches the labels' codes with the channels of this event.

        Without it, `is_good` knows a label only by its very trace id.
        """
        event = _name(event)
        self._events_met[event] = None
        if not self.has_event(event):
            return False
        named = [(name, i) for name in {event, ""} for i in self._ids.get(name, ())]
        trace_ids = list(trace_ids)
        self._known.update(trace_ids)
        codes = CodeMatcher(map(_sensor, trace_ids), [_sensor(i) for _, i in named])
        for name, label_id in named:
            for sensor in codes.match(_sensor(label_id)):
                self._ids_of_sensor[event, sensor].append(label_id)
                self._with_data.add((name, label_id))
        self._stand_ins |= codes.stand_ins
        return True

    def is_good(self, event: str, trace_id: str, wave_class: str) -> bool | None:
        event, channel = _name(event), trace_id.upper().rpartition(".")[2]
        others = self._ids_of_sensor.get((event, _sensor(trace_id)), ())
        fitting = [i for i in others if fnmatch.fnmatchcase(channel, i.rpartition(".")[2])]
        # The label that leaves the least open is the one that stands.
        fitting.sort(key=lambda i: (i.count("*"), i.count("?"), i))
        keys = [
            (named_event, label_id, named_class)
            for named_event in (event, "")
            for label_id in (trace_id.upper(), *fitting)
            for named_class in (wave_class, "")
        ]
        key = next((key for key in keys if key in self._is_good), None)
        self._unused.discard(key)  # type: ignore[arg-type]
        return None if key is None else self._is_good[key]

    def report_unused(self, wave_classes: Iterable[str], what: str) -> None:
        """Reports on the labels of these classes, and refuses if none matched."""
        names = {"", *wave_classes}
        keys = [key for key in self._is_good if key[2] in names] or list(self._is_good)
        events = ", ".join(list(self._events_met)[:3])
        lost = []
        for event, label_id, wave_class in sorted(self._unused.intersection(keys)):
            if wave_class not in names:
                lost.append(Lost(f"are not of {', '.join(sorted(names - {''}))}", wave_class))
            elif event and events and event not in self._events_met:
                lost.append(Lost(f"name other events than the data's ({events})", event))
            elif (event, label_id) in self._with_data or not events:
                lost.append(Lost(f"have no {what}", f"{event} {label_id} {wave_class}".strip()))
            else:
                lost.append(Lost(OTHER_CODES, label_id, label_id))
        report_coverage(len(keys), lost, self._known, self._stand_ins, what)


def _name(event: str) -> str:
    """macOS spells accents in folders' names another way than most tables do."""
    return unicodedata.normalize("NFC", event)


def _sensor(trace_id: str) -> str:
    """Without the component, since windows are named after rotation and the data before it."""
    return re.sub(r"(?:\[[^.\[]*\]|[^.*])$", "", trace_id.upper())
