"""Synthetic seismograms for an event and stations."""

import io
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import obspy
import pandas as pd

from seisjax.augment import network
from seisjax.earth.cache import load_modes
from seisjax.earth.seismograms import great_circles, velocity_spectra
from seisjax.earth.source import Source
from seisjax.earth.source_formats import cmtsolution_text, from_obspy_event
from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, first_line, warn
from seisjax.io.events import hypocentres as events
from seisjax.io.events.records import EventRecords
from seisjax.io.file_kinds import file_kind
from seisjax.io.files import find_files, read_bytes
from seisjax.io.stations.book import (
    MetadataConflict,
    StationBook,
    epochs_of_inventory,
    read_station_files,
)
from seisjax.io.tables import write_table

# How often velocity is differentiated to give each quantity, and its units.
QUANTITIES = {"displacement": (-1, "M"), "velocity": (0, "M/S"), "acceleration": (1, "M/S**2")}
# Filters need room before the first arrival.
LEAD_S = 600.0
MAX_SAMPLES = 500_000_000
_SOURCE_FORMATS = ("CMTSOLUTION", "QUAKEML", "NDK")
_STATIONS_AT_ONCE = 128

Places = dict[str, tuple[float, float]]


def read_source(event: Any) -> Source:
    """The one moment tensor in an ObsPy Event or Catalog, or in files."""
    if isinstance(event, Source):
        return event
    if isinstance(event, obspy.core.event.Event):
        return from_obspy_event(event)
    candidates = list(event) if isinstance(event, obspy.Catalog) else _events_in(find_files(event))
    if not candidates:
        raise InputError("no event found: give a CMTSOLUTION, ndk or QuakeML with a moment tensor")
    first, *others = map(events.from_obspy, candidates)
    if not all(map(first.is_same_as, others)):
        raise InputError(f"expected one event, found {len(candidates)}; choose one with --event")
    return from_obspy_event(max(candidates, key=lambda each: bool(each.focal_mechanisms)))


def _events_in(files: list[Path]) -> list[obspy.core.event.Event]:
    found = []
    for format_name in _SOURCE_FORMATS:
        for path in (path for path in files if file_kind(path).format == format_name):
            try:
                with warnings.catch_warnings(action="ignore"):
                    found += obspy.read_events(io.BytesIO(read_bytes(path)), format_name)
            # ObsPy's readers raise anything, including bare Exception.
            except Exception as error:
                raise InputError(f"{path}: not valid {format_name} ({first_line(error)})") from None
    return found


def _station_places(inventory: Any, source: Source, records: EventRecords | None = None) -> Places:
    """Latitude and longitude by NET.STA, of the stations in the records or else of all."""
    if isinstance(inventory, obspy.Inventory):
        book = StationBook(epochs_of_inventory(inventory))
    else:
        book = read_station_files(_with_role("stations", find_files(inventory)))
    time_ns = source.hypocentre.time.ns
    headers = dict.fromkeys(book.channels_at(time_ns))
    if records is not None and records.trace_ids:
        batches = (batch.items() for batch in records.batches())
        headers = {name: traces[0].stats for batch in batches for name, traces in batch if traces}
    places: Places = {}
    for trace_id, stats in headers.items():
        try:
            epoch = book.lookup(trace_id, time_ns, stats)
        except MetadataConflict as error:
            warn(f"{trace_id}: conflicting metadata ({error}); skipped")
            continue
        latitude, longitude = np.array([epoch.latitude, epoch.longitude], float)
        if abs(latitude) <= 90 and math.isfinite(longitude):
            places.setdefault(trace_id.rsplit(".", 2)[0], (latitude, longitude))
    if not places:
        raise InputError(
            f"no station has coordinates at the event's time, {source.hypocentre.time}"
        )
    if missing := sorted({trace_id.rsplit(".", 2)[0] for trace_id in headers} - set(places)):
        warn(f"{len(missing)} stations have no coordinates and are skipped, such as {missing[0]}")
    return places


