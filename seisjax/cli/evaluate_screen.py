"""usage: seisjax evaluate screen RESULT --labels=FILE

Prints how well the verdicts in RESULT, a folder from `seisjax screen` or its segments.csv, agree
with a table of labels or the store from `seisjax label`. Precision and recall are those of the
good class. Noise-only and unsure segments are counted apart.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common


def define_flags(flags: FlagValues) -> None:
    common.define_labels(flags)
    absl_flags.DEFINE_bool("csv", False, "Print the scores as CSV.", flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths, "RESULT", exactly_one=True)
    from seisjax.tasks.screen.evaluate import evaluate_screen

    scores = evaluate_screen(paths[0], flags.labels)
    if flags.csv:
        print(scores.to_csv(index=False), end="")
        return
    for measure, value in scores.itertuples(index=False):
        print(f"{measure:<24}{round(value, 4)}")
