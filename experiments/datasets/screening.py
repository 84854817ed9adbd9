"""Labelled segments for screening, from the real sets."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisjax.io.tables import read_table
from seisjax.io.tables.labels import read_labels
from seisjax.io.waveforms.segments import SegmentData, cut_segments, labelled_segments
from seisjax.tasks.screen.kinds import is_valid, meaning_of

GLOBAL, LOCAL, EXTRA = "global", "local", "extra"
_LOCAL_NETWORK = "NS"
_PICKED_SETS = ("ridgecrest", "sichuan_axi", "ncedc_a", "nz_alpine", "martinique")
# Near the rail of a 24-bit digitiser, a picked record may be clipped.
_MAX_UNCLIPPED_COUNTS = 4e6


class Case(NamedTuple):
    """`part` is GLOBAL (many networks), LOCAL (one other), or EXTRA (valid, for training only).

    `meaning` differs from the data set's own `first_meaning` where LOCAL was relabelled.
    """

    name: str
    data: SegmentData
    meaning: str
    event: str
    part: str
    first_meaning: str = ""

    @property
    def is_valid(self) -> bool:
        return is_valid(self.meaning)

    @property
    def station(self) -> str:
        return ".".join(self.name.split(".")[:2])


def labelled_cases(root: Path) -> list[Case]:
    """Each trace once. Where the sets overlap, the label that names a kind is kept."""
    cases: dict[str, Case] = {}
    listed = read_table(Path(__file__).with_name("norway_relabelled.csv")).columns.values()
    relabelled = {(event, trace_id): label for event, trace_id, label in zip(*listed, strict=True)}
    for source in ("artifact_gallery", "pnw_random_qc", "nnsn_explosions"):
        folder = root / "labelled" / source
        for segment, label in labelled_segments(
            folder / "waveforms", folder / "labels.csv", independent_files=True
        ):
            name = f"{segment.trace_id} {label.event}"
            part = LOCAL if segment.trace_id.startswith(f"{_LOCAL_NETWORK}.") else GLOBAL
            meaning = first = meaning_of(label)
            if part == LOCAL and first != "unsure":
                meaning = relabelled.get((label.event, segment.trace_id), "good")
            case = Case(name, segment.read(), meaning, label.event, part, first)
            cases.setdefault(name, case)
    return list(cases.values())


def extra_cases(root: Path, count_a_set: int, seed: int) -> list[Case]:
    """Records that analysts picked, and noise before them. Nobody vouched that each is clean."""
    rng = np.random.default_rng(seed)
    folders = [(root / "local" / name, "signal") for name in _PICKED_SETS]
    folders += [
        (root / "labelled" / "baker_event_types", "signal"),
        (root / "local/noise", "noise"),
    ]
    cases = []
    for folder, meaning in folders:
        segments = [s for s in cut_segments(folder / "waveforms") if not s.reason]
        event_of = _events_by_file(folder)
        for number in np.sort(rng.permutation(len(segments))[:count_a_set]):
            segment = segments[number]
            data = segment.read()
            if _looks_unclipped(data.samples):
                event = event_of.get(Path(segment.file).name, Path(segment.file).stem)
                name = f"{segment.trace_id} {event}"
                cases.append(Case(name, data, meaning, event, EXTRA))
    return cases


def _events_by_file(folder: Path) -> dict[str, str]:
    if (folder / "labels.csv").exists():
        labels = read_labels(folder / "labels.csv", "segment")
        return {Path(label.file).name: label.event for label in labels}
    if (folder / "picks.csv").exists():
        picks = read_table(folder / "picks.csv")
        files = (Path(file).name for file in picks.text("file"))
        return dict(zip(files, picks.text("event_id"), strict=True))
    return {}


def _looks_unclipped(samples: np.ndarray) -> bool:
    size = np.abs(samples - np.median(samples))
    return bool(size.max() < _MAX_UNCLIPPED_COUNTS and (size > 0.95 * size.max()).sum() < 12)
