"""usage: seisjax invert PATH --out=DIR

Finds an event's moment tensor and centroid from its hypocentre and its long-period records, with
no step by hand. PATH is an event folder, or a folder of them.

Writes CMTSOLUTION, solution.xml (QuakeML), solution.csv, traces.csv and report.html.
--model is the selection model of `seisjax select`, or none to use every window.
"""

from pathlib import Path

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as shared
from seisjax.cli.synth import define_earth_model
from seisjax.errors import InputError, UsageError

_SWITCHES = {
    "amplitude_stage": (True, "Reject amplitudes far from those of the other stations."),
    "misfit_stage": (True, "Drop windows that add disproportionately to the misfit."),
    "use_weights": (False, "Weight accepted windows by the selection's weight column."),
    "robust": (True, "Down-weight outliers and correct paths; off is plain least squares."),
}
_NUMBERS = {
    "threshold": "The least score accepted. By default the model's.",
    "half_duration_s": "By default it follows from the moment and the centroid time.",
    "depth_km": "Hold the centroid at this depth. By default it is free, from 12 km down.",
    "body_weight": "The weight of body-wave windows. By default it follows the magnitude.",
    "mantle_weight": "The weight of mantle-wave windows. By default it follows the magnitude.",
}


def define_flags(flags: FlagValues) -> None:
    shared.define_output(flags)
    shared.define_model(flags)
    shared.define_metadata(flags)
    shared.define_seed(flags)
    define_earth_model(flags)
    for name, (default, text) in _SWITCHES.items():
        absl_flags.DEFINE_bool(name, default, text, flag_values=flags)
    for name, text in _NUMBERS.items():
        absl_flags.DEFINE_float(name, None, text, flag_values=flags)


def run(paths: list[str], flags: FlagValues) -> None:
    shared.require_paths(paths)
    from seisjax.earth.inversion import Settings
    from seisjax.tasks.invert.run import invert_to_folder
    from seisjax.tasks.invert.solving import Selection

    weights = {"body": flags.body_weight, "mantle": flags.mantle_weight}
    try:
        settings = Settings(
            half_duration_s=flags.half_duration_s,
            depth_km=flags.depth_km,
            class_weights={name: weight for name, weight in weights.items() if weight is not None},
            drop_misfits=flags.misfit_stage,
            robust=flags.robust,
            seed=flags.seed,
        )
    except InputError as error:
        raise UsageError(str(error)) from None
    table = invert_to_folder(
        paths,
        flags.out,
        inventory=flags.inventory,
        event=flags.event,
        selection=Selection(flags.model, flags.threshold, flags.amplitude_stage, flags.use_weights),
        settings=settings,
        earth_model=flags.earth_model,
        overwrite=flags.overwrite,
        flags=shared.values(flags),
    )
    for row in table.itertuples():
        print(
            f"{row.event}{' (simulated)' * row.simulated}: Mw {row.mw:.2f}, "
            f"strike {row.strike:.0f}, dip {row.dip:.0f}, rake {row.rake:.0f}, "
            f"depth {row.depth_km:.0f} km, misfit {row.misfit:.2f}, {row.stations} stations"
        )
    print(f"Result: {Path(flags.out) / ('report.html' if len(table) == 1 else 'solution.csv')}")
