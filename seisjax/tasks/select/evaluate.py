"""How well scores agree with labels: AUC, the trade-off, and the threshold for a chosen loss."""

import functools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seisjax.engine.evaluation import Scores, read_result, share, tabulate
from seisjax.engine.run import Run
from seisjax.errors import UsageError
from seisjax.io.codes import station_of
from seisjax.io.tables.labels import read_labels, require_both_classes
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.learn import metrics

_RESULT_COLUMNS = ("event", "trace_id", "wave_class", "score", "accepted")
_RULES = ("score", "snr")
# By rule and percentage of good traces lost.
Thresholds = Mapping[tuple[str, float], float]


def evaluate(run: Run) -> pd.DataFrame:
    options, losses = run.options, list(run.options.max_loss_percent)
    if not all(0 <= percent < 100 for percent in losses):
        raise UsageError(f"expected losses from 0 to under 100 %, got {losses}")
    cases = _cases(options.result, options.labels)
    classes = dict(list(cases.groupby("wave_class", sort=False)))
    # A station is judged at the thresholds of the whole, which are those that a user would set.
    thresholds = {
        name: _thresholds(own["good"], _rules(own), losses) for name, own in classes.items()
    }
    score = functools.partial(_scores, thresholds)
    if run.folder:
        run.write("summary.csv", tabulate(score, cases, by_station=False))
        run.write("stations.csv", tabulate(score, cases, by_station=True))
        _write_trade_off(run, classes)
    run.show(scores := tabulate(score, cases, by_station=options.by_station))
    return scores


def summarise(
    wave_class: str,
    is_good: np.ndarray,
    accepted: np.ndarray,
    scores: Mapping[str, np.ndarray],
    max_loss_percent: Sequence[float] = (2.0, 10.0),
) -> list[dict[str, Any]]:
    cases = pd.DataFrame(
        {"wave_class": wave_class, "good": is_good, "accepted": accepted, **scores}
    )
    thresholds = {wave_class: _thresholds(is_good, scores, max_loss_percent)}
    return [dict(row) for row in _scores(thresholds, cases)]


def _cases(result: Any, labels: Any) -> pd.DataFrame:
    """The result's labelled rows."""
    table = read_result(result, "traces.csv", _RESULT_COLUMNS)
    index = LabelIndex(read_labels(labels))
    rows = pd.DataFrame({name: table.text(name) for name in _RESULT_COLUMNS[:3]})
    events = rows.groupby("event", sort=False)["trace_id"].unique()
    is_path = isinstance(result, str | os.PathLike)
    if not is_path and len(events) == 1 and not index.has_event(events.index[0]):
        index.ignore_event_names()
    for event, trace_ids in events.items():
        index.meet(str(event), trace_ids)
    good = np.array([index.is_good(*key) for key in rows.itertuples(index=False)], float)
    index.report_unused(rows["wave_class"], "row of the result")
    require_both_classes(np.where(good[np.isfinite(good)], "good", "bad").tolist(), labels)
    return rows.assign(
        station=[station_of(trace_id) for trace_id in rows["trace_id"]],
        good=good == 1,
        accepted=table.booleans("accepted"),
        **{name: table.numbers(name) for name in _RULES if name in table},
    )[np.isfinite(good)]


def _rules(cases: pd.DataFrame) -> dict[str, np.ndarray]:
    return {name: cases[name].to_numpy() for name in _RULES if name in cases}


def _thresholds(good: Any, scores: Mapping[str, np.ndarray], losses: Sequence[float]) -> Thresholds:
    return {
        (rule, percent): metrics.threshold_for_loss(values, good, percent / 100)
        for rule, values in scores.items()
        for percent in losses
    }


def _scores(thresholds: Mapping[str, Thresholds], cases: pd.DataFrame) -> Scores:
    for wave_class, own in cases.groupby("wave_class", sort=False):
        good = own["good"].to_numpy(bool)
        verdicts = [("accepted", np.nan, np.nan, own["accepted"].to_numpy(bool))]
        for (rule, percent), threshold in thresholds[str(wave_class)].items():
            values, name = own[rule].to_numpy(), f"{rule} at {percent:g} % loss"
            verdicts.append((name, metrics.auc(values, good), threshold, values >= threshold))
        for name, auc, threshold, kept in verdicts:
            yield {
                "wave_class": wave_class,
                "good": int(good.sum()),
                "bad": int((~good).sum()),
                "rule": name,
                "auc": auc,
                "threshold": threshold,
                "good_lost_percent": 100 * share(~kept[good]),
                "bad_removed_percent": 100 * share(~kept[~good]),
            }


def _write_trade_off(run: Run, classes: Mapping[Any, pd.DataFrame]) -> None:
    from seisjax.report.trade_off import trade_off_figure

    curves = {
        name: {rule: metrics.trade_off(values, own["good"]) for rule, values in _rules(own).items()}
        for name, own in classes.items()
    }
    points = [
        (name, rule, threshold, 100 * lost, 100 * removed)
        for name, by_rule in curves.items()
        for rule, curve in by_rule.items()
        for threshold, lost, removed in zip(*curve, strict=True)
    ]
    columns = ("wave_class", "rule", "threshold", "good_lost_percent", "bad_removed_percent")
    run.write("trade_off.csv", points, columns)
    trade_off_figure(curves).savefig(run.output / "trade_off.png")
