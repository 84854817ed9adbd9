"""`detect` over channels, and the events that their triggers make."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import obspy
import pandas as pd

from seisjax.engine.run import Run
from seisjax.errors import InputError, warn
from seisjax.io.waveforms.continuous import Source, WaveformIndex, index_waveforms
from seisjax.tasks.detect.coincidence import check_coincidence, event_numbers, events_of
from seisjax.tasks.detect.model import Trigger
from seisjax.tasks.detect.scanning import ChannelResult, Found, part_curves, parts_of, scan_channels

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


def detect_triggers(run: Run) -> pd.DataFrame:
    options = run.options
    trigger = Trigger.named(**run.given(*(field.name for field in dataclasses.fields(Trigger))))
    check_coincidence(options.min_stations, options.coincidence_s)
    index = index_waveforms(
        options.source,
        min_rate_hz=_SLOWEST * trigger.rate_hz,
        overrides=run.overrides,
        **run.given("independent_files", "start", "end", "channels"),
    )
    results = scan_channels(run, index.channels, trigger)
    rows = _channel_rows(index, results, trigger)
    _report_unused(rows)
    triggers = _table([found for result in results for found in result.triggers])
    triggers["event"] = event_numbers(triggers, options.min_stations, options.coincidence_s)
    if run.folder:
        run.write("triggers.csv", triggers)
        run.write("events.csv", events_of(triggers))
        run.write("channels.csv", rows, ChannelRow._fields)
        run.facts["trigger"] = dataclasses.asdict(trigger)
    run.say(
        f"{len(triggers) or 'No'} trigger(s), {triggers['event'].nunique() or 'no'} event(s) on "
        f"{options.min_stations} or more stations. Wrote {run.out}"
    )
    return triggers


def curves_of(source: Source, model: str, settings: Mapping[str, float | None]) -> obspy.Stream:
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
