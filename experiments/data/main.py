"""Downloads the labelled global records from an FDSN service, into WORKDIR/global.

    python -m experiments.data --config=configs/data.py --config.service=NAME --workdir=out/data

The experiments look in out/data by themselves. Run it again to get what is missing.
"""

import dataclasses
import shutil
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from ml_collections import ConfigDict

from seisjax.errors import InputError, UsageError
from seisjax.io.events.cmtsolution import cmtsolution_text
from seisjax.io.events.event import Centroid, Event
from seisjax.io.fdsn import PoliteClient
from seisjax.io.tables import parse_time_ns
from seisjax.tasks.fetch.archive import COMPLETE, NO_DATA, open_archive
from seisjax.tasks.fetch.catalogue import Listed
from seisjax.tasks.fetch.run import fill_archive
from seisjax.tasks.fetch.selection import WaveformChoice

PUBLISHED = Path(__file__).parent.parent / "datasets" / "global"
_TENSOR = [f"{name}_nm" for name in ("mrr", "mtt", "mpp", "mrt", "mrp", "mtp")]


def published_events() -> Iterator[Event]:
    for row in pd.read_csv(PUBLISHED / "events.csv").to_dict("records"):
        time_ns = parse_time_ns(row["time"])
        centroid = Centroid(
            time_ns + round(1e9 * row["centroid_delay_s"]),
            row["centroid_latitude"],
            row["centroid_longitude"],
            row["centroid_depth_km"],
            tuple(row[name] for name in _TENSOR),
            row["half_duration_s"],
        )
        place = row["latitude"], row["longitude"], row["depth_km"]
        yield Event(time_ns, *place, row["magnitude"], row["event"], centroids=(centroid,))


def channels_behind(trace_ids: pd.Series) -> tuple[str, ...]:
    """Horizontals were labelled after rotation, which takes all of the sensor's channels."""
    return tuple(sorted({each if each[-1] == "Z" else f"{each[:-1]}?" for each in trace_ids}))


def run(config: ConfigDict, workdir: Path) -> None:
    if not config.service:
        raise UsageError(
            "give --config.service: a data centre's name, such as EARTHSCOPE, or a URL"
        )
    events = {event.name: event for event in published_events()}
    if unknown := set(config.events) - events.keys():
        raise UsageError(f"{PUBLISHED / 'events.csv'} has no event {min(unknown)}")
    labels = pd.read_csv(PUBLISHED / "labels.csv")
    labels = labels[labels.event.isin(config.events or events)]
    listed = [
        Listed(name, events[name], channels=channels_behind(rows.trace_id))
        for name, rows in labels.groupby("event")
    ]
    client = PoliteClient(config.service, config.pause_s, config.timeout_s)
    client.require("station", "dataselect")
    choice = WaveformChoice(networks="*", after_s=config.after_s)
    flags = {"service": config.service, **dataclasses.asdict(choice)}
    with open_archive(workdir / "global", flags, False, []) as archive:
        shutil.copyfile(PUBLISHED / "labels.csv", archive / "labels.csv")
        table = fill_archive(client, archive, listed, choice)
        for name in table.event[table.channels > 0]:
            text = cmtsolution_text(events[name])
            (archive / name / "CMTSOLUTION").write_text(text, encoding="utf-8")
    found = f"{table.channels.sum():,} channels of {sum(table.channels > 0)} of {len(table)} events"
    if not table.channels.sum():
        # An archive with nothing in it would be taken for real data.
        if not any(archive.rglob("*.mseed")):
            shutil.rmtree(archive)
        raise InputError(f"{config.service} gave none of the records")
    print(f"{found} are in {archive}. fetch.csv names the stations that gave nothing.")
    if not table.status.isin([COMPLETE, NO_DATA]).all():
        raise InputError("some requests failed; see fetch.csv. The same command gets the rest")
