"""Pairs a picker's picks with the labels that its data cover."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from seisjax.errors import InputError, warn
from seisjax.io.codes import Codes
from seisjax.io.stores.label_store import is_sqlite
from seisjax.io.stores.pick_store import PickStore
from seisjax.io.tables.pick_coverage import read_coverage, station_names
from seisjax.io.tables.pick_matching import PickMatcher
from seisjax.io.tables.picks import PickSource, file_name, read_pick_labels, read_picks

_ZONES_H = np.arange(-14, 14.25, 0.25)
_LABELS_TRIED = 500


def paired_picks(
    result: PickSource, labels: PickSource, split: str | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The covered primary labels, and the picks. Both have `station` (NET.STA) and `phase`.

    A label's `residual_s` is to the nearest pick of its phase. A pick's `to_label_s` is to the
    nearest label, and `to_phase_s` to one of its phase. They are infinite where there is none.
    """
    picks, reference = read_picks(result), read_pick_labels(labels)
    coverage = read_coverage(result, picks, reference)
    picks["file"] = [file_name(file) if coverage.by_file else "" for file in picks["file"]]
    if split is not None:
        reference = reference[reference["split"] == split].reset_index(drop=True)
        if coverage.by_file:
            picks = picks[picks["file"].isin(set(map(file_name, reference["file"])))]
    if not reference["primary"].any():
        raise InputError("the labels hold no P or S pick" + f" in split {split!r}" * bool(split))
    picks = _placed(picks, station_names(picks))

    matcher = PickMatcher(reference, by_file=coverage.by_file and not coverage.listed)
    pairs = {
        (row, *coverage.stretches[number][:2])
        for row, numbers in matcher.match(coverage.stretches).items()
        for number in numbers
    }
    rows, files, sensors = zip(*sorted(pairs), strict=True) if pairs else ((), (), ())
    placed = _placed(reference.iloc[list(rows)].assign(file=list(files)), sensors)
    placed["residual_s"] = offsets_s(placed, picks, ["file", "sensor", "phase"])
    best = placed.sort_values("residual_s", key=np.abs, kind="stable")
    best = best[~best.index.duplicated()].sort_index()
    if (best["residual_s"].abs() < 1).sum() < len(reference) / 2:
        _check_zone(matcher, picks)
    if not coverage.listed and (len(best) or picks.empty):
        best = pd.concat([best, _unseen(matcher, everything=picks.empty)])
    matcher.report("station and time of the picks" if not coverage.listed else "picked record")
    if coverage.doubt:
        warn(coverage.doubt)
    if isinstance(labels, str | os.PathLike) and is_sqlite(labels):
        picks = picks[_examined(picks, PickStore(labels))]
    return best[best["primary"]], picks.assign(
        to_label_s=offsets_s(picks, placed, ["file", "station"]),
        to_phase_s=offsets_s(picks, placed, ["file", "station", "phase"]),
    )


def _examined(picks: pd.DataFrame, store: PickStore) -> np.ndarray:
    """A pick where nobody looked is not a false one."""
    seen, times_ns = np.zeros(len(picks), bool), picks["time_ns"].to_numpy()
    at_sensor, files = picks.groupby("sensor").indices, picks["file"].to_numpy()
    for window in store.examined():
        sensor = ".".join(Codes.from_cells(*Codes.from_id(window.trace_id)[:3])[:3])
        rows = at_sensor.get(sensor, np.zeros(0, int))
        rows = rows[(window.start_ns <= times_ns[rows]) & (times_ns[rows] <= window.end_ns)]
        seen[rows[np.isin(files[rows], ("", file_name(window.file))) | (not window.file)]] = True
    return seen


def offsets_s(wanted: pd.DataFrame, offered: pd.DataFrame, keys: Sequence[str]) -> np.ndarray:
    """For each wanted pick, how much later the nearest offered one with the same keys is.

    Infinite where there is none.
    """
    offsets = np.full(len(wanted), np.inf)
    candidates = offered.groupby(list(keys)).indices
    wanted_ns, offered_ns = wanted["time_ns"].to_numpy(), offered["time_ns"].to_numpy()
    for key, rows in wanted.groupby(list(keys)).indices.items():
        if key in candidates:
            offsets[rows] = _to_nearest_s(wanted_ns[rows], np.sort(offered_ns[candidates[key]]))
    return offsets


def _to_nearest_s(times_ns: np.ndarray, sorted_ns: np.ndarray) -> np.ndarray:
    after = np.searchsorted(sorted_ns, times_ns)
    earlier, later = sorted_ns[np.clip([after - 1, after], 0, len(sorted_ns) - 1)] - times_ns
    return np.where(np.abs(earlier) <= np.abs(later), earlier, later) / 1e9


def _placed(picks: pd.DataFrame, sensors: Sequence[str]) -> pd.DataFrame:
    stations = [sensor.rpartition(".")[0] for sensor in sensors]
    return picks.assign(sensor=list(sensors), station=stations)


def _unseen(matcher: PickMatcher, everything: bool) -> pd.DataFrame:
    """Where a table has no pick, the labels that name a waveform file were missed."""
    labels = matcher.labels
    open_question = ~matcher.covered & labels["primary"].to_numpy()
    missed = open_question & (everything | labels["file"].ne("").to_numpy())
    if open_question.any():
        warn(
            f"the picks do not say which data were picked, and {open_question.sum()} label(s) have "
            f"none near them: the {missed.sum()} that name a waveform file count as misses"
        )
    matcher.covered |= missed
    return _placed(labels[missed], station_names(labels[missed])).assign(residual_s=np.inf)


def _check_zone(matcher: PickMatcher, picks: pd.DataFrame) -> None:
    """Warns if the labels fit the picks far better in another time zone."""
    times = {f"{s}.": np.sort(own.to_numpy()) for s, own in picks.groupby("sensor")["time_ns"]}
    codes = matcher.codes([sensor[:-1] for sensor in times])
    rows = [row for row, label in enumerate(matcher.ids) if codes.match(label)]
    rows = rows[:: len(rows) // _LABELS_TRIED + 1]
    hits = np.zeros(len(_ZONES_H), int)
    for row in rows:
        moved = matcher.labels["time_ns"].iloc[row] - (_ZONES_H * 3600e9).astype(np.int64)
        offsets = [_to_nearest_s(moved, times[i]) for i in codes.match(matcher.ids[row])]
        hits += np.abs(offsets).min(axis=0) < 1
    if hits.max() >= max(2, len(rows) / 4, 3 * hits[_ZONES_H == 0][0]):
        hours, minutes = divmod(round(abs(zone := _ZONES_H[hits.argmax()]) * 60), 60)
        name = f"{'-' if zone < 0 else '+'}{hours:02}:{minutes:02}"
        warn(
            f"the labels fit the picks as local times of UTC{name}, and not as UTC. "
            f"Convert them, or write {name} after each time."
        )
