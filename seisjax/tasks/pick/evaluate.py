"""Scoring picks against reference picks."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError
from seisjax.io.stores.outputs import RUN_RECORD, command_that_wrote
from seisjax.io.tables.picks import PickSource, file_name, read_picks


def offsets_s(wanted: pd.DataFrame, offered: pd.DataFrame, keys: Sequence[str]) -> np.ndarray:
    """For each wanted pick, how much later the nearest offered one with the same keys is.

    Infinite where there is none.
    """
    offsets = np.full(len(wanted), np.inf)
    candidates = offered.groupby(list(keys)).indices
    wanted_ns, offered_ns = wanted["time_ns"].to_numpy(), offered["time_ns"].to_numpy()
    for key, rows in wanted.groupby(list(keys)).indices.items():
        if key in candidates:
            times = np.sort(offered_ns[candidates[key]])
            after = np.searchsorted(times, wanted_ns[rows])
            sides = times[np.clip([after - 1, after], 0, len(times) - 1)] - wanted_ns[rows]
            offsets[rows] = sides[np.abs(sides).argmin(axis=0), np.arange(len(rows))] / 1e9
    return offsets


def evaluate(run: Run) -> pd.DataFrame:
    """Picks are matched by station, and by file where both sides name the same files."""
    picks, labels, split = run.options.picks, run.options.labels, run.options.split
    tolerances_s = run.options.tolerances_s
    if not tolerances_s or not all(0 < tolerance < np.inf for tolerance in tolerances_s):
        raise UsageError(f"tolerances must be positive seconds, got {list(tolerances_s)}")
    found, reference = read_picks(picks), read_picks(labels)
    for table in (found, reference):
        table["file"] = [file_name(file) for file in table["file"]]
    keys = ["station"]
    if (found["network"] != "").all() and (reference["network"] != "").all():
        keys.append("network")
    if (set(found["file"]) & set(reference["file"])) - {""} and not _joined_files(picks):
        keys.append("file")
    if split is not None:
        reference = reference[reference["split"] == split]
        found = found[found["file"].isin(reference["file"])] if "file" in keys else found
    if reference.empty:
        raise InputError("the labels hold no P or S pick" + f" in split {split!r}" * bool(split))
    if len(found) and not set(found["station"]) & set(reference["station"]):
        raise InputError(
            f"the picks (of {found['station'].iloc[0]}, ...) and the labels "
            f"(of {reference['station'].iloc[0]}, ...) have no station in common"
        )

    primary = reference[reference["primary"]]
    residuals = offsets_s(primary, found, [*keys, "phase"])
    widest = max(tolerances_s)
    near_any = np.abs(offsets_s(found, reference, keys)) <= widest
    near_same = np.abs(offsets_s(found, reference, [*keys, "phase"])) <= widest
    rows = []
    for name, phases in (("P", ["P"]), ("S", ["S"]), ("all", ["P", "S"])):
        errors = pd.Series(residuals[primary["phase"].isin(phases)])
        close, mine = errors[errors.abs() <= widest], found["phase"].isin(phases).to_numpy()
        rows.append(
            {"phase": name, "labels": len(errors), "picks": int(mine.sum())}
            | {f"recall_{t:g}s": (errors.abs() <= t).mean() for t in tolerances_s}
            | {
                "precision": pd.Series(near_any[mine]).mean(),
                "same_phase_precision": pd.Series(near_same[mine]).mean(),
                "median_residual_s": close.median(),
                "mean_absolute_residual_s": close.abs().mean(),
            }
        )
    scores = pd.DataFrame(rows)
    run.show(scores, scores.round(3).set_index("phase").map("{:.6g}".format).T.to_string())
    return scores


def _joined_files(picks: PickSource) -> bool:
    """Whether the run joined files in time, so that a pick's file is not its identity."""
    if not isinstance(picks, str | os.PathLike):
        return False
    folder = Path(picks) if Path(picks).is_dir() else Path(picks).parent
    if command_that_wrote(folder) != "pick":
        return False
    return bool(json.loads((folder / RUN_RECORD).read_text(encoding="utf-8")).get("joined_files"))
