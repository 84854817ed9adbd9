"""The rows of `sensors.csv` and `measurements.csv`, from one sensor's measurements."""

import math
from typing import Any, NamedTuple

import numpy as np

from seisjax.engine.parallel import Columns
from seisjax.io.events.event import SAME_TIME_S
from seisjax.io.tables import format_time
from seisjax.tasks.audit import wording
from seisjax.tasks.audit.periods import Period, find_periods, take
from seisjax.tasks.audit.sensors import wrapped
from seisjax.tasks.audit.verdicts import Limits, prefer_synthetics, turns_deg

GAINS = ("gain_z", "gain_n", "gain_e")
_VALUES = (
    *("azimuth_error_deg", "azimuth_std_deg", *GAINS, *(f"{name}_std" for name in GAINS)),
    *("clock_error_s", "clock_std_s"),
)
SENSOR_COLUMNS = (
    *("sensor", "start", "end", "events", *_VALUES, "findings", "sure", "reason", "method"),
    *("azimuth_n_deg", "azimuth_e_deg", "changed_after", "changed_before"),
)
MEASUREMENT_COLUMNS = (
    *("event", "sensor", "time", "distance_deg", "back_azimuth_deg", "used", "method"),
    *("correlation", *_VALUES, "support", "upright_evidence", "right_handed_evidence"),
    *("common_gain", "common_clock_s", "reason"),
)


class History(NamedTuple):
    """One sensor: its `used` measurements, their `periods`, and its rows of the two tables."""

    used: Columns
    periods: list[Period]
    sensor_rows: list[dict[str, Any]]
    measurements: Columns


def history_of(rows: Columns, limits: Limits) -> History:
    """`rows` are all of one sensor's, in order of time."""
    rows = prefer_synthetics(_once_each(rows))
    is_used = rows["method"] != ""
    used = take(rows, is_used)
    periods = find_periods(used, limits) if is_used.any() else []
    listed = [_period_row(used, period, limits) for period in periods]
    if not periods:
        times = [format_time(int(each)) for each in rows["time_ns"] if each] or [""]
        reason = wording.reason_for_nothing(rows["reason"])
        known = {"start": times[0], "end": times[-1], "events": 0, "reason": reason}
        listed = [_blank_row(rows) | known]
    return History(used, periods, listed, _measurements(rows, np.flatnonzero(is_used), periods))


def _once_each(rows: Columns) -> Columns:
    """A second copy of an earthquake is no more evidence."""
    used = np.flatnonzero(rows["method"] != "")
    is_copy = np.diff(rows["time_ns"][used]) < SAME_TIME_S * 1e9
    method, reason = rows["method"].copy(), rows["reason"].astype(object)
    method[used[1:][is_copy]], reason[used[1:][is_copy]] = "", "another copy of an earthquake"
    return rows | {"method": method, "reason": reason}


def _blank_row(rows: Columns) -> dict[str, Any]:
    numbers = dict.fromkeys((*_VALUES, "azimuth_n_deg", "azimuth_e_deg"), math.nan)
    return dict.fromkeys(SENSOR_COLUMNS, "") | numbers | {"sensor": str(rows["sensor"][0])}


def _period_row(used: Columns, period: Period, limits: Limits) -> dict[str, Any]:
    rows, verdict = take(used, slice(period.first, period.end)), period.verdict
    best, reason = verdict.best, wording.reason_for(verdict, rows, limits)
    first_deg = rows["azimuth_deg"][-1] + best.turn.value
    if wording.is_rotated(rows):
        first_deg = math.nan
    row = _blank_row(rows) | {
        "start": format_time(int(rows["time_ns"][0])),
        "end": format_time(int(rows["time_ns"][-1])),
        "events": period.end - period.first,
        "azimuth_error_deg": round(best.azimuth_error_deg, 2),
        "azimuth_std_deg": round(best.turn.std, 2),
        "clock_error_s": round(best.clock.value, 2),
        "clock_std_s": round(best.clock.std, 2),
        "findings": ";".join(verdict.findings),
        "sure": ";".join(name for name in verdict.findings if name in verdict.sure_findings),
        "method": ";".join(sorted(set(rows["method"].tolist()), reverse=True)),
        "azimuth_n_deg": round(first_deg, 1) % 360,
        "azimuth_e_deg": round(first_deg + best.hand * rows["second_deg"][-1], 1) % 360,
    }
    for name, gain in zip(GAINS, verdict.log_gains, strict=True):
        row[name], row[f"{name}_std"] = _digits(np.exp(gain.value) * np.array([1, gain.std]))
    if period.first:
        after, before = map(str, used["event"][period.first - 1 : period.first + 1])
        row |= {"changed_after": after, "changed_before": before}
        change = f"changed between the events {after} and {before}"
        if period.earliest < period.latest:
            earliest, latest = used["event"][[period.earliest - 1, period.latest]]
            change += f" (at the widest, {earliest} and {latest})"
        reason = "; ".join(filter(None, (reason, change)))
    return row | {"reason": reason}


def _measurements(rows: Columns, used: np.ndarray, periods: list[Period]) -> Columns:
    """Each event's values are read in the light of its period's polarity and handedness."""
    azimuth_deg, clock_s = np.full((2, len(rows["method"])), np.nan)
    for period in periods:
        at, best = used[period.first : period.end], period.verdict.best
        turns = turns_deg(take(rows, at), best.vertical, best.hand, period.verdict.gain_ratio)
        turns -= 90 * best.quarter_turns
        azimuth_deg[at] = np.where(np.isnan(rows["azimuth_std_deg"][at]), np.nan, wrapped(turns))
        clock_s[at] = rows["clock_s"][at, int(best.vertical < 0)]
    gains = np.exp(rows["log_gain"]).T
    table = rows | {
        "time": np.array([format_time(int(t)) if t else "" for t in rows["time_ns"]], object),
        "used": rows["method"] != "",
        "azimuth_error_deg": azimuth_deg,
        "clock_error_s": clock_s,
    }
    table = {name: x.round(2) if x.dtype.kind == "f" else x for name, x in table.items()}
    table["common_gain"] = _digits(rows["common_gain"])
    for name, gain, std in zip(GAINS, gains, rows["log_gain_std"].T, strict=True):
        table[name], table[f"{name}_std"] = _digits(gain), _digits(gain * std)
    return {name: table[name] for name in MEASUREMENT_COLUMNS}


def _digits(values: np.ndarray) -> np.ndarray:
    return np.array([float(f"{each:.3g}") for each in values])
