"""The report of `screen`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seisjax.engine.run import Run
from seisjax.io.waveforms.segments import Segment
from seisjax.report.verdicts import Verdicts, segment_waveform, write_verdict_report


def write_report(
    run: Run, segments: Sequence[Segment], table: pd.DataFrame, total: int = 0
) -> None:
    """`table` has the columns of segments.csv, and a row for each segment: the first of `total`."""
    if not run.folder:
        return
    options, scores = run.options, table["score"].to_numpy(float)
    names = [
        ("Accepted" if accepted else "Rejected") + f" as {kind}" * bool(kind)
        for accepted, kind in zip(table["accepted"].tolist(), table["kind"].tolist(), strict=True)
    ]
    first = "the first " * (total > len(table))
    write_verdict_report(
        run.folder / "report.html",
        "Screened segments",
        f"{table['accepted'].sum():,} of {first}{len(table):,} segments accepted, with model "
        f"{options.model} and a threshold of {options.threshold:g}. Plots show the raw samples.",
        Verdicts(names, "score", scores, abs(scores - options.threshold)),
        waveform_of=lambda row: segment_waveform(segments[row], segments[row].pick_ns),
        plots=options.plots,
        unused=table["reason"][np.isnan(scores)],
    )
