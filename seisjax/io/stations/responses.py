"""Instrument responses as small hashable values, evaluated only where they are needed.

The conventions are evalresp's, and the tests hold the two together. It is not called because
importing it costs seconds and it needs an object tree for every channel.
"""

import dataclasses
import functools
import math
from typing import Any, Literal

import numpy as np

_METRES_IN = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_DERIVATIVE_OF = {"": 0, "/S": 1, "/S2": 2, "/S/S": 2}
# evalresp rescales a FIR filter whose gain at 0 Hz is further from one than this.
_FIR_TOLERANCE = 0.02


class BrokenResponse(ValueError):
    """The response cannot be used; the message says why."""


@dataclasses.dataclass(frozen=True)
class Stage:
    """One stage. `numerator` and `denominator` are roots, coefficients, or (for a table) the
    complex values and their frequencies."""

    kind: Literal["gain", "laplace_rad", "laplace_hz", "z_roots", "coefficients", "table"]
    gain: float = 1.0
    gain_frequency_hz: float = 0.0
    numerator: tuple[complex, ...] = ()
    denominator: tuple[complex, ...] = ()
    normalization: float = 1.0
    normalization_frequency_hz: float = 0.0
    input_rate_hz: float = 0.0
    correction_s: float = 0.0


@dataclasses.dataclass(frozen=True)
class Response:
    """With no stages, a sensor flat in `input_units` whose gain is not to be trusted."""

    input_units: str
    stages: tuple[Stage, ...] = ()
    sensitivity: float = 1.0
    sensitivity_frequency_hz: float = 0.0
    problem: str = ""

    @functools.cached_property
    def _hash(self) -> int:
        return hash((self.input_units, self.stages, self.sensitivity))

    # Long FIR filters make hashing slow, and responses are dictionary keys for every trace.
    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def evaluate(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """Counts per metre of ground displacement. Raises BrokenResponse."""
        if self.problem:
            raise BrokenResponse(self.problem)
        metres, derivative = parse_units(self.input_units)
        values = (2j * np.pi * frequencies_hz) ** derivative / metres
        if not self.stages:
            values = values * self.sensitivity
        grid = np.asarray(frequencies_hz, float).tobytes()
        with np.errstate(all="ignore"):
            for stage in self.stages:
                values = values * _stage_values(stage, self.sensitivity_frequency_hz, grid)
        if not (np.isfinite(values).all() and values.all()):
            raise BrokenResponse("it is zero or infinite in the pass band")
        return values


FLAT_TO_VELOCITY = Response("M/S")


def parse_units(units: str) -> tuple[float, int]:
    """(metres in the unit of length, 0 for displacement, 1 for velocity, 2 for acceleration)."""
    text = units.upper().replace("Μ", "U").replace("²", "2")
    for spelling, plain in (("METERS", "M"), ("METRES", "M"), ("SECOND", "S"), ("SEC", "S")):
        text = text.replace(spelling, plain)
    text = "".join(character for character in text if character not in " *^()")
    length, slash, time = text.partition("/")
    if length not in _METRES_IN or slash + time not in _DERIVATIVE_OF:
        raise BrokenResponse(f"its input units {units!r} are not ground motion")
    return _METRES_IN[length], _DERIVATIVE_OF[slash + time]


def laplace_kind(transfer_function_type: str) -> Any:
    text = transfer_function_type.upper()
    return "z_roots" if "DIGITAL" in text else "laplace_hz" if "HERTZ" in text else "laplace_rad"


def unfold_fir(coefficients: tuple[float, ...], symmetry: str) -> tuple[float, ...]:
    mirror = {"EVEN": coefficients[::-1], "ODD": coefficients[-2::-1]}
    return coefficients + mirror.get(symmetry.upper(), ())


def table_stage(rows: list[tuple[float, float, float]], **common: Any) -> Stage:
    """From (frequency in Hz, amplitude, phase in degrees) rows."""
    rows = sorted(rows)
    values = tuple(amplitude * np.exp(1j * math.radians(phase)) for _, amplitude, phase in rows)
    return Stage("table", numerator=values, denominator=tuple(row[0] for row in rows), **common)


def from_obspy(response: Any) -> Response | None:
    """None if the ObsPy response holds neither stages nor a sensitivity."""
    if response is None:
        return None
    stages, overall = response.response_stages, response.instrument_sensitivity
    if not stages and (overall is None or not overall.value):
        return None
    units = (stages and stages[0].input_units) or (overall and overall.input_units) or ""
    try:
        return Response(
            units,
            tuple(_stage_from_obspy(stage) for stage in stages),
            float(overall.value or 1.0) if overall else 1.0,
            float(overall.frequency or 0.0) if overall else 0.0,
        )
    except (TypeError, ValueError) as error:
        return Response(units, problem=str(error))


def _stage_from_obspy(stage: Any) -> Stage:
    if hasattr(stage, "approximation_type"):
        raise BrokenResponse("it is a polynomial, not a frequency response")
    if stage.stage_gain is None:
        raise BrokenResponse(f"stage {stage.stage_sequence_number} has no gain")
    common: dict[str, Any] = {
        "gain": float(stage.stage_gain),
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
        return Stage("coefficients", numerator=numerator, denominator=denominator, **common)
    if hasattr(stage, "response_list_elements"):
        elements = stage.response_list_elements
        rows = [(float(e.frequency), float(e.amplitude), float(e.phase)) for e in elements]
        return table_stage(rows, **common)
    return Stage("gain", **common)


# Digitisers' filters recur across responses that differ only in their sensor.
@functools.lru_cache(maxsize=512)
def _stage_values(stage: Stage, sensitivity_frequency_hz: float, grid: bytes) -> np.ndarray:
    frequencies_hz = np.frombuffer(grid)
    if stage.kind == "gain" or (stage.kind == "coefficients" and not stage.numerator):
        return np.asarray(stage.gain)
    values = stage.gain * _shape(stage, frequencies_hz)
    if stage.kind == "table":
        return values
    frequencies_stated = {stage.gain_frequency_hz, sensitivity_frequency_hz}
    if stage.kind != "coefficients":
        frequencies_stated.add(stage.normalization_frequency_hz)
    if len(frequencies_stated) > 1:
        # The stage's gain holds at its own frequency, whatever the stated normalisation.
        return values / abs(_shape(stage, np.array([stage.gain_frequency_hz]))[0])
    if stage.kind != "coefficients":
        return values * stage.normalization
    total = sum(stage.numerator).real
    off_unity = not stage.denominator and abs(total - 1) > _FIR_TOLERANCE
    return values / total if off_unity else values


def _shape(stage: Stage, frequencies_hz: np.ndarray) -> np.ndarray:
    top, bottom = np.array(stage.numerator), np.array(stage.denominator)
    if stage.kind == "table":
        amplitude = np.interp(frequencies_hz, bottom.real, abs(top), np.nan, np.nan)
        phase = np.interp(frequencies_hz, bottom.real, np.unwrap(np.angle(top)))
        return amplitude * np.exp(1j * phase)
    s = 2j * np.pi * frequencies_hz
    if stage.kind == "laplace_hz":
        s = 1j * frequencies_hz
    elif stage.kind != "laplace_rad":
        if stage.input_rate_hz <= 0:
            raise BrokenResponse("a digital stage has no sampling rate")
        z = np.exp(s / stage.input_rate_hz)
        if stage.kind == "coefficients":
            values = np.polyval(top[::-1], 1 / z)
            if len(bottom):
                return values / np.polyval(bottom[::-1], 1 / z)
            # Time stamps already allow for a symmetric filter's delay.
            is_symmetric = np.array_equal(top, top[::-1])
            delay_s = (len(top) - 1) / 2 / stage.input_rate_hz
            return values * np.exp(s * (delay_s if is_symmetric else stage.correction_s))
        s = z
    return np.prod(s[:, None] - top, axis=1) / np.prod(s[:, None] - bottom, axis=1)
