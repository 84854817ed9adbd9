"""Joins labels to the windows that they are about."""

import collections
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from seisjax.io.events.data import EventData
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.tasks.select.decision import windows_to_score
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


def collect_examples(
    events: Iterable[EventData], labels: LabelIndex, scorers: Mapping[str, Scorer]
) -> dict[str, Examples]:
    parts = collections.defaultdict(list)
    for data in events:
        if labels.meet(data.name, data.records.trace_ids):
            for name, examples in _event_examples(data, labels, scorers).items():
                parts[name].append(examples)
    labels.report_unused(scorers, "usable window")
    return {name: Examples.concatenate(found) for name, found in parts.items()}


def _event_examples(
    data: EventData, labels: LabelIndex, scorers: Mapping[str, Scorer]
) -> dict[str, Examples]:
    measured = collections.defaultdict(list)
    for name, every in windows_to_score(data, scorers):
        if len(windows := every.take(every.usable)):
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
