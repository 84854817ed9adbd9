"""Trains the default event classifier, and scores it on regions that it has not seen."""

import dataclasses
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

import seisjax
from experiments.datasets import event_classes
from experiments.datasets.event_types import SIMULATED, weighted
from experiments.harness import data_root
from seisjax.augment.sensor_events import CHANNEL_CLASSES, CLASSES
from seisjax.io.codes import station_of
from seisjax.learn.holdout import held_out, splits
from seisjax.tasks.classify.fitting import Schedule, Trainer
from seisjax.tasks.classify.model import Classifier, Layout

# Regions that are held out together. The others share the last fold.
_FOLDS = {
    SIMULATED: -1,
    **dict.fromkeys((event_classes.SOUTHERN_CALIFORNIA, event_classes.NORTHERN_CALIFORNIA), 0),
    "ten_regions": 0,
    **dict.fromkeys((event_classes.NORTHWEST, "martinique", "micro_kj", "guangdong"), 1),
    **dict.fromkeys((event_classes.NORWAY, "china", "sea_floor"), 2),
}
# Triggers from this long before an analyst's P to this long after the S are the earthquake's.
_MARGIN = pd.Timedelta(seconds=1)
_MAINSHOCK = "local/ridgecrest/waveforms/38443183.mseed"


class Findings(NamedTuple):
    """`real` has a row for each real record. The others have Ridgecrest's classes for each seed."""

    real: pd.DataFrame
    triggers: list[pd.Series]
    mainshock: list[pd.Series]


def prepare(config: ConfigDict) -> tuple[Trainer, pd.DataFrame]:
    """The real records come first."""
    real = event_classes.real_examples(config.records_a_set)
    made = event_classes.sequences(config.sequences, config.seed, real)
    made += event_classes.broadened_examples(config.seed)
    made += event_classes.simulated_examples(config.simulated_per_class, config.seed, real)
    schedule = Schedule(config.steps, config.variants, balance=0.0, seed=config.seed)
    trainer = Trainer(weighted(real + made, config.simulated_share), Layout(), schedule, CLASSES)
    table = pd.DataFrame(
        [(*item.example[1:4], item.source, _FOLDS.get(item.source, 3)) for item in real + made],
        columns=["label", "event", "station", "region", "fold"],
    )
    return trainer, table.assign(real=table.index < len(real))


def train_default(config: ConfigDict, workdir: Path) -> tuple[Classifier, Findings]:
    trainer, table = prepare(config)
    real, regions = table["real"].to_numpy(), table["fold"].to_numpy()
    triggers, found, mainshock, models = ridgecrest_triggers(), [], [], []

    def predict(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        models.append(fit(trainer, train))
        return np.array(CLASSES)[models[-1].probabilities(trainer.inputs[test]).argmax(axis=1)]

    model = fit(trainer, None)
    events = np.full(len(table), -1)
    events[regions >= 0] = trainer.folds(table["event"][regions >= 0].tolist(), 4)
    # A swarm is made of several events, so none is trained on here.
    usable = real | (regions < 0)
    table["events held out"] = held_out(
        predict, ((a & usable, b & real) for a, b in splits(events))
    )
    table["event fold"] = events
    for number in range(config.seeds):
        trainer.schedule = dataclasses.replace(trainer.schedule, seed=config.seed + number)
        models.clear()
        table[f"seed {number}"] = held_out(predict, ((a, b & real) for a, b in splits(regions)))
        folder = workdir / f"without_california_{number}"
        models[0].save(folder, "With California held out, to be scored on it.\n")
        found.append(_classes(_continuous(), folder, triggers))
        mainshock.append(_classes([data_root() / _MAINSHOCK], folder))
    return model, Findings(table[real], found, mainshock)


def fit(trainer: Trainer, used: np.ndarray | None) -> Classifier:
    return dataclasses.replace(trainer.fit(used), channel_classes=CHANNEL_CLASSES)


def ridgecrest_triggers() -> pd.DataFrame:
    """Those of `detect` that lie at the analysts' picks, on any component."""
    picks = pd.read_csv(_ridgecrest() / "picks.csv", parse_dates=["time"])
    spans = picks.groupby(["network", "station", "event_id"])["time"].agg(["min", "max"])
    triggers = seisjax.detect(_continuous(), workers=1)
    stations, kept = triggers["trace_id"].map(station_of), np.zeros(len(triggers), bool)
    for (network, station, _), first, last in spans.itertuples():
        inside = triggers["time"].between(first - _MARGIN, last + _MARGIN)
        kept |= inside & (stations == f"{network}.{station}")
    return triggers.loc[kept, ["trace_id", "time"]]


def _classes(files: list[Path], model: Path, triggers: pd.DataFrame | None = None) -> pd.Series:
    return seisjax.classify(files, model=model, segments=triggers, workers=1)["label"]


def _ridgecrest() -> Path:
    return data_root() / "local/continuous/ridgecrest"


def _continuous() -> list[Path]:
    return sorted(_ridgecrest().glob("*.20190704.mseed"))
