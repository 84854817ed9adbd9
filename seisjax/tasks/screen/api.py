"""The public functions of `screen`."""

from typing import TYPE_CHECKING, Annotated, Any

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
    Within,
    command,
)
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import pandas as pd


@command("screen PATH... --out=DIR")
def screen(
    source: Waveforms,
    *,
    model: PathLike = "default",
    segments: Table | None = None,
    window_s: float | None = None,
    step_s: float | None = None,
    before_s: float | None = None,
    after_s: float | None = None,
    independent_files: bool = False,
    pairs: Table | None = None,
    pairs_table: str | None = None,
    threshold: Share = 0.5,
    reject_noise: bool = False,
    low_corner_hz: float | None = None,
    high_corner_hz: float | None = None,
    plots: Plots = 40,
    exclude: Names = (),
    channel_map: Renaming = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: Count | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Tells seismic signals from artifacts: spikes, steps, dead or clipped channels, hum.

    Writes segments.csv and report.html. Each channel of each file is one segment, unless you give
    --window_s, --segments or --pairs. With --segments, accepted.csv holds the rows of your table
    that pass. With --pairs, pairs.csv holds all of its rows, marked.

    Args:
        pairs: A CSV or SQLite table of correlation pairs. It needs `out`.
        pairs_table: Which table of the database `pairs`.
        threshold: The least score accepted.
        reject_noise: Also reject segments that hold only noise.
        low_corner_hz: The low corner of the band-pass filter for the paper's features.
        high_corner_hz: Its high corner.

    Returns:
        The rows of `segments.csv`, or with `pairs` one row of counts.
    """
    from seisjax.tasks.screen.run import screen_segments

    return run_job(screen, screen_segments, locals())


def screen_pairs(source: Waveforms, pairs: Table, out: PathLike, **options: Any) -> "pd.DataFrame":
    """`screen` with `pairs`: writes pairs.csv and segments.csv, and returns the counts."""
    return screen(source, pairs=pairs, out=out, **options)


@command("train screen PATH... --labels=FILE --out=DIR")
def train_screen(
    source: Waveforms,
    labels: Table,
    out: PathLike,
    *,
    model: Recipe = "default",
    init: PathLike | None = None,
    folds: Annotated[int, Within(2)] = 5,
    steps: Annotated[int, Within(10)] = 1500,
    log_scale: bool = True,
    balance: bool = True,
    before_s: float | None = None,
    after_s: float | None = None,
    independent_files: bool = False,
    seed: Seed = 0,
    exclude: Names = (),
    channel_map: Renaming = None,
    overwrite: bool = False,
) -> "pd.DataFrame":
    """Trains a screening model on your labels, and scores it with whole events held out.

    With under a thousand labels, pass --init=default.

    Args:
        labels: The store from `seisjax label`, or a table with label and file or trace_id, start
            and end.
        model: The recipe.
        init: default, or a model folder to go on from.
        folds: Folds of the cross-validation.
        steps: For default: updates of each network.
        log_scale: For paper: take the features' logarithms.
        balance: For paper: train on as many good as bad.

    Returns:
        The held-out scores, beside a baseline's.
    """
    from seisjax.tasks.screen.train import train

    return run_job(train_screen, train, locals())


@command("evaluate screen RESULT --labels=FILE")
def evaluate_screen(
    result: Table, labels: Table, *, by_station: bool = False, csv: bool = False
) -> "pd.DataFrame":
    """Scores how well the verdicts of `screen` agree with labels.

    Precision and recall are those of the good class. Noise-only and unsure segments are counted
    apart. A label that covers several rows is accepted only if all are.

    Args:
        result: The result's folder, its segments.csv, or the table from `seisjax.screen`.

    Returns:
        The columns `measure` and `value`.
    """
    from seisjax.tasks.screen.evaluate import evaluate

    return run_job(evaluate_screen, evaluate, locals())


def preview_screen(model: PathLike) -> Any:
    """A model's verdicts on single segments, for the labelling page."""
    from seisjax.tasks.screen.run import Preview

    return Preview(model)
