"""The shared real recordings, each with what is known of it."""

import functools
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.datasets.local_events import REGIONS
from experiments.harness import data_root
from seisjax.errors import InputWarning
from seisjax.io.tables import parse_time_ns
from seisjax.io.waveforms.segments import SegmentData, cut_segments

# The records of both PNW sets were cut to put the event here.
PNW_EVENT_S = 50.0
_RECORDS_A_REGION = 160


class Recording(NamedTuple):
    """`row` is its line of the set's table. `p_s` and `s_s` count from the first sample."""

    data: SegmentData
    source: str
    event: str
    trace_id: str
    row: Any
    p_s: float = np.nan
    s_s: float = np.nan


@functools.cache
def labelled(name: str) -> list[Recording]:
    folder = data_root() / "labelled" / name
    rows = pd.read_csv(folder / "labels.csv", dtype={"event_id": str})
    data = {file: segment.read() for file, segment in _segments(folder)}
    return [
        Recording(data[row.file], name, row.event_id, row.trace_id, row)
        for row in rows.itertuples()
        if row.file in data
    ]


@functools.cache
def picked() -> list[Recording]:
    """One component, more often than not the vertical, of records with an analyst's P pick."""
    rng, found = np.random.default_rng(0), []
    for region in REGIONS:
        folder = data_root() / "local" / region
        picks = pd.read_csv(folder / "picks.csv", dtype={"station": str, "event_id": str})
        picks = picks[picks["primary"] == 1]
        s_times = picks[picks["phase"] == "S"].groupby(["file", "station"])["time"].first()
        p_picks = picks[picks["phase"] == "P"].sample(frac=1, random_state=0)
        distant = p_picks["distance_km"] > 100
        segments: dict[tuple[str, str], list] = {}
        for file, segment in _segments(folder):
            segments.setdefault((file, segment.trace_id.split(".")[1]), []).append(segment)
        for row in pd.concat(
            [p_picks[distant], p_picks[~distant][:_RECORDS_A_REGION]]
        ).itertuples():
            components = sorted(segments[row.file, row.station], key=lambda s: s.trace_id)
            segment = components[rng.choice(3, p=[0.2, 0.2, 0.6])]
            p_s, s_s = (
                (parse_time_ns(time) - segment.start_ns) / 1e9 if time else np.nan
                for time in (row.time, s_times.get((row.file, row.station)))
            )
            data = segment.read()
            found.append(Recording(data, region, row.event_id, segment.trace_id, row, p_s, s_s))
    return found


@functools.cache
def noise() -> list[Recording]:
    folder = data_root() / "local" / "noise"
    rows = pd.read_csv(folder / "records.csv", dtype=str).drop_duplicates("file").set_index("file")
    events = rows["event_id"].fillna(rows.index.to_series())
    return [
        Recording(segment.read(), "noise", events[file], segment.trace_id, None)
        for file, segment in _segments(folder)
    ]


def _segments(folder: Any) -> Iterator[tuple[str, Any]]:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        segments = cut_segments(folder / "waveforms")
    for segment in segments:
        if not segment.reason:
            yield "waveforms/" + segment.file.rpartition("/")[2], segment
