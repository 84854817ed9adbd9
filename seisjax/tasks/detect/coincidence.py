"""Groups triggers that begin at about the same time on several stations."""

import collections

import numpy as np
import pandas as pd

from seisjax.errors import UsageError


def check_coincidence(min_stations: int, window_s: float) -> None:
    if min_stations < 1:
        raise UsageError(f"--min_stations must be at least 1, got {min_stations}")
    if not 0 < window_s < 1e6:
        raise UsageError(f"--coincidence_s must be a positive number of seconds, got {window_s}")


def event_numbers(triggers: pd.DataFrame, min_stations: int, window_s: float) -> pd.Series:
    """For each trigger its event, counted from 1 in order of time, or nothing.

    An event opens when `min_stations` stations (NET.STA) trigger within `window_s`. It stays open
    for as long as a further station follows within `window_s` of the last that joined.
    """
    check_coincidence(min_stations, window_s)
    all_times = triggers["time"].dt.as_unit("ns").astype("int64").to_numpy()
    order = np.argsort(all_times, kind="stable")
    times, window_ns = all_times[order].tolist(), round(window_s * 1e9)
    stations = _stations(triggers).to_numpy()[order].tolist()
    numbers = np.zeros(len(times), int)
    in_window: collections.Counter[str] = collections.Counter()
    count = first = stop = 0
    while first < len(times):
        while stop < len(times) and times[stop] <= times[first] + window_ns:
            in_window[stations[stop]] += 1
            stop += 1
        if len(in_window) < min_stations:
            in_window[stations[first]] -= 1
            if not in_window[stations[first]]:
                del in_window[stations[first]]
            first += 1
            continue
        count += 1
        members: set[str] = set()
        closes = times[first] + window_ns
        while first < len(times) and times[first] <= closes:
            if stations[first] not in members:
                members.add(stations[first])
                closes = times[first] + window_ns
            numbers[order[first]] = count
            first += 1
        in_window.clear()
        stop = first
    return pd.Series(numbers, triggers.index, "Int64").mask(numbers == 0)


def events_of(triggers: pd.DataFrame) -> pd.DataFrame:
    """One row for each value in the `event` column of the table from `detect`."""
    members = triggers.assign(station=_stations(triggers)).sort_values("time", kind="stable")
    return members.groupby("event", as_index=False).agg(
        time=("time", "min"),
        end_time=("end_time", "max"),
        station_count=("station", "nunique"),
        stations=("station", lambda names: " ".join(dict.fromkeys(names))),
        score=("score", "max"),
    )


def _stations(triggers: pd.DataFrame) -> pd.Series:
    return triggers["trace_id"].map(lambda trace_id: trace_id.rsplit(".", 2)[0])
