"""Picks come by station and are needed by time, so they wait in a temporary database."""

import contextlib
import sqlite3
from collections.abc import Iterable, Iterator

import pandas as pd

from seisjax.io.tables.pick_outputs import once_for_each_station

WINDOW_NS = 3600 * 10**9
_KEPT = ("time_ns", "station", "channel_prefix", "channel", "phase", "probability", "uncertainty_s")
_NEXT = "SELECT min(time_ns) FROM picks WHERE time_ns >= ?"
_BETWEEN = "SELECT rowid, * FROM picks WHERE time_ns BETWEEN ? AND ? ORDER BY time_ns, station"


class PickSpool(contextlib.AbstractContextManager):
    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.execute(f"CREATE TABLE picks ({', '.join(_KEPT)}, file)")

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def add(self, picks: pd.DataFrame) -> None:
        """Rows of picks.csv."""
        timed = picks.assign(time_ns=picks["time"].dt.as_unit("ns").astype("int64"))
        columns = [*(timed[name].tolist() for name in _KEPT), map(hash, picks["file"].tolist())]
        insert = f"INSERT INTO picks VALUES (?{', ?' * len(_KEPT)})"
        self._database.executemany(insert, zip(*columns, strict=True))

    def passing(self, tables: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        for table in tables:
            self.add(table)
            yield table

    def windows(self, reach_ns: int) -> Iterator[tuple[int, pd.DataFrame]]:
        """The start of each hour in which an event may begin, and the picks within reach of it.

        Each arrival comes once for its station, under a number that is the same in all windows.
        """
        self._database.execute("CREATE INDEX IF NOT EXISTS by_time ON picks (time_ns)")
        end = -(2**63)
        while (first := self._database.execute(_NEXT, (end,)).fetchone()[0]) is not None:
            start = max((first - reach_ns) // WINDOW_NS * WINDOW_NS, end)
            end = start + WINDOW_NS
            reached = start - reach_ns, end + reach_ns
            picks = pd.read_sql_query(_BETWEEN, self._database, "rowid", params=reached)
            picks = picks.astype({"uncertainty_s": float})
            # Independent files may overlap, and then count as sensors of their own.
            sensors = picks["channel_prefix"] + picks["file"].astype(str)
            times = pd.to_datetime(picks["time_ns"], unit="ns")
            single = once_for_each_station(picks.assign(channel_prefix=sensors, time=times))
            yield start, picks.loc[single.index]
