"""Writes what was understood of some channels as StationXML.

It is written as text, each distinct stage once: ObsPy's writer would take longer than the run.
"""

import cmath
import collections
import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import obspy
from obspy.geodetics import gps2dist_azimuth

from seisjax.io.events.hypocentres import Event
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stations.book import MetadataConflict, StationBook
from seisjax.io.stations.codes import split_id
from seisjax.io.stations.directions import orient
from seisjax.io.stations.epochs import ChannelEpoch
from seisjax.io.stations.responses import Response, Stage
from seisjax.io.stations.stationxml import NAMESPACE

# An event's records lie within this of its origin.
_BEFORE_NS, _AFTER_NS = 3600 * 10**9, 86400 * 10**9
_ROOT_KINDS = {
    "laplace_rad": "LAPLACE (RADIANS/SECOND)",
    "laplace_hz": "LAPLACE (HERTZ)",
    "z_roots": "DIGITAL (Z-TRANSFORM)",
}


def write_stations(
    path: Path,
    book: StationBook,
    headers: Mapping[str, Any],
    hypocentre: Event,
    overrides: Overrides = NO_OVERRIDES,
    renamed: Mapping[str, str] | None = None,
) -> None:
    """With this file, the channels' bare samples need no header, history or flag to be understood.

    Args:
        headers: Each channel's id, with its trace's `stats`, or None if they say nothing.
        renamed: The ids to write in place of some of those.
    """
    by_station: dict[tuple[str, str], dict[str, Any]] = collections.defaultdict(dict)
    for trace_id, stats in sorted(headers.items()):
        by_station[split_id(trace_id)[:2]][trace_id] = stats
    networks: dict[str, dict[str, list[ChannelEpoch]]] = collections.defaultdict(dict)
    for members in by_station.values():
        for epoch in _understood(book, members, hypocentre, overrides):
            if renamed and epoch.trace_id in renamed:
                epoch = dataclasses.replace(epoch, trace_id=renamed[epoch.trace_id])
            network, station, *_ = split_id(epoch.trace_id)
            networks[network].setdefault(station, []).append(epoch)
    with open(path, "w", encoding="utf-8") as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<FDSNStationXML xmlns="http://www.fdsn.org/xml'
            f'/station/1" xmlns:seisjax="{NAMESPACE}" schemaVersion="1.2">\n'
            f"{_tags(Source='seisjax', Created=obspy.UTCDateTime(ns=hypocentre.time_ns))}\n"
        )
        for network, stations in networks.items():
            file.write(f"<Network code={quoteattr(network)}>\n")
            for station, epochs in stations.items():
                file.write(f"<Station code={quoteattr(station)}>{_place(epochs[0])}")
                file.write(f"<Site>{_tags(Name=escape(station))}</Site>\n")
                file.writelines(map(_channel, epochs))
                file.write("</Station>\n")
            file.write("</Network>\n")
        file.write("</FDSNStationXML>\n")


def _understood(
    book: StationBook, headers: dict[str, Any], hypocentre: Event, overrides: Overrides
) -> Iterator[ChannelEpoch]:
    """One station's channels, for each stretch of time around the event that has other metadata."""
    first_ns = hypocentre.time_ns - _BEFORE_NS
    changes = book.changes(next(iter(headers)), first_ns, hypocentre.time_ns + _AFTER_NS)
    for start_ns, end_ns in zip([None, *changes], [*changes, None], strict=True):
        epochs = []
        for trace_id, stats in headers.items():
            try:
                epoch = book.lookup(trace_id, start_ns or first_ns, stats, overrides)
            except MetadataConflict:
                continue
            if epoch.latitude is not None and epoch.longitude is not None:
                epochs.append(epoch)
        back_azimuths = [_back_azimuth_deg(epoch, hypocentre, overrides) for epoch in epochs]
        for epoch, found in zip(epochs, orient(epochs, back_azimuths, overrides), strict=True):
            azimuth = found.azimuth_deg
            # An R or T that follows its name is left to it, so that both readings agree exactly.
            if found.component in "RT" and found.trace_id == epoch.trace_id:
                azimuth = azimuth if azimuth == epoch.azimuth_deg else None
            yield dataclasses.replace(
                epoch,
                start_ns=start_ns,
                end_ns=end_ns,
                azimuth_deg=azimuth,
                dip_deg=found.dip_deg,
                sampling_rate_hz=epoch.sampling_rate_hz
                or (headers[epoch.trace_id] or {}).get("sampling_rate"),
            )


def _back_azimuth_deg(epoch: ChannelEpoch, hypocentre: Event, overrides: Overrides) -> float:
    """Only R and T need it."""
    code = split_id(overrides.mapped(epoch.trace_id))[3]
    if abs(epoch.latitude or 0) > 90 or not set("RT") & set(code.upper()):
        return math.nan
    place = (epoch.latitude, epoch.longitude)
    return gps2dist_azimuth(*place, hypocentre.latitude, hypocentre.longitude)[1]


