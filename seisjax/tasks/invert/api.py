"""The public function of `invert`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Union

from seisjax.engine.options import (
    Count,
    Events,
    Names,
    PathLike,
    Renaming,
    Seed,
    Stations,
    Waveforms,
    Within,
    command,
)
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import pandas as pd

    from seisjax.earth.model import EarthModel

Weight = Annotated[float, Within(0, 1000)]


@command("invert PATH... --out=DIR")
def invert(
    stream: Waveforms,
    inventory: Stations = None,
    event: Events = None,
    *,
    model: PathLike = "default",
    threshold: float | Mapping[str, float] | None = None,
    amplitude_stage: bool = True,
    use_weights: bool = False,
    misfit_stage: bool = True,
    robust: bool = True,
    half_duration_s: Annotated[float, Within(0, 1000)] | None = None,
    depth_km: float | None = None,
    class_weights: Mapping[str, float] | None = None,
    body_weight: Weight | None = None,
    mantle_weight: Weight | None = None,
    earth_model: Union["EarthModel", PathLike] = "prem",
    seed: Seed = 0,
    exclude: Names = (),
    units: str | None = None,
    channel_map: Renaming = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: Count | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Finds an event's moment tensor and centroid from its hypocentre and records.

    PATH is an event folder, or a folder of them. Writes CMTSOLUTION, solution.xml (QuakeML),
    solution.csv, traces.csv and report.html.

    Args:
        model: The selection model, as for `select`, or none to use every window.
        threshold: The least score accepted. By default the model's.
        amplitude_stage: Reject amplitudes far from those of the other stations.
        use_weights: Weight accepted windows by the selection's weight column.
        misfit_stage: Drop windows that add disproportionately to the misfit.
        robust: Down-weight outliers and correct paths. Off is the paper's plain least squares.
        half_duration_s: By default it follows from the moment and the centroid time.
        depth_km: Hold the centroid at this depth. By default it is free, from 12 km down.
        class_weights: Such as body=1,mantle=2. By default they follow the magnitude.
        body_weight: The weight of body-wave windows.
        mantle_weight: The weight of mantle-wave windows.
        earth_model: prem, prem_no_ocean, or a Mineos card.

    Returns:
        The rows of `solution.csv`, one for each event.
    """
    from seisjax.tasks.invert.run import invert_events

    return run_job(invert, invert_events, locals())
