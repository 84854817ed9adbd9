"""What a record's samples are: counts, or what `--units`, ObsPy's history or SAC's idep says."""

import ast
import dataclasses
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from seisjax.io.stations.repairs import Checked
from seisjax.io.stations.responses import (
    FLAT_TO_VELOCITY,
    BrokenResponse,
    Response,
    Stage,
    parse_units,
)
from seisjax.io.stations.stages import pole_zero_stage

_SI_UNITS = ("M", "M/S", "M/S**2")
_OUTPUTS = dict(zip(("DIS", "VEL", "ACC"), _SI_UNITS, strict=True))
_SAC_UNITS = {6: "NM", 7: "NM/S", 8: "NM/S**2"}
_STEP = re.compile(r"(?:ObsPy [^:]*: )?(\w+)[(:]?(.*)", re.DOTALL)
# No digitiser gives fewer counts per m/s than this, and no record spans fewer counts than that.
_LEAST_COUNTS_PER_M_S = 1e4
_LEAST_SPAN_COUNTS = 0.2


def in_units(units: str) -> Response:
    """The response of samples that are ground motion in these units."""
    return Response(units, (Stage("gain"),))


def response_of_samples(
    instrument: Response | None, stats: Any, units: str | None
) -> tuple[Response | None, tuple[str, ...]]:
    """From ground motion to the samples as they are now, with notes. `units` is `--units`."""
    if units == "counts":
        return instrument, ()
    if units:
        stated = in_units(units.upper().replace("S2", "S**2"))
        return stated, (f"taken as {units}, as --units says",)
    steps = [_STEP.match(str(step)) for step in stats.get("processing", ())]
    history = [(step[1], step[2]) for step in steps if step]
    response = instrument
    notes: tuple[str, ...] = ()
    if not any(name in ("remove_response", "remove_sensitivity") for name, _ in history):
        response, notes = _by_idep(instrument, stats.get("sac", {}))
    corrections = 0
    for name, arguments in history:
        corrections += name == "remove_response" or "seedresp={" in arguments
        if corrections > 1:
            return _unusable("its history shows the response removed twice"), ()
        if after := _after(name, arguments, response, instrument, stats):
            response, notes = after[0], (*notes, *after[1])
    return response, tuple(dict.fromkeys(notes))


def why_not_counts(samples: np.ndarray, response: Response) -> str | None:
    """The reason not to correct samples that are far too small to have come from a digitiser."""
    if samples.dtype.kind != "f" or not _gives_counts(response):
        return None
    span = float(samples.max()) - float(samples.min())
    if span >= _LEAST_SPAN_COUNTS:
        return None
    return (
        f"implausible counts: the samples span only {span:.1e}, beside a response to counts; "
        "if they are corrected already, state their units with --units"
    )


def _gives_counts(response: Response | None) -> bool:
    if response is None or not response.calibrated:
        return False
    if all(stage.is_flat and stage.gain == 1 for stage in response.stages):
        return False
    frequencies_hz = np.array([0.02, 0.3])
    try:
        per_m_s = abs(response.evaluate(frequencies_hz)) / (2 * np.pi * frequencies_hz)
    except BrokenResponse:
        return False
    return bool(per_m_s.max() > _LEAST_COUNTS_PER_M_S)


def _by_idep(
    instrument: Response | None, sac: Mapping[str, Any]
) -> tuple[Response | None, tuple[str, ...]]:
    units = _SAC_UNITS.get(sac.get("idep", 0))
    if units is None:
        return instrument, ()
    said = f"SAC idep says {('displacement', 'velocity', 'acceleration')[parse_units(units)[1]]}"
    if _gives_counts(instrument):
        # Converters set idep from the sensor's kind, and a correction leaves no whole numbers.
        low, high = (float(sac.get(name, math.nan)) for name in ("depmin", "depmax"))
        if low.is_integer() and high.is_integer() and 2 <= high - low < 2**24:
            return instrument, (f"{said}, but whole numbers are taken as counts (see --units)",)
        return Response(units), (f"{said}, so the response is not removed (see --units)",)
    is_flat = instrument and instrument.calibrated and all(s.is_flat for s in instrument.stages)
    if instrument and is_flat and _derivative(instrument) == parse_units(units)[1]:
        return instrument, ()
    # SAC says nanometres, but many programs write metres, so the gain is not trusted.
    return Response(units), (said,)


