"""usage: seisjax pick PATH... --out=DIR

Picks P and S arrivals in triggered records or continuous data. PATH is a waveform file, a
folder, an SDS archive or a SeisBench data set.

Writes picks.csv, picks.xml (QuakeML), picks_pyocto.csv, picks_gamma.csv, channels.csv (what
became of each channel) and report.html. A run that was stopped goes on when repeated.
"""

import sys

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common


def define_flags(flags: FlagValues) -> None:
    common.define_output(flags)
    common.define_model(flags)
    absl_flags.DEFINE_float(
        "threshold",
        None,
        "The lowest probability to report. By default the model's own.",
        flag_values=flags,
    )
    common.define_independent_files(flags)
    for name, text in (
        ("start", "Use no data before this UTC time."),
        ("end", "Use no data from this UTC time on."),
        ("channels", "Patterns for channel codes or ids, such as 'HH?,CI.*.*.EH?'."),
        ("inventory", "Station metadata, to tell which channel is vertical."),
    ):
        absl_flags.DEFINE_string(name, None, text, flag_values=flags)
    absl_flags.DEFINE_integer(
        "plots", 8, "Records to plot in report.html.", lower_bound=0, flag_values=flags
    )
    common.define_parallel(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths)
    from seisjax.tasks.pick.api import Job
    from seisjax.tasks.pick.run import write_pick_results
    from seisjax.tasks.pick.sources import Selection

    selection = Selection(
        flags.independent_files, flags.start, flags.end, flags.channels or (), flags.inventory
    )
    summary = write_pick_results(
        paths,
        flags.out,
        Job(flags.model, flags.threshold, selection, flags.workers, flags.scheduler),
        plots=flags.plots,
        overwrite=flags.overwrite,
        flags=common.values(flags),
    )
    unused = f" ({summary.channels_unused} not used: see channels.csv)"
    print(
        f"{summary.picks or 'No'} picks on {summary.channels_used} channels"
        f"{unused if summary.channels_unused else ''}. Wrote {flags.out}",
        file=sys.stderr,
    )
