"""The general `select` model on whole events as users run it, each by a model that never saw it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import harness
from experiments.datasets import select_any_class as sets
from seisjax.engine.windows import Windows
from seisjax.io.events.data import EventData
from seisjax.signal.phase_classes import RAYLEIGH, REGIONAL, SKS, P
from seisjax.signal.wave_classes import WaveClass
from seisjax.tasks.select.decision import select_event
from seisjax.tasks.select.general import GeneralScorer
from seisjax.tasks.select.snr_scorer import SNR_THRESHOLD

JudgeOf = Callable[[str, WaveClass], GeneralScorer]
_SHOWN = 30
_NOT_A_RECORDING = "not a seismic channel"


def percent(flags: Any) -> float:
    return round(100 * float(np.mean(flags)), 1) if len(flags) else np.nan


def _verdicts(data: EventData, wave_class: WaveClass, judge_of: JudgeOf) -> pd.DataFrame:
    scorer = judge_of(data.name, wave_class)
    waves = {}

    def keep(windows: Windows) -> None:
        for row, trace_id in enumerate(windows.trace_id):
            waves[trace_id] = windows.samples[row][windows.valid[row]]

    table = pd.DataFrame(select_event(data, {wave_class.name: scorer}, on_windows=keep))
    return table.assign(wave=table.trace_id.map(waves), by_rule=table.snr >= SNR_THRESHOLD)


def regional_sets(judge_of: JudgeOf) -> dict[str, list[dict[str, Any]]]:
    """The share of channels that is scored, and of the analysts' surface waves that is kept."""
    labels = sets.analysts_labels().query("wave_class == 'surface' and label == 'accepted'")
    found: dict[str, list[pd.DataFrame]] = {"all": [], "no flags": [], "their band": []}
    for data in (data for name in sets.REGIONAL_SETS for data in sets.events_in(name)):
        table = _verdicts(data, REGIONAL, judge_of)
        # Green's functions lie among two events' files.
        found["all"].append(table[~table.reason.str.startswith(_NOT_A_RECORDING)])
        if len(own := labels[labels.event == data.name]):
            band = sets.analysts_class(own.fmin_hz.iloc[0], own.fmax_hz.iloc[0])
            for title, each in (
                ("no flags", table),
                ("their band", _verdicts(data, band, judge_of)),
            ):
                found[title].append(own[["event", "trace_id"]].merge(each, how="left"))
    every, default, theirs = (pd.concat(tables, ignore_index=True) for tables in found.values())
    groups = {event: default.event == event for event in default.event.unique()}
    groups["all"] = default.event != ""
    rows = []
    for event, chosen in groups.items():
        row: dict[str, Any] = {"event": event, "windows": chosen.sum()}
        for title, table in (("no flags", default), ("their band", theirs)):
            row[title] = percent(table.accepted[chosen].eq(True))
            row[f"by signal-to-noise, {title}"] = percent(table.by_rule[chosen].eq(True))
        rows.append(row)
    return {"analysts": rows, "scored": [{"channels": len(every), "scored": every.score.count()}]}


def graded_events(judge_of: JudgeOf) -> list[dict[str, Any]]:
    """An event counts as kept if its radial is."""
    graded = set(pd.read_csv(harness.data_root() / sets.ASEAF / "labels.csv").event)
    table = pd.concat(_verdicts(data, SKS, judge_of) for data in sets.events_in(sets.ASEAF))
    radial = table[table.trace_id.str.endswith("R")]
    return [
        {
            "events": title,
            "count": len(own),
            "kept": own.accepted.sum(),
            "signal-to-noise": own.by_rule.sum(),
        }
        for title, own in radial.groupby(np.where(radial.event.isin(graded), "graded", "others"))
    ]


def draw_samples(judge_of: JudgeOf, workdir: Path) -> None:
    """The best windows, the worst and those nearest the threshold, to be judged by eye."""
    for name, classes in ((sets.GIMEL, (P, RAYLEIGH)), (sets.ASEAF, (SKS,))):
        tables = [_verdicts(d, each, judge_of) for d in sets.events_in(name) for each in classes]
        for title, own in pd.concat(tables).dropna(subset="score").groupby("wave_class"):
            ranked = own.sort_values("score", ascending=False, ignore_index=True)
            first = max(int((ranked.score >= ranked.threshold).sum()) - _SHOWN // 2, 0)
            parts = ranked[:_SHOWN], ranked[first : first + _SHOWN], ranked[-_SHOWN:]
            _figure(parts).savefig(workdir / f"samples_{title}.png")


def _figure(parts: tuple[pd.DataFrame, ...]) -> Figure:
    figure = Figure((18, 16), layout="constrained")
    titles = ("best", "nearest the threshold", "worst")
    for axes, part, title in zip(figure.subplots(1, 3), parts, titles, strict=True):
        axes.set(title=title, xticks=[], yticks=[], ylim=(-_SHOWN, 1))
        for place, row in enumerate(part.to_dict("records")):
            wave, colour = row["wave"], "k" if row["accepted"] else "tab:red"
            heights = 0.48 * wave / abs(wave).max() - place
            axes.plot(np.linspace(0, 1, len(wave)), heights, colour, linewidth=0.6)
            words = f"{place + 1} {row['event']} {row['trace_id'][-1]} {row['score']:.2f}"
            words += f" snr {row['snr']:.0f} {row['fault'][:20]}"
            axes.text(0, 0.3 - place, words, color="tab:blue", fontsize=8)
    return figure
