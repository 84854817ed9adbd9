"""`invert` from Python."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from seisjax.earth.cache import ModelChoice, load_modes, resolve_model
from seisjax.earth.inversion import Settings
from seisjax.errors import InputError, warn
from seisjax.io.events.data import open_events
from seisjax.io.stores.outputs import PathLike
from seisjax.tasks.invert.solving import Selection, Solution, solve_event
from seisjax.tasks.select.model import Threshold


def solve_events(
    data: Any,
    inventory: Any,
    event: Any,
    selection: Selection,
    settings: Settings,
    earth_model: ModelChoice = "prem",
) -> Iterator[Solution]:
    """Each event's solution. One that cannot be inverted is a warning, unless all are."""
    events, model = open_events(data, inventory, event), resolve_model(earth_model)
    # A wrong selection model is reported before the modes are paid for.
    selection.scorers()
    catalogue, refusals, solved = load_modes(model), [], False
    for each in events:
        try:
            solution = solve_event(each, catalogue, selection, settings)
        except InputError as error:
            refusals.append(f"{each.name}: {error}")
            continue
        for message in solution.warnings:
            warn(f"{each.name}: {message}")
        solved = True
        yield solution
    for refusal in refusals if solved else refusals[:-1]:
        warn(refusal)
    if not solved:
        raise InputError(refusals[-1])


def invert(
    stream: Any,
    inventory: Any = None,
    event: Any = None,
    *,
    model: PathLike = "default",
    threshold: Threshold = None,
    amplitude_stage: bool = True,
    use_weights: bool = False,
    misfit_stage: bool = True,
    robust: bool = True,
    half_duration_s: float | None = None,
    depth_km: float | None = None,
    class_weights: Mapping[str, float] | None = None,
    earth_model: ModelChoice = "prem",
    seed: int = 0,
) -> pd.DataFrame:
    """Finds each event's deviatoric moment tensor and centroid from its hypocentre and records.

    Args:
        stream: An ObsPy Stream, or paths to files, event folders or archives.
        inventory: An ObsPy Inventory or a path; by default what the folders hold.
        event: An ObsPy Event or a path; only the hypocentre is read.
        model: The selection model, as for `select`, or "none" for no selection.
        threshold: The least score accepted; by default the model's.
        amplitude_stage: Reject amplitudes far from those of other stations (Table 2, stage a).
        use_weights: Weight accepted windows by the `weight` that `select` gives them.
        misfit_stage: Drop windows that add disproportionately to the misfit (Table 2, stage b).
        robust: Down-weight outliers and correct paths. False is the paper's plain least squares.
        half_duration_s: By default it follows from the moment and the centroid time.
        depth_km: Holds the centroid at this depth.
        class_weights: Weights of "body" and "mantle"; by default they follow the magnitude.
        earth_model: "prem", "prem_no_ocean", or the path of a Mineos card.
        seed: For the bootstrap.

    Returns:
        The rows of `solution.csv`, one for each event.
    """
    selection = Selection(model, threshold, amplitude_stage, use_weights)
    settings = Settings(half_duration_s, depth_km, class_weights or {}, misfit_stage, robust, seed)
    solutions = solve_events(stream, inventory, event, selection, settings, earth_model)
    return pd.DataFrame([solution.summary() for solution in solutions])
