"""Real and simulated surface-wave windows for the autoencoder's experiments, cached on disk."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from ml_collections import ConfigDict
from tqdm import tqdm

from experiments import caching, harness
from experiments.datasets.global_archive import Archive, archive_of
from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.engine.windows import Windows, event_windows
from seisjax.errors import InputError
from seisjax.io.events.data import open_events, open_stream
from seisjax.io.tables.labels import read_labels
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.learn.holdout import group_folds
from seisjax.signal.wave_classes import SURFACE

# A simulated window is good or bad by how far it lies from the same window without noise or fault.
GOOD_MISFIT, BAD_MISFIT = 0.3, 0.7
PAPER_DISTANCES_DEG = (40, 140)
# No PLUME records overlap across this day.
_SECOND_HALF_STARTS = "20070215"
_LARGEST_EVENT = "20170122_bougainville"
# Seeds of simulated earthquakes.
SIMULATED_EVENTS = range(600)
SIMULATED_TEST_EVENTS = range(1000, 1100)
_MONITORING_SHARE = 0.1
_MONITORING_WINDOWS = 500
# Most real good windows are of one earthquake, which should not be all that a model learns.
_LARGEST_EVENT_SHARE = 0.15


@dataclasses.dataclass(frozen=True)
class WindowSet:
    """`waveform` has a peak of one. `label` is good, bad, unsure or empty."""

    waveform: np.ndarray
    scale: np.ndarray
    event: np.ndarray
    trace_id: np.ndarray
    distance_deg: np.ndarray
    depth_km: np.ndarray
    label: np.ndarray

    def __len__(self) -> int:
        return len(self.scale)

    def __getitem__(self, rows: Any) -> "WindowSet":
        return WindowSet(**{name: values[rows] for name, values in vars(self).items()})

    def __add__(self, other: "WindowSet") -> "WindowSet":
        return join([self, other])

    @property
    def good(self) -> "WindowSet":
        return self[self.label == "good"]

    @property
    def judged(self) -> "WindowSet":
        return self[np.isin(self.label, ("good", "bad"))]

    @property
    def source(self) -> np.ndarray:
        """The event's place name, with the PLUME array's events as one source."""
        return np.array([name.rsplit("_", 1)[-1].capitalize() for name in self.event], str)

    def within(self, distances_deg: Sequence[float]) -> "WindowSet":
        return self[self.is_within(distances_deg)]

    def is_within(self, distances_deg: Sequence[float]) -> np.ndarray:
        return (self.distance_deg >= distances_deg[0]) & (self.distance_deg <= distances_deg[1])

    def sample(self, count: int, seed: int = 0) -> "WindowSet":
        return self[np.random.default_rng(seed).permutation(len(self))[:count]]


def join(parts: list[WindowSet]) -> WindowSet:
    return WindowSet(
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])}
    )


def real_windows(archive: Archive | None = None) -> WindowSet:
    """Every usable window of an archive, with its label. If there are no labels, all are good."""
    folder, label_file = archive or archive_of()

    def cut() -> WindowSet:
        rows = read_labels(label_file, "window") if label_file else []
        labels, parts = LabelIndex(rows), []
        unsure = {row[:2] for row in rows if row[2:4] == (SURFACE.name, "unsure")}

        def label_of(event: str, trace_id: str) -> str:
            if (is_good := labels.is_good(event, trace_id, SURFACE.name)) is not None:
                return "good" if is_good else "bad"
            if (event, trace_id) in unsure:
                return "unsure"
            # A mantle window holds the surface window, so only its being good carries over.
            return "good" if not label_file or labels.is_good(event, trace_id, "mantle") else ""

        for data in open_events(folder):
            labels.meet(data.name, data.records.trace_ids)
            windows = event_windows(data, [SURFACE])[SURFACE.name]
            found = np.array([label_of(data.name, each) for each in windows.trace_id], str)
            parts.append(_window_set(windows, data.name, found))
        return join(parts)

    return _cached(cut, folder, label_file)


def real_halves(windows: WindowSet) -> tuple[WindowSet, WindowSet]:
    """Two sets with no event in common. Design choices were made on the first alone."""
    late_plume = (windows.source == "Plume") & (windows.event >= _SECOND_HALF_STARTS)
    second = late_plume | (windows.event == _LARGEST_EVENT)
    return windows[~second], windows[second]


def halves_of(data: harness.Data) -> tuple[WindowSet, WindowSet]:
    """The labelled windows of the project's records or the user's, cut in two by event."""
    real = real_windows(archive_of(data)).judged
    if (events := len(set(real.good.event))) < 2:
        raise InputError(
            f"{data.path} has good surface-wave windows of {events} events, and one must be held "
            "out of two or more. `seisjax encode` gives the reason for each channel without one"
        )
    if data.kind == harness.SHARED:
        return real_halves(real)
    first = group_folds(real.event, 2) == 0
    return real[first], real[~first]


def halves_named(name: str) -> tuple[WindowSet, WindowSet, str]:
    """For a sweep's `config.data`, with a word for what they are."""
    data = harness.data_of(ConfigDict({"data": name, "needs": "global"}))
    if data.simulated:
        return *small_simulated_halves(), "SIMULATED"
    return *halves_of(data), "real model-labelled" if data.kind == harness.SHARED else "your"


