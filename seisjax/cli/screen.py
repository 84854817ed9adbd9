"""usage: seisjax screen PATH... --out=DIR

Tells seismic signals from artifacts (spikes, steps, dead or clipped channels, hum) and writes
segments.csv. Each channel of each file is one segment, unless you give --window_s, --segments
or --pairs. With --segments, accepted.csv holds the rows of your table that pass. With --pairs,
pairs.csv holds all of its rows, marked.
"""

from pathlib import Path
from typing import Any

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common
from seisjax.cli.segment_flags import define_corners, define_cutting
from seisjax.errors import InputError, UsageError, warn

_NOT_FOR_PAIRS = ("segments", "window_s", "step_s", "low_corner_hz", "high_corner_hz")


def define_flags(flags: FlagValues) -> None:
    common.define_output(flags)
    common.define_model(flags)
    define_cutting(flags)
    absl_flags.DEFINE_string("pairs", None, "A CSV or SQLite table of correlation pairs.", flags)
    absl_flags.DEFINE_string("pairs_table", None, "Which table of the database --pairs.", flags)
    absl_flags.DEFINE_float("threshold", 0.5, "The least score accepted.", flag_values=flags)
    absl_flags.DEFINE_bool(
        "reject_noise", False, "Also reject segments that hold only noise.", flag_values=flags
    )
    define_corners(flags, "for the paper's features")
    common.define_parallel(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths)
    options = common.values(flags)
    if flags.pairs is not None:
        return _run_pairs(paths, options)
    if options.pop("pairs_table") is not None:
        raise UsageError("--pairs_table needs --pairs")
    del options["pairs"]
    from seisjax.tasks.screen.api import screen

    table, path = screen(paths, **options), Path(flags.out) / "segments.csv"
    scored, accepted = int(table["score"].notna().sum()), int(table["accepted"].sum())
    if len(table) and not scored:
        raise InputError(f"nothing could be scored ({table['reason'].mode()[0]}). See {path}")
    if len(table) and not accepted:
        warn("nothing was accepted")
    print(
        f"Accepted {accepted:,} of {scored:,} scored segments; {len(table) - scored:,} not scored."
    )
    reasons = table["reason"][table["score"].notna() & ~table["accepted"]].value_counts()
    if len(reasons):
        print("Rejected:", ", ".join(f"{count:,} {reason}" for reason, count in reasons.items()))
    print(f"Table: {path}")


def _run_pairs(paths: list[str], options: dict[str, Any]) -> None:
    for name in _NOT_FOR_PAIRS:
        if options.pop(name):
            raise UsageError(f"--{name} does not go with --pairs, whose table says what to cut")
    from seisjax.tasks.screen.pairs import screen_pairs

    counts, out = screen_pairs(paths, **options).iloc[0], Path(options["out"])
    if counts["segments"] and not counts["segments_scored"]:
        raise InputError(f"no segment could be scored. See {out / 'segments.csv'}")
    print(
        f"Accepted {counts['pairs_accepted']:,} of {counts['pairs']:,} pairs; scored "
        f"{counts['segments_scored']:,} of their {counts['segments']:,} distinct segments."
    )
    print(f"Table: {out / 'pairs.csv'}")
