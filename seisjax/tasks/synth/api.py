"""The public function of `synth`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Union

from seisjax.engine.options import Events, Names, PathLike, Stations, Within, command
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import obspy

    from seisjax.earth.model import EarthModel


@command("synth [PATH...] --out=DIR")
def synthesize(
    event: Events = None,
    inventory: Stations = None,
    *,
    paths: PathLike | Sequence[PathLike] = (),
    quantity: Literal["displacement", "velocity", "acceleration"] = "displacement",
    duration_s: Annotated[float, Within(1, 172_800)] = 18000.0,
    interval_s: Annotated[float, Within(0.01, 100)] = 1.0,
    earth_model: Union["EarthModel", PathLike] = "prem",
    max_frequency_mhz: Annotated[float, Within(1, 1000)] = 20.0,
    sensor_gravity: bool = True,
    exclude: Names = (),
    out: PathLike | None = None,
    overwrite: bool = False,
) -> "obspy.Stream":
    """Makes synthetic seismograms for an event and stations, from modes or flat layers.

    PATH holds an event with a moment tensor (CMTSOLUTION, ndk or QuakeML) and station metadata; an
    event folder will do. If it also holds waveforms, only their stations are used. The subfaults
    of a CMTSOLUTION are summed.

    Writes an event folder: synthetics.mseed (IU.ANMO becomes SY.ANMO.IU.LXZ, LXN and LXE),
    stations.xml, CMTSOLUTION, and the tables traces.csv and modes.csv.

    Args:
        event: The event with its moment tensor, instead of what the folders hold.
        paths: Folders or files that hold the event, the stations or both.
        quantity: What to compute, in SI units.
        duration_s: The records' length after the origin.
        interval_s: The sampling interval.
        earth_model: prem, prem_no_ocean, continental, a Mineos card, or a file of layers.
        max_frequency_mhz: The highest mode; the top 7.5 % of the band fades out. Above 50 a sum
            over wavenumbers is used instead, for stations within 2500 km.
        sensor_gravity: Include tilt and the change of gravity, as a seismometer feels them.

    Returns:
        Up, north and east synthetics, from ten minutes before the origin.
    """
    from seisjax.tasks.synth.run import synthesize_event

    return run_job(synthesize, synthesize_event, locals())
