"""The volume that is searched for earthquakes, and a hypocentre from an event's picks."""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, least_squares
from scipy.spatial.distance import pdist

from seisjax.earth.travel_times import TravelTimes, first_arrivals
from seisjax.io.earth_models import Layers

_DISTANCE_STEPS = 500
_DEPTH_STEPS = 250
# What a P and an S pick are expected to miss by, and a model as a share of the travel time.
_PICK_ERRORS_S, _MODEL_ERROR = (0.05, 0.1), 0.02
# A model is wrong alike for all stations, which would otherwise pass for another depth.
_SLOWER_SPREADS = (0.04, 0.02)
# A weak pull, which settles a depth that the picks leave open.
_USUAL_DEPTH_KM, _DEPTH_SPREAD_KM = 10.0, 20.0


class Hypocentre(NamedTuple):
    """On the network's map, in km. `time_s` is on the picks' clock; `depth_km` is below `level`.

    Its waves take longer than the model says by the share `slower`, and S by `s_slower` more.
    """

    x: float
    y: float
    depth_km: float
    time_s: float
    slower: float = 0.0
    s_slower: float = 0.0


@dataclasses.dataclass(frozen=True)
class Region:
    """`sites` has x, y and z (km down from `level_km`, the stations' median height), by NET.STA.

    `low` and `high` are the corners of the search. Picks may miss by `tolerance_s`.
    """

    sites: pd.DataFrame
    level_km: float
    low: tuple[float, float, float]
    high: tuple[float, float, float]
    width_km: float
    tolerance_s: float
    times: TravelTimes

    @classmethod
    def around(
        cls,
        sites: pd.DataFrame,
        layers: Layers,
        margin_km: float | None = None,
        max_depth_km: float | None = None,
    ) -> "Region":
        """`sites` has z from sea level. What is not given follows from the network's width."""
        places, level_km = sites[["x", "y"]].to_numpy(), -float(sites["z"].median())
        width_km = float(pdist(places).max())
        margin_km = np.clip(width_km / 3, 10, 150) if margin_km is None else margin_km
        max_depth_km = np.clip(width_km / 2, 20, 250) if max_depth_km is None else max_depth_km
        depth_km = max(max_depth_km + level_km, 1.0)
        low, high = places.min(axis=0) - margin_km - 0.1, places.max(axis=0) + margin_km + 0.1
        diagonal_km = float(np.hypot(*(high - low)))
        step_km = max(diagonal_km / _DISTANCE_STEPS, depth_km / _DEPTH_STEPS)
        times = first_arrivals(layers, diagonal_km, depth_km, step_km, level_km)
        # A pick's own error, and a few per cent of an S wave's time to a typical station.
        tolerance_s = min(0.3 + width_km / 200, 2.5)
        (west, south), (east, north) = low.tolist(), high.tolist()
        corners = (west, south, 0.0), (east, north, float(depth_km))
        sites = sites[["x", "y"]].assign(z=sites["z"] + level_km)
        return cls(sites, level_km, *corners, width_km, tolerance_s, times)

    @property
    def longest_s(self) -> float:
        return float(self.times.seconds.max())

    @property
    def reach_ns(self) -> int:
        """How long after an origin its last pick may come."""
        return round((self.longest_s + 10) * 1e9)

    def arrivals_s(self, source: Hypocentre, places: np.ndarray, phases: np.ndarray) -> np.ndarray:
        """At these rows of `sites`. Height is allowed for as PyOcto does, along the vertical."""
        distances = np.hypot(places[:, 0] - source.x, places[:, 1] - source.y)
        climb_s = -places[:, 2] / np.take(self.times.surface_km_s, phases)
        travel_s = self.times.at(phases, distances, source.depth_km) + climb_s
        return source.time_s + travel_s * (1 + source.slower + source.s_slower * phases)


class Located(NamedTuple):
    """`picks` gain `residual_s`, `distance_km` and `azimuth_deg`. Errors are one deviation."""

    source: Hypocentre
    picks: pd.DataFrame
    horizontal_error_km: float
    depth_error_km: float
    notes: list[str]


def locate(region: Region, start: Hypocentre, picks: pd.DataFrame) -> Located:
    """Robust least squares from a rough place. `picks` have site, phase and seconds."""
    places = region.sites.loc[picks["site"]].to_numpy()
    phases = (picks["phase"] == "S").to_numpy(int)
    seconds = picks["seconds"].to_numpy() - start.time_s
    expected_s = np.hypot(np.take(_PICK_ERRORS_S, phases), _MODEL_ERROR * seconds)
    low, high = (
        np.array([*region.low, -np.inf, -0.2, -0.1]),
        np.array([*region.high, np.inf, 0.2, 0.1]),
    )
    usual_km = min(_USUAL_DEPTH_KM, high[2] / 2)

    def misfits(values: np.ndarray) -> np.ndarray:
        late_s = seconds - region.arrivals_s(Hypocentre(*values), places, phases)
        pulls = (values[2] - usual_km) / _DEPTH_SPREAD_KM, *values[4:] / _SLOWER_SPREADS
        return np.append(late_s / expected_s, pulls)

    def fit_from(depth_km: float) -> OptimizeResult:
        first = np.clip([*start[:2], depth_km, 0, 0, 0], low + 0.01, high - 0.01)
        limits = {"bounds": (low, high), "xtol": 1e-4, "ftol": 1e-3, "x_scale": "jac"}
        return least_squares(misfits, first, loss="soft_l1", **limits)

    # Layers give the misfit more than one minimum in depth.
    fit = min(map(fit_from, (start.depth_km, usual_km)), key=lambda each: each.cost)
    source = Hypocentre(*fit.x.tolist())._replace(time_s=start.time_s + float(fit.x[3]))
    # A few picks can fit better than their true errors allow.
    variance = max(2 * fit.cost / max(len(picks) - 4, 1), 1.0)
    spread = variance * np.diag(np.linalg.inv(fit.jac.T @ fit.jac + 1e-9 * np.eye(len(fit.x))))
    at_edge = np.minimum(fit.x - low, high - fit.x) < region.times.step_km / 2
    notes = ["at the edge of the search: it may lie beyond"] * bool(at_edge[:2].any())
    notes += ["the depth is at a limit of the search"] * bool(at_edge[2])
    is_loose = spread[:2].sum() > (region.width_km / 10) ** 2
    notes += ["the picks hardly fix the epicentre"] * bool(is_loose)
    notes += ["the picks do not fix the depth"] * bool(spread[2] > (_DEPTH_SPREAD_KM / 2) ** 2)
    east, north = places[:, 0] - source.x, places[:, 1] - source.y
    picks = picks.assign(
        residual_s=fit.fun[: len(picks)] * expected_s,
        distance_km=np.hypot(east, north),
        azimuth_deg=np.degrees(np.arctan2(east, north)) % 360,
    )
    horizontal_km = min(float(np.sqrt(spread[:2].sum())), float(np.hypot(*(high - low)[:2])))
    return Located(source, picks, horizontal_km, min(float(np.sqrt(spread[2])), high[2]), notes)
