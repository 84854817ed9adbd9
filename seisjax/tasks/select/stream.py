"""`selected_windows`: a run of `select` that gives its accepted windows as a Stream."""

import obspy

from seisjax.engine.run import Run
from seisjax.tasks.select.products import stored_traces
from seisjax.tasks.select.result import Wanted, result_of
from seisjax.tasks.select.run import select_parts


def accepted_windows(run: Run) -> obspy.Stream:
    # Among the facts, so that the parts of a plain run are not taken for these.
    run.facts["returns_windows"] = True
    parts = select_parts(run, Wanted.of(run)._replace(traces=True))
    result_of(run, parts)
    return obspy.Stream([trace for part in parts for trace in stored_traces(part)])
