"""The shared local earthquake records with analysts' picks, cut for the picker."""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.harness import data_root
from seisjax.augment.local_events import Example
from seisjax.io.tables import read_table
from seisjax.io.tables.picks import read_picks
from seisjax.tasks.pick.cutting import cut_examples, cut_noise
from seisjax.tasks.pick.sources import Selection

REGIONS = ("ridgecrest", "sichuan_axi", "nz_alpine", "ncedc_a", "martinique")
# These picks lie ahead of the visible onsets. They are moved for training, never for scoring.
_EARLY_BY_NS = {"nz_alpine": 110_000_000}
_RECORDS = Selection(independent_files=True)


def waveforms(region: str) -> Path:
    return data_root() / "local" / region / "waveforms"


def labels(region: str) -> Path:
    return data_root() / "local" / region / "picks.csv"


@functools.cache
def examples(region: str) -> list[Example]:
    picks = read_picks(labels(region))
    picks["time_ns"] += _EARLY_BY_NS.get(region, 0)
    return [cut.example for cut in cut_examples(waveforms(region), picks, _RECORDS)]


def noise_records(regions: Sequence[str]) -> pd.DataFrame:
    """The `path` and `duration_s` of the noise from these regions' networks."""
    folder = data_root() / "local" / "noise"
    table = read_table(folder / "records.csv", required=["file", "source_set", "duration_s"])
    records = pd.DataFrame(
        {
            "path": [folder / f for f in table.text("file")],
            "duration_s": table.numbers("duration_s"),
        }
    )
    sources = ["ncedc_a" if name == "ncedc_c" else name for name in table.text("source_set")]
    return records[np.isin(sources, regions)]


def noise(regions: Sequence[str]) -> list[np.ndarray]:
    return cut_noise(list(noise_records(regions)["path"].unique()), _RECORDS)
