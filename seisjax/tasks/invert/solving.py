"""Solves one event with the waves that suit it."""

import contextlib
import dataclasses

from seisjax.earth.cache import load_modes
from seisjax.earth.inversion import Settings
from seisjax.errors import InputError
from seisjax.io.events.data import EventData
from seisjax.tasks.invert.choices import REGIONAL, Choices
from seisjax.tasks.invert.grading import Doubt
from seisjax.tasks.invert.judging import NO_SELECTION, Selection
from seisjax.tasks.invert.regional import solve_regional
from seisjax.tasks.invert.solution import Solution
from seisjax.tasks.invert.teleseismic import solve_event

# Scales differ by less than this, except that mb and ML saturate.
_MAGNITUDE_GAP, _SATURATED = 0.8, 5.8
_FEW_STATIONS = 4
_UNSELECTED = Doubt(
    "C", "selection accepted too few stations, so the windows that it rejected were used as well"
)


def _regional(
    data: EventData, selection: Selection, settings: Settings, choices: Choices
) -> Solution:
    """Where selection leaves too little, as in an earlier event's coda, the fit alone decides."""
    solution, refusal = None, None
    try:
        solution = solve_regional(data, selection, settings, choices)
    except InputError as error:
        refusal = error
    count = solution.fit.coverage.station_count if solution else 0
    may_widen = selection.model != NO_SELECTION and selection.threshold is None
    if count < _FEW_STATIONS and may_widen and settings.drop_misfits:
        with contextlib.suppress(InputError):
            everything = dataclasses.replace(selection, model=NO_SELECTION)
            wider = solve_regional(data, everything, settings, choices)
            if not solution or wider.grade < solution.grade:
                return dataclasses.replace(wider, doubts=(*wider.doubts, _UNSELECTED))
    if solution is None:
        raise refusal or InputError(data.problem)
    return solution


def solve(
    data: EventData,
    selection: Selection | None = None,
    settings: Settings | None = None,
    choices: Choices | None = None,
) -> Solution:
    """Raises ``InputError`` if the event cannot be inverted."""
    if data.event is None:
        raise InputError(data.problem)
    selection, settings = selection or Selection(), settings or Settings()
    choices, solutions, refusals = choices or Choices(), [], []
    for classes in choices.class_sets(data):
        try:
            if classes == REGIONAL:
                solutions.append(_regional(data, selection, settings, choices))
            else:
                modes = load_modes(choices.earth_model or "prem")
                solutions.append(solve_event(data, modes, selection, settings, None, choices))
        except InputError as error:
            refusals.append(error)
        if solutions and solutions[-1].grade <= "B":
            break
    if not solutions:
        raise refusals[0]
    best, stated = min(solutions, key=lambda each: each.grade), choices.magnitude_of(data)
    excess = best.source.magnitude - stated
    if excess < -_MAGNITUDE_GAP or excess > _MAGNITUDE_GAP * (1 if stated < _SATURATED else 4):
        text = f"Mw is far from the stated magnitude of {stated:.1f}, so check the records' units"
        # Explosions are known to be small at long periods for their mb.
        if best.source_type != "explosion":
            return dataclasses.replace(best, doubts=(*best.doubts, Doubt("C", text)))
    return best
