"""Writes some of an event's channels as an event folder of their own."""

from collections.abc import Iterable
from pathlib import Path

from seisjax.io.events.cmtsolution import cmtsolution_text
from seisjax.io.events.data import EventData
from seisjax.io.events.event import Event
from seisjax.io.events.quakeml import quakeml_text
from seisjax.io.files import read_bytes
from seisjax.io.stations.writing import write_stations
from seisjax.io.stores.outputs import safe_name


def write_event_folder(data: EventData, trace_ids: Iterable[str], folder: Path) -> None:
    """A miniSEED file for each channel, their metadata, the event and its model of the crust.

    Writes nothing if there are no channels.
    """
    trace_ids = list(trace_ids)
    if not trace_ids or data.event is None:
        return
    folder.mkdir(parents=True, exist_ok=True)
    renamed = data.records.write_miniseed(trace_ids, folder)
    headers = {trace_id: data.records.header(trace_id) for trace_id in trace_ids}
    path = folder / "stations.xml"
    write_stations(path, data.stations, headers, data.event, data.overrides, renamed)
    write_event(data.event, folder)
    for place, model in enumerate(map(Path, data.model_files)):
        name = "model_" + f"{place}_" * bool(place) + model.name.removeprefix("model_")
        (folder / safe_name(name)).write_bytes(read_bytes(model))


def write_event(event: Event, folder: Path) -> None:
    """event.xml, or a CMTSOLUTION for a source of several subfaults, which QuakeML cannot hold."""
    if len(event.centroids) > 1:
        (folder / "CMTSOLUTION").write_text(cmtsolution_text(event), encoding="utf-8")
    else:
        (folder / "event.xml").write_text(quakeml_text(event), encoding="utf-8")
