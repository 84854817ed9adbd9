"""Joins labels to the windows that they are about."""

import collections
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from seisjax.engine.windows import window_batches
from seisjax.errors import InputError, warn
from seisjax.io.events.data import EventData
from seisjax.io.tables.labels import WindowLabel
from seisjax.tasks.select.scorer import Scorer
from seisjax.tasks.select.snr_scorer import signal_to_noise


@dataclasses.dataclass(frozen=True)
class Examples:
    """Labelled windows of one wave class, as a scorer's features."""

    features: np.ndarray
    is_good: np.ndarray
    event: np.ndarray
    trace_id: np.ndarray
    snr: np.ndarray

    def __len__(self) -> int:
        return len(self.is_good)

    def take(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


class LabelIndex:
    """Good and bad labels. One that names no event, or no class, holds for all of them."""

    def __init__(self, labels: Iterable[WindowLabel]) -> None:
        self._is_good = {
            (label.event, label.trace_id, label.wave_class): label.label == "good"
            for label in labels
            if label.label != "unsure"
        }
        self._events = {event for event, _, _ in self._is_good}
        self._unused = set(self._is_good)

    def has_event(self, event: str) -> bool:
        return event in self._events or "" in self._events

    def has_class(self, wave_class: str) -> bool:
        return any(name in (wave_class, "") for _, _, name in self._is_good)

    def ignore_event_names(self) -> None:
        """For a Stream, which has no folder name for labels of one event to match."""
        if len(self._events) == 1:
            self._is_good = {("", *key[1:]): good for key, good in self._is_good.items()}
            self._events, self._unused = {""}, set(self._is_good)

    def is_good(self, event: str, trace_id: str, wave_class: str) -> bool | None:
        for named_event in (event, ""):
            for named_class in (wave_class, ""):
                key = (named_event, trace_id.upper(), named_class)
                if key in self._is_good:
                    self._unused.discard(key)
                    return self._is_good[key]
        return None

    def report_unused(self, wave_classes: Iterable[str], what: str) -> None:
        """Warns of labels that matched nothing, and refuses if none matched."""
        names = {"", *wave_classes}
        unused = sorted(key for key in self._unused if key[2] in names)
        if len(self._unused) == len(self._is_good):
            example = f", for example {' '.join(unused[0]).strip()}" if unused else ""
            raise InputError(f"no good or bad label matches a {what}{example}")
        if unused:
            warn(f"{len(unused)} labels match no {what}, for example {' '.join(unused[0]).strip()}")


def collect_examples(
    events: Iterable[EventData], labels: LabelIndex, scorers: Mapping[str, Scorer]
) -> dict[str, Examples]:
    parts = collections.defaultdict(list)
    for data in events:
        if labels.has_event(data.name):
            for name, examples in _event_examples(data, labels, scorers).items():
                parts[name].append(examples)
    labels.report_unused(scorers, "usable window")
    return {name: Examples.concatenate(found) for name, found in parts.items()}


def _event_examples(
    data: EventData, labels: LabelIndex, scorers: Mapping[str, Scorer]
) -> dict[str, Examples]:
    measured = collections.defaultdict(list)
    classes = [scorer.wave_class for scorer in scorers.values()]
    evidence = any(scorer.needs_evidence for scorer in scorers.values())
    for batch in window_batches(data, classes, evidence=evidence):
        for name, every in batch.items():
            windows = every.take(every.usable)
            inputs = scorers[name].inputs(windows)
            measured[name].append((inputs, windows.trace_id, signal_to_noise(windows)))
    examples = {}
    for name, parts in measured.items():
        inputs, trace_ids, snr = map(np.concatenate, zip(*parts, strict=True))
        is_good = np.array([labels.is_good(data.name, i, name) for i in trace_ids], float)
        event = np.full(len(inputs), data.name, object)
        everything = Examples(scorers[name].in_context(inputs), is_good == 1, event, trace_ids, snr)
        examples[name] = everything.take(np.isfinite(is_good))
    return examples
