"""`corrected.xml`: the user's metadata, with the sure azimuths and polarities in new epochs."""

import dataclasses
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from seisjax.engine.parallel import Columns
from seisjax.io.events.data import EventData
from seisjax.io.files import read_bytes
from seisjax.io.stations.editing import Correction, JoinedStations
from seisjax.io.stations.formats import station_format
from seisjax.io.stations.writing import write_stations
from seisjax.tasks.audit import wording
from seisjax.tasks.audit.periods import take
from seisjax.tasks.audit.sensors import LOOKUP_NS, epoch_of
from seisjax.tasks.audit.tables import History

_SOURCES, _OTHERS = "metadata.json", "stations.xml"
_DAY_NS = 86400 * 10**9
_HEAD_BYTES = 2**16


def keep_metadata(data: EventData, part: Path) -> None:
    """The names of the event's StationXML files, and as StationXML what other sources say."""
    if data.event is None:
        return
    at_ns = data.event.time_ns + LOOKUP_NS
    files = [
        path
        for path in data.stations.files
        if station_format(path, read_bytes(path)[:_HEAD_BYTES]) == "STATIONXML"
    ]
    record = {"time_ns": at_ns, "files": [str(path.absolute()) for path in files]}
    (part / _SOURCES).write_text(json.dumps(record), encoding="utf-8")
    names, listed = {path.name for path in files}, set(data.stations.channels_at(at_ns))
    others = {
        each: data.records.header(each)
        for each in data.records.trace_ids
        if each not in listed or epoch_of(data, each, at_ns).file not in names
    }
    if others:
        write_stations(part / _OTHERS, data.stations, others, data.event, data.overrides)


def write_corrected(
    path: Path, parts: list[Path], inventory: Any, corrections: list[Correction]
) -> None:
    joined, times = JoinedStations(), dict[str, list[int]]()
    parts = [part for part in parts if (part / _SOURCES).exists()]
    records = [json.loads((part / _SOURCES).read_text(encoding="utf-8")) for part in parts]
    if isinstance(inventory, obspy.Inventory):
        inventory.write(content := io.BytesIO(), "STATIONXML")
        joined.add(content.getvalue(), [record["time_ns"] for record in records])
    for record in records:
        for file in record["files"]:
            times.setdefault(file, []).append(record["time_ns"])
    for part, record in zip(parts, records, strict=True):
        if (part / _OTHERS).exists():
            times[str(part / _OTHERS)] = [record["time_ns"]]
    for file, at_ns in times.items():
        joined.add(read_bytes(Path(file)), at_ns)
    joined.write(path, corrections)


def corrections_of(rows: Columns, history: History) -> list[Correction]:
    """The first holds from the day before the sensor's first event, and the last has no end."""
    if not history.periods:
        return []
    used_ns = (history.used["time_ns"] + LOOKUP_NS).tolist()
    first_ns = int(rows["time_ns"][rows["time_ns"] != 0][0] // _DAY_NS - 1) * _DAY_NS
    edges = [(used_ns[each.first - 1], used_ns[each.first]) for each in history.periods[1:]]
    starts, ends = [(first_ns, first_ns), *edges], [*edges, None]
    found, all_ns = [], rows["time_ns"] + LOOKUP_NS
    for number, (period, row) in enumerate(zip(history.periods, history.sensor_rows, strict=True)):
        own = take(rows, (used_ns[period.first] <= all_ns) & (all_ns <= used_ns[period.end - 1]))
        best, sure = period.verdict.best, period.verdict.sure_findings
        angles = {}
        if "reversed_vertical" in sure:
            angles[0] = ("Dip", -own["dip_deg"])
        if sure & {"misoriented", "left_handed"} and not wording.is_rotated(own):
            turn_deg = best.turn.value if "misoriented" in sure else 90.0 * best.quarter_turns
            first_deg = own["azimuth_deg"] + turn_deg
            for axis, degrees in ((1, first_deg), (2, first_deg + best.hand * own["second_deg"])):
                if not np.allclose(degrees % 360, own["stated_deg"][:, axis - 1] % 360):
                    angles[axis] = ("Azimuth", degrees.round(1) % 360)
        count = f"{row['events']} event" + "s" * (row["events"] > 1)
        dates = " to ".join(dict.fromkeys((row["start"][:10], row["end"][:10])))
        faults = wording.faults_in_words(dataclasses.replace(best, findings=sure - {"clock"}), own)
        comment = f"Corrected by seisjax audit from {count} of {dates}: {faults}."
        for axis, (tag, degrees) in angles.items():
            values = dict(zip((own["time_ns"] + LOOKUP_NS).tolist(), degrees.tolist(), strict=True))
            for trace_id in sorted(set(own["channels"][:, axis].tolist()) - {""}):
                span = starts[number], ends[number]
                found.append(Correction(trace_id, tag, *span, values, comment))
    return found