def _after(
    name: str, arguments: str, now: Response | None, instrument: Response | None, stats: Any
) -> Checked | None:
    """The response after one step of ObsPy's history, or None if the step leaves it alone."""
    if name == "remove_response" or (name == "simulate" and "seedresp={" in arguments):
        word = re.search(r"""(?:output=|['"]units['"]: )u?['"]?(\w{3})""", arguments)
        corrected = _corrected(word[1].upper() if word else "VEL", now, instrument)
        return _simulated(arguments, corrected[0], stats) if name == "simulate" else corrected
    if name == "simulate":
        return _simulated(arguments, now, stats)
    if name in ("integrate", "differentiate"):
        step = 1 if name == "differentiate" else -1
        return _derived(now or FLAT_TO_VELOCITY, step), (f"{name}d, as its history shows",)
    if name == "remove_sensitivity":
        note = "its history shows the sensitivity removed"
        if now and now.stages and instrument and instrument.sensitivity:
            return _times(now, Stage("gain", 1 / instrument.sensitivity)), (note,)
        return _uncalibrated(now or FLAT_TO_VELOCITY), (note,)
    if name == "normalize":
        return _uncalibrated(now or FLAT_TO_VELOCITY), ("normalised, as its history shows",)
    if name == "trigger":
        return _unusable("its history shows that it is a trigger's output"), ()
    if name == "filter" and (kind := re.search(r"type=u?'(highpass|bandpass|bandstop)", arguments)):
        return (
            (now, (f"its history shows a {kind[1]} filter, which is not undone",)) if now else None
        )
    return None


def _corrected(output: str, now: Response | None, instrument: Response | None) -> Checked:
    """What was done to the counts before the correction still holds after it."""
    if output in _OUTPUTS:
        response = in_units(_OUTPUTS[output])
    elif instrument and (derivative := _derivative(instrument)) is not None:
        response = in_units(_SI_UNITS[derivative])
    elif instrument:
        return instrument, ()
    else:
        return FLAT_TO_VELOCITY, ("corrected to its sensor's units, which are not stated",)
    before = instrument or FLAT_TO_VELOCITY
    if now is None or now == before:
        return response, ()
    added = now.stages[len(before.stages) :]
    response = dataclasses.replace(
        response, stages=response.stages + added, gain_known=now.gain_known, problem=now.problem
    )
    return _derived(response, (_derivative(now) or 0) - (_derivative(before) or 0)), ()


def _simulated(arguments: str, now: Response | None, stats: Any) -> Checked:
    stated = dict(part.partition("=")[::2] for part in arguments.removesuffix(")").split("::"))
    try:
        removed, added = (_paz(stated[name], stats) for name in ("paz_remove", "paz_simulate"))
        if removed and not (now and now.stages):
            # The sensor is known only by what was removed: its zeros at the origin give the units.
            zeros_at_origin = sum(zero == 0 for zero in removed["zeros"])
            units = {0: "M/S**2", 3: "M"}.get(zeros_at_origin, "M/S")
            now, removed = _uncalibrated(in_units(units)), None
        response = now or FLAT_TO_VELOCITY
        if removed:
            gain = _paz_gain(removed, stated.get("remove_sensitivity"))
            response = _times(
                response, pole_zero_stage(removed["poles"], removed["zeros"], 1 / gain)
            )
        if added:
            gain = _paz_gain(added, stated.get("simulate_sensitivity"))
            response = _times(response, pole_zero_stage(added["zeros"], added["poles"], gain))
    except (KeyError, TypeError, ValueError, SyntaxError, ZeroDivisionError, RecursionError):
        return _unusable("its history shows a simulate() that cannot be followed"), ()
    return response, ("its history shows simulate(), which is allowed for",)


def _paz(text: str, stats: Any) -> Any:
    if text == "'self'":
        return stats["paz"]
    return ast.literal_eval(re.sub(r"AttribDict|np\.\w+|array", "", text))


def _paz_gain(paz: Mapping[str, Any], with_sensitivity: str | None) -> float:
    return float(paz["gain"]) * (1.0 if with_sensitivity == "False" else float(paz["sensitivity"]))


def _derivative(response: Response) -> int | None:
    try:
        return parse_units(response.input_units)[1]
    except BrokenResponse:
        return None


def _derived(response: Response, steps: int) -> Response:
    """After the samples are differentiated so many times, or integrated if it is negative."""
    derivative = _derivative(response)
    if derivative is None or not steps:
        return response
    if not 0 <= derivative + steps <= 2:
        return _times(response, pole_zero_stage([0j] * steps, [0j] * -steps, 1.0))
    length = {1.0: "", 1e-2: "C", 1e-3: "M", 1e-6: "U", 1e-9: "N"}[
        parse_units(response.input_units)[0]
    ]
    return dataclasses.replace(response, input_units=length + _SI_UNITS[derivative + steps])


def _times(response: Response, stage: Stage) -> Response:
    return dataclasses.replace(
        response, stages=(*response.stages, stage), sensitivity=0.0, gain_known=response.calibrated
    )


def _uncalibrated(response: Response) -> Response:
    return dataclasses.replace(response, gain_known=False)


def _unusable(cause: str) -> Response:
    return Response("", problem=f"{cause}; state the samples' units with --units")
