"""The public functions of `pick`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Union

from seisjax.engine.options import (
    Count,
    ExtraFlags,
    Names,
    PathLike,
    Plots,
    Recipe,
    Renaming,
    Seed,
    Share,
    Stations,
    Table,
    Time,
    Waveforms,
    Within,
    command,
)
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import obspy
    import pandas as pd

Picks = Union[Table, "obspy.Catalog"]


@command("pick PATH... --out=DIR")
def pick(
    source: Waveforms,
    *,
    model: PathLike = "default",
    threshold: float | None = None,
    p_threshold: float | None = None,
    s_threshold: float | None = None,
    independent_files: bool = False,
    start: Time = None,
    end: Time = None,
    channels: Names = (),
    inventory: Stations = None,
    associate: bool = False,
    velocity_model: PathLike | None = None,
    min_picks: Annotated[int, Within(4)] | None = None,
    margin_km: Annotated[float, Within(0, 1000)] | None = None,
    max_depth_km: Annotated[float, Within(0.1, 700)] | None = None,
    plots: Plots = 8,
    exclude: Names = (),
    units: str | None = None,
    channel_map: Renaming = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: Count | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Picks P and S arrivals in triggered records or continuous data.

    PATH is a waveform file, a folder, an SDS archive or a SeisBench data set. Writes picks.csv,
    picks.xml (QuakeML), picks_pyocto.csv, picks_gamma.csv, channels.csv (what became of each
    channel), coverage.csv (the times that were picked) and report.html. With coordinates it also
    writes stations_pyocto.csv and stations_gamma.csv.

    Args:
        threshold: The lowest probability to report. By default the model's own for each phase.
        p_threshold: The same for P alone.
        s_threshold: The same for S alone.
        start: Report no pick before this UTC time. Earlier data still serve as context.
        end: Report none from this UTC time on.
        units: What the samples are, such as nm/s, if they are corrected already.
        inventory: Station metadata to use instead of what the folders hold. Responses give
            amplitudes in m/s.
        associate: Group the picks into located earthquakes with local magnitudes, in events.csv,
            arrivals.csv and events.xml. It needs `out`, coordinates and the extra `associate`.
        velocity_model: A file of layers. By default one among the inputs, or else iasp91.
        min_picks: The fewest picks of an earthquake. By default 5 to 10, by the network's size,
            and a loose fit of 5 or 6 at no more than half the stations is dropped.
        margin_km: How far beyond the stations to search. By default a third of their extent.
        max_depth_km: How deep to search. By default half their extent, and at least 20.

    Returns:
        The rows of `picks.csv`. Unused channels are named in warnings.
    """
    from seisjax.tasks.pick.run import pick_records

    return run_job(pick, pick_records, locals())


def pick_curves(
    source: Waveforms, *, model: PathLike = "default", channels: Names = ()
) -> "obspy.Stream":
    """The curves behind the picks, at 100 Hz, held in memory.

    The last letter of a channel is P or S for the probability of that arrival within
    0.4 s, or F for the paper's F(t).
    """
    from seisjax.tasks.pick.run import curves_of

    return curves_of(source, model, channels)


def preview_pick(model: PathLike) -> Any:
    """The records and a model's picks in them, for the labelling page."""
    from seisjax.tasks.pick.preview import Preview

    return Preview(model)


@command("train pick PATH... --out=DIR")
def train_pick(
    source: Waveforms,
    labels: Picks | None = None,
    *,
    out: PathLike,
    model: Recipe = "default",
    init: PathLike | None = None,
    noise: Waveforms | None = None,
    steps: Count | None = None,
    held_out_share: Share = 0.15,
    independent_files: bool = False,
    seed: Seed = 0,
    exclude: Names = (),
    channel_map: Renaming = None,
    overwrite: bool = False,
    flags: ExtraFlags = None,
) -> "pd.DataFrame":
    """Trains a picker on your picks, and scores it on held-out events beside the bundled one.

    With under a few thousand picks, pass --init=default.

    Args:
        labels: A table (station, phase, time) or a bulletin. A SeisBench data set brings its own.
            Rows whose `split` is `test` are never used.
        model: The recipe.
        init: default, paper or a model folder to go on from, instead of random weights.
        noise: Records without earthquakes, to mix in beside the noise before each event.
        steps: Updates: 5000, or 500 with `init`. For paper, trials in choosing pairs: 100.
        held_out_share: The share of events to score, and not to train on.

    Returns:
        The held-out scores.
    """
    from seisjax.tasks.pick.train import train

    return run_job(train_pick, train, locals())


@command("evaluate pick RESULT --labels=FILE")
def evaluate_pick(
    picks: Picks,
    labels: Picks,
    *,
    tolerances_s: Sequence[float] = (0.01, 0.1, 0.5),
    split: str | None = None,
    by_station: bool = False,
    csv: bool = False,
) -> "pd.DataFrame":
    """Scores the recall, precision and timing of picks, for P, S and all.

    Recall is the share of reference picks (those marked `primary`, if the table says) with a pick
    of the same phase within each tolerance. Precision is the share of picks within the widest
    tolerance of a reference pick of either phase; `same_phase_precision` asks for the same one.
    Residuals are pick minus reference, within the widest tolerance.

    Args:
        picks: A result of `pick`, as a table or a folder, or another picker's picks.
        labels: The reference picks: tables, bulletins, SAC files, a folder of them or a SeisBench
            set. Those that no data cover are left out.
        tolerances_s: Errors up to which an arrival counts as found.
        split: Score only the files with this value in the labels' `split` column.
    """
    from seisjax.tasks.pick.evaluate import evaluate

    return run_job(evaluate_pick, evaluate, locals())
