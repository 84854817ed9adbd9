"""The cost of `seisjax audit` for one station's events, and its memory at ten times as many."""

from experiments.benchmark import inputs
from experiments.benchmark.measure import Measurement
from experiments.benchmark.whole_command import seisjax_cost

_EVENTS = 60


def run() -> list[Measurement]:
    with inputs.scratch_folder() as scratch:
        folders, kind = inputs.events(
            scratch, "events/station_gimel/*", events=_EVENTS, stations=1, duration_s=5400
        )
        many = folders[:: len(folders) // _EVENTS][:_EVENTS]
        few = many[::10]
        cold, short, long = (seisjax_cost("audit", each, scratch) for each in (few, few, many))
    return [
        Measurement(
            "`audit`: CPU time for each further event at one station",
            "",
            (long.cpu_s - short.cpu_s) / (len(many) - len(few)),
            "s",
            0.2,
            higher_is_better=False,
            compile_s=cold.cpu_s - short.cpu_s,
            detail=f"{kind}; the whole command takes {short.cpu_s:.1f} s for {len(few)} events and "
            f"{long.cpu_s:.1f} s for {len(many)}",
        ),
        Measurement(
            "`audit`: peak memory",
            "a tenth of the events",
            long.peak_gb,
            "GB",
            1,
            higher_is_better=False,
            detail=f"{kind}; {short.peak_gb:.2f} GB at a tenth",
        ),
    ]