def _channel_prefix(interval_s: float) -> str:
    """SEED's band code, then X for a derived channel."""
    return "BMLV"[int(np.searchsorted([0.1, 0.999, 3.0], interval_s))] + "X"


def _make_stream(source: Source, places: Places, options: Any) -> obspy.Stream:
    lead_s = options.interval_s * math.floor(LEAD_S / options.interval_s)
    length_s = lead_s + options.duration_s
    if 3 * len(places) * length_s / options.interval_s > MAX_SAMPLES:
        raise InputError(
            f"over {MAX_SAMPLES:,} samples; ask for fewer stations or a longer interval"
        )
    catalogue = load_modes(options.earth_model, options.max_frequency_mhz)
    names, traces = sorted(places), []
    header = {"starttime": source.hypocentre.time - lead_s, "delta": options.interval_s}
    header["network"] = network.NETWORK_CODE
    for first in range(0, len(names), _STATIONS_AT_ONCE):
        batch = names[first : first + _STATIONS_AT_ONCE]
        latitudes, longitudes = np.array([places[name] for name in batch]).T
        spectra = velocity_spectra(
            catalogue,
            source,
            latitudes,
            longitudes,
            options.duration_s,
            sensor_gravity=options.sensor_gravity,
        )
        motion = spectra.sample(
            -lead_s, length_s, options.interval_s, QUANTITIES[options.quantity][0]
        )
        for name, components in zip(batch, motion, strict=True):
            codes = dict(zip(("location", "station"), name.split(".", 1), strict=True))
            for letter, samples in zip("ZNE", components, strict=True):
                channel = {"channel": _channel_prefix(options.interval_s) + letter}
                traces.append(obspy.Trace(samples.astype(np.float32), header | codes | channel))
    return obspy.Stream(traces)


def _with_role(role: str, files: list[Path]) -> list[Path]:
    return [path for path in files if file_kind(path).role == role]


def synthesize_event(run: Run) -> obspy.Stream:
    options = run.options
    if not options.paths and (options.event is None or options.inventory is None):
        raise UsageError("give at least one PATH, or both --event and --inventory. See --help.")
    if options.interval_s * options.max_frequency_mhz > 500:
        raise InputError(
            f"an interval of {options.interval_s:g} s cannot hold {options.max_frequency_mhz:g} mHz"
        )
    files = find_files(options.paths, run.overrides)
    source = read_source(files if options.event is None else options.event)
    records = EventRecords(files=_with_role("waveforms", files))
    stations = files if options.inventory is None else options.inventory
    places = _station_places(stations, source, records)
    stream = _make_stream(source, places, options)
    if run.folder:
        _write(run.folder, stream, source, places, options)
    run.facts["simulated"] = True
    run.say(f"Wrote {len(stream)} synthetic traces: {run.out / 'synthetics.mseed'}")
    return stream


def _write(
    folder: Path, stream: obspy.Stream, source: Source, places: Places, options: Any
) -> None:
    stream.write(str(folder / "synthetics.mseed"), "MSEED")
    units = QUANTITIES[options.quantity][1]
    sites = np.array([places[f"{each.stats.location}.{each.stats.station}"] for each in stream])
    metadata = network.ground_motion_inventory(stream, sites, units)
    metadata.write(str(folder / "stations.xml"), "STATIONXML")
    (folder / "CMTSOLUTION").write_text(
        cmtsolution_text(source, "SYNTHETIC", network.SIMULATED), encoding="utf-8"
    )

    path = great_circles(source.centroid, *sites.T)
    table = pd.DataFrame(
        {
            "trace_id": [trace.id for trace in stream],
            "distance_deg": np.degrees(path.distance).round(3),
            "azimuth_deg": (np.degrees(path.azimuth_at_source) % 360).round(2),
            "peak": [float(abs(trace.data).max()) for trace in stream],
            "units": units,
        }
    )
    write_table(folder / "traces.csv", table)
    write_table(
        folder / "modes.csv", load_modes(options.earth_model, options.max_frequency_mhz).table()
    )
