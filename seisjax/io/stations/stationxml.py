"""A streaming StationXML reader.

ObsPy builds an object for every filter coefficient of every channel, which takes most of a run's
time and memory. This reads one station at a time, and each distinct stage once.
"""

import functools
import hashlib
import io
from collections.abc import Iterator
from typing import Any

import obspy
from lxml import etree

from seisjax.io.stations.epochs import ChannelEpoch, join_id, optional_float
from seisjax.io.stations.responses import (
    BrokenResponse,
    Response,
    Stage,
    laplace_kind,
    table_stage,
    unfold_fir,
)


def read_stationxml(content: bytes) -> Iterator[ChannelEpoch]:
    stages: dict[bytes, Stage] = {}
    responses: dict[Response | None, Response | None] = {}
    parser = etree.iterparse(
        io.BytesIO(content), tag="{*}Station", resolve_entities=False, no_network=True
    )
    for _, station in parser:
        codes = (station.getparent().get("code", ""), station.get("code", ""))
        place = _place(station)
        channels = station.findall("{*}Channel")
        if not channels:
            yield ChannelEpoch(join_id(*codes, "*", "*"), *_span(station), *place)
        for channel in channels:
            response = _response(channel.find("{*}Response"), stages)
            own_place = _place(channel)
            yield ChannelEpoch(
                join_id(*codes, channel.get("locationCode", ""), channel.get("code", "")),
                *_span(channel),
                *(place if None in own_place else own_place),
                _number(channel, "Azimuth"),
                _number(channel, "Dip"),
                responses.setdefault(response, response),
            )
        station.clear()


def _response(element: Any, known_stages: dict[bytes, Stage]) -> Response | None:
    if element is None:
        return None
    stage_elements = element.findall("{*}Stage")
    sensitivity = _number(element, "InstrumentSensitivity/Value")
    if not stage_elements and not sensitivity:
        return None
    units = _text(stage_elements[0], "*/InputUnits/Name") if stage_elements else ""
    units = units or _text(element, "InstrumentSensitivity/InputUnits/Name")
    stages = []
    try:
        for stage in stage_elements:
            key = hashlib.sha1(etree.tostring(stage, with_tail=False)).digest()
            if key not in known_stages:
                known_stages[key] = _stage(stage)
            stages.append(known_stages[key])
    except BrokenResponse as error:
        return Response(units, problem=str(error))
    except (TypeError, ValueError):
        return Response(units, problem=f"stage {stage.get('number')} lacks a number")
    frequency_hz = _number(element, "InstrumentSensitivity/Frequency") or 0.0
    return Response(units, tuple(stages), sensitivity or 1.0, frequency_hz)


def _stage(stage: Any) -> Stage:
    if stage.find("{*}Polynomial") is not None:
        raise BrokenResponse("it is a polynomial, not a frequency response")
    gain = _number(stage, "StageGain/Value")
    if gain is None:
        raise BrokenResponse(f"stage {stage.get('number')} has no gain")
    common: dict[str, Any] = {
        "gain": gain,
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
        return Stage("coefficients", numerator=numerator, denominator=denominator, **common)
    if (part := stage.find("{*}ResponseList")) is not None:
        columns = (_numbers(part, f"*/{name}") for name in ("Frequency", "Amplitude", "Phase"))
        return table_stage(list(zip(*columns, strict=True)), **common)
    return Stage("gain", **common)


def _roots(element: Any, name: str) -> tuple[complex, ...]:
    parts = _numbers(element, f"{name}/Real"), _numbers(element, f"{name}/Imaginary")
    return tuple(complex(*root) for root in zip(*parts, strict=True))


def _place(element: Any) -> tuple[float | None, float | None]:
    return _number(element, "Latitude"), _number(element, "Longitude")


def _span(element: Any) -> tuple[int | None, int | None]:
    return _time_ns(element.get("startDate")), _time_ns(element.get("endDate"))


@functools.lru_cache(maxsize=4096)
def _time_ns(text: str | None) -> int | None:
    return obspy.UTCDateTime(text).ns if text else None


@functools.cache
def _in_any_namespace(path: str) -> str:
    return "/".join(step if step == "*" else f"{{*}}{step}" for step in path.split("/"))


def _text(element: Any, path: str) -> str:
    return (element.findtext(_in_any_namespace(path)) or "").strip()


def _number(element: Any, path: str) -> float | None:
    return optional_float(_text(element, path))


def _numbers(element: Any, path: str) -> tuple[float, ...]:
    return tuple(float(item.text) for item in element.iterfind(_in_any_namespace(path)))
