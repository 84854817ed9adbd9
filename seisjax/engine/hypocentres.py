"""Says which hypocentre each part of a run used, and where it came from."""

import json
from pathlib import Path
from typing import Any

from seisjax.engine.run import Run
from seisjax.io.events.data import EventData
from seisjax.io.tables import format_time

COLUMNS = ("time", "latitude", "longitude", "depth_km", "magnitude", "event_file", "event_notes")
_FILE = ".event.json"
_MOST_SAID = 10


def record_event(data: EventData, part: Path) -> None:
    event, values = data.event, [None] * 6
    if event:
        place = event.latitude, event.longitude, event.depth_km, event.magnitude
        values = [format_time(event.time_ns), *map(float, place), event.file]  # type: ignore[list-item]
    notes = "; ".join(filter(None, (*data.notes, data.problem)))
    record: dict[str, Any] = dict(zip(COLUMNS, [*values, notes], strict=True))
    description = event.describe() if event else "no event"
    record |= {"event": data.name, "description": description, "simulated": data.simulated}
    (part / _FILE).write_text(json.dumps(record), encoding="utf-8")


def event_record(part: Path) -> dict[str, Any]:
    """`event`, `COLUMNS`, `simulated`, and all of it in a line as `description`."""
    return json.loads((part / _FILE).read_text(encoding="utf-8"))


def report_events(run: Run, parts: list[Path]) -> None:
    """On the screen and in events.csv, which a job may write again with more columns."""
    records = list(map(event_record, parts))
    for record in records[:_MOST_SAID]:
        run.say(f"Event {record['event']}: {record['description']}")
    if len(records) > _MOST_SAID:
        run.say(f"... and {len(records) - _MOST_SAID:,} more, in {run.out / 'events.csv'}")
    run.write("events.csv", records, ("event", *COLUMNS))
