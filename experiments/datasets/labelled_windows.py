"""Labelled body-wave and mantle-wave windows, real and simulated."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from experiments.datasets.global_archive import Archive
from seisjax.augment import faults
from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.engine.windows import Windows, event_windows
from seisjax.errors import InputError, UsageError
from seisjax.io.events.data import open_events, open_stream
from seisjax.io.tables.labels import read_labels
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.signal.wave_classes import BODY, MANTLE
from seisjax.tasks.select.examples import Examples
from seisjax.tasks.select.paper import paper_inputs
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


def real(archive: Archive) -> dict[str, Labelled]:
    """The classes that have both good and bad windows."""
    if archive.labels is None:
        raise UsageError(
            f"the committee needs labelled windows, and {archive.folder} has no labels.csv: "
            "give --config.data=PATH,LABELS. `seisjax label` makes them"
        )
    labels, parts = LabelIndex(read_labels(archive.labels, "window")), []
    for data in open_events(archive.folder):
        if labels.meet(data.name, data.records.trace_ids):
            for name, windows in event_windows(data, (BODY, MANTLE)).items():
                is_good = [labels.is_good(data.name, i, name) for i in windows.trace_id]
                parts.append(_labelled(data.name, windows, np.array(is_good, float)))
    labels.report_unused(CLASSES, "usable window")
    found = _by_class(parts)
    both = {name: each for name, each in found.items() if len(set(each.examples.is_good)) == 2}
    if not both:
        raise InputError(f"{archive.labels} needs good and bad windows of the body or mantle class")
    return both
