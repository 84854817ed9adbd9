"""usage: seisjax train select PATH... --labels=FILE --out=DIR

Trains a selection model on your labels, and scores it with whole events held out. FILE is the
store from `seisjax label`, or a table with event, trace_id, wave_class and label.

With a hundred labels or so, pass --init=default to adapt the bundled model to your taste.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as shared


def define_flags(flags: FlagValues) -> None:
    shared.define_output(flags)
    shared.define_labels(flags)
    absl_flags.DEFINE_enum(
        "model", None, ["default", "paper"], "The recipe; default if not given.", flags
    )
    absl_flags.DEFINE_string("init", None, "default, paper or a folder to go on from.", flags)
    shared.define_metadata(flags)
    shared.define_wave_classes(flags)
    for name, default, text in (
        ("passes", None, "For paper: passes over the labels. By default, to show 1000 examples."),
        ("copies", None, "For default: faulty copies of each record. By default 12,000 in all."),
        ("steps", 4000, "For default: updates of each network."),
    ):
        absl_flags.DEFINE_integer(name, default, text, lower_bound=1, flag_values=flags)
    absl_flags.DEFINE_integer(
        "simulated_events", 0, "For default: simulated events to add.", 0, flag_values=flags
    )
    absl_flags.DEFINE_bool(
        "balanced", False, "For paper: as many good as bad examples, with no weighting.", flags
    )
    shared.define_seed(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    shared.require_paths(paths)
    from seisjax.tasks.select.train import train_select

    options = shared.values(flags)
    options["wave_classes"] = shared.wave_classes(flags)
    del options["config"]
    print(train_select(paths, **options).round(3).to_string(index=False, na_rep=""))
    print(f"Use it with: seisjax select PATH --model={flags.out} --out=DIR")
