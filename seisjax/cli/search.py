"""usage: seisjax search INDEX --like=ID [--out=DIR]

Finds the waveforms most like one trace. INDEX is a result folder of `seisjax encode`, or its
encodings.npz. ID is NET.STA.LOC.CHA, or EVENT/NET.STA.LOC.CHA if several events hold the trace.

Prints the neighbours, nearest first. With --out, also writes neighbours.csv and neighbours.png.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as shared


def define_flags(flags: FlagValues) -> None:
    absl_flags.DEFINE_string("like", None, "The trace to look for.", flag_values=flags)
    shared.require(flags, "like")
    absl_flags.DEFINE_integer("count", 10, "How many to find.", lower_bound=1, flag_values=flags)
    absl_flags.DEFINE_string("out", None, "A folder for the table and a plot.", flag_values=flags)
    absl_flags.DEFINE_bool(
        "overwrite", False, "Replace an earlier result in --out.", flag_values=flags
    )


def run(paths: list[str], flags: FlagValues) -> None:
    shared.require_paths(paths, "INDEX", exactly_one=True)
    from seisjax.tasks.encode.search import search

    table = search(
        paths[0],
        flags.like,
        count=flags.count,
        out=flags.out or None,
        overwrite=flags.overwrite,
        flags=shared.values(flags),
    )
    if table.empty:
        print("The index holds no other waveform.")
    else:
        print(table.to_string(index=False, na_rep="", float_format="{:.4g}".format))
