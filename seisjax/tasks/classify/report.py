"""The report of `classify`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seisjax.engine.run import Run
from seisjax.io.waveforms.segments import Segment
from seisjax.report.verdicts import Verdicts, segment_waveform, write_verdict_report


def write_report(run: Run, segments: Sequence[Segment], table: pd.DataFrame) -> None:
    """`table` is classes.csv, with a row for each segment."""
    if not run.folder:
        return
    chances, onsets = table["probability"].to_numpy(float), table["onset"]
    write_verdict_report(
        run.folder / "report.html",
        "Classified segments",
        f"{len(table):,} segments, with model {run.options.model}. Plots show the raw samples, "
        "with a line at the onset that was judged.",
        Verdicts(table["label"].tolist(), "probability", chances, chances),
        waveform_of=lambda row: segment_waveform(segments[row], onsets.iloc[row].value),
        plots=run.options.plots,
        unused=table["reason"][np.isnan(chances)],
    )
