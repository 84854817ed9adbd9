"""The report of `detect`. It reads a short stretch again for each plot, and no more."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seisjax.engine.run import Run
from seisjax.io.waveforms.continuous import Channel
from seisjax.report.verdicts import Verdicts, Waveform, write_verdict_report

_BEFORE_S, _AFTER_S, _LONGEST_S = 10, 15, 120


def write_report(
    run: Run, triggers: pd.DataFrame, channels: Sequence[Channel], account: pd.DataFrame
) -> None:
    """`account` is channels.csv."""
    if not run.folder:
        return
    together = f"In an event on {run.options.min_stations} or more stations"
    names = np.where(triggers["event"].notna(), together, "In no event").tolist()
    scores = triggers["score"].to_numpy()
    write_verdict_report(
        run.folder / "report.html",
        "Triggers",
        f"{len(triggers):,} triggers on {account['used'].sum():,} channels, with model "
        f"{run.options.model}. Each plot has its drift below 1 Hz removed, and the trigger shaded.",
        Verdicts(names, "score", scores, scores),
        waveform_of=lambda row: _waveform(triggers.iloc[row], channels),
        plots=run.options.plots,
        unused=account["reason"][~account["used"]],
    )


def _waveform(trigger: pd.Series, channels: Sequence[Channel]) -> Waveform:
    on_ns, off_ns = trigger["time"].value, trigger["end_time"].value
    spans = (
        span
        for channel in channels
        if channel.trace_id == trigger["trace_id"] and channel.record in ("", trigger["file"])
        for span in channel.spans(whole=True)
    )
    span = min(spans, key=lambda span: max(span.start_ns - on_ns, on_ns - span.end_ns))
    first = max(span.index_at(on_ns - _BEFORE_S * 10**9), 0)
    end_ns = min(off_ns + _AFTER_S * 10**9, on_ns + _LONGEST_S * 10**9)
    chunk = span.read(first, min(span.index_at(end_ns), span.length) - first)
    samples, valid = chunk.samples[0], chunk.valid[0]
    second = np.ones(min(round(span.rate_hz), len(samples)))
    drift = np.convolve(samples, second, "same") / np.convolve(valid, second, "same").clip(1)
    motion = np.where(valid, samples - drift, np.nan)
    names = trigger["trace_id"], trigger["file"]
    return Waveform(*names, chunk.start_ns, span.rate_hz, motion, (on_ns, off_ns))
