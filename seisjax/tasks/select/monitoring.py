"""Statistics by event and sensor, so that an unusual one gets a look (the paper's section 5)."""

import collections
import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from seisjax.engine.parallel import Columns
from seisjax.report.selection import cause_of, sensor_of

_FEWEST_TRACES = 8
_FEWEST_EVENTS = 4
_UNUSUAL_DEVIATIONS = 3.0
# Events differ by this much in acceptance even when nothing is wrong.
_LEAST_SCATTER = 0.1
# With too few events to compare, only so low a rate is flagged.
_LOW_RATE = 0.25


@dataclasses.dataclass
class EventStatistics:
    """A row of `events.csv`. The rate is a share of the traces that could be scored."""

    event: str
    wave_class: str
    traces: int
    scored: int
    accepted: int
    acceptance_rate: float
    median_score: float
    unusual: bool = False
    notes: str = ""


def event_statistics(event: str, rows: Columns) -> Iterator[EventStatistics]:
    for name in dict.fromkeys(rows["wave_class"].tolist()):
        chosen = rows["wave_class"] == name
        scores = rows["score"][chosen & np.isfinite(rows["score"])]
        accepted = int(rows["accepted"][chosen].sum())
        rate, median = (accepted / len(scores), np.median(scores)) if len(scores) else [np.nan] * 2
        yield EventStatistics(
            event, name, int(chosen.sum()), len(scores), accepted, round(rate, 4), round(median, 4)
        )


def flag_unusual(statistics: Sequence[EventStatistics]) -> None:
    """Marks rates far from the archive's median, allowing for chance in small events."""
    for name in {row.wave_class for row in statistics}:
        rows = [r for r in statistics if r.wave_class == name and r.scored >= _FEWEST_TRACES]
        rates = np.array([row.acceptance_rate for row in rows])
        if len(rows) < _FEWEST_EVENTS:
            for row in rows:
                if row.acceptance_rate < _LOW_RATE:
                    row.unusual, row.notes = True, "few traces accepted"
            continue
        usual = float(np.median(rates))
        scatter = max(1.4826 * float(np.median(abs(rates - usual))), _LEAST_SCATTER)
        for row in rows:
            deviation = np.sqrt(scatter**2 + usual * (1 - usual) / row.scored)
            if abs(row.acceptance_rate - usual) > _UNUSUAL_DEVIATIONS * deviation:
                row.unusual, row.notes = True, f"the archive's median rate is {100 * usual:.0f} %"


class SensorTally:
    """The rows of `stations.csv`. A class that scored nothing in an event is no sensor's fault."""

    COLUMNS = (
        *("sensor", "latitude", "longitude", "events", "windows", "scored", "accepted"),
        *("accepted_share", "commonest_reason"),
    )

    def __init__(self) -> None:
        self._counts: dict[str, collections.Counter[str]] = collections.defaultdict(
            collections.Counter
        )
        self._reasons: dict[str, collections.Counter[str]] = collections.defaultdict(
            collections.Counter
        )
        self._places: dict[str, tuple[float, ...]] = {}

    def add(self, rows: Columns) -> None:
        sensors = np.array([sensor_of(trace_id) for trace_id in rows["trace_id"].tolist()], str)
        scored = np.isfinite(rows["score"])
        fits = np.isin(rows["wave_class"], rows["wave_class"][scored])
        for row in np.flatnonzero(fits | ~np.isin(sensors, sensors[fits])):
            sensor, counts = str(sensors[row]), self._counts[str(sensors[row])]
            counts["windows"] += 1
            counts["scored"] += int(scored[row])
            counts["accepted"] += int(rows["accepted"][row])
            if reason := str(rows["reason"][row]):
                self._reasons[sensor][cause_of(reason)] += 1
            if np.isfinite(rows["latitude"][row]):
                self._places[sensor] = tuple(
                    round(float(rows[n][row]), 5) for n in ("latitude", "longitude")
                )
        for sensor in set(sensors.tolist()):
            self._counts[sensor]["events"] += 1

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "sensor": sensor,
                **dict(zip(("latitude", "longitude"), self._places.get(sensor, ()), strict=False)),
                **counts,
                "accepted_share": round(counts["accepted"] / counts["windows"], 4),
                "commonest_reason": (self._reasons[sensor].most_common(1) or [("", 0)])[0][0],
            }
            for sensor, counts in sorted(self._counts.items())
        ]
