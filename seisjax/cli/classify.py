"""usage: seisjax classify PATH... --out=DIR

Names the type of the strongest event in each segment (local, regional, teleseism, spike or
monochromatic) and writes classes.csv. Each channel of each file is one segment, unless you give
--window_s or --segments. With --model=gate it tells true triggers from false ones.
"""

from pathlib import Path

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common
from seisjax.cli.segment_flags import define_cutting
from seisjax.errors import InputError


def define_flags(flags: FlagValues) -> None:
    common.define_output(flags)
    text = "default, paper, gate, paper_gate, or a folder from `seisjax train classify`."
    absl_flags.DEFINE_string("model", "default", text, flag_values=flags)
    define_cutting(flags)
    text = "The least probability of an event that a gate keeps. By default its own."
    absl_flags.DEFINE_float("threshold", None, text, flag_values=flags)
    common.define_parallel(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths)
    from seisjax.tasks.classify.api import classify

    table, path = classify(paths, **common.values(flags)), Path(flags.out) / "classes.csv"
    counts = table["label"].replace("", "not scored").value_counts()
    if len(table) and (table["label"] == "").all():
        raise InputError(f"nothing could be scored ({table['reason'].mode()[0]}). See {path}")
    print(", ".join(f"{count:,} {label}" for label, count in counts.items()) or "No segments")
    if "accepted" in table and len(table):
        print(f"Work saved: {1 - table['accepted'].mean():.0%}")
    print(f"Table: {path}")
