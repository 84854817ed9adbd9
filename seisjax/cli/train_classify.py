"""usage: seisjax train classify PATH... --labels=FILE --out=DIR

Trains a classifier on any classes of your own, or with --keep a gate, and scores it with whole
events and whole stations held out. FILE is the store from `seisjax label`, or a table with label,
file or trace_id and times, and event.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common


def define_flags(flags: FlagValues) -> None:
    common.define_output(flags)
    common.define_labels(flags)
    absl_flags.DEFINE_enum("model", "default", ["default", "paper"], "The recipe.", flags)
    absl_flags.DEFINE_list("keep", [], "Train a gate that keeps these labels.", flag_values=flags)
    for name, default, text in (
        ("max_loss", 0.01, "The share of true events that a gate may lose."),
        ("balance", 0.5, "1 gives each class the same weight, 0 each example."),
    ):
        absl_flags.DEFINE_float(name, default, text, flag_values=flags)
    for name, count, text in (
        ("folds", 4, "Folds of the cross-validation; 0 skips it."),
        ("steps", 1000, "Updates of each network."),
    ):
        absl_flags.DEFINE_integer(name, count, text, flag_values=flags)
    common.define_independent_files(flags)
    common.define_seed(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths)
    from seisjax.tasks.classify.train import train_classify

    scores = train_classify(paths, **common.values(flags))
    if len(scores):
        print(scores.round(3).to_string(index=False))
    print(f"Use it with: seisjax classify PATH --model={flags.out} --out=DIR")
