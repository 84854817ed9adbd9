"""All that the default picker learns from, and the part that is kept for choosing its settings."""

import dataclasses
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import obspy
import pandas as pd

from experiments.datasets import local_events
from experiments.harness import data_root
from seisjax.augment.local_events import Example
from seisjax.io.tables.picks import read_picks
from seisjax.tasks.pick.cutting import cut_examples, cut_noise, rise
from seisjax.tasks.pick.picker import Picker
from seisjax.tasks.pick.scanning import pick_columns, picks_table, scan
from seisjax.tasks.pick.sources import Selection, surveys

REGIONS = (*local_events.REGIONS, "antilles_voila", "stead_mix", "micro_kj", "guangdong")
# Nobody says who picked these, so they are never a test.
VALIDATION_REGION = "cuhk_array"
# Picks that lie ahead of the onsets, or that no analyst made, teach less about exact times.
_TRUST = {"nz_alpine": 0.4, "sichuan_axi": 0.4, VALIDATION_REGION: 0.4}
_AUTOMATIC_TRUST = 0.15
_BAKER_VALIDATION = ("HDW", "VDB")
_PNW_QUIET_S = 48


class Records(NamedTuple):
    """Events, and stretches of noise, by the name of their source."""

    examples: dict[str, list[Example]]
    noise: dict[str, list[np.ndarray]]


def corpus(teacher: Picker) -> dict[str, Records]:
    """The records for `training`, `validation` and, of noise alone, `test`.

    `training` holds all of `REGIONS`. `teacher`, at low thresholds, labels the sets that have no
    picks, and only what an event's known time confirms is kept.
    """
    parts = {name: Records({}, {}) for name in ("training", "validation", "test")}
    for region in (*REGIONS, VALIDATION_REGION):
        trust = _TRUST.get(region, 1.0)
        examples = [dataclasses.replace(e, trust=trust) for e in local_events.examples(region)]
        parts["training" if region in REGIONS else "validation"].examples[region] = examples
    parts["training"].noise["local"] = local_events.noise(local_events.REGIONS)
    for source in (_baker(), _ocean_bottom(), _socal(teacher), _pnw(teacher)):
        for part, name, record in source:
            kept: Any = parts[part].examples if isinstance(record, Example) else parts[part].noise
            kept.setdefault(name, []).append(record)
    return parts


_Entries = Iterator[tuple[str, str, Example | np.ndarray]]


def _records(name: str, *keys: str) -> Iterator[tuple[Any, obspy.Stream]]:
    """A row of a labelled set's table, and the traces that share its `keys`."""
    folder = data_root() / "labelled" / name
    rows = pd.read_csv(folder / "labels.csv", dtype={"event_id": str})
    rows["station"] = rows["trace_id"].str.split(".").str[1]
    for _, group in rows.groupby(list(keys or ["file"])):
        traces = [t for file in group["file"] for t in obspy.read(folder / file, "MSEED")]
        yield next(group.itertuples()), obspy.Stream(traces)


def _examples(stream: obspy.Stream, trust: float, **offsets_s: float) -> list[Example]:
    stats = stream[0].stats
    picks = pd.DataFrame(
        {"station": stats.station, "phase": phase, "time": str(stats.starttime + offset)}
        for phase, offset in offsets_s.items()
        if np.isfinite(offset)
    )
    cuts = cut_examples(stream, read_picks(picks), Selection())
    return [dataclasses.replace(cut.example, trust=trust) for cut in cuts]


def _taught(teacher: Picker, stream: obspy.Stream) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The teacher's P and S picks, the surest first, with their `offset_s`."""
    parts = [part for survey in surveys(stream, Selection()) for part in survey.parts]
    picks = picks_table(pick_columns(teacher, p, each) for p in parts for each in scan(teacher, p))
    picks["offset_s"] = (picks["time"].astype("int64") - stream[0].stats.starttime.ns) / 1e9
    picks = picks.sort_values("probability", ascending=False)
    return picks[picks["phase"] == "P"], picks[picks["phase"] == "S"]


def _baker() -> _Entries:
    for row, stream in _records("baker_event_types"):
        if row.pick_status == "manual" and row.label in ("earthquake", "explosion"):
            part = "validation" if row.station in _BAKER_VALIDATION else "training"
            examples = _examples(stream, 0.4, P=row.pick_offset_s)
            yield from ((part, "baker", example) for example in examples if rise(example) > 1.2)


def _ocean_bottom() -> _Entries:
    for row, stream in _records("obs_event_noise", "event_id", "station", "start"):
        if row.label == "noise":
            yield from (("training", "obs", noise) for noise in cut_noise(stream, Selection()))
        elif np.isfinite(row.auto_p_offset_s):
            times = {"P": row.auto_p_offset_s, "S": row.auto_s_offset_s}
            for example in _examples(stream, _AUTOMATIC_TRUST, **times):
                yield "training", "obs", example


def _socal(teacher: Picker) -> _Entries:
    """These records were cut with P near 5 s."""
    for _, stream in _records("socal_quake_blast", "event_id", "record"):
        p, s = _taught(teacher, stream)
        p, s = p[p["offset_s"].between(4, 6)], s[(s["offset_s"] > 5) & (s["probability"] > 0.45)]
        if len(p):
            times = {"P": p["offset_s"].iloc[0], "S": next(iter(s["offset_s"]), np.nan)}
            for example in _examples(stream, _AUTOMATIC_TRUST, **times):
                yield "training", "socal", example


def _part_of(station: str) -> str:
    return ("validation", "test", *["training"] * 3)[zlib.crc32(station.encode()) % 5]


def quiet_records(part: str) -> obspy.Stream:
    """What a part's Pacific Northwest stations recorded before each event."""
    records = (s for row, s in _records("pnw_quake_blast") if _part_of(row.station) == part)
    return obspy.Stream(
        [t.slice(None, t.stats.starttime + _PNW_QUIET_S) for s in records for t in s]
    )


def _pnw(teacher: Picker) -> _Entries:
    """Noise before the origin time; and a P and an S whose times agree with that time."""
    for row, stream in _records("pnw_quake_blast"):
        part, start = _part_of(row.station), stream[0].stats.starttime
        origin_s = obspy.UTCDateTime(row.origin_time) - start
        p, s = _taught(teacher, stream)
        early = [(each["probability"][each["offset_s"] < origin_s] > 0.5).any() for each in (p, s)]
        # A P with its S is an earthquake that the catalogue lacks.
        if part != "training" or not all(early):
            quiet = cut_noise(stream.slice(None, start + _PNW_QUIET_S), Selection())
            yield from ((part, "pnw", noise) for noise in quiet)
        p = p[(p["offset_s"] - origin_s).between(0.2, 12)]
        if part == "test" or not len(p):
            continue
        p_s, sure = p["offset_s"].iloc[0], p["probability"].iloc[0] > 0.6
        s = s[((s["offset_s"] - origin_s) / (p_s - origin_s)).between(1.6, 1.95)]
        if sure or len(s):
            times = {"P": p_s, "S": next(iter(s["offset_s"]), np.nan)}
            for example in _examples(stream, _AUTOMATIC_TRUST, **times):
                yield part, "pnw", example
