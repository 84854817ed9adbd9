"""The public function of `audit`."""

from typing import TYPE_CHECKING, Annotated

from seisjax.engine.options import (
    Count,
    Events,
    Names,
    PathLike,
    Renaming,
    Stations,
    Waveforms,
    Within,
    command,
)
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import pandas as pd


@command("audit PATH... --out=DIR")
def audit(
    stream: Waveforms,
    inventory: Stations = None,
    event: Events = None,
    *,
    model: PathLike = "default",
    min_turn_deg: Annotated[float, Within(1, 45)] = 5.0,
    min_gain_factor: Annotated[float, Within(1.05)] = 1.4,
    min_clock_error_s: Annotated[float, Within(1, 300)] = 10.0,
    exclude: Names = (),
    units: str | None = None,
    channel_map: Renaming = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: Count | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Finds the sensors that are turned, reversed, mis-scaled or off the clock.

    PATH is an event folder or an archive of them, with one station or many. Records are compared
    with synthetics where the event has a moment tensor, and else by their polarisation. Writes
    sensors.csv, measurements.csv, corrected.xml (StationXML) and report.html.

    Args:
        model: The selection model, as for `select`, or none to try every record.
        min_turn_deg: The smallest error in azimuth that is a finding.
        min_gain_factor: The smallest factor, up or down, by which a wrong gain is a finding.
        min_clock_error_s: The smallest clock error that is a finding. The Earth's structure alone
            moves the waves by several seconds.

    Returns:
        The rows of `sensors.csv`: one for each sensor and each period between its changes.
    """
    from seisjax.tasks.audit.run import audit_events

    return run_job(audit, audit_events, locals())
