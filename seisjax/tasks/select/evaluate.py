"""How well scores agree with labels: AUC, the trade-off, and the threshold for a chosen loss."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisjax.engine.run import Run
from seisjax.errors import UsageError
from seisjax.io.tables import read_table, write_table
from seisjax.io.tables.labels import read_labels, require_both_classes
from seisjax.learn import metrics
from seisjax.tasks.select.examples import LabelIndex

_RESULT_COLUMNS = ("event", "trace_id", "wave_class", "score", "accepted")


def evaluate(run: Run) -> pd.DataFrame:
    result, labels = run.options.result, run.options.labels
    max_loss_percent = run.options.max_loss_percent
    if not all(0 <= percent < 100 for percent in max_loss_percent):
        raise UsageError(f"expected losses from 0 to under 100 %, got {list(max_loss_percent)}")
    is_path = isinstance(result, str | os.PathLike)
    source = Path(result) / "traces.csv" if is_path and Path(result).is_dir() else result
    table = read_table(source, required=_RESULT_COLUMNS)
    index = LabelIndex(read_labels(labels))
    events, classes = table.text("event"), np.array(table.text("wave_class"))
    if not is_path and len(set(events)) == 1 and not index.has_event(events[0]):
        index.ignore_event_names()
    keys = zip(events, table.text("trace_id"), classes.tolist(), strict=True)
    is_good = np.array([index.is_good(*key) for key in keys], float)
    index.report_unused(classes, "row of the result")
    labelled = np.isfinite(is_good)
    require_both_classes(np.where(is_good[labelled] == 1, "good", "bad").tolist(), labels)

    scores = {name: table.numbers(name) for name in ("score", "snr") if name in table}
    accepted = table.booleans("accepted")
    summary, curves = [], {}
    for name in dict.fromkeys(classes[labelled].tolist()):
        rows = labelled & (classes == name)
        good, ranked = is_good[rows] == 1, {rule: values[rows] for rule, values in scores.items()}
        summary += summarise(name, good, accepted[rows], ranked, max_loss_percent)
        curves[name] = {rule: metrics.trade_off(values, good) for rule, values in ranked.items()}
    if run.folder:
        _write(run.folder, summary, curves)
    run.show(pd.DataFrame(summary))
    return pd.DataFrame(summary)


def summarise(
    wave_class: str,
    is_good: np.ndarray,
    accepted: np.ndarray,
    scores: Mapping[str, np.ndarray],
    max_loss_percent: Sequence[float] = (2.0, 10.0),
) -> list[dict[str, Any]]:
    def row(rule: str, kept: np.ndarray, auc: float, threshold: float) -> dict[str, Any]:
        def rejected_percent(among: np.ndarray) -> float:
            return 100 * float(np.mean(~kept[among])) if among.any() else np.nan

        return {
            "wave_class": wave_class,
            "good": int(is_good.sum()),
            "bad": int((~is_good).sum()),
            "rule": rule,
            "auc": auc,
            "threshold": threshold,
            "good_lost_percent": rejected_percent(is_good),
            "bad_removed_percent": rejected_percent(~is_good),
        }

    rows = [row("accepted", accepted, np.nan, np.nan)]
    for rule, values in scores.items():
        for percent in max_loss_percent:
            threshold = metrics.threshold_for_loss(values, is_good, percent / 100)
            name = f"{rule} at {percent:g} % loss"
            rows.append(row(name, values >= threshold, metrics.auc(values, is_good), threshold))
    return rows


def _write(
    folder: Path, summary: list[dict[str, Any]], curves: dict[str, dict[str, metrics.TradeOff]]
) -> None:
    from seisjax.report.trade_off import trade_off_figure

    write_table(folder / "summary.csv", summary)
    points = [
        (name, rule, threshold, 100 * lost, 100 * removed)
        for name, by_rule in curves.items()
        for rule, curve in by_rule.items()
        for threshold, lost, removed in zip(*curve, strict=True)
    ]
    columns = ("wave_class", "rule", "threshold", "good_lost_percent", "bad_removed_percent")
    write_table(folder / "trade_off.csv", points, columns)
    trade_off_figure(curves).savefig(folder / "trade_off.png")
