"""usage: seisjax evaluate pick RESULT --labels=FILE

Prints the recall, precision and timing of picks. RESULT is a folder from `seisjax pick`, or
any picker's table or QuakeML. FILE is a table (station, phase, time), QuakeML or a SeisBench
data set.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common
from seisjax.errors import UsageError


def define_flags(flags: FlagValues) -> None:
    absl_flags.DEFINE_string("labels", None, "The reference picks.", flag_values=flags)
    common.require(flags, "labels")
    absl_flags.DEFINE_list(
        "tolerances_s", "0.01,0.1,0.5", "Errors up to which an arrival is found.", flag_values=flags
    )
    absl_flags.DEFINE_string(
        "split", None, "Score only labels with this value in `split`.", flag_values=flags
    )
    absl_flags.DEFINE_bool("csv", False, "Print the scores as CSV.", flag_values=flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths, "RESULT", exactly_one=True)
    try:
        tolerances_s = [float(text) for text in flags.tolerances_s]
    except ValueError:
        raise UsageError(f"--tolerances_s takes numbers, not {flags.tolerances_s}") from None
    from seisjax.tasks.pick.evaluate import evaluate_pick

    scores = evaluate_pick(paths[0], flags.labels, tolerances_s=tolerances_s, split=flags.split)
    if flags.csv:
        print(scores.to_csv(index=False), end="")
    else:
        print(scores.round(3).set_index("phase").map("{:.6g}".format).T.to_string())
