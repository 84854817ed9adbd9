"""Triggering on files, archives and streams."""

import contextlib
import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import obspy
import pandas as pd

from seisjax.errors import InputError, warn
from seisjax.io.stores.outputs import PathLike, output_folder, resume_folder, write_run_record
from seisjax.io.tables import write_table
from seisjax.io.waveforms.continuous import Source, WaveformIndex, index_waveforms, paths_of
from seisjax.tasks.detect.coincidence import check_coincidence, event_numbers, events_of
from seisjax.tasks.detect.model import Trigger
from seisjax.tasks.detect.run import ChannelResult, Found, part_curves, parts_of, scan_channels

# Slower channels, as a share of the trigger's rate, hold too little of its band.
_SLOWEST = 0.2


class ChannelRow(NamedTuple):
    file: str
    trace_id: str
    used: bool
    watched_s: float
    triggers: int
    reason: str
    notes: str


def detect(
    source: Source,
    *,
    model: str = "default",
    min_stations: int = 3,
    coincidence_s: float = 5.0,
    independent_files: bool = False,
    start: Any = None,
    end: Any = None,
    channels: str | Sequence[str] = (),
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: float | None,
) -> pd.DataFrame:
    """The triggers, with the columns of `triggers.csv`. Unused channels are named in warnings.

    Args:
        source: A Stream, or files, folders or SDS archives.
        model: `default`, `paper`, `filtered_sta_lta` or `sta_lta`.
        min_stations: How many stations must trigger together to share a number in `event`.
        coincidence_s: How close in time they must trigger.
        independent_files: Make each file its own record instead of joining files in time.
        start: Use no data before this time.
        end: Use no data from this time on.
        channels: Shell patterns for channel codes (`??Z`) or whole ids (`CI.*.*.HHZ`).
        out: A folder to write the tables to. A killed run into it resumes.
        overwrite: Replace an earlier result in `out`.
        workers: Processes to use. By default one a core, when the work repays starting them.
        scheduler: The address of a Dask scheduler to run on.
        **settings: `on`, `off` and the other fields of `Trigger`.
    """
    trigger = Trigger.named(model, **settings)
    check_coincidence(min_stations, coincidence_s)
    source, paths = paths_of(source)
    selection = {
        "independent_files": independent_files,
        "start": start,
        "end": end,
        "channels": channels,
    }
    writing = output_folder(out, overwrite=overwrite, inputs=paths) if out else None
    with writing or contextlib.nullcontext() as folder:
        index = index_waveforms(source, min_rate_hz=_SLOWEST * trigger.rate_hz, **selection)
        resume = resume_folder(out) if out else None
        results = scan_channels(
            index.channels, trigger, resume=resume, workers=workers, scheduler=scheduler
        )
        rows = _channel_rows(index, results, trigger)
        _report_unused(rows)
        triggers = _table([found for result in results for found in result.triggers])
        triggers["event"] = event_numbers(triggers, min_stations, coincidence_s)
        if folder:
            write_table(folder / "triggers.csv", triggers)
            write_table(folder / "events.csv", events_of(triggers))
            write_table(folder / "channels.csv", rows, ChannelRow._fields)
            coincidence = {"min_stations": min_stations, "coincidence_s": coincidence_s}
            flags = dataclasses.asdict(trigger) | selection | coincidence
            write_run_record(folder, "detect", flags, model=model, seed=trigger.seed, paths=paths)
    return triggers


def trigger_curves(
    source: Source, *, model: str = "default", **settings: float | None
) -> obspy.Stream:
    """The score that `detect` holds against its thresholds, for each channel, in memory."""
    trigger = Trigger.named(model, **settings)
    index = index_waveforms(source, min_rate_hz=_SLOWEST * trigger.rate_hz)
    parts = [part for channel in index.channels for part in parts_of(channel, trigger)]
    stream = obspy.Stream()
    for part, (curves, _) in zip(parts, part_curves(trigger, parts), strict=True):
        codes = part.span.trace_ids[0].rsplit(".", 3)
        header: dict[str, Any] = dict(
            zip(("network", "station", "location", "channel"), codes, strict=True)
        )
        header["starttime"] = obspy.UTCDateTime(ns=part.span.time_ns(part.first))
        header["sampling_rate"] = trigger.rate_hz
        stream += obspy.Trace(curves.score[part.lead_in :].copy(), header)
    return stream.merge(-1)


def _table(found: list[Found]) -> pd.DataFrame:
    found = sorted(found, key=lambda row: (row.time, row.trace_id, row.file))
    table = pd.DataFrame(found, columns=list(Found._fields))
    for name in ("time", "end_time"):
        table[name] = pd.to_datetime(table[name].to_numpy(np.int64), unit="ns", utc=True)
    return table.astype({"file": str, "trace_id": str, "score": float})


def _channel_rows(
    index: WaveformIndex, results: list[ChannelResult], trigger: Trigger
) -> list[ChannelRow]:
    rows = [ChannelRow(file, name, False, 0.0, 0, why, "") for file, name, why in index.skipped]
    too_short = f"no unbroken stretch is longer than the warm-up of {trigger.warm_up_s:g} s"
    for result in results:
        used, notes = result.watched_s > 0, "; ".join(sorted(result.notes))
        reason = "" if used else too_short + (f" ({notes})" if notes else "")
        place = result.channel.file, result.channel.trace_id
        counts = round(result.watched_s, 2), len(result.triggers)
        rows.append(ChannelRow(*place, used, *counts, reason, notes))
    return sorted(rows, key=lambda row: (row.trace_id, row.file))


def _report_unused(rows: list[ChannelRow]) -> None:
    by_reason: dict[str, dict[str, None]] = {}
    for row in rows:
        if not row.used:
            by_reason.setdefault(row.reason, {})[row.trace_id] = None
    if not any(row.used for row in rows):
        raise InputError(f"no usable waveforms: {'; '.join(by_reason)[:400] or 'none were found'}")
    for reason, names in by_reason.items():
        more = f" and {len(names) - 5} more" if len(names) > 5 else ""
        warn(f"{', '.join(list(names)[:5])}{more} not used: {reason}")
