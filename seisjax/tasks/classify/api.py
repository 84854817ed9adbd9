"""The public functions of `classify`."""

from typing import TYPE_CHECKING, Any

from seisjax.engine.options import (
    Count,
    Names,
    PathLike,
    Plots,
    Recipe,
    Renaming,
    Seed,
    Share,
    Table,
    Waveforms,
    command,
)
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import pandas as pd

    from seisjax.tasks.classify.evaluate import Evaluation


@command("classify PATH... --out=DIR")
def classify(
    source: Waveforms,
    *,
    model: PathLike = "default",
    segments: Table | None = None,
    window_s: float | None = None,
    step_s: float | None = None,
    before_s: float | None = None,
    after_s: float | None = None,
    independent_files: bool = False,
    threshold: Share | None = None,
    plots: Plots = 40,
    exclude: Names = (),
    channel_map: Renaming = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: Count | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Names the type of the strongest event in each segment.

    The types are local, regional, teleseism, noise, spike and monochromatic. Writes classes.csv and
    report.html. Each channel of each file is one segment, unless you give --window_s or --segments.
    A sensor's components are judged together. With --model=gate it tells true triggers from false
    ones.

    Args:
        model: default, paper, gate, paper_gate, or a folder from `seisjax train classify`.
        threshold: The least probability of an event that a gate keeps. By default its own.

    Returns:
        The rows of `classes.csv`. A segment that cannot be scored has no label, and a reason.
    """
    from seisjax.tasks.classify.run import classify_segments

    return run_job(classify, classify_segments, locals())


@command("train classify PATH... --labels=FILE --out=DIR")
def train_classify(
    source: Waveforms,
    labels: Table,
    out: PathLike,
    *,
    model: Recipe = "default",
    keep: Names = (),
    max_loss: Share = 0.01,
    folds: int = 4,
    steps: Count = 1000,
    balance: Share = 0.5,
    independent_files: bool = False,
    seed: Seed = 0,
    exclude: Names = (),
    channel_map: Renaming = None,
    overwrite: bool = False,
) -> "pd.DataFrame":
    """Trains a classifier on any classes of your own, or with --keep a gate.

    It is scored with whole events and whole stations held out.

    Args:
        labels: The store from `seisjax label`, or a table with label, file or trace_id and times,
            and event.
        model: The recipe.
        keep: Train a gate, for which these labels are true events and all others false triggers.
        max_loss: The share of true events that a gate may lose.
        folds: Folds of the cross-validation; 0 skips it.
        steps: Updates of each network.
        balance: 1 gives each class the same weight, 0 each example.

    Returns:
        The held-out scores, beside the baselines'.
    """
    from seisjax.tasks.classify.train import train

    return run_job(train_classify, train, locals())


@command("evaluate classify RESULT --labels=FILE")
def evaluate_classify(
    result: Table, labels: Table, *, keep: Names = (), by_station: bool = False, csv: bool = False
) -> "Evaluation":
    """Scores the accuracy and each class's recall, or a gate's work saved and events lost.

    A segment that was not scored counts as wrong. The baselines guess each label from those of the
    other events, and never see a waveform.

    Args:
        result: The result's folder, its classes.csv, or the table from `seisjax.classify`.
        keep: For a gate: the labels that are true events.

    Returns:
        The tables `scores` and `confusion`.
    """
    from seisjax.tasks.classify.evaluate import evaluate

    return run_job(evaluate_classify, evaluate, locals())


def preview_classify(model: PathLike) -> Any:
    """A model's classes for single segments, for the labelling page."""
    from seisjax.tasks.classify.run import Preview

    return Preview(model)
