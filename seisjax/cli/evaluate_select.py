"""usage: seisjax evaluate select RESULT --labels=FILE

Scores RESULT, a folder from `seisjax select` or its traces.csv, against labels. For each wave class
it prints the AUC and the threshold that loses at most a chosen share of good traces, with the
signal-to-noise rule (snr) beside it.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as shared
from seisjax.errors import UsageError


def define_flags(flags: FlagValues) -> None:
    shared.define_labels(flags)
    absl_flags.DEFINE_list(
        "max_loss_percent", "2,10", "Shares of good traces that you could lose.", flags
    )
    absl_flags.DEFINE_string("out", None, "A folder for the trade-off curve and its plot.", flags)
    absl_flags.DEFINE_bool("overwrite", False, "Replace an earlier result in --out.", flags)


def run(paths: list[str], flags: FlagValues) -> None:
    shared.require_paths(paths, "RESULT", exactly_one=True)
    try:
        losses = [float(word.rstrip("% ")) for word in flags.max_loss_percent]
    except ValueError:
        raise UsageError("--max_loss_percent takes numbers, such as 2,10") from None
    from seisjax.tasks.select.evaluate import evaluate_select

    summary = evaluate_select(
        paths[0], flags.labels, max_loss_percent=losses, out=flags.out, overwrite=flags.overwrite
    )
    print(summary.round(3).to_string(index=False, na_rep=""))
