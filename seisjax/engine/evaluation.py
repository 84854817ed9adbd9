"""What every `evaluate` shares: finding the result's table, and scoring whole or by station."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seisjax.io.tables import Table, TableSource, read_table

Scores = Iterable[Mapping[str, Any]]


def read_result(result: TableSource, name: str, required: Sequence[str]) -> Table:
    """The table itself, or the one of this name in a result's folder."""
    is_folder = isinstance(result, str | os.PathLike) and Path(result).is_dir()
    return read_table(Path(result, name) if is_folder else result, required=required)


def share(flags: Any) -> float:
    """NaN if there are none."""
    return float(flags.mean()) if len(flags) else float("nan")


def tabulate(score: Callable[..., Scores], *cases: pd.DataFrame, by_station: bool) -> pd.DataFrame:
    """The rows that `score` makes of the cases: of all, or of each value of their `station`."""
    if not by_station:
        return pd.DataFrame(score(*cases))
    groups = [each.groupby("station").indices for each in cases]
    return pd.DataFrame(
        {"station": station.strip("."), **row}
        for station in sorted(set().union(*groups))
        for row in score(*(c.iloc[g.get(station, [])] for c, g in zip(cases, groups, strict=True)))
    )
