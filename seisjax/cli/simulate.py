"""usage: seisjax simulate --out=DIR

Writes a simulated event folder with known truth, or an archive of several: raw counts with noise
and faults (waveforms.mseed), stations.xml, the true source (CMTSOLUTION) and truth.csv.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common
from seisjax.errors import InputError, UsageError

_NUMBERS = {
    "magnitude": (None, "Mw. By default drawn between 6 and 8.2."),
    "depth_km": (None, "The centroid's depth. By default drawn between 12 and 660."),
    "duration_s": (18000.0, "The records' length after the origin."),
    "fault_share": (0.2, "The share of channels that get a fault."),
    "noise_db": (0.0, "Noise above that of a typical global network."),
    "heterogeneity": (1.0, "Lateral structure: 0 for none, 1 for as much as the real Earth."),
}


def define_flags(flags: FlagValues) -> None:
    common.define_output(flags)
    common.define_seed(flags)
    absl_flags.DEFINE_integer("events", 1, "How many events.", lower_bound=1, flag_values=flags)
    absl_flags.DEFINE_integer("stations", 40, "Stations for each event.", flag_values=flags)
    absl_flags.DEFINE_list("faults", [], "The kinds of fault. By default all.", flag_values=flags)
    for name, (default, text) in _NUMBERS.items():
        absl_flags.DEFINE_float(name, default, text, flag_values=flags)


def run(paths: list[str], flags: FlagValues) -> None:
    if paths:
        raise UsageError(f"simulate takes no PATH; got {paths[0]}. Name the folder with --out.")
    from seisjax.augment.faults import FAULT_KINDS
    from seisjax.augment.simulator import Scenario
    from seisjax.tasks.simulate.run import simulate

    try:
        scenario = Scenario(
            station_count=flags.stations,
            fault_kinds=tuple(flags.faults) or FAULT_KINDS,
            **{name: getattr(flags, name) for name in _NUMBERS},
        )
    except InputError as error:
        raise UsageError(str(error)) from None
    truth = simulate(
        flags.out,
        events=flags.events,
        seed=flags.seed,
        scenario=scenario,
        overwrite=flags.overwrite,
    )
    print(f"{len(truth)} simulated channels, {(truth.fault != '').sum()} with a fault: {flags.out}")
