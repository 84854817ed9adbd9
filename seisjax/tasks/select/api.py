"""The public functions of `select`."""

import inspect
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

from seisjax.engine.options import (
    Count,
    Events,
    Names,
    PathLike,
    Recipe,
    Renaming,
    Seed,
    Stations,
    Table,
    Waveforms,
    Within,
    command,
)
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import obspy
    import pandas as pd

    from seisjax.tasks.select.judge import Judge

# Names of classes, or in Python also mappings that define classes of your own.
WaveClasses = Sequence[str | Mapping[str, Any]] | str | None


@command("select PATH... --out=DIR")
def select(
    stream: Waveforms,
    inventory: Stations = None,
    event: Events = None,
    *,
    model: PathLike = "default",
    wave_classes: WaveClasses = None,
    config: PathLike | None = None,
    components: str | None = None,
    threshold: float | Mapping[str, float] | None = None,
    amplitude_stage: bool = True,
    write_accepted: bool = True,
    write_windows: Literal["mseed", "sac"] | None = None,
    exclude: Names = (),
    units: str | None = None,
    channel_map: Renaming = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: Count | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Scores an earthquake's records and selects those worth using.

    PATH is an event folder (waveforms, station metadata and one event), a folder of event folders,
    or files. Writes traces.csv, events.csv, report.html, and the accepted records in accepted/.

    Args:
        model: default, paper, snr (a signal-to-noise rule), autoencoder, or a folder from
            `seisjax train select` or `seisjax train encode`.
        wave_classes: Among body, mantle, surface, p, sks, rayleigh, love, regional and your own.
            By default those in `config`, or else the first three and the others where they fit.
        components: Such as ZRT or ZNE: score every class on these, instead of on its own.
        threshold: The least score accepted: one number, or by class as body=0.9,mantle=0.5. By
            default the model's. Above 1, for a class of your own, it is a signal-to-noise ratio.
        amplitude_stage: Reject amplitudes far from those of the event's other stations.
        write_accepted: Copy the accepted records to accepted/, as an event folder each.
        write_windows: Also write the accepted windows, corrected and filtered, to windows/.

    Returns:
        The rows of `traces.csv`: every channel, in each wave class that uses it.
    """
    from seisjax.tasks.select.run import select_events

    return run_job(select, select_events, locals())


def selected_windows(
    stream: Waveforms, inventory: Stations = None, event: Events = None, **options: Any
) -> "obspy.Stream":
    """The windows that `select` accepts, corrected and filtered. `options` are its keywords.

    Each trace has full SAC headers, and `event`, `wave_class` and `score` in its `stats`.
    """
    from seisjax.tasks.select.stream import accepted_windows

    arguments = inspect.signature(select).bind(stream, inventory, event, **options)
    arguments.apply_defaults()
    return run_job(select, accepted_windows, arguments.arguments)


def window_judge(
    model: PathLike | Mapping[str, Any], threshold: float | Mapping[str, float] | None = None
) -> "Judge":
    """For other jobs: cuts an open event's windows, and judges them as `select` does."""
    from seisjax.tasks.select.judge import Judge

    return Judge(model, threshold)


@command("train select PATH... --labels=FILE --out=DIR")
def train_select(
    data: Waveforms,
    labels: Table,
    out: PathLike,
    *,
    inventory: Stations = None,
    event: Events = None,
    model: Recipe | None = None,
    init: PathLike | None = None,
    wave_classes: WaveClasses = None,
    config: PathLike | None = None,
    passes: Count | None = None,
    balanced: bool = False,
    copies: Count | None = None,
    simulated_events: Annotated[int, Within(0)] = 0,
    steps: Count = 4000,
    seed: Seed = 0,
    exclude: Names = (),
    units: str | None = None,
    channel_map: Renaming = None,
    overwrite: bool = False,
) -> "pd.DataFrame":
    """Trains a selection model on your labels, and scores it with whole events held out.

    With a hundred labels or so, pass --init=default to adapt the bundled model to your taste.

    Args:
        data: Event folders, archives of them, files, or a Stream.
        labels: The store from `seisjax label`, or a table with event, trace_id, wave_class and
            label.
        model: The recipe. By default that of `init`, or else default.
        init: default, paper or a folder to go on from. Classes with no labels stay as they are.
        passes: For paper: passes over the labels. By default enough to show 1000 examples.
        balanced: For paper: as many good as bad examples, with no Shannon weighting.
        copies: For default: faulty copies of each record. By default 12,000 in all.
        simulated_events: For default: simulated events to learn from as well.
        steps: For default: updates of each network.

    Returns:
        The held-out scores, beside those of the signal-to-noise rule.
    """
    from seisjax.tasks.select.train import train

    return run_job(train_select, train, locals())


@command("evaluate select RESULT --labels=FILE")
def evaluate_select(
    result: Table,
    labels: Table,
    *,
    max_loss_percent: Sequence[float] = (2.0, 10.0),
    by_station: bool = False,
    csv: bool = False,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> "pd.DataFrame":
    """Scores a result of `select` against labels, with the signal-to-noise rule (snr) beside it.

    Unsure labels are left out, and a trace with no score counts as rejected.

    Args:
        result: The result's folder, its traces.csv, or the table from `seisjax.select`.
        max_loss_percent: Shares of good traces that you could lose. Each gives a row with its
            threshold and the share of bad traces that it removes.
        out: A folder for the summary, the whole trade-off curve and its plot.

    Returns:
        For each class: what was `accepted`, then `score` and `snr` at each loss.
    """
    from seisjax.tasks.select.evaluate import evaluate

    return run_job(evaluate_select, evaluate, locals())


def preview_select(options: Any) -> Any:
    """A model's verdicts on single events, for the labelling page."""
    from seisjax.tasks.select.preview import Preview

    return Preview(options)
