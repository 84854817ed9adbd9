"""The public function of `simulate`."""

from typing import TYPE_CHECKING, Annotated, Union

from seisjax.engine.options import PYTHON_ONLY, Count, Names, PathLike, Seed, command
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import pandas as pd

    from seisjax.augment.simulator import Scenario


@command("simulate --out=DIR")
def simulate(
    out: PathLike,
    *,
    events: Count = 1,
    regional: bool = False,
    stations: int | None = None,
    faults: Names = (),
    magnitude: float | None = None,
    depth_km: float | None = None,
    duration_s: float | None = None,
    fault_share: float | None = None,
    noise_db: float | None = None,
    heterogeneity: float | None = None,
    scenario: Annotated[Union["Scenario", None], PYTHON_ONLY] = None,
    seed: Seed = 0,
    overwrite: bool = False,
) -> "pd.DataFrame":
    """Writes a simulated event folder with known truth, or an archive of several.

    Each holds raw counts with noise and faults (waveforms.mseed), stations.xml, the true source
    (CMTSOLUTION) and truth.csv.

    Args:
        events: How many events.
        regional: Make an earthquake in continental crust, by default of Mw 4.8 at 12 km, with
            600 s from each of 12 stations within 330 km.
        stations: Stations for each event. By default 40.
        faults: The kinds of fault. By default all.
        magnitude: Mw. By default drawn between 6 and 8.2.
        depth_km: The centroid's depth. By default drawn between 12 and 660.
        duration_s: The records' length after the origin. By default 18000.
        fault_share: The share of channels that get a fault. By default 0.2.
        noise_db: Noise above that of a typical global network. By default 0.
        heterogeneity: Lateral structure: 0 for none, and by default 1 for the real Earth's.
        scenario: The settings that the keywords above leave open. A call from Python that gives
            none of them makes the demo's event: Mw 7.2 at 35 km, with a fault share of 0.25.

    Returns:
        The rows of every `truth.csv`.
    """
    from seisjax.tasks.simulate.run import scenario_of, simulate_events

    return run_job(simulate, simulate_events, locals(), check=scenario_of)
