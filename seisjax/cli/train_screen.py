"""usage: seisjax train screen PATH... --labels=FILE --out=DIR

Trains a screening model on your labels and scores it with whole events held out. FILE is the
store from `seisjax label`, or a table with label and file or trace_id, start and end. With under
a thousand labels, pass --init=default.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common


def define_flags(flags: FlagValues) -> None:
    common.define_output(flags)
    common.define_labels(flags)
    absl_flags.DEFINE_enum("model", "default", ["default", "paper"], "The recipe.", flags)
    absl_flags.DEFINE_string("init", None, "default, or a model folder to go on from.", flags)
    absl_flags.DEFINE_integer("folds", 5, "Folds of the cross-validation.", flag_values=flags)
    absl_flags.DEFINE_integer("steps", 1500, "For default: updates a network.", flag_values=flags)
    absl_flags.DEFINE_bool("log_scale", True, "For paper: take the features' logarithms.", flags)
    absl_flags.DEFINE_bool("balance", True, "For paper: train on as many good as bad.", flags)
    for side in ("before", "after"):
        text = f"Seconds {side} the time of a label that has a time and no start."
        absl_flags.DEFINE_float(f"{side}_s", None, text, flag_values=flags)
    common.define_independent_files(flags)
    common.define_seed(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths)
    from seisjax.tasks.screen.train import train_screen

    print(train_screen(paths, **common.values(flags)).round(3).to_string(index=False))
    print(f"Use it with: seisjax screen PATH --model={flags.out} --out=DIR")
