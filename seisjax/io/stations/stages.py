"""Builds responses from the stages that the formats list."""

import contextlib
import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from seisjax.io.stations.responses import BrokenResponse, Response, Stage, parse_units, shape_size

# evalresp warns when the stages and the sensitivity differ by more than this.
GAIN_TOLERANCE = 0.05
POLYNOMIAL = "it is a polynomial, not a frequency response"
_REFERENCE_HZ = 0.05
EMPTY_STAGE = Stage("gain", 0.0)


def assemble(
    stages: Iterable[tuple[int | None, str, Stage]],
    sensitivity: float | None = None,
    frequency_hz: float | None = None,
    sensitivity_units: str = "",
) -> Response | None:
    """From each stage's number, input units and content. None if nothing at all is stated."""
    # A stage that is listed twice under one number is one stage.
    listed = list(stages)
    listed = [each for i, each in enumerate(listed) if each[0] is None or each not in listed[:i]]
    # In SEED, stage 0 is the overall sensitivity, and some converters keep it as a stage.
    overall = [each for each in listed if each[0] == 0 and each[2].is_flat]
    if overall and len(overall) < len(listed):
        whole = math.prod(stage.gain for *_, stage in listed)
        if not math.isclose(whole, sensitivity or math.nan, rel_tol=GAIN_TOLERANCE):
            listed = [each for each in listed if each not in overall]
            if not sensitivity:
                sensitivity, frequency_hz = overall[0][2].gain, overall[0][2].gain_frequency_hz
    if not listed and not sensitivity:
        return None
    units = (listed[0][1] if listed else "") or sensitivity_units
    units = units or next((each[1] for each in listed if each[1]), "")
    sensitivity, frequency_hz = sensitivity or 0.0, frequency_hz or 0.0
    with contextlib.suppress(BrokenResponse):
        (metres, derivative), (its_metres, its) = map(parse_units, (units, sensitivity_units))
        if frequency_hz > 0 or its == derivative:
            sensitivity *= metres / its_metres * (2 * math.pi * frequency_hz) ** (its - derivative)
    return Response(units, tuple(stage for *_, stage in listed), sensitivity, frequency_hz)


def pole_zero_stage(zeros: Iterable[complex], poles: Iterable[complex], constant: float) -> Stage:
    """`constant` times the ratio of the polynomials with these roots, in radians a second."""
    stage = Stage("laplace_rad", 1.0, _REFERENCE_HZ, tuple(zeros), tuple(poles), 1.0, _REFERENCE_HZ)
    size = shape_size(stage, _REFERENCE_HZ)
    if not 0 < size < math.inf:
        return dataclasses.replace(stage, gain=0.0)
    return dataclasses.replace(stage, gain=constant * size, normalization=1 / size)


def coefficient_stage(
    transfer_function_type: str, top: tuple[float, ...], bottom: tuple[float, ...], **common: Any
) -> Stage:
    """A digital filter; or an analogue one, whose polynomials in s become roots."""
    if "ANALOG" not in transfer_function_type.upper() or not (top or bottom):
        return Stage("coefficients", numerator=top, denominator=bottom, **common)
    zeros, poles = (tuple(map(complex, np.roots(each[::-1]))) for each in (top, bottom))
    stage = Stage(
        laplace_kind(transfer_function_type), numerator=zeros, denominator=poles, **common
    )
    at_hz = stage.gain_frequency_hz
    size = shape_size(stage, at_hz) or math.inf
    return dataclasses.replace(stage, normalization=1 / size, normalization_frequency_hz=at_hz)


def laplace_kind(transfer_function_type: str) -> Any:
    text = transfer_function_type.upper()
    return "z_roots" if "DIGITAL" in text else "laplace_hz" if "HERTZ" in text else "laplace_rad"


def unfold_fir(coefficients: tuple[float, ...], symmetry: str) -> tuple[float, ...]:
    mirror = {"EVEN": coefficients[::-1], "ODD": coefficients[-2::-1]}
    return coefficients + mirror.get(symmetry.upper(), ())


def table_stage(rows: list[tuple[float, float, float]], **common: Any) -> Stage:
    """From (frequency in Hz, amplitude, phase in degrees) rows."""
    rows = sorted(rows)
    if len(rows) < 2:
        raise BrokenResponse("its table has fewer than two rows")
    values = tuple(amplitude * np.exp(1j * math.radians(phase)) for _, amplitude, phase in rows)
    return Stage("table", numerator=values, denominator=tuple(row[0] for row in rows), **common)


def from_obspy(response: Any) -> Response | None:
    """None if the ObsPy response holds neither stages nor a sensitivity."""
    if response is None:
        return None
    stages, overall = response.response_stages, response.instrument_sensitivity
    if any(hasattr(stage, "approximation_type") for stage in stages):
        return Response(stages[0].input_units or "", problem=POLYNOMIAL)
    try:
        listed = [
            (stage.stage_sequence_number, stage.input_units or "", made)
            for stage in stages
            if (made := _stage_from_obspy(stage)) != EMPTY_STAGE
        ]
        if overall is None or not math.isfinite(overall.value or math.nan):
            return assemble(listed, None, overall and overall.frequency, _units_of(overall))
        return assemble(listed, float(overall.value), overall.frequency, _units_of(overall))
    except (TypeError, ValueError) as error:
        return Response(_units_of(overall), problem=str(error))


def _units_of(sensitivity: Any) -> str:
    return getattr(sensitivity, "input_units", None) or ""


def _stage_from_obspy(stage: Any) -> Stage:
    common: dict[str, Any] = {
        "gain": float(stage.stage_gain or 0.0),
        "gain_frequency_hz": float(stage.stage_gain_frequency or 0.0),
        "input_rate_hz": float(stage.decimation_input_sample_rate or 0.0),
        "correction_s": float(stage.decimation_correction or 0.0),
    }
    if hasattr(stage, "poles"):
        return Stage(
            laplace_kind(stage.pz_transfer_function_type),
            numerator=tuple(map(complex, stage.zeros)),
            denominator=tuple(map(complex, stage.poles)),
            normalization=float(stage.normalization_factor),
            normalization_frequency_hz=float(stage.normalization_frequency or 0.0),
            **common,
        )
    if hasattr(stage, "symmetry"):
        taps = unfold_fir(tuple(map(float, stage.coefficients)), stage.symmetry)
        return Stage("coefficients", numerator=taps, **common)
    if hasattr(stage, "numerator"):
        numerator, denominator = (
            tuple(map(float, c)) for c in (stage.numerator, stage.denominator)
        )
        return coefficient_stage(stage.cf_transfer_function_type, numerator, denominator, **common)
    if hasattr(stage, "response_list_elements"):
        elements = stage.response_list_elements
        rows = [(float(e.frequency), float(e.amplitude), float(e.phase)) for e in elements]
        return table_stage(rows, **common)
    return Stage("gain", **common)
