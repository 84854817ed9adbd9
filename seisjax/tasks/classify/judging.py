"""From a sensor's components to each one's probabilities."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisjax.io.tables import NO_TIME
from seisjax.tasks.classify.model import Classifier
from seisjax.tasks.classify.records import Component, sensor_record

Sensor = Sequence[Component | None]

_SAMPLES_AT_ONCE = 2**22


class Judged(NamedTuple):
    """A row a sensor and a column a component. `together` marks those with one shared verdict."""

    probabilities: np.ndarray
    onset_ns: np.ndarray
    together: np.ndarray


def judge(classifier: Classifier, sensors: Iterable[Sensor]) -> Judged:
    """A channel that alone looks like one of `channel_classes` keeps that verdict, and has no say
    in its sensor's."""
    parts = [_judge(classifier, batch) for batch in _batches(sensors)]
    return Judged(*map(np.concatenate, zip(*parts, strict=True)))


def _batches(sensors: Iterable[Sensor]) -> Iterator[list[Sensor]]:
    batch, size = [], 0
    for sensor in sensors:
        batch.append(sensor)
        size += sum(len(component.record.samples) for component in sensor if component)
        if size >= _SAMPLES_AT_ONCE:
            yield batch
            batch, size = [], 0
    yield batch


def _judge(classifier: Classifier, sensors: Sequence[Sensor]) -> Judged:
    shape = len(sensors), 3
    probabilities = np.full((*shape, len(classifier.classes)), np.nan, np.float32)
    onsets, together = np.full(shape, NO_TIME), np.zeros(shape, bool)
    for row, sensor in enumerate(sensors):
        together[row] = [component is not None for component in sensor]

    def score(groups: list[tuple[int, list[int]]]) -> None:
        def records() -> Iterator:
            for row, slots in groups:
                chosen = [c if slot in slots else None for slot, c in enumerate(sensors[row])]
                lead = next(component for component in chosen if component)
                record = sensor_record(chosen) if classifier.layout.whole_sensor else lead.record
                onsets[row, slots] = lead.onset_ns(record.onset)
                yield record

        found = classifier.probabilities(classifier.layout.inputs(records()))
        for (row, slots), chances in zip(groups, found, strict=True):
            probabilities[row, slots] = chances

    singly = together & (together.sum(axis=1, keepdims=True) == 1)
    if classifier.channel_classes or not classifier.joins_components:
        singly = together.copy()
    score([(row, [slot]) for row, slot in np.argwhere(singly).tolist()])
    own = np.isin(classifier.classes, classifier.channel_classes)
    together &= ~(singly & own[np.nan_to_num(probabilities).argmax(axis=2)])
    together &= (together.sum(axis=1, keepdims=True) > 1) & classifier.joins_components
    score([(row, np.flatnonzero(s).tolist()) for row, s in enumerate(together) if s.any()])
    return Judged(probabilities, onsets, together)
