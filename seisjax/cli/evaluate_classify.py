"""usage: seisjax evaluate classify RESULT --labels=FILE

Prints the accuracy, the recall of each class and the confusion matrix of RESULT, a folder from
`seisjax classify` or its classes.csv. For a gate it prints the work saved and the true events
lost. Guesses that never see a waveform stand beside them.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common


def define_flags(flags: FlagValues) -> None:
    common.define_labels(flags)
    text = "For a gate: the labels that are true events."
    absl_flags.DEFINE_list("keep", [], text, flag_values=flags)
    absl_flags.DEFINE_bool("csv", False, "Print only the scores, as CSV.", flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths, "RESULT", exactly_one=True)
    from seisjax.tasks.classify.evaluate import evaluate_classify

    scores, confusion = evaluate_classify(paths[0], flags.labels, keep=flags.keep)
    if flags.csv:
        print(scores.to_csv(index=False), end="")
    else:
        print(scores.round(3).to_string(index=False), confusion.to_string(index=False), sep="\n\n")
