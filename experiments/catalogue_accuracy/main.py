"""How much of a network's catalogue `seisjax pick --associate` finds, and how near.

python -m experiments.catalogue_accuracy --config=configs/catalogue_accuracy.py --workdir=DIR
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from ml_collections import ConfigDict

import seisjax
from experiments import harness
from experiments.catalogue_accuracy import scores, simulated
from experiments.datasets.networks import NETWORKS, RealNetwork
from seisjax.errors import UsageError
from seisjax.io.tables import write_table
from seisjax.tasks.pick.network import to_map

# A catalogue this late matches only by chance.
_SHIFTS_S = (-150, -90, 90, 150)


def run(config: ConfigDict, workdir: Path) -> pd.DataFrame:
    if unknown := set(config.parts) - {*NETWORKS, "simulated"}:
        raise UsageError(f"config.parts has no {', '.join(sorted(unknown))}")
    rows = []
    for name in config.parts:
        if name == "simulated":
            rows += simulated_rows(config.seeds)
        else:
            network = NETWORKS[name](harness.data_root())
            found = real_rows(network, config[name], workdir / name, config.workers)
            rows += [{"data": name, **row} for row in found]
    table = pd.DataFrame(rows).round(2)
    write_table(workdir / "scores.csv", table)
    print(table.set_index(["data", "method"]).T.to_string(na_rep=""))
    return table


def real_rows(
    network: RealNetwork, settings: ConfigDict, out: Path, workers: int
) -> Iterator[dict[str, Any]]:
    given: dict[str, Any] = {"workers": workers, "inventory": network.stations, "overwrite": True}
    seisjax.pick(network.waveforms, model=settings.model, associate=True, out=out, **given)
    centre = network.events["latitude"].median(), network.events["longitude"].median()
    found, reference = (_flat(t, centre) for t in (pd.read_csv(out / "events.csv"), network.events))
    limits = settings.within_s, settings.within_km
    errors = scores.matched(found, reference, *limits)
    yield {"method": "pick --associate", **scores.summary(errors, len(found), len(reference))}

    shifted = (found.assign(time=found["time"] + shift_s) for shift_s in _SHIFTS_S)
    by_chance = [len(scores.matched(each, reference, *limits)) for each in shifted]
    yield {"method": "by chance", "matched": sum(by_chance) / len(by_chance)}

    # A trigger has no place, so its time is held against the analysts' first pick.
    triggers = seisjax.detect(network.waveforms, workers=workers)
    onsets, first_picks = (
        pd.DataFrame({"time": _seconds(times), "x": 0, "y": 0, "horizontal_error_km": 0})
        for times in (triggers.groupby("event")["time"].min(), network.first_picks)
    )
    count = len(scores.matched(onsets, first_picks, *limits))
    yield {"method": "detect", "matched": count, "others": len(onsets) - count}


def simulated_rows(seeds: int) -> Iterator[dict[str, Any]]:
    for name, layout in simulated.LAYOUTS.items():
        pairs = list(simulated.catalogues(layout, range(seeds)))
        limits = 1 + layout.width_km / 100, 3 + layout.width_km / 8
        errors = pd.concat(scores.matched(found, true, *limits) for found, true in pairs)
        counts = (sum(map(len, tables)) for tables in zip(*pairs, strict=True))
        yield {"data": "simulated", "method": name, **scores.summary(errors, *counts)}


def _flat(events: pd.DataFrame, centre: tuple[float, float]) -> pd.DataFrame:
    x, y = to_map(centre, *events[["latitude", "longitude"]].to_numpy(float).T)
    return events.assign(time=_seconds(events["time"]), x=x, y=y)


def _seconds(times: pd.Series) -> pd.Series:
    times = pd.to_datetime(times, format="ISO8601", utc=True)
    return (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
