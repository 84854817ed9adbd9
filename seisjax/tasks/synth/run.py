"""Synthetic seismograms for an event and stations."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import obspy
import pandas as pd
from tqdm import tqdm

from seisjax.augment import network
from seisjax.earth.cache import load_modes, resolve_model
from seisjax.earth.modes import FREQUENCY_LIMITS_MHZ
from seisjax.earth.regional_seismograms import regional_spectra
from seisjax.earth.seismograms import MAX_DURATION_S, Spectra, great_circles, velocity_spectra
from seisjax.earth.source import Source
from seisjax.earth.source_formats import as_event, source_of, sources_of
from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.events import hypocentres
from seisjax.io.events.catalogue import Catalogue as EventCatalogue
from seisjax.io.events.cmtsolution import cmtsolution_text
from seisjax.io.events.data import station_book
from seisjax.io.events.event import Event
from seisjax.io.events.miniseed_writing import fitted_ids
from seisjax.io.events.projects import FileSet, event_folders
from seisjax.io.events.records import EventRecords
from seisjax.io.file_kinds import sort_files
from seisjax.io.files import find_files
from seisjax.io.stations.book import MetadataConflict, StationBook, read_station_files
from seisjax.io.stations.codes import split_id
from seisjax.io.tables import format_time, write_table

# How often velocity is differentiated to give each quantity, and its units.
QUANTITIES = {"displacement": (-1, "M"), "velocity": (0, "M/S"), "acceleration": (1, "M/S**2")}
# Filters need room before the first arrival.
LEAD_S = 600.0
MAX_SAMPLES = 500_000_000
_STATIONS_AT_ONCE = 128

Places = dict[str, tuple[float, float]]


def read_source(event: Any) -> Source:
    """The one moment tensor in an ObsPy Event or Catalog, or in files."""
    return source_of(_one_event(event))


def _one_event(source: Any, waveforms: Sequence[Path] = ()) -> Event:
    """The only event, or the only one that the records are of."""
    if isinstance(source, Source):
        return as_event([source])
    catalogue = EventCatalogue(hypocentres.read_source(source))
    events = catalogue.events
    if not events:
        raise InputError("no event found: give a CMTSOLUTION, ndk or QuakeML with a moment tensor")
    if len(events) > 1 and waveforms:
        files = FileSet("", os.sep, tuple(map(os.path.abspath, waveforms)))
        found = event_folders(files, catalogue, is_given=True)
        events = [each.event.noted(*each.notes) for each in found if each.event] or events
    if len(events) > 1:
        raise InputError(f"expected one event, found {len(events)}; choose one with --event")
    return events[0]


def _station_places(book: StationBook, time_ns: int, records: EventRecords) -> Places:
    """Latitude and longitude by NET.STA, of the stations in the records or else of all."""
    headers = {
        name: records.header(name) for name in records.trace_ids or book.channels_at(time_ns)
    }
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
        raise InputError(f"no station has coordinates at the event's time, {format_time(time_ns)}")
    if missing := sorted({trace_id.rsplit(".", 2)[0] for trace_id in headers} - set(places)):
        warn(f"{len(missing)} stations have no coordinates and are skipped, such as {missing[0]}")
    return places


def _channel_prefix(interval_s: float) -> str:
    """SEED's band code, then X for a derived channel."""
    return "BMLV"[int(np.searchsorted([0.1, 0.999, 3.0], interval_s))] + "X"


def _uses_modes(options: Any) -> bool:
    return options.max_frequency_mhz <= FREQUENCY_LIMITS_MHZ[1]


def _summed_spectra(sources: list[Source], sites: np.ndarray, options: Any) -> list[Spectra]:
    """The subfaults' spectra, each from its own place, time and duration, summed by length."""
    spans_s = [each.half_duration_s + abs(each.time_shift_s) for each in sources]
    model = resolve_model(options.earth_model)
    sums: dict[float, np.ndarray] = {}
    for source, span_s in zip(
        tqdm(sources, "subfaults", delay=2, leave=False), spans_s, strict=True
    ):
        # The early ones are computed for longer, so that all have one length and one compilation.
        duration_s = min(options.duration_s + (max(spans_s) - span_s), MAX_DURATION_S)
        request = source, sites[:, 0], sites[:, 1], duration_s
        if _uses_modes(options):
            catalogue = load_modes(model, options.max_frequency_mhz)
            spectra = velocity_spectra(catalogue, *request, sensor_gravity=options.sensor_gravity)
        else:
            spectra = regional_spectra(model, *request, options.max_frequency_mhz / 1e3)
        sums[spectra.period_s] = sums.get(spectra.period_s, 0) + spectra.values
    return [Spectra(values, period_s) for period_s, values in sums.items()]


