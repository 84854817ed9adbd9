"""`select` from Python."""

from typing import Any

import pandas as pd

from seisjax.io.events.data import open_events
from seisjax.io.stores.outputs import PathLike
from seisjax.tasks.select.decision import COLUMNS, concatenate, select_event
from seisjax.tasks.select.model import ClassChoice, Threshold, load_scorers


def select(
    stream: Any,
    inventory: Any = None,
    event: Any = None,
    *,
    model: PathLike = "default",
    wave_classes: ClassChoice = None,
    threshold: Threshold = None,
    amplitude_stage: bool = True,
) -> pd.DataFrame:
    """Scores every channel in every wave class, and says which to use. Nothing is changed.

    Args:
        stream: An ObsPy Stream or Trace, or paths to files, event folders or archives.
        inventory: An ObsPy Inventory or a path; by default what the folders or SAC headers hold.
        event: An ObsPy Event, Origin or Catalog, or a path; with the same default.
        model: "default", "paper", "snr", or a folder from `train_select` or `train_encode`.
        wave_classes: Names, or mappings that define classes; by default the model's.
        threshold: The least score accepted, for all classes or by name; by default the model's.
        amplitude_stage: Whether to reject amplitudes far from those of the other stations.

    Returns:
        The rows of `traces.csv`.
    """
    scorers = load_scorers(model, wave_classes, threshold)
    rows = concatenate(
        [
            select_event(data, scorers, amplitude_stage=amplitude_stage)
            for data in open_events(stream, inventory, event)
        ]
    )
    return pd.DataFrame({name: rows[name] for name in COLUMNS})
