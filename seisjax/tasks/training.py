"""What each job's `train(run)` shares: it reads examples, fits, scores held-out ones, finishes."""

import os
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from seisjax.engine.run import Run
from seisjax.io.tables.labels import SegmentLabel
from seisjax.io.waveforms.segments import Segment, labelled_segments
from seisjax.report.markdown import model_card


def finish(
    run: Run,
    save: Callable[[Path, str], None],
    scores: pd.DataFrame,
    *about: str | pd.DataFrame,
    table: str = "scores.csv",
) -> pd.DataFrame:
    """Writes the scores, and calls `save(folder, card)`. `about` says how they were measured."""
    recipe, given = run.facts.get("model") or run.options.model, run.given("labels", "init")
    origin = f"Trained by `seisjax {run.name}` with the `{recipe}` recipe"
    for option, words in (("labels", "on the labels in"), ("init", "going on from")):
        if isinstance(path := given.get(option), str | os.PathLike):
            origin += f", {words} `{Path(path).name}`"
    origin += ". `run.json` has the options."
    results = scores if len(scores) else "Nothing was held out, so there are none."
    save(run.output, model_card(run.name.split()[-1], "", origin, *about, "## Scores", results))
    run.write(table, scores)
    run.show(scores)
    return scores


def labelled_segments_of(
    run: Run, before_s: float, after_s: float
) -> list[tuple[Segment, SegmentLabel]]:
    """Each of the job's `labels` with its segment, cut as long as its model needs."""
    reading = run.given("independent_files")
    reading.update(before_s=before_s, after_s=after_s)
    return labelled_segments(
        run.options.source, run.options.labels, overrides=run.overrides, **reading
    )
