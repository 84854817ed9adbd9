"""Labelled windows, real and simulated, and committees that have not seen their events."""

import dataclasses
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisjax.augment import faults
from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.engine.windows import Windows, event_windows
from seisjax.io.events.data import open_events, open_stream
from seisjax.io.tables.labels import read_labels
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.learn.committee import mean_output
from seisjax.learn.holdout import held_out, splits
from seisjax.signal.batches import map_rows
from seisjax.signal.wave_classes import BODY, MANTLE
from seisjax.tasks.select.examples import Examples
from seisjax.tasks.select.paper import PaperScorer, paper_inputs
from seisjax.tasks.select.paper_training import PAPER_EXAMPLES, PAPER_THRESHOLD, fit_paper
from seisjax.tasks.select.scorer import Scorer
from seisjax.tasks.select.snr_scorer import signal_to_noise

CLASSES = {wave_class.name: wave_class for wave_class in (BODY, MANTLE)}
# A simulated window is good or bad by the RMS of its error over that of its signal.
GOOD_BELOW, BAD_ABOVE = 0.25, 0.5
# The paper's labels are visual, and these faults cannot be seen in one trace.
_VISIBLE_KINDS = tuple(k for k in faults.FAULT_KINDS if k not in faults.SHAPE_PRESERVING_KINDS)


class Labelled(NamedTuple):
    windows: Windows
    examples: Examples

    def take(self, rows: np.ndarray) -> "Labelled":
        return Labelled(self.windows.take(rows), self.examples.take(rows))


def _labelled(event: str, windows: Windows, is_good: np.ndarray) -> Labelled:
    """``is_good`` is NaN for windows to leave out."""
    rows = windows.usable & np.isfinite(is_good)
    windows, events = windows.take(rows), np.full(rows.sum(), event, object)
    columns = (is_good[rows] == 1, events, windows.trace_id, signal_to_noise(windows))
    return Labelled(windows, Examples(paper_inputs(windows), *columns))


def _by_class(parts: Iterable[Labelled]) -> dict[str, Labelled]:
    every, joined = list(parts), {}
    for name in CLASSES:
        windows, examples = zip(
            *(p for p in every if p.windows.wave_class.name == name), strict=True
        )
        joined[name] = Labelled(Windows.concatenate(windows), Examples.concatenate(examples))
    return joined


def simulated(seeds: Iterable[int], station_count: int) -> dict[str, Labelled]:
    """Events of Mw 6 and more on a poor network: as in the paper, many windows are bad."""
    scenario = Scenario(station_count, fault_share=0.4, fault_kinds=_VISIBLE_KINDS, noise_db=6)

    def parts() -> Iterator[Labelled]:
        for seed in seeds:
            event = simulate_event(seed, scenario)
            recorded, clean = (
                event_windows(open_stream(stream, event.inventory, event.event), (BODY, MANTLE))
                for stream in (event.stream, event.clean)
            )
            for name, windows in recorded.items():
                signal = clean[name].samples.astype(float)
                error, size = (
                    np.linalg.norm(x, axis=1) for x in (windows.samples - signal, signal)
                )
                is_good = np.select(
                    [error < GOOD_BELOW * size, error > BAD_ABOVE * size], [1, 0], np.nan
                )
                yield _labelled(f"simulated_{seed}", windows, is_good)

    return _by_class(parts())


def real(folder: Path) -> dict[str, Labelled]:
    labels = LabelIndex(read_labels(folder / "labels.csv"))

    def parts() -> Iterator[Labelled]:
        folders = sorted(p for p in folder.iterdir() if p.is_dir() and labels.has_event(p.name))
        for data in open_events(folders):
            for name, windows in event_windows(data, (BODY, MANTLE)).items():
                is_good = [labels.is_good(data.name, i, name) for i in windows.trace_id]
                yield _labelled(data.name, windows, np.array(is_good, float))

    return _by_class(parts())


def group_of(event: str) -> str:
    """The PLUME events share their stations, so they are held out together."""
    return "plume" if event.endswith("_plume") else event


def training_draw(examples: Examples, seed: int) -> Examples:
    """The paper's 1000 examples, at random; some come twice only if there are fewer."""
    order = np.random.default_rng(seed).permutation(len(examples))
    return examples.take(np.resize(order, PAPER_EXAMPLES))


def train(name: str, examples: Examples, seed: int = 0) -> Scorer:
    untrained = PaperScorer(CLASSES[name], PAPER_THRESHOLD)
    return fit_paper(untrained, training_draw(examples, seed), seed=seed, passes=1)


def outputs(members: dict, examples: Examples) -> np.ndarray:
    """The committee's mean (x, y)."""
    return map_rows(lambda features: mean_output(members, features), examples.features)


@dataclasses.dataclass(frozen=True)
class Pool:
    """Simulated training events, and any real windows to learn from besides."""

    simulated: dict[str, Labelled]
    real: dict[str, Labelled]

    def committee_without(self, name: str, event: str) -> Scorer:
        """Trained on the real windows of other events and as many simulated ones."""
        parts = [self.simulated[name].examples]
        if self.real:
            real = self.real[name].examples
            real = real.take(np.array([group_of(each) != group_of(event) for each in real.event]))
            parts = [
                real,
                training_draw(parts[0], 0).take(slice(max(len(real), PAPER_EXAMPLES // 2))),
            ]
        return train(name, Examples.concatenate(parts))

    def held_out_outputs(self, name: str) -> np.ndarray:
        examples = self.real[name].examples
        _, folds = np.unique([group_of(event) for event in examples.event], return_inverse=True)

        def predict(_: np.ndarray, test: np.ndarray) -> np.ndarray:
            members = self.committee_without(name, examples.event[test][0]).arrays["members"]
            return outputs(members, examples.take(test))

        return held_out(predict, splits(folds))
