"""Groups triggers that begin at about the same time on several stations."""

import collections
import math

import numpy as np
import pandas as pd

from seisjax.errors import UsageError, warn
from seisjax.io.waveforms.continuous import Window

# A P wave crosses 400 km in this time.
_WIDEST_S = 60.0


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
    all_times = _times_ns(triggers)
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
    names: dict[int, dict[str, None]] = collections.defaultdict(dict)
    for event, station in zip(members["event"].tolist(), members["station"].tolist(), strict=True):
        names[event][station] = None
    events = members.groupby("event", as_index=False).agg(
        time=("time", "min"),
        end_time=("end_time", "max"),
        station_count=("station", "nunique"),
        score=("score", "max"),
    )
    listed = [" ".join(names[event]) for event in events["event"].tolist()]
    events.insert(4, "stations", pd.Series(listed, dtype=str))
    return events


def group_triggers(
    triggers: pd.DataFrame, window: Window, min_stations: int, window_s: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The triggers and the events that begin within `window`. Event 0 is any that began before."""
    triggers = triggers.assign(event=event_numbers(triggers, min_stations, window_s))
    events = events_of(triggers)
    earlier = int((_times_ns(events) < window.start_ns).sum())
    for table in (triggers, events):
        table["event"] = (table["event"] - earlier).clip(lower=0)
    triggers, events = (t[window.holds(_times_ns(t))] for t in (triggers, events))
    return triggers.reset_index(drop=True), events


def warn_if_sparse(triggers: pd.DataFrame, min_stations: int, window_s: float) -> None:
    """Names a `--coincidence_s` that would join triggers which seem to be one earthquake.

    Only each station's strongest in two hours are asked, as these seldom meet by chance.
    """
    if window_s >= _WIDEST_S or triggers.empty:
        return
    table = triggers.assign(station=_stations(triggers), ns=_times_ns(triggers))
    ranked = table.assign(period=(table["ns"] - table["ns"].min()) // (7200 * 10**9))
    ranked = ranked.sort_values("score", ascending=False, kind="stable")
    strongest = ranked.drop_duplicates(["station", "period"]).sort_values("ns")
    members = collections.defaultdict(set)
    for event, station in zip(table["event"].tolist(), table["station"].tolist(), strict=True):
        members[event].add(station)
    for _, group in strongest.groupby(event_numbers(strongest, min_stations, _WIDEST_S)):
        # The strongest may be an S wave, where the P waves did make an event.
        low, high = group["ns"].min() - _WIDEST_S * 1e9, group["ns"].max()
        nearby = table["event"][table["ns"].between(low, high)].dropna().unique()
        if any(not n or 2 * len(members[n] & {*group["station"]}) > len(group) for n in nearby):
            continue
        seconds = (group["ns"] - group["ns"].min()).to_numpy() / 1e9
        needed_s = math.ceil(max(seconds[min_stations - 1], np.diff(seconds).max(initial=0)) + 1)
        warn(
            f"the strongest triggers of {len(group)} stations come within {seconds[-1]:.0f} s of "
            f"{group['time'].min():%Y-%m-%dT%H:%M:%S}, but are not one event. If the stations lie "
            f"far apart, raise --coincidence_s from {window_s:g} to {needed_s} or more"
        )
        return


def _times_ns(table: pd.DataFrame) -> np.ndarray:
    return table["time"].dt.as_unit("ns").astype("int64").to_numpy()


def _stations(triggers: pd.DataFrame) -> pd.Series:
    trace_ids = triggers["trace_id"]
    return trace_ids.map({each: each.rsplit(".", 2)[0] for each in trace_ids.unique()})