def simulated_windows(seeds: range, station_count: int = 12, fault_share: float = 0.0) -> WindowSet:
    """One simulated earthquake for each seed, on three components."""
    scenario = Scenario(
        station_count,
        duration_s=10000,
        distance_range_deg=(10, 170),
        fault_share=fault_share,
        max_frequency_mhz=8,
    )
    return _cached(
        lambda: join(list(map(functools.partial(_simulate, scenario), tqdm(seeds, delay=5)))),
        seeds,
        scenario,
    )


def small_simulated_halves() -> tuple[WindowSet, WindowSet]:
    """A few faulty events to train on and a few others, for quick runs."""
    return simulated_windows(range(5), fault_share=0.3), simulated_windows(range(5, 8), 12, 0.3)


def _simulate(scenario: Scenario, seed: int) -> WindowSet:
    event = simulate_event(seed, scenario)
    noisy, clean = (
        event_windows(open_stream(stream, event.inventory, event.event), [SURFACE])[SURFACE.name]
        for stream in (event.stream, event.clean)
    )
    true = dict(zip(clean.trace_id, clean.samples.astype(float), strict=True))
    signal = np.array([true.get(each, np.zeros(SURFACE.sample_count)) for each in noisy.trace_id])
    with np.errstate(divide="ignore", invalid="ignore"):
        misfit = np.linalg.norm(noisy.samples - signal, axis=1) / np.linalg.norm(signal, axis=1)
    labels = np.select([misfit < GOOD_MISFIT, misfit > BAD_MISFIT], ["good", "bad"], "unsure")
    return _window_set(noisy, f"{seed}_simulated", labels)


def _window_set(windows: Windows, event: str, labels: np.ndarray) -> WindowSet:
    scale = abs(windows.samples).max(axis=1)
    return WindowSet(
        windows.samples / np.where(scale > 0, scale, 1)[:, None],
        scale,
        np.full(len(windows), event),
        windows.trace_id.astype(str),
        windows.distance_deg,
        windows.depth_km,
        labels,
    )[windows.usable & (scale > 0)]


def _cached(make: Callable[[], WindowSet], *inputs: Any) -> WindowSet:
    key = caching.key(real_windows, *inputs)
    return WindowSet(**caching.arrays("surface-windows", key, lambda: vars(make())))


class Sets(NamedTuple):
    training: WindowSet
    monitoring: WindowSet


def training_sets(
    real: WindowSet | None,
    size: int,
    distances_deg: Sequence[float],
    simulated_events: range = SIMULATED_EVENTS,
) -> Sets:
    """The real good windows, filled up to `size` with simulated ones. Monitoring is simulated."""
    simulated = simulated_windows(simulated_events).good.within(distances_deg)
    events = np.unique(simulated.event)
    monitored = np.isin(simulated.event, events[: math.ceil(_MONITORING_SHARE * len(events))])
    good = simulated[:0] if real is None else real.good.within(distances_deg)
    cap = int(_LARGEST_EVENT_SHARE * size)
    kept = [good[good.event == event].sample(cap) for event in np.unique(good.event)]
    training = join([*kept, simulated[:0]])
    if len(training) < size:
        training = (training + simulated[~monitored].sample(size))[:size]
    return Sets(training.sample(size), simulated[monitored].sample(_MONITORING_WINDOWS))


def simulated_test_set() -> WindowSet:
    return simulated_windows(SIMULATED_TEST_EVENTS, fault_share=0.3)
