"""From a user's labelled segments to examples, each a channel or a whole sensor."""

import collections
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from seisjax.augment.variants import trimmed
from seisjax.errors import InputError, warn
from seisjax.io.codes import station_of
from seisjax.io.tables.labels import SegmentLabel
from seisjax.io.waveforms.segments import Segment
from seisjax.signal.event_onsets import Record
from seisjax.tasks.classify.fitting import Example
from seisjax.tasks.classify.labels import UNSURE, event_names, gate_labels
from seisjax.tasks.classify.records import Component, component_of, sensor_record, without_fill
from seisjax.tasks.classify.sensors import Joined

MAX_CLASSES = 100
_CHANNEL_FAULTS = ("spike", "monochromatic")
# With fewer, a model would meet several components for nearly the first time when it is used.
_LEAST_SHARE_OF_SENSORS = 0.2


class Labelled(NamedTuple):
    segment: Segment
    name: str
    event: str
    where: str


def named(
    found: Sequence[tuple[Segment, SegmentLabel]], keep: str | Sequence[str] = ()
) -> list[Labelled]:
    """Each segment with its class and event. Unsure labels are left out."""
    found = [(segment, label) for segment, label in found if label.label not in UNSURE]
    names = [label.label for _, label in found]
    names = gate_labels(names, keep) if keep else names
    events = event_names([label.event for _, label in found], [s.start_ns for s, _ in found])
    return [
        Labelled(segment, name, event, label.where)
        for (segment, label), name, event in zip(found, names, events, strict=True)
    ]


def usable_examples(
    found: Sequence[tuple[Segment, SegmentLabel]], keep: str | Sequence[str] = ()
) -> list[Example]:
    """One for each label. Unusable segments are named in a warning."""
    unusable: list[str] = []
    read = ((each, _component(each.segment, each, unusable)) for each in named(found, keep))
    return _checked([_example(c.record, each) for each, c in read if c], unusable)


def sensor_examples(
    labelled: Sequence[Labelled], joined: Joined
) -> tuple[list[Example], tuple[str, ...]]:
    """One for each label of a sensor; and the classes that belong to single channels.

    Components without a label of their own share their sensor's.
    """
    by_sensor: dict[int, dict[int, Labelled]] = collections.defaultdict(dict)
    for each, (sensor, slot) in zip(labelled, joined.places, strict=True):
        by_sensor[sensor][slot] = each
    own = _channel_classes(list(by_sensor.values()))
    shared = [n for n, labels in by_sensor.items() if {e.name for e in labels.values()} - own]
    several = [n for n in shared if joined.sensors[n].components.count(None) < 2]
    if len(several) < _LEAST_SHARE_OF_SENSORS * len(shared):
        own = {each.name for each in labelled}
    unusable: list[str] = []

    def examples_of(number: int, labels: dict[int, Labelled]) -> Iterator[Example]:
        components = [
            _component(segment, labels.get(slot), unusable) if segment else None
            for slot, segment in enumerate(joined.sensors[number].components)
        ]
        usable = {slot: each for slot, each in labels.items() if components[slot]}
        for slot, each in usable.items():
            same = [other for other in usable if usable[other].name == each.name]
            if each.name in own:
                yield _example(sensor_record([components[slot]]), each)
            elif slot == same[0]:
                chosen = [
                    c if n in same or n not in labels else None for n, c in enumerate(components)
                ]
                yield _example(sensor_record(chosen), each)

    examples = [e for number, labels in by_sensor.items() for e in examples_of(number, labels)]
    return _checked(examples, unusable), tuple(sorted(own & {e.label for e in examples}))


def _channel_classes(sensors: Sequence[dict[int, Labelled]]) -> set[str]:
    """Faults, and the classes that a sensor's other components mostly do not share.

    The plainest is set aside first, as a quake beside a glitch is not shared either.
    """
    own = set(_CHANNEL_FAULTS)
    while True:
        lead: collections.Counter[str] = collections.Counter()
        for labels in sensors:
            counts = collections.Counter(e.name for e in labels.values() if e.name not in own)
            for name, count in counts.items() if counts.total() > 1 else ():
                lead[name] += 1 if count == 1 else -1
        if (most := max(lead.values(), default=0)) <= 0:
            return own
        own.update(name for name, count in lead.items() if count == most)


def _component(segment: Segment, label: Labelled | None, unusable: list[str]) -> Component | None:
    found = segment.reason or component_of(without_fill(segment), segment.start_ns)
    if isinstance(found, str) and label:
        unusable.append(f"{label.where} ({found})")
    return None if isinstance(found, str) else found


def _example(record: Record, each: Labelled) -> Example:
    return Example(trimmed(record), each.name, each.event, station_of(each.segment.trace_id))


def _checked(examples: list[Example], unusable: Sequence[str]) -> list[Example]:
    if unusable:
        warn(f"{len(unusable)} labelled segment(s) cannot be used; the first is {unusable[0]}")
    counts = collections.Counter(example.label for example in examples)
    if len(counts) < 2:
        only = f"only {next(iter(counts))!r}" if counts else "none"
        raise InputError(f"training needs usable examples of at least two classes, and got {only}")
    if len(counts) > MAX_CLASSES:
        raise InputError(f"the labels name {len(counts)} classes; the limit is {MAX_CLASSES}")
    if rare := sorted(name for name, count in counts.items() if count < 5):
        warn(f"under five examples of {', '.join(map(repr, rare))}: too few to learn, or misspelt")
    return examples
