"""The public function of `invert`."""

from collections.abc import Mapping, Sequence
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
Distance = Annotated[float, Within(0, 20100)]


@command("invert PATH... --out=DIR")
def invert(
    stream: Waveforms,
    inventory: Stations = None,
    event: Events = None,
    *,
    model: PathLike = "default",
    threshold: float | Mapping[str, float] | None = None,
    amplitude_stage: bool = True,
    use_weights: bool | None = None,
    misfit_stage: bool = True,
    robust: bool = True,
    half_duration_s: Annotated[float, Within(0, 1000)] | None = None,
    depth_km: float | None = None,
    class_weights: Mapping[str, float] | None = None,
    body_weight: Weight | None = None,
    mantle_weight: Weight | None = None,
    earth_model: Union["EarthModel", PathLike, None] = None,
    full_tensor: bool = False,
    wave_classes: Names | None = None,
    band_hz: Sequence[float] | None = None,
    min_distance_km: Distance | None = None,
    max_distance_km: Distance | None = None,
    max_shift_s: Annotated[float, Within(0, 100)] | None = None,
    magnitude: Annotated[float, Within(1, 10)] | None = None,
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

    PATH is an event folder, or a folder of them. The waves, band and stations follow from the
    magnitude and the records, and each solution gets a grade from A to D. Writes CMTSOLUTION,
    solution.xml (QuakeML), solution.csv, traces.csv and report.html.

    Args:
        model: The selection model, as for `select`, or none to use every window.
        threshold: The least score accepted. By default the model's.
        amplitude_stage: Reject amplitudes far from those of the other stations.
        use_weights: Weight accepted windows by the selection's weight column. By default only
            regional windows are.
        misfit_stage: Drop stations and windows that do not fit.
        robust: Down-weight outliers and correct paths. Off is the paper's plain least squares.
        half_duration_s: By default it follows from the moment and the centroid time.
        depth_km: Hold the centroid at this depth. By default it is fitted.
        class_weights: Such as body=1,mantle=2. By default they follow the magnitude.
        body_weight: The weight of body-wave windows.
        mantle_weight: The weight of mantle-wave windows.
        earth_model: A file of layers (FK, CPS, ISOLA or a table), a Mineos card, prem,
            prem_no_ocean or continental. By default teleseismic waves get prem, and regional
            waves the layers in the event's folder, or else continental.
        full_tensor: Free the isotropic part, to tell explosions and collapses from earthquakes.
        wave_classes: regional, or body, mantle or both. By default they suit the event.
        band_hz: The pass band of regional waves, such as 0.02,0.05. By default a few bands that
            suit the magnitude are tried.
        min_distance_km: Use no nearer station. By default it follows the magnitude.
        max_distance_km: Use no farther station. By default it follows the magnitude.
        max_shift_s: The largest time shift of a regional station. By default it grows with
            distance.
        magnitude: A rough magnitude to start from. By default the event's, or else one from the
            records' amplitudes.

    Returns:
        The rows of `solution.csv`, one for each event.
    """
    from seisjax.tasks.invert.run import invert_events

    return run_job(invert, invert_events, locals())
