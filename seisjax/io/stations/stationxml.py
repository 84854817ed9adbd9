"""A streaming StationXML reader.

ObsPy builds an object for every filter coefficient of every channel, which takes most of a run's
time and memory. This reads one station at a time, and each distinct stage once.
"""

import dataclasses
import functools
import hashlib
import io
from collections.abc import Iterator
from typing import Any

from lxml import etree

from seisjax.errors import InputError, first_line, warn
from seisjax.io.stations.epochs import ChannelEpoch, join_id, optional_float, time_ns
from seisjax.io.stations.responses import BrokenResponse, Response, Stage
from seisjax.io.stations.stages import (
    EMPTY_STAGE,
    POLYNOMIAL,
    assemble,
    coefficient_stage,
    laplace_kind,
    table_stage,
    unfold_fir,
)

# Our own attribute of a Response whose shape is known but whose gain is not.
NAMESPACE = "urn:seisjax:stations:1"
GAIN_KNOWN = f"{{{NAMESPACE}}}gainKnown"


def read_stationxml(content: bytes, name: str = "StationXML") -> Iterator[ChannelEpoch]:
    """A file that is damaged or cut off gives the stations before the damage, with a warning."""
    stages: dict[bytes, Any] = {}
    responses: dict[Response | None, Response | None] = {}
    # A site's name in another encoding than the declared one must not cost the stations after it.
    if not content.isascii() and b"utf-8" in content[:64].lower():
        content = content.decode("utf-8", errors="replace").encode()
    parser = etree.iterparse(
        io.BytesIO(content.lstrip()), tag="{*}Station", resolve_entities=False, no_network=True
    )
    count = 0
    try:
        for _, station in parser:
            yield from _station(station, stages, responses, name)
            station.clear()
            count += 1
    except etree.XMLSyntaxError as error:
        if not count:
            raise InputError(f"not valid XML: {first_line(error)}") from None
        warn(f"{name}: damaged or cut off; using its first {count} stations ({first_line(error)})")


def _station(
    station: Any, stages: dict[bytes, Any], responses: dict[Any, Any], name: str
) -> Iterator[ChannelEpoch]:
    network = station.getparent()
    codes = ("" if network is None else network.get("code", ""), station.get("code", ""))
    place = _place(station)
    for item in station.findall("{*}Channel") or [station]:
        own = (item.get("locationCode", ""), item.get("code", ""))
        trace_id = join_id(*codes, *(("*", "*") if item is station else own))
        try:
            span = time_ns(item.get("startDate")), time_ns(item.get("endDate"))
        except InputError as error:
            warn(f"{name}: an epoch of {trace_id} is skipped: {error}")
            continue
        response = _response(item.find("{*}Response"), stages)
        own_place = _place(item)
        yield ChannelEpoch(
            trace_id,
            *span,
            *(place if None in own_place or (own_place == (0, 0) and any(place)) else own_place),
            _number(item, "Azimuth"),
            _number(item, "Dip"),
            responses.setdefault(response, response),
            _number(item, "SampleRate"),
            _number(item, "Elevation"),
        )


def _response(element: Any, known_stages: dict[bytes, Any]) -> Response | None:
    if element is None:
        return None
    units, listed = _text(element, "InstrumentSensitivity/InputUnits/Name"), []
    try:
        for stage in element.iterfind("{*}Stage"):
            key = hashlib.sha1(etree.tostring(stage, with_tail=False)).digest()
            if key not in known_stages:
                number = optional_float(stage.get("number"))
                known_stages[key] = (number, _text(stage, "*/InputUnits/Name"), _stage(stage))
            if known_stages[key][2] != EMPTY_STAGE:
                listed.append(known_stages[key])
    except BrokenResponse as error:
        return Response(_text(stage, "*/InputUnits/Name") or units, problem=str(error))
    except (TypeError, ValueError):
        return Response(units, problem=f"stage {stage.get('number')} lacks a number")
    overall = (_number(element, f"InstrumentSensitivity/{name}") for name in ("Value", "Frequency"))
    response = assemble(listed, next(overall), next(overall), units)
    if response and element.get(GAIN_KNOWN) == "false":
        return dataclasses.replace(response, gain_known=False)
    return response


def _stage(stage: Any) -> Stage:
    if stage.find("{*}Polynomial") is not None:
        raise BrokenResponse(POLYNOMIAL)
    common: dict[str, Any] = {
        "gain": _number(stage, "StageGain/Value") or 0.0,
        "gain_frequency_hz": _number(stage, "StageGain/Frequency") or 0.0,
        "input_rate_hz": _number(stage, "Decimation/InputSampleRate") or 0.0,
        "correction_s": _number(stage, "Decimation/Correction") or 0.0,
    }
    if (part := stage.find("{*}PolesZeros")) is not None:
        return Stage(
            laplace_kind(_text(part, "PzTransferFunctionType")),
            numerator=_roots(part, "Zero"),
            denominator=_roots(part, "Pole"),
            normalization=float(_text(part, "NormalizationFactor") or 1.0),
            normalization_frequency_hz=_number(part, "NormalizationFrequency") or 0.0,
            **common,
        )
    if (part := stage.find("{*}FIR")) is not None:
        taps = unfold_fir(_numbers(part, "NumeratorCoefficient"), _text(part, "Symmetry"))
        return Stage("coefficients", numerator=taps, **common)
    if (part := stage.find("{*}Coefficients")) is not None:
        numerator, denominator = _numbers(part, "Numerator"), _numbers(part, "Denominator")
        kind = _text(part, "CfTransferFunctionType")
        return coefficient_stage(kind, numerator, denominator, **common)
    if (part := stage.find("{*}ResponseList")) is not None:
        columns = (_numbers(part, f"*/{name}") for name in ("Frequency", "Amplitude", "Phase"))
        return table_stage(list(zip(*columns, strict=True)), **common)
    return Stage("gain", **common)


def _roots(element: Any, name: str) -> tuple[complex, ...]:
    parts = _numbers(element, f"{name}/Real"), _numbers(element, f"{name}/Imaginary")
    return tuple(complex(*root) for root in zip(*parts, strict=True))


def _place(element: Any) -> tuple[float | None, float | None]:
    return _number(element, "Latitude"), _number(element, "Longitude")


@functools.cache
def _in_any_namespace(path: str) -> str:
    return "/".join(step if step == "*" else f"{{*}}{step}" for step in path.split("/"))


def _text(element: Any, path: str) -> str:
    return (element.findtext(_in_any_namespace(path)) or "").strip()


def _number(element: Any, path: str) -> float | None:
    return optional_float(_text(element, path))


def _numbers(element: Any, path: str) -> tuple[float, ...]:
    return tuple(float(item.text) for item in element.iterfind(_in_any_namespace(path)))
