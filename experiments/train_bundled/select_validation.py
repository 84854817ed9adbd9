"""Scores of `select` models on the labelled real windows, with events and networks held out."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from seisjax.learn.holdout import Split, held_out
from seisjax.tasks.select.corpus import Corpus
from seisjax.tasks.select.scorer import Verdict

_LARGE_SOURCES = ("plume", "bougainville", "loyalty")


def source_of(corpus: Any) -> np.ndarray:
    """plume, bougainville, loyalty, simulated, or other (the six remaining events)."""
    names = {
        event: next((name for name in (*_LARGE_SOURCES, "simulated") if name in event), "other")
        for event in set(corpus.event)
    }
    return np.array([names[event] for event in corpus.event])


def is_development(corpus: Corpus) -> np.ndarray:
    """The half of the stations on which features and settings were chosen."""
    stations = (trace_id.rsplit(".", 2)[0] for trace_id in corpus.trace_id)
    return np.array([zlib.crc32(station.encode()) % 2 == 0 for station in stations])


def folds(corpus: Corpus) -> Iterator[Split]:
    """(training, test): a source's IU stations, or its other ones, against all that shares
    neither the source nor a network with them. PLUME is one network, so it is held out whole."""
    source = source_of(corpus)
    network = np.array([trace_id.split(".")[0] for trace_id in corpus.trace_id])
    for name in sorted(set(source) - {"simulated"}):
        for is_iu in (True, False):
            test = (source == name) & ((network == "IU") == is_iu)
            if test.any():
                yield (source != name) & ~np.isin(network, np.unique(network[test])), test


def cross_validate(
    corpus: Corpus,
    train: Callable[[Corpus], Callable[[Corpus], Verdict]],
    among: Iterable[Split] | None = None,
) -> Verdict:
    """`train` takes examples and returns a function that judges others. Simulated rows get NaN."""

    def predict(training: np.ndarray, test: np.ndarray) -> dict[str, Any]:
        return vars(train(corpus.take(training))(corpus.take(test)))

    return Verdict(**held_out(predict, among or folds(corpus)))
