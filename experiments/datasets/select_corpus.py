"""The default model's corpus for the labelled global data, kept in the work folder between runs."""

import dataclasses
import hashlib
import warnings
from pathlib import Path

import numpy as np
from ml_collections import ConfigDict

from experiments import harness
from seisjax.errors import InputWarning
from seisjax.io.events.data import EventData, open_events
from seisjax.io.stores.outputs import output_file
from seisjax.io.tables.labels import read_labels
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.signal.wave_classes import WAVE_CLASSES
from seisjax.tasks.select.corpus import Corpus
from seisjax.tasks.select.default import DefaultScorer
from seisjax.tasks.select.default_training import DEFAULT_THRESHOLD
from seisjax.tasks.select.train import build_corpus

UNTRAINED = {name: DefaultScorer(each, DEFAULT_THRESHOLD) for name, each in WAVE_CLASSES.items()}


def labelled_events() -> tuple[list[EventData], LabelIndex]:
    archive = harness.data_root() / "global"
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return list(open_events(archive)), LabelIndex(read_labels(archive / "labels.csv"))


def load_corpus(config: ConfigDict, workdir: Path) -> dict[str, Corpus]:
    settings = (config.copies, config.simulated_events, config.seed)
    path = workdir / f"corpus_{hashlib.sha256(repr(settings).encode()).hexdigest()[:8]}.npz"
    if not path.exists():
        built = build_corpus(*labelled_events(), UNTRAINED, *settings)
        columns = {
            f"{name}/{field}": column.astype(str) if column.dtype == object else column
            for name, corpus in built.items()
            for field, column in vars(corpus).items()
        }
        with output_file(path) as staging:
            np.savez(staging, allow_pickle=False, **columns)
    with np.load(path) as stored:
        return {
            name: Corpus(*(stored[f"{name}/{field.name}"] for field in dataclasses.fields(Corpus)))
            for name in WAVE_CLASSES
        }