def _make_stream(sources: list[Source], places: Places, options: Any) -> obspy.Stream:
    lead_s = options.interval_s * math.floor(LEAD_S / options.interval_s)
    length_s = lead_s + options.duration_s
    if 3 * len(places) * length_s / options.interval_s > MAX_SAMPLES:
        raise InputError(
            f"over {MAX_SAMPLES:,} samples; ask for fewer stations or a longer interval"
        )
    names, traces = sorted(places), []
    header = {"starttime": sources[0].hypocentre.time - lead_s, "delta": options.interval_s}
    header["network"] = network.NETWORK_CODE
    for first in range(0, len(names), _STATIONS_AT_ONCE):
        batch = names[first : first + _STATIONS_AT_ONCE]
        parts = _summed_spectra(sources, np.array([places[n] for n in batch]), options)
        grid = -lead_s, length_s, options.interval_s, QUANTITIES[options.quantity][0]
        motion = np.sum([spectra.sample(*grid) for spectra in parts], axis=0)
        for name, components in zip(batch, motion, strict=True):
            codes = dict(zip(("location", "station"), name.split(".", 1), strict=True))
            for letter, samples in zip("ZNE", components, strict=True):
                channel = {"channel": _channel_prefix(options.interval_s) + letter}
                traces.append(obspy.Trace(samples.astype(np.float32), header | codes | channel))
    return obspy.Stream(traces)


def synthesize_event(run: Run) -> obspy.Stream:
    options = run.options
    if not options.paths and (options.event is None or options.inventory is None):
        raise UsageError("give at least one PATH, or both --event and --inventory. See --help.")
    # The wavenumber sum fades out above its limit, and the modes below theirs.
    if options.interval_s * options.max_frequency_mhz > (500 if _uses_modes(options) else 334):
        raise InputError(
            f"an interval of {options.interval_s:g} s cannot hold {options.max_frequency_mhz:g} mHz"
        )
    files = sort_files(find_files(options.paths, run.overrides))
    event = _one_event(files.events if options.event is None else options.event, files.waveforms)
    sources = sources_of(event)
    for note in event.notes:
        warn(note)
    given = options.inventory
    book = read_station_files(files.stations) if given is None else station_book(given)
    places = _station_places(book, event.time_ns, EventRecords(files.waveforms))
    stream = _make_stream(sources, places, options)
    if run.folder:
        _write(run.folder, stream, event, places, options)
    run.facts["event"] = event.describe()
    run.say(f"Event: {event.describe()}")
    run.facts["simulated"] = True
    run.say(f"Wrote {len(stream)} synthetic traces: {run.out / 'synthetics.mseed'}")
    return stream


def _write(folder: Path, stream: obspy.Stream, event: Event, places: Places, options: Any) -> None:
    units = QUANTITIES[options.quantity][1]
    sites = np.array([places[f"{each.stats.location}.{each.stats.station}"] for each in stream])
    if renamed := fitted_ids([trace.id for trace in stream]):
        warn("miniSEED shortens codes, such as {} to {}".format(*next(iter(renamed.items()))))
        stream = obspy.Stream([obspy.Trace(trace.data, trace.stats) for trace in stream])
        for trace in stream:
            codes = split_id(renamed.get(trace.id, trace.id))
            trace.stats.station, trace.stats.location = codes[1:3]
    stream.write(str(folder / "synthetics.mseed"), "MSEED")
    metadata = network.ground_motion_inventory(stream, sites, units)
    metadata.write(str(folder / "stations.xml"), "STATIONXML")
    used = as_event(sources_of(event), "SYNTHETIC")
    (folder / "CMTSOLUTION").write_text(cmtsolution_text(used, network.SIMULATED), encoding="utf-8")

    path = great_circles(source_of(event).centroid, *sites.T)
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
    if _uses_modes(options):
        modes = load_modes(options.earth_model, options.max_frequency_mhz)
        write_table(folder / "modes.csv", modes.table())
