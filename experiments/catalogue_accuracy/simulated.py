"""Simulated picks of networks of many shapes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisjax.earth.travel_times import iasp91
from seisjax.tasks.pick.catalogue.association import Associator
from seisjax.tasks.pick.catalogue.location import Hypocentre, Region
from seisjax.tasks.pick.catalogue.spool import PickSpool


class Layout(NamedTuple):
    """A typical event is picked at `usual_stations`, and on `s_share` of those also as S."""

    stations: int
    width_km: float
    events_an_hour: int
    usual_stations: float
    s_share: float
    false_picks_a_station_hour: int


LAYOUTS = {
    "small array": Layout(8, 8, 40, 5, 0.8, 30),
    "few stations": Layout(4, 60, 30, 3.5, 0.8, 20),
    "aftershocks": Layout(20, 100, 120, 7, 0.75, 60),
    "sparse, vertical": Layout(8, 350, 30, 4.5, 0.4, 15),
    "large": Layout(60, 300, 40, 9, 0.7, 15),
}


def picks_of(layout: Layout, seed: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Stations, events and an hour of picks, in an Earth that is not the default model."""
    rng, width = np.random.default_rng(seed), layout.width_km
    x, y = rng.uniform(-0.4, 0.4, (2, layout.stations)) * width
    names = [f"XX.S{number}" for number in range(layout.stations)]
    sites = pd.DataFrame({"x": x, "y": y, "z": -rng.uniform(0, min(2, width / 20), len(x))}, names)
    speed, ratio, model = rng.uniform(0.95, 1.05), rng.uniform(0.97, 1.02), iasp91()
    deeper = model.depth_km * rng.uniform(0.8, 1.4)
    model = model._replace(depth_km=deeper, vp=model.vp * speed, vs=model.vs * speed * ratio)
    earth = Region.around(sites, model)
    delays_s = rng.normal(0, min(0.03 + width / 1000, 0.3), len(x))[:, None] * [1, 1.7]
    count = layout.events_an_hour
    places = rng.uniform(-0.4, 0.4, (2, count)) * width
    depths_km, times_s = rng.uniform(1, min(20, width), count), rng.uniform(200, 3400, count)
    events = pd.DataFrame({"x": places[0], "y": places[1], "depth_km": depths_km, "time": times_s})
    rows = []
    for source in (Hypocentre(*event) for event in events.to_numpy()):
        nearness = np.hypot(x - source.x, y - source.y) * rng.lognormal(0, 0.3, len(x))
        for site in np.argsort(nearness)[
            : max(round(layout.usual_stations * rng.lognormal(0, 0.5)), 3)
        ]:
            times = earth.arrivals_s(source, earth.sites.to_numpy()[[site, site]], np.arange(2))
            times += delays_s[site] + rng.standard_t(3, 2) * [0.04, 0.1]
            seen = rng.random(2) < [0.92, layout.s_share]
            # One pick in thirty has the wrong phase.
            rows += [
                (site, "PS"[n ^ (rng.random() < 1 / 30)], times[n]) for n in np.flatnonzero(seen)
            ]
    # Half the false picks are the P and S of events too small for any other station.
    for _ in range(layout.false_picks_a_station_hour * len(x) // 4):
        site, time = rng.integers(len(x)), rng.uniform(0, 3500)
        rows += [(site, "P", time), (site, "S", time + rng.uniform(0.01, 0.04) * width + 0.3)]
        rows += [(rng.integers(len(x)), phase, rng.uniform(0, 3500)) for phase in "PS"]
    site, phase, seconds = zip(*rows, strict=True)
    picks = pd.DataFrame({"station": [f"{names[n]}." for n in site], "phase": phase})
    picks["time"] = pd.to_datetime(np.array(seconds), unit="s", utc=True)
    others = dict.fromkeys(("file", "channel_prefix", "channel"), "")
    events["depth_km"] -= earth.level_km
    return sites, events, picks.assign(probability=1.0, uncertainty_s=0.1, **others)


def catalogues(layout: Layout, seeds: range) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """The events that were found and the true ones, for each seed."""
    for seed in seeds:
        sites, events, picks = picks_of(layout, seed)
        yield events_of(picks, sites, set(sites.index if layout.s_share > 0.5 else ())), events


def events_of(
    picks: pd.DataFrame,
    sites: pd.DataFrame,
    with_horizontals: set[str],
    min_picks: int | None = None,
) -> pd.DataFrame:
    """What `--associate` makes of a table of picks."""
    region = Region.around(sites, iasp91())
    associator = Associator(region, with_horizontals, min_picks, threads=1)
    with PickSpool() as spool:
        spool.add(picks)
        found = [
            (*each.source[:3], start_ns / 1e9 + each.source.time_s, each.horizontal_error_km)
            for start_ns, hour in associator.events(spool)
            for each in hour
        ]
    columns = ["x", "y", "depth_km", "time", "horizontal_error_km"]
    events = pd.DataFrame(found, columns=columns, dtype=float)
    return events.assign(depth_km=events["depth_km"] - region.level_km)