def _tags(**values: Any) -> str:
    return "".join([f"<{tag}>{text}</{tag}>" for tag, text in values.items() if text is not None])


def _place(epoch: ChannelEpoch) -> str:
    longitude = epoch.longitude or 0.0
    longitude = longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180
    return _tags(Latitude=epoch.latitude, Longitude=longitude, Elevation=epoch.elevation_m or 0.0)


def _channel(epoch: ChannelEpoch) -> str:
    *_, location, code = map(quoteattr, split_id(epoch.trace_id))
    span = {"startDate": epoch.start_ns, "endDate": epoch.end_ns}
    dates = "".join(f' {k}="{obspy.UTCDateTime(ns=v)}"' for k, v in span.items() if v is not None)
    notes = "".join(_tags(Comment=_tags(Value=escape(note))) for note in epoch.notes)
    azimuth = None if epoch.azimuth_deg is None else epoch.azimuth_deg % 360
    stated = _tags(Depth=0.0, Azimuth=azimuth, Dip=epoch.dip_deg, SampleRate=epoch.sampling_rate_hz)
    response = _response(epoch.response, epoch.sampling_rate_hz) if epoch.response else ""
    content = notes + _place(epoch) + stated + response
    return f"<Channel code={code} locationCode={location}{dates}>{content}</Channel>\n"


def _units(given: str, made: str) -> str:
    return _tags(InputUnits=_tags(Name=escape(given)), OutputUnits=_tags(Name=made))


@functools.lru_cache(maxsize=256)
def _response(response: Response, rate_hz: float | None) -> str:
    if response.problem:
        return ""
    at_hz, sensitivity = response.sensitivity_frequency_hz, response.sensitivity
    if not sensitivity:
        at_hz = at_hz or next((stage.gain_frequency_hz for stage in response.stages), 0.0)
        sensitivity = float(abs(response.per_input_unit(np.array([at_hz]))[0]))
    units = _units(response.input_units, "COUNTS")
    parts = [_tags(InstrumentSensitivity=_tags(Value=sensitivity, Frequency=at_hz) + units)]
    for number, stage in enumerate(response.stages, 1):
        later = (each.input_rate_hz for each in response.stages[number:] if each.input_rate_hz)
        next_hz = next(later, rate_hz) or stage.input_rate_hz
        factor = stage.input_rate_hz and round(min(max(stage.input_rate_hz / next_hz, 1), 2**31))
        content = _stage(stage, units if number == 1 else _units("COUNTS", "COUNTS"), int(factor))
        parts.append(f'<Stage number="{number}">{content}</Stage>')
    mark = "" if response.gain_known else ' seisjax:gainKnown="false"'
    return f"<Response{mark}>{''.join(parts)}</Response>"


@functools.lru_cache(maxsize=512)
def _stage(stage: Stage, units: str, factor: int) -> str:
    top, bottom = stage.numerator, stage.denominator
    if stage.kind == "table":
        rows = (
            _tags(Frequency=at.real, Amplitude=abs(x), Phase=math.degrees(cmath.phase(x)))
            for x, at in zip(top, bottom, strict=True)
        )
        content = _tags(ResponseList=units + "".join(_tags(ResponseListElement=r) for r in rows))
    elif stage.kind == "coefficients":
        taps = [f"<Numerator>{x.real}</Numerator>" for x in top]
        taps += [f"<Denominator>{x.real}</Denominator>" for x in bottom]
        content = _tags(
            Coefficients=units + _tags(CfTransferFunctionType="DIGITAL") + "".join(taps)
        )
    else:
        # A gain is written as a filter with no roots, since only a filter can state units.
        kind = _tags(
            PzTransferFunctionType=_ROOT_KINDS.get(stage.kind, _ROOT_KINDS["laplace_rad"]),
            NormalizationFactor=stage.normalization,
            NormalizationFrequency=stage.normalization_frequency_hz,
        )
        roots = (
            _tags(**{tag: _tags(Real=root.real, Imaginary=root.imag)})
            for tag, listed in (("Zero", top), ("Pole", bottom))
            for root in listed
        )
        content = _tags(PolesZeros=units + kind + "".join(roots))
    if factor:
        delays = _tags(Offset=0, Delay=stage.correction_s, Correction=stage.correction_s)
        content += _tags(
            Decimation=_tags(InputSampleRate=stage.input_rate_hz, Factor=factor) + delays
        )
    return content + _tags(StageGain=_tags(Value=stage.gain, Frequency=stage.gain_frequency_hz))
