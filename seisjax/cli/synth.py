"""usage: seisjax synth PATH... --out=DIR

Makes synthetic seismograms by normal-mode summation. PATH holds an event with a moment tensor
(CMTSOLUTION, ndk or QuakeML) and station metadata; an event folder will do. If it also holds
waveforms, only their stations are used.

Writes an event folder: synthetics.mseed (IU.ANMO becomes SY.ANMO.IU.LXZ, LXN and LXE),
stations.xml, CMTSOLUTION, and the tables traces.csv and modes.csv.
"""

from pathlib import Path

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as shared


def define_earth_model(flags: FlagValues) -> None:
    absl_flags.DEFINE_string(
        "earth_model", "prem", "prem, prem_no_ocean, or a Mineos card.", flag_values=flags
    )


def define_flags(flags: FlagValues) -> None:
    shared.define_output(flags)
    shared.define_metadata(flags)
    define_earth_model(flags)
    absl_flags.DEFINE_enum(
        "quantity",
        "displacement",
        ["displacement", "velocity", "acceleration"],
        "displacement, velocity or acceleration, in SI units.",
        flag_values=flags,
    )
    for name, default, low, high, text in (
        ("duration_s", 18000, 1, 172800, "The records' length after the origin."),
        ("interval_s", 1, 0.01, 100, "The sampling interval."),
        ("max_frequency_mhz", 20, 1, 50, "The highest mode; the top 7.5 % of the band fades out."),
    ):
        absl_flags.DEFINE_float(name, default, text, low, high, flag_values=flags)
    absl_flags.DEFINE_bool(
        "sensor_gravity",
        True,
        "Include tilt and the change of gravity, as a seismometer feels them.",
        flag_values=flags,
    )


def run(paths: list[str], flags: FlagValues) -> None:
    if not (flags.event and flags.inventory):
        shared.require_paths(paths, "PATH, or both --event and --inventory")
    from seisjax.tasks.synth.run import Options, synth_to_folder

    options = Options(**{name: getattr(flags, name) for name in Options.__dataclass_fields__})
    table = synth_to_folder(
        paths,
        flags.out,
        inventory=flags.inventory,
        event=flags.event,
        options=options,
        overwrite=flags.overwrite,
    )
    print(f"Wrote {len(table)} synthetic traces: {Path(flags.out) / 'synthetics.mseed'}")
