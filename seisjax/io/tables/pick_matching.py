"""Finds the stretches of data that hold each labelled pick, for training and evaluation alike."""

import collections
import glob
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisjax.io.codes import normal_location, split_station
from seisjax.io.matching import OTHER_CODES, OTHER_FILE, CodeMatcher, Lost, outside, report_coverage
from seisjax.io.tables.picks import FIRST_TRUE_TIME_NS, file_name


class Stretch(NamedTuple):
    """`station` is NET.STA.LOC. `record` is the file's name, where files are not joined in time."""

    record: str
    station: str
    start_ns: int
    end_ns: int


class PickMatcher:
    """Takes the data in one lot or in many, and then reports on the labels that none held.

    An arrival belongs to its station: the label's own location has it if that has data then, and
    otherwise the others do. A label that names one of the records is for that record alone, and
    with `by_file` so is one that names any other file.
    """

    def __init__(self, labels: pd.DataFrame, *, by_file: bool = False) -> None:
        self.labels, self._by_file = labels, by_file
        pairs = list(zip(labels["network"].tolist(), labels["station"].tolist(), strict=True))
        ids = {(n, s): f"{glob.escape(n) or '*'}.{glob.escape(s)}.*.*" for n, s in set(pairs)}
        self.ids = [ids[pair] for pair in pairs]
        self.covered = np.zeros(len(labels), bool)
        self._times, self._locations = labels["time_ns"].tolist(), labels["location"].tolist()
        self._rows: dict[str, list[int]] = collections.defaultdict(list)
        for row, file in enumerate(labels["file"]):
            self._rows[file_name(file)].append(row)
        self._distinct_ids = set(self.ids)
        self._known: set[str] = set()
        self._stand_ins: dict[str, str] = {}
        self._missed: dict[int, np.ndarray] = {}

    def codes(self, stations: Sequence[str]) -> CodeMatcher:
        """Takes one of `ids` to those of these stations, each with a dot after it."""
        return CodeMatcher((f"{station}." for station in stations), self._distinct_ids)

    def match(self, stretches: Sequence[Stretch]) -> dict[int, list[int]]:
        """For each label that is covered, by its position, the stretches that hold it."""
        codes = self.codes([stretch.station for stretch in stretches])
        spans = np.array([stretch[2:] for stretch in stretches], np.int64).reshape(-1, 2)
        at: dict[tuple[str, str], list[int]] = collections.defaultdict(list)
        for number, stretch in enumerate(stretches):
            for record in {"", file_name(stretch.record)}:
                at[record, f"{stretch.station}."].append(number)
        records = {record for record, _ in at} | {""}
        names_records = any(record and record in self._rows for record in records)
        matches = {}
        for file in sorted(records & self._rows.keys()) if self._by_file else self._rows:
            record = file if file in records else ""
            near: dict[str, np.ndarray] = {}
            for row in self._rows[file]:
                label, time_ns = self.ids[row], self._times[row]
                if label not in near:
                    found = [n for i in codes.match(label) for n in at.get((record, i), ())]
                    near[label] = np.array(found, int)
                if record != file and names_records and time_ns < FIRST_TRUE_TIME_NS:
                    continue
                own = spans[near[label]]
                if len(holding := near[label][(own[:, 0] <= time_ns) & (time_ns <= own[:, 1])]):
                    matches[row] = self._at_location(row, holding.tolist(), stretches)
                elif len(own):
                    self._missed[row] = own[[np.abs(own / 2 - time_ns / 2).min(axis=1).argmin()]]
        self.covered[list(matches)] = True
        self._known.update(codes.known)
        self._stand_ins |= codes.stand_ins
        return matches

    def _at_location(self, row: int, holding: list[int], stretches: Sequence[Stretch]) -> list[int]:
        if not (wanted := self._locations[row]):
            return holding
        locations = (normal_location(split_station(stretches[n].station)[2]) for n in holding)
        return [n for n, code in zip(holding, locations, strict=True) if code == wanted] or holding

    def report(self, what: str) -> None:
        """Speaks of the primary labels. Refuses if none is covered."""
        primary, files = self.labels["primary"].to_numpy(), self.labels["file"].tolist()
        codes = CodeMatcher(self._known, self._distinct_ids)
        lost = []
        for row in np.flatnonzero(primary & ~self.covered).tolist():
            label = self.ids[row]
            if row in self._missed:
                lost.append(outside(label, self._times[row], self._missed[row].tolist()))
            elif codes.match(label):
                lost.append(Lost(OTHER_FILE, f"{files[row]} for {label}"))
            else:
                lost.append(Lost(OTHER_CODES, label, label))
        report_coverage(int(primary.sum()), lost, self._known, self._stand_ins, what)
