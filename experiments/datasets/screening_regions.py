"""What the default screening model learns from, each segment with the region that recorded it."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy
import pandas as pd

from experiments.datasets.screening import LOCAL, labelled_cases
from seisjax.io.codes import station_of
from seisjax.io.waveforms.segments import SegmentData, cut_segments, labelled_segments
from seisjax.tasks.screen.kinds import meaning_of

NORTHWEST, NORWAY = "northwest", "norway"
# The parts. JUDGED segments have a verdict; the others are taken as valid, and never scored.
JUDGED, UNJUDGED, SLOW = "judged", "unjudged", "slow"

# Each folder, what its records are taken to hold, and its region if a judged set shares it.
_UNJUDGED_SETS = (
    *((f"local/{name}", "signal", "") for name in ("ridgecrest", "sichuan_axi", "ncedc_a")),
    *((f"local/{name}", "signal", "") for name in ("stead_mix", "micro_kj", "cuhk_array")),
    *((f"local/{name}", "good", "") for name in ("nz_alpine", "martinique", "antilles_voila")),
    ("local/guangdong", "signal", "guangdong"),
    ("local/noise", "noise", ""),
    ("labelled/baker_event_types", "signal", NORTHWEST),
    ("labelled/socal_quake_blast", "signal", ""),
    ("labelled/chile_volcano_types", "good", ""),
    ("labelled/obs_event_noise", "good", "obs_1b"),
)
_SLOW_EVENTS = {
    "events/regional_raw/*_mexico": "mexico",
    "events/regional_raw/*_samos": "greece",
    "events/regional_raw/*_long_valley": "",
    "events/regional_labelled/200*": "",
    "global/*_sumatra": "",
    "global/*_illapel": "",
    "global/*_loyalty_islands": "",
}
# The data's notes name faults at these.
_FAULTY_STATIONS = ("IG.PNIG", "IG.CJIG", "IG.CRIG", "IG.MNIG")
# Near the rail of a 24-bit digitiser, a record may be clipped.
_MAX_UNCLIPPED_COUNTS = 4e6


class Sample(NamedTuple):
    """`source_meaning` differs from `meaning` where Norway's traces were labelled again.

    `drawn` says that it was taken at random, and not because a statistic flagged it.
    """

    data: SegmentData
    meaning: str
    part: str
    region: str = ""
    station: str = ""
    event: str = ""
    source_meaning: str = ""
    drawn: bool = False


def judged(root: Path) -> list[Sample]:
    drawn = _table(root / "labelled/pnw_random_qc")
    drawn_names = set(drawn["trace_id"] + " " + drawn["event_id"])
    found = [
        Sample(
            *(case.data, case.meaning, JUDGED, NORWAY if case.part == LOCAL else NORTHWEST),
            *(case.station, case.event, case.first_meaning, case.name in drawn_names),
        )
        for case in labelled_cases(root)
    ]
    folder = root / "labelled/world_qc"
    rows = {Path(row.file).name: row for row in _table(folder).itertuples()}
    for segment, label in labelled_segments(
        folder / "waveforms", folder / "labels.csv", independent_files=True
    ):
        row, meaning = rows[Path(segment.file).name], meaning_of(label)
        place = row.region, station_of(segment.trace_id), label.event
        found.append(
            Sample(segment.read(), meaning, JUDGED, *place, meaning, row.screen == "random")
        )
    return found


def unjudged(root: Path, count_a_set: int, seed: int) -> list[Sample]:
    """Catalogued events, noise, and large earthquakes at low rates. Nobody vouched for each."""
    rng, found = np.random.default_rng(seed), []
    for name, meaning, region in _UNJUDGED_SETS:
        files = sorted((root / name).glob("waveforms/*"))
        files = [files[number] for number in rng.permutation(len(files))[:count_a_set]]
        segments = [s for s in cut_segments(files) if not s.reason]
        for number in np.sort(rng.permutation(len(segments))[:count_a_set]):
            found.append(Sample(segments[number].read(), meaning, UNJUDGED, region))
    for pattern, region in _SLOW_EVENTS.items():
        traces = [t for t in _traces(root, pattern) if station_of(t.id) not in _FAULTY_STATIONS]
        for number in np.sort(rng.permutation(len(traces))[: count_a_set // 2]):
            found.append(Sample(_data(traces[number]), "signal", SLOW, region))
    return [sample for sample in found if _looks_clean(sample.data)]


def tohoku(root: Path) -> list[SegmentData]:
    """Never trained on: the shared 1 Hz channels, and the 20 Hz one that comes with ObsPy."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fast = obspy.read(Path(obspy.__file__).parent / "realtime/tests/data/II.TLY.BHZ.SAC")
    return [_data(trace) for trace in (*_traces(root, "global/*_tohoku"), *fast)]


def _table(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "labels.csv", dtype=str, keep_default_na=False)


def _traces(root: Path, pattern: str) -> Iterator[obspy.Trace]:
    for path in sorted(root.glob(f"{pattern}/waveforms/*.mseed")):
        yield from (trace for trace in obspy.read(path) if len(trace) >= 1000)


def _data(trace: obspy.Trace) -> SegmentData:
    samples = trace.data.astype(float)
    return SegmentData(samples, np.ones(len(samples), bool), trace.stats.sampling_rate)


def _looks_clean(data: SegmentData) -> bool:
    size = np.abs(data.samples - np.median(data.samples))
    unclipped = size.max() < _MAX_UNCLIPPED_COUNTS and (size > 0.98 * size.max()).sum() < 12
    return bool(data.valid.all() and unclipped and np.mean(np.diff(data.samples) == 0) < 0.3)
