"""usage: seisjax demo [--out=DIR]

Runs `seisjax select` on built-in examples: two real records that ship inside ObsPy (an earthquake
and a quiet day) and one simulated event with known faults. It needs no network.

The examples go to DIR/events and the result to DIR/result.
"""

from pathlib import Path

from absl.flags import FlagValues

from seisjax.cli import flags as shared
from seisjax.cli.select import report
from seisjax.errors import UsageError


def define_flags(flags: FlagValues) -> None:
    shared.define_output(flags, default="seisjax-demo")
    shared.define_model(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    if paths:
        raise UsageError("demo takes no PATH; `seisjax select` runs on your own data")
    from seisjax.tasks.demo.run import run_demo

    summary = run_demo(flags.out, model=flags.model, overwrite=flags.overwrite)
    report(summary, Path(flags.out).resolve() / "result")
