"""The public functions of `detect`."""

from typing import TYPE_CHECKING

from seisjax.engine.options import (
    Count,
    Names,
    PathLike,
    Plots,
    Renaming,
    Seed,
    Time,
    Waveforms,
    command,
)
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import obspy
    import pandas as pd


@command("detect PATH... --out=DIR")
def detect(
    source: Waveforms,
    *,
    model: str = "default",
    on: float | None = None,
    off: float | None = None,
    warm_up_s: float | None = None,
    short_s: float | None = None,
    long_s: float | None = None,
    rate_hz: float | None = None,
    high_pass_hz: float | None = None,
    low_pass_hz: float | None = None,
    learning_rate: float | None = None,
    min_stations: Count = 3,
    coincidence_s: float = 5.0,
    independent_files: bool = False,
    start: Time = None,
    end: Time = None,
    channels: Names = (),
    plots: Plots = 8,
    seed: Seed = 0,
    exclude: Names = (),
    channel_map: Renaming = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: Count | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Triggers on continuous data, with no labels and no tuning.

    PATH is a waveform file, a folder or an SDS archive. Writes triggers.csv, events.csv (triggers
    of several stations together), channels.csv (what became of each channel) and report.html.

    Args:
        model: default, paper, filtered_sta_lta or sta_lta.
        on: The score at which a trigger begins. By default the model's own.
        off: The score at which it ends. By default the model's own.
        warm_up_s: Seconds without triggers at the start and after each gap. By default 5.
        short_s: Seconds over which the score is averaged. By default 1.5, or 1 for STA/LTA.
        long_s: Seconds over which the background is averaged. By default 20 for default, else 30.
        rate_hz: The rate that the trigger works at, which scales its bands. By default 50.
        high_pass_hz: The lower corner. By default 1.
        low_pass_hz: The upper corner of filtered_sta_lta. By default 10.
        learning_rate: How fast the network follows the noise. By default 0.1 for paper, and 0
            for default, which then runs its bands alone and far faster.
        min_stations: Stations that make an event.
        coincidence_s: Seconds within which they must trigger.
        start: Report no trigger or event that begins before this UTC time. Earlier data still
            serve as context.
        end: Report none that begins from this UTC time on.

    Returns:
        The rows of `triggers.csv`. Unused channels are named in warnings.
    """
    from seisjax.tasks.detect.run import detect_triggers

    return run_job(detect, detect_triggers, locals())


def trigger_curves(
    source: Waveforms, *, model: str = "default", **settings: float | None
) -> "obspy.Stream":
    """The score that `detect` holds against its thresholds, for each channel, in memory.

    `settings` are the keywords of `detect` from `on` to `learning_rate`, and `seed`.
    """
    from seisjax.tasks.detect.run import curves_of

    return curves_of(source, model, settings)
