"""Checks a response's stages against each other and against its stated sensitivity."""

import dataclasses
import functools
import math

import numpy as np

from seisjax.io.stations.responses import Response, Stage, shape_size
from seisjax.io.stations.stages import GAIN_TOLERANCE

Checked = tuple[Response, tuple[str, ...]]


@functools.lru_cache(maxsize=4096)
def repaired(response: Response, sampling_rate_hz: float | None) -> Checked:
    """The response to use, with a note for each repair and each disagreement that is left.

    The stages outrank the sensitivity, as in evalresp, unless they are plainly at fault.
    """
    if response.problem or not response.stages:
        return response, ()
    stages, notes = _with_rates(response.stages, sampling_rate_hz or 0.0), []
    for index, stage in enumerate(stages):
        is_digital = stage.kind in ("z_roots", "coefficients") and not stage.is_flat
        if is_digital and stage.input_rate_hz <= 0:
            return _broken(response, f"digital stage {index + 1} has no sampling rate")
        if note := _normalise(stages, index, response.sensitivity_frequency_hz):
            notes.append(note)
    if missing := [index for index, stage in enumerate(stages) if not abs(stage.gain) > 0]:
        problem = f"stage {missing[0] + 1} has no gain"
        for index in missing:
            stages[index] = dataclasses.replace(stages[index], gain=1.0)
        ratio = _over_sensitivity(response, stages)
        if not 0 < abs(ratio) < math.inf:
            return _broken(response, f"{problem}, and no sensitivity makes up for it")
        stages[missing[0]] = dataclasses.replace(stages[missing[0]], gain=1 / ratio)
        notes.append(f"response {problem}: scaled to the stated sensitivity")
    elif response.sensitivity and not _agrees(response, stages):
        notes.append(_settle(response, stages))
    return _with_stages(response, stages), tuple(notes)


def _with_stages(response: Response, stages: list[Stage]) -> Response:
    is_same = response.stages == tuple(stages)
    return response if is_same else dataclasses.replace(response, stages=tuple(stages))


def _broken(response: Response, problem: str) -> Checked:
    return dataclasses.replace(response, problem=problem), ()


def _with_rates(listed: tuple[Stage, ...], rate_hz: float) -> list[Stage]:
    """A digital stage that states no decimation runs at the rate of what follows it."""
    stages = []
    for stage in reversed(listed):
        rate_hz = stage.input_rate_hz if stage.input_rate_hz > 0 else rate_hz
        if stage.kind in ("z_roots", "coefficients") and stage.input_rate_hz != rate_hz:
            stage = dataclasses.replace(stage, input_rate_hz=rate_hz)
        stages.append(stage)
    return stages[::-1]


def _normalise(stages: list[Stage], index: int, sensitivity_hz: float) -> str:
    """Mends poles and zeros whose normalisation is 0, or whose gain is stated where they are 0."""
    stage = stages[index]
    if stage.kind not in ("laplace_rad", "laplace_hz", "z_roots"):
        return ""
    stated_hz = (stage.gain_frequency_hz, stage.normalization_frequency_hz, sensitivity_hz)
    if not any(stated_hz) and stage.normalization:
        return ""
    at_hz = next((each for each in stated_hz if 0 < shape_size(stage, each) < math.inf), None)
    if at_hz is None or (at_hz == stage.gain_frequency_hz and stage.normalization):
        return ""
    stages[index] = _normalised(stage, at_hz)
    return f"response stage {index + 1} cannot be normalised as stated: normalised at {at_hz:g} Hz"


def _normalised(stage: Stage, at_hz: float) -> Stage:
    return dataclasses.replace(
        stage,
        gain_frequency_hz=at_hz,
        normalization=math.copysign(1 / shape_size(stage, at_hz), stage.normalization),
        normalization_frequency_hz=at_hz,
    )


def _refolded(stage: Stage) -> Stage:
    """A symmetric filter whose largest taps are at its ends, turned inside out."""
    taps = stage.numerator
    if stage.kind != "coefficients" or not taps or taps != taps[::-1]:
        return stage
    half = taps[: (len(taps) + 1) // 2]
    if abs(half[0]) <= abs(half[-1]):
        return stage
    return dataclasses.replace(stage, numerator=half[::-1] + half[len(taps) % 2 :])


def _over_sensitivity(response: Response, stages: list[Stage]) -> float:
    """What the stages give over the sensitivity. Negative if their gains have the other sign."""
    if not response.sensitivity:
        return math.nan
    product = math.prod(stage.gain for stage in stages)
    whole = _with_stages(response, stages)
    size = float(abs(whole.per_input_unit(np.array([response.sensitivity_frequency_hz]))[0]))
    # A sensitivity with no frequency is that of the pass band.
    size = size if response.sensitivity_frequency_hz and 0 < size < math.inf else abs(product)
    return math.copysign(size, product) / response.sensitivity


def _is_one(ratio: float) -> bool:
    return abs(ratio - 1) <= GAIN_TOLERANCE


def _agrees(response: Response, stages: list[Stage]) -> bool:
    ratio = _over_sensitivity(response, stages)
    # Many writers state the size of the sensitivity, and leave its sign to a stage.
    return _is_one(abs(ratio) if response.sensitivity > 0 else ratio)


def _settle(response: Response, stages: list[Stage]) -> str:
    """Mends `stages` if one fault explains the disagreement. Returns the note."""
    for index, stage in enumerate(stages):
        if stage in stages[:index] and _agrees(response, stages[:index] + stages[index + 1 :]):
            del stages[index]
            return f"response stage {index + 1} repeats an earlier stage, and is left out"
    ratio = _over_sensitivity(response, stages)
    if _is_one(math.prod(stage.gain for stage in stages) / response.sensitivity):
        # The gains and the sensitivity bear each other out, so a filter is at fault.
        refolded = [_refolded(stage) for stage in stages]
        if _agrees(response, refolded):
            stages[:] = refolded
            return "the response's symmetric filters are listed from the centre, and are read so"
        for index, stage in enumerate(stages):
            if stage.kind.startswith("laplace") and shape_size(stage, stage.gain_frequency_hz) > 0:
                mended = _normalised(stage, stage.gain_frequency_hz)
                if _agrees(response, [*stages[:index], mended, *stages[index + 1 :]]):
                    stages[index] = mended
                    return (
                        f"the normalisation factor of response stage {index + 1} is {ratio:.3g} "
                        "times what its poles and the sensitivity give, and is replaced"
                    )
    return (
        f"the response's stages give {ratio:.3g} times its stated sensitivity: the stages are used"
    )
