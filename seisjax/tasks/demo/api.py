"""The public functions of `demo`."""

from typing import TYPE_CHECKING, Any

from seisjax.engine.options import PathLike, command
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import obspy
    import pandas as pd


@command("demo")
def demo(
    out: PathLike = "seisjax-demo", *, model: PathLike = "default", overwrite: bool = False
) -> "pd.DataFrame":
    """Runs `seisjax select` on built-in examples, with no network.

    They are two real records that ship inside ObsPy (an earthquake and a quiet day), and a
    teleseismic and a regional event that are simulated with known faults. The examples go to
    DIR/events and the result to DIR/result.

    Returns:
        The rows of `traces.csv`.
    """
    from seisjax.tasks.demo.run import run_demo

    return run_job(demo, run_demo, locals())


def example(name: str = "santa_cruz_islands_2015") -> tuple["obspy.Stream", "obspy.Inventory", Any]:
    """A real teleseismic record with its inventory and origin, ready for `seisjax.select`."""
    from seisjax.tasks.demo.run import read_example

    return read_example(name)
