"""`select` over events, with one in memory at a time."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd

from seisjax.engine.events import map_events
from seisjax.engine.parallel import Columns
from seisjax.engine.run import Run
from seisjax.io.events.data import EventData
from seisjax.tasks.select.decision import select_event
from seisjax.tasks.select.hints import what_would_fit
from seisjax.tasks.select.model import (
    chosen_classes,
    digest_of,
    load_scorers,
)
from seisjax.tasks.select.result import EventResult, Wanted, result_of
from seisjax.tasks.select.scorer import Scorer


def select_events(run: Run) -> pd.DataFrame | None:
    return result_of(run, select_parts(run, Wanted.of(run)))


def select_parts(run: Run, wanted: Wanted) -> list[Path]:
    options = run.options
    scorers = load_scorers(
        options.model, chosen_classes(options), options.threshold, options.components
    )
    run.facts |= {
        "model_digest": digest_of(options.model),
        "thresholds": {name: scorer.threshold for name, scorer in scorers.items()},
        "wave_classes": [scorer.wave_class.to_config() for scorer in scorers.values()],
    }
    work = functools.partial(_select_event, scorers, options.amplitude_stage, wanted)
    return map_events(run, work, options.stream, **run.facts)


def _select_event(
    scorers: dict[str, Scorer], amplitude_stage: bool, wanted: Wanted, data: EventData, part: Path
) -> Columns:
    result = EventResult(wanted, data, part)
    rows = select_event(data, scorers, amplitude_stage=amplitude_stage, on_windows=result.see)
    return result.finish(rows | {"hint": np.array(what_would_fit(rows, scorers))})
