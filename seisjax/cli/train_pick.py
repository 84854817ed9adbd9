"""usage: seisjax train pick PATH... --labels=FILE --out=DIR

Trains a picker on your picks, and scores it on held-out events beside the bundled one.
FILE is a table (station, phase, time) or QuakeML. If PATH is a SeisBench data set, it brings
its own labels. With under a few thousand picks, pass --init=default.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common


def define_flags(flags: FlagValues) -> None:
    common.define_output(flags)
    absl_flags.DEFINE_enum("model", "default", ["default", "paper"], "The recipe.", flags)
    for name, text in (
        ("labels", "The picks to learn from."),
        ("init", "default, paper or a model folder to go on from."),
        ("noise", "Records without earthquakes (a file or a folder) to mix in."),
    ):
        absl_flags.DEFINE_string(name, None, text, flag_values=flags)
    absl_flags.DEFINE_integer(
        "steps",
        None,
        "Updates: 5000, or 500 with --init. For paper, trials in choosing pairs: 100.",
        lower_bound=1,
        flag_values=flags,
    )
    absl_flags.DEFINE_float(
        "held_out_share", 0.15, "The share of events to score, not train on.", flag_values=flags
    )
    common.define_independent_files(flags)
    common.define_seed(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths)
    from seisjax.tasks.pick.train import train_pick

    options = common.values(flags)
    scores = train_pick(paths, **options, flags=options)
    print(scores.round(3).to_string(index=False) if len(scores) else "No event was held out.")
