"""usage: seisjax detect PATH... --out=DIR

Triggers on each channel, with no labels and no tuning, and groups the triggers of several
stations into events. PATH is a waveform file, a folder or an SDS archive.

Writes triggers.csv, events.csv and channels.csv (what became of each channel). A run that was
stopped goes on when repeated.
"""

import sys

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common

_SETTINGS = {
    "on": "The score at which a trigger begins. By default the model's own.",
    "off": "The score at which it ends. By default the model's own.",
    "warm_up_s": "Seconds without triggers at the start and after each gap. By default 5.",
    "short_s": "Seconds over which the score is averaged. By default 1.5, or 1 for STA/LTA.",
    "long_s": "Seconds over which the background is averaged. By default 20 for default, else 30.",
    "rate_hz": "The rate that the data are brought to. By default 50.",
    "high_pass_hz": "The lower corner. By default 1.",
    "low_pass_hz": "The upper corner of filtered_sta_lta. By default 10.",
    "learning_rate": "How fast the network follows the noise. By default 0.1.",
}


def define_flags(flags: FlagValues) -> None:
    common.define_output(flags)
    absl_flags.DEFINE_string(
        "model", "default", "default, paper, filtered_sta_lta or sta_lta.", flag_values=flags
    )
    for name, text in _SETTINGS.items():
        absl_flags.DEFINE_float(name, None, text, flag_values=flags)
    absl_flags.DEFINE_integer(
        "min_stations", 3, "Stations that make an event.", lower_bound=1, flag_values=flags
    )
    absl_flags.DEFINE_float(
        "coincidence_s", 5.0, "Seconds within which they must trigger.", flag_values=flags
    )
    common.define_independent_files(flags)
    for name, text in (
        ("start", "Use no data before this UTC time."),
        ("end", "Use no data from this UTC time on."),
        ("channels", "Patterns for channel codes or ids, such as '??Z' or 'CI.*.*.HH?'."),
    ):
        absl_flags.DEFINE_string(name, None, text, flag_values=flags)
    common.define_seed(flags)
    common.define_parallel(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths)
    from seisjax.tasks.detect.api import detect

    options = common.values(flags)
    options["channels"] = flags.channels or ()
    triggers = detect(paths, **options)
    print(
        f"{len(triggers) or 'No'} trigger(s), {triggers['event'].nunique() or 'no'} event(s) on "
        f"{flags.min_stations} or more stations. Wrote {flags.out}",
        file=sys.stderr,
    )
