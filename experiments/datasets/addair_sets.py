"""The "global" and "local" sets of the Addair experiment: real, simulated or a user's."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets.own_segments import has_own_labels, own_segments
from experiments.datasets.screening import GLOBAL, LOCAL, Case, labelled_cases
from seisjax.augment import event_types, variants
from seisjax.augment.noise import Rng, log_uniform
from seisjax.errors import InputError, warn
from seisjax.io.tables import read_table
from seisjax.io.waveforms.segments import SegmentData, labelled_segments
from seisjax.tasks.screen.kinds import meaning_of
from seisjax.tasks.screen.paper import PaperModel
from seisjax.tasks.screen.pieces import split

OTHER = "other"
_SIMULATED_SAMPLES = 4096
_LEAST_OF_A_CLASS = 5
_REAL = (
    '"Global" is model-labelled signals and artifacts from many networks, mostly in the Pacific '
    'Northwest. "Local" is the Norwegian network\'s records of nuclear explosions, gathered by '
    'S. J. Gibbons and also model-labelled. "Other networks" are model-labelled windows of ten '
    "further regions, held out by region; many were first flagged by a statistic, and unclear ones "
    "dropped, which flatters scores. Unclear and noise-only segments are left out."
)


def load_cases(config: ConfigDict) -> tuple[list[Case], str]:
    """The cases, of the parts GLOBAL, LOCAL and perhaps OTHER, and what they are."""
    data, rng = harness.data_of(config), np.random.default_rng(config.seed)
    if data.path is None:
        return list(_simulated(config.simulated_count, rng)), (
            'earthquakes, half of them with a simulated fault. "Global" has local, regional and '
            'distant ones, "local" only the first and "other networks" only the last two.'
        )
    if data.kind == harness.SHARED:
        return [*labelled_cases(data.path), *_other_regions(data.path)], _REAL
    segments, description = own_segments(data), f"the labelled segments of {data.path}."
    if has_own_labels(data):
        description = f"the traces of {data.path}, half of them with a SIMULATED fault."
        cases = [
            _perhaps_faulted(Case(own.trace_id, own.data, "good", own.label.event, GLOBAL), rng)
            for own in segments
            if own.data.valid.all() and own.data.samples.any() and own.label.label != "noise"
        ]
    else:
        cases = [
            Case(s.trace_id, s.data, meaning_of(s.label), s.label.event, GLOBAL) for s in segments
        ]
    cases, by = _in_two(_usable(cases))
    return cases, f'{description} "Local" is every third {by}, and "global" the rest.'


def _other_regions(root: Path) -> Iterator[Case]:
    folder = root / "labelled" / "world_qc"
    table = read_table(folder / "labels.csv")
    regions = dict(zip(table.text("event_id"), table.text("region"), strict=True))
    for segment, label in labelled_segments(
        folder / "waveforms", folder / "labels.csv", independent_files=True
    ):
        yield Case(segment.trace_id, segment.read(), meaning_of(label), regions[label.event], OTHER)


def _simulated(count: int, rng: Rng) -> Iterator[Case]:
    parts = (GLOBAL, GLOBAL, LOCAL, OTHER)
    kinds = {GLOBAL: slice(3), LOCAL: slice(1), OTHER: slice(1, 3)}
    for number in range(count):
        part = parts[number % len(parts)]
        data = event_types.simulate(str(rng.choice(event_types.CLASSES[kinds[part]])), rng)
        first = round((event_types.ONSET_S - 10) * data.rate_hz)
        counts = np.round(data.samples[first:][:_SIMULATED_SAMPLES] * log_uniform(rng, 5, 500))
        case = Case(f"SY.S{number}..EHZ", data._replace(samples=counts), "good", str(number), part)
        yield _perhaps_faulted(case, rng)


def _perhaps_faulted(case: Case, rng: Rng) -> Case:
    """Both kinds are recut and refiltered alike, so that only the fault tells them apart."""
    if rng.random() < 0.5:
        samples, meaning = variants.faulted_variant(case.data.samples, rng)
    else:
        samples, meaning = variants.real_variant(case.data.samples, "good", rng)
    data = SegmentData(samples, np.ones(len(samples), bool), case.data.rate_hz)
    return case._replace(data=data, meaning=meaning)


def _usable(cases: Iterable[Case]) -> list[Case]:
    counted = [case for case in cases if case.meaning not in ("unsure", "noise")]
    kept = [c for c in counted if not isinstance(split(c.data, PaperModel.max_piece_samples), str)]
    if len(kept) < len(counted):
        warn(f"{len(counted) - len(kept)} segment(s) are too short or too broken, and are left out")
    return kept


def _in_two(cases: list[Case]) -> tuple[list[Case], str]:
    """By the widest grouping that leaves both classes on both sides."""
    valid = np.array([case.is_valid for case in cases], int)
    for by, keys in (
        ("network", [case.name.split(".")[0] for case in cases]),
        ("station", [case.station for case in cases]),
        ("event", [case.event for case in cases]),
    ):
        local = np.isin(keys, sorted(set(keys))[1::3])
        if np.bincount(2 * local + valid, minlength=4).min() >= _LEAST_OF_A_CLASS:
            parts = np.where(local, LOCAL, GLOBAL).tolist()
            return [c._replace(part=part) for c, part in zip(cases, parts, strict=True)], by
    raise InputError(
        f"{valid.sum()} good and {len(valid) - valid.sum()} bad segments do not make two sets of "
        f"different events with {_LEAST_OF_A_CLASS} of each"
    )
