"""`detect` over channels, and the events that their triggers make."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np
import obspy
import pandas as pd

from seisjax.engine.channels import channel_table
from seisjax.engine.run import Run
from seisjax.io.waveforms.continuous import Source, index_waveforms
from seisjax.io.waveforms.continuous.spans import trace_of
from seisjax.tasks.detect import coincidence
from seisjax.tasks.detect.model import SLOWEST, Trigger
from seisjax.tasks.detect.report import write_report
from seisjax.tasks.detect.scanning import Found, Part, part_curves, parts_of, scan_channels


def detect_triggers(run: Run) -> pd.DataFrame:
    options = run.options
    trigger = Trigger.named(**run.given(*(field.name for field in dataclasses.fields(Trigger))))
    rule = options.min_stations, options.coincidence_s
    coincidence.check_coincidence(*rule)
    index = index_waveforms(
        options.source,
        min_rate_hz=SLOWEST * trigger.rate_hz,
        overrides=run.overrides,
        **run.given("independent_files", "start", "end", "channels"),
    )
    # Triggers and events that cross --start or --end are followed this far, to be seen whole.
    margin_s = max(600, 30 * trigger.long_s, 20 * options.coincidence_s)
    context = index.window.widened(round(margin_s * 1e9))
    beside = index.outside if index.channels else []
    results = scan_channels(run, index.channels + beside, trigger, context)
    inside = results[: len(index.channels)]
    channels = channel_table(
        (use for use, _ in inside),
        index.skipped,
        column="watched_s",
        shortest_s=0.01,
        too_short=f"no unbroken stretch is longer than the warm-up of {trigger.warm_up_s:g} s",
        why_empty=index.why_empty,
    )
    counts = [sum(index.window.holds(row.time) for row in found) for _, found in inside]
    channels.insert(4, "triggers", counts + [0] * len(index.skipped))
    seen = _table([row for _, found in results for row in found])
    triggers, events = coincidence.group_triggers(seen, index.window, *rule)
    coincidence.warn_if_sparse(triggers, *rule)
    run.write("triggers.csv", triggers)
    run.write("events.csv", events)
    run.write("channels.csv", channels.sort_values(["trace_id", "file"], kind="stable"))
    write_report(run, triggers, index.channels, channels)
    run.facts["trigger"] = dataclasses.asdict(trigger)
    run.say(
        f"{len(triggers) or 'No'} trigger(s), {len(events) or 'no'} event(s) on "
        f"{options.min_stations} or more stations. Wrote {run.out}"
    )
    return triggers


def curves_of(source: Source, model: str, settings: Mapping[str, float | None]) -> obspy.Stream:
    trigger = Trigger.named(model, **settings)
    index = index_waveforms(source, min_rate_hz=SLOWEST * trigger.rate_hz)
    parts = [part for each in index.channels for part in parts_of(each, trigger, index.window)]
    traces = [
        _score_trace(part, curves.score, trigger.rate_hz)
        for part, (curves, _) in zip(parts, part_curves(trigger, parts), strict=True)
    ]
    return obspy.Stream(traces).merge(-1)


def _score_trace(part: Part, score: np.ndarray, rate_hz: float) -> obspy.Trace:
    """The part's own stretch, at the trigger's rate."""
    step = part.span.rate_hz / rate_hz
    first, stop = (math.ceil(index / step) for index in (part.first, part.stop))
    places = (np.arange(first, stop) * step).astype(int) - part.first + part.lead_in
    grid = dataclasses.replace(part.span, rate_hz=rate_hz)
    values = score.take(places // part.scanner.hop, mode="clip")
    return trace_of(values, grid.trace_ids[0], grid, first)


def _table(found: list[Found]) -> pd.DataFrame:
    found = sorted(found, key=lambda row: (row.time, row.trace_id, row.file))
    table = pd.DataFrame(found, columns=list(Found._fields))
    for name in ("time", "end_time"):
        table[name] = pd.to_datetime(table[name].to_numpy(np.int64), unit="ns", utc=True)
    return table.astype({"file": str, "trace_id": str, "score": float})
