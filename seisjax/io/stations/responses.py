"""Instrument responses as small hashable values, evaluated only where they are needed.

The conventions are evalresp's, and the tests hold the two together. It is not called because
importing it costs seconds and it needs an object tree for every channel.
"""

import dataclasses
import functools
import math
import re
from typing import Any, Literal

import numpy as np

_METRES_IN = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_DERIVATIVE_OF = {"": 0, "/S": 1, "/S2": 2, "/S/S": 2}
# evalresp rescales a FIR filter whose gain at 0 Hz is further from one than this.
_FIR_TOLERANCE = 0.02
_STEEPEST_POWER = 4
_SPELLINGS = (
    ("^NANO", "N"),
    ("^MICRONS?", "UM"),
    ("^MICRO", "U"),
    ("^MILLI", "M"),
    ("^CENTI", "C"),
    ("MET(ER|RE)S?", "M"),
    ("SEC(ONDS?)?", "S"),
    ("PER", "/"),
    ("SQUARED", "2"),
    ("S-1$", "/S"),
    ("S-2$|/SS$", "/S2"),
    ("^GALS?$", "CM/S2"),
)


class BrokenResponse(ValueError):
    """The response cannot be used; the message says why."""


@dataclasses.dataclass(frozen=True)
class Stage:
    """One stage. `numerator` and `denominator` are roots, coefficients, or (for a table) the
    complex values and their frequencies. A gain of 0 is one that is not stated."""

    kind: Literal["gain", "laplace_rad", "laplace_hz", "z_roots", "coefficients", "table"]
    gain: float = 1.0
    gain_frequency_hz: float = 0.0
    numerator: tuple[complex, ...] = ()
    denominator: tuple[complex, ...] = ()
    normalization: float = 1.0
    normalization_frequency_hz: float = 0.0
    input_rate_hz: float = 0.0
    correction_s: float = 0.0

    @functools.cached_property
    def _hash(self) -> int:
        return hash((self.gain, self.gain_frequency_hz, self.numerator, self.denominator))

    def __hash__(self) -> int:
        return self._hash

    @property
    def is_flat(self) -> bool:
        if self.kind == "coefficients":
            return not self.numerator
        return not (self.numerator or self.denominator) and self.normalization == 1


@dataclasses.dataclass(frozen=True)
class Response:
    """With no stages, a sensor flat in `input_units` whose gain is not to be trusted.

    A `sensitivity` of 0 is one that is not stated. It is in counts per `input_units`.
    """

    input_units: str
    stages: tuple[Stage, ...] = ()
    sensitivity: float = 0.0
    sensitivity_frequency_hz: float = 0.0
    problem: str = ""
    gain_known: bool = True

    @property
    def calibrated(self) -> bool:
        """Whether amplitudes corrected with it mean something."""
        return bool(self.stages) and self.gain_known

    @property
    def listed_band_hz(self) -> tuple[float, float]:
        """The frequencies that its tables cover. Outside them it is extrapolated."""
        ends = [(s.denominator[0], s.denominator[-1]) for s in self.stages if s.kind == "table"]
        lows, highs = zip((0.0, math.inf), *ends, strict=True)
        return max(each.real for each in lows), min(each.real for each in highs)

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
        with np.errstate(all="ignore"):
            values = self.per_input_unit(frequencies_hz) / metres
            values = values * (2j * np.pi * frequencies_hz) ** derivative
        if not (np.isfinite(values).all() and values.all()):
            raise BrokenResponse("it is zero or infinite in the pass band")
        return values

    def per_input_unit(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """Counts per `input_units`, unchecked."""
        values = np.full(len(frequencies_hz), 1 if self.stages else self.sensitivity or 1, complex)
        grid = np.asarray(frequencies_hz, float).tobytes()
        with np.errstate(all="ignore"):
            for stage in self.stages:
                values = values * _stage_values(stage, self.sensitivity_frequency_hz, grid)
        return values


FLAT_TO_VELOCITY = Response("M/S")


@functools.lru_cache(maxsize=256)
def parse_units(units: str) -> tuple[float, int]:
    """(metres in the unit of length, 0 for displacement, 1 for velocity, 2 for acceleration)."""
    text = re.split(r" - |,", units.upper())[0].replace("Μ", "U").replace("²", "2")
    text = re.sub(r"[ *^().]", "", text)
    for pattern, plain in _SPELLINGS:
        text = re.sub(pattern, plain, text)
    length, slash, time = text.partition("/")
    if length not in _METRES_IN or slash + time not in _DERIVATIVE_OF:
        raise BrokenResponse(f"its input units {units!r} are not ground motion")
    return _METRES_IN[length], _DERIVATIVE_OF[slash + time]


@functools.lru_cache(maxsize=2048)
def shape_size(stage: Stage, frequency_hz: float) -> float:
    """The size of the stage's filter there, without its gain or normalisation."""
    with np.errstate(all="ignore"):
        return float(abs(_shape(stage, np.array([frequency_hz]))[0]))


# Digitisers' filters recur across responses that differ only in their sensor.
@functools.lru_cache(maxsize=512)
def _stage_values(stage: Stage, sensitivity_frequency_hz: float, grid: bytes) -> np.ndarray:
    frequencies_hz = np.frombuffer(grid)
    if stage.is_flat:
        return np.asarray(stage.gain)
    values = stage.gain * _shape(stage, frequencies_hz)
    if stage.kind == "table":
        return values
    frequencies_stated = {stage.gain_frequency_hz, sensitivity_frequency_hz}
    if stage.kind != "coefficients":
        frequencies_stated.add(stage.normalization_frequency_hz)
    if len(frequencies_stated) > 1:
        # The stage's gain holds at its own frequency, whatever the stated normalisation.
        return values / shape_size(stage, stage.gain_frequency_hz)
    if stage.kind != "coefficients":
        return values * stage.normalization
    total = sum(stage.numerator).real
    off_unity = not stage.denominator and abs(total - 1) > _FIR_TOLERANCE
    return values / total if off_unity else values


def _shape(stage: Stage, frequencies_hz: np.ndarray) -> np.ndarray:
    top, bottom = np.array(stage.numerator), np.array(stage.denominator)
    if stage.kind == "table":
        amplitude = _extended(frequencies_hz, bottom.real, abs(top))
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


def _extended(frequencies_hz: np.ndarray, listed_hz: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Interpolated, and carried on past each end by the power law of the two rows there."""
    values = np.interp(frequencies_hz, listed_hz, sizes)
    for end, inner in ((0, 1), (-1, -2)):
        beyond = frequencies_hz > listed_hz[end] if end else frequencies_hz < listed_hz[end]
        power = np.log(sizes[end] / sizes[inner]) / np.log(listed_hz[end] / listed_hz[inner])
        power = np.clip(np.nan_to_num(power), -_STEEPEST_POWER, _STEEPEST_POWER)
        values[beyond] *= (frequencies_hz[beyond] / listed_hz[end]) ** power
    return values
