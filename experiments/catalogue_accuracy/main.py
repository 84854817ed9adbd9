"""How much of a network's catalogue `seisjax pick --associate` finds, and how near.

python -m experiments.catalogue_accuracy --config=configs/catalogue_accuracy.py --workdir=DIR
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from ml_collections import ConfigDict

import seisjax
from experiments import harness
from experiments.catalogue_accuracy import baselines, scores, simulated
from experiments.datasets.networks import NETWORKS, RealNetwork
from seisjax.errors import UsageError
from seisjax.io.tables import write_table
from seisjax.tasks.pick.network import site_of, to_map

# A catalogue this late matches only by chance.
_SHIFTS_S = (-150, -90, 90, 150)
_STATION_SHIFT_S = 97


def run(config: ConfigDict, workdir: Path) -> pd.DataFrame:
    if unknown := set(config.parts) - {*NETWORKS, "simulated"}:
        raise UsageError(f"config.parts has no {', '.join(sorted(unknown))}")
    rows: list[dict[str, Any]] = []
    for name in config.parts:
        if name == "simulated":
            rows += simulated_rows(config.seeds)
        else:
            network = NETWORKS[name](harness.data_root())
            found = real_rows(network, config[name], workdir / name, config.model, config.workers)
            rows += [{"data": name, **row} for row in found]
    table = pd.DataFrame(rows).round(2)
    write_table(workdir / "scores.csv", table)
    print(table.set_index(["data", "method"]).T.to_string(na_rep=""))
    return table


def real_rows(
    network: RealNetwork, settings: ConfigDict, out: Path, model: str, workers: int
) -> Iterator[dict[str, Any]]:
    given: dict[str, Any] = {"workers": workers, "inventory": network.stations, "overwrite": True}
    picks = seisjax.pick(network.waveforms, model=model, associate=True, out=out, **given)
    centre = network.events["latitude"].median(), network.events["longitude"].median()
    found, reference = (
        on_map(t, centre) for t in (pd.read_csv(out / "events.csv"), network.events)
    )
    limits = settings.within_s, settings.within_km

    def row(method: str, events: pd.DataFrame, reference: pd.DataFrame) -> dict[str, Any]:
        errors = scores.matched(events, reference, *limits)
        in_time = len(scores.matched(events, reference, settings.within_s, math.inf))
        summary = scores.summary(errors, len(events), len(reference))
        return {"method": method, **summary, "matched_in_time_alone": in_time}

    yield row("pick --associate", found, reference)

    stations = pd.read_csv(out / "stations_pyocto.csv")
    x, y = to_map(centre, *stations[["latitude", "longitude"]].to_numpy().T)
    sites = stations.assign(x=x, y=y).groupby(stations["id"].map(site_of)).first()
    unsized = reference.drop(columns="magnitude")
    plain = baselines.plain_pyocto(picks, sites, settings.baseline_picks)
    yield row("plain PyOcto", plain, unsized)

    # Each station's picks come later by its own amount, so that any event is a false one.
    delays_s = pd.factorize(picks["station"])[0] * _STATION_SHIFT_S
    shuffled = picks.assign(time=picks["time"] + pd.to_timedelta(delays_s, unit="s"))
    with_horizontals = set(sites.index if network.has_horizontals else ())
    yield row("stations shifted", simulated.events_of(shuffled, sites, with_horizontals), unsized)

    shifted = (found.assign(time=found["time"] + shift_s) for shift_s in _SHIFTS_S)
    by_chance = [len(scores.matched(each, reference, *limits)) for each in shifted]
    yield {"method": "catalogue shifted", "matched": sum(by_chance) / len(by_chance)}


def simulated_rows(seeds: int) -> Iterator[dict[str, Any]]:
    for name, layout in simulated.LAYOUTS.items():
        pairs = list(simulated.catalogues(layout, range(seeds)))
        limits = 1 + layout.width_km / 100, 3 + layout.width_km / 8
        errors = pd.concat(scores.matched(found, true, *limits) for found, true in pairs)
        counts = (sum(map(len, tables)) for tables in zip(*pairs, strict=True))
        yield {"data": "simulated", "method": name, **scores.summary(errors, *counts)}


def on_map(events: pd.DataFrame, centre: tuple[float, float]) -> pd.DataFrame:
    x, y = to_map(centre, *events[["latitude", "longitude"]].to_numpy(float).T)
    return events.assign(time=_seconds(events["time"]), x=x, y=y)


def _seconds(times: pd.Series) -> pd.Series:
    times = pd.to_datetime(times, format="ISO8601", utc=True)
    return (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
