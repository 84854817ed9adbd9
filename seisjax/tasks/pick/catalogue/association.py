"""Groups picks into earthquakes with PyOcto, a window of time after another."""

import struct
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisjax.tasks.pick.catalogue.location import Hypocentre, Located, Region, locate
from seisjax.tasks.pick.catalogue.requirements import import_pyocto
from seisjax.tasks.pick.catalogue.spool import WINDOW_NS, PickSpool
from seisjax.tasks.pick.network import site_of

FEWEST_SITES = 3
# As a share of the travel time.
_WORST_MODEL_ERROR = 0.06
# How far an event reaches for another's pick and for a free one, in allowed residuals.
_CLAIMED_REACH, _FREE_REACH = 0.5, 2.0
_ROUNDS = 3
_FEW_PICKS, _FASTEST_KM_S = 6, 8.0


class Associator:
    """`with_horizontals` are the sites where S waves can be expected."""

    def __init__(
        self, region: Region, with_horizontals: Collection[str], min_picks: int | None, threads: int
    ) -> None:
        self._pyocto, self._region = import_pyocto(), region
        self._with_horizontals, self._min_picks, self._threads = (
            with_horizontals,
            min_picks,
            threads,
        )
        self._stations = region.sites.rename_axis("id").reset_index()
        self._model = _velocity_model(self._pyocto, region)
        self.least_picks: set[int] = set()

    def events(self, spool: PickSpool) -> Iterator[tuple[int, list[Located]]]:
        """For each window, its start and its events in order of time, in seconds from there."""
        taken: set[int] = set()
        for start_ns, picks in spool.windows(self._region.reach_ns):
            taken &= set(picks.index)
            picks = picks.assign(
                site=picks["station"].map(site_of), seconds=(picks["time_ns"] - start_ns) / 1e9
            )
            picks = picks[picks["site"].isin(self._region.sites.index) & ~picks.index.isin(taken)]
            # A later event is left whole to the next window, which takes whatever is still free.
            found = [each for each in self._window(picks) if each.source.time_s < WINDOW_NS / 1e9]
            taken.update(number for each in found for number in each.picks.index)
            yield start_ns, sorted(found, key=lambda each: each.source.time_s)

    def _window(self, picks: pd.DataFrame) -> list[Located]:
        sites = set(picks["site"])
        mostly_vertical = 2 * len(sites.intersection(self._with_horizontals)) < len(sites)
        # Four picks fit anywhere, and each further station adds chances of a false fit.
        least = self._min_picks or int(np.clip(round(4 + len(sites) / 5) - mostly_vertical, 5, 10))
        if len(sites) < FEWEST_SITES or len(picks) < least:
            return []
        self.least_picks.add(least)
        paired = 1 if least < 7 else 2
        events = self._pass(picks, least, paired, paired)
        # Then P waves alone: a vertical sensor or a clipped one often gives no S.
        rest = picks.drop(
            [number for each in events for number in each.picks.index], errors="ignore"
        )
        times = np.array([each.source.time_s for each in events])
        others = self._pass(rest, least, least, 0)
        events += [e for e in others if (abs(times - e.source.time_s) > self._apart_s).all()]
        return [e for e in events if self._min_picks or not self._is_doubtful(e, len(sites))]

    def _is_doubtful(self, event: Located, site_count: int) -> bool:
        """A few picks of a larger network often fit somewhere by chance, but seldom well."""
        picks, tolerance_s = event.picks, self._region.tolerance_s
        if len(picks) > _FEW_PICKS or 2 * picks["site"].nunique() > site_count:
            return False
        is_loose = event.horizontal_error_km > _FASTEST_KM_S * tolerance_s
        return is_loose or picks["residual_s"].std() > tolerance_s / 4

    @property
    def _apart_s(self) -> float:
        return float(np.clip(2 * self._region.tolerance_s, 1, 3))

    def _pass(self, picks: pd.DataFrame, least: int, least_p: int, paired: int) -> list[Located]:
        region = self._region
        if len(picks) < least:
            return []
        # PyOcto's time grows steeply as its cells shrink, and `locate` has the last word.
        node_km = float(np.clip(region.width_km / 5, 3, 50))
        associator = self._pyocto.OctoAssociator(
            *zip(region.low, region.high, strict=True),
            self._model,
            time_before=region.longest_s,
            min_node_size=node_km,
            min_node_size_location=node_km / 12,
            location_split_depth=4,
            location_split_return=2,
            pick_match_tolerance=region.tolerance_s,
            min_interevent_time=self._apart_s,
            n_picks=least,
            n_p_picks=least_p,
            n_s_picks=paired,
            n_p_and_s_picks=paired,
            max_pick_overlap=1,
            n_threads=self._threads,
        )
        given = pd.DataFrame(
            {"station": picks["site"], "phase": picks["phase"], "time": picks["seconds"]}
        )
        events, assigned = associator.associate(given.reset_index(drop=True), self._stations)
        rows = assigned.groupby("event_idx")["pick_idx"].agg(sorted)
        groups = [
            (Hypocentre(e.x, e.y, e.z, e.time), picks.index[rows[e.idx]])
            for e in events.itertuples()
        ]
        return self._settled(groups, picks, least)

    def _settled(
        self, groups: list[tuple[Hypocentre, pd.Index]], picks: pd.DataFrame, least: int
    ) -> list[Located]:
        """The largest groups choose first, and so take back the picks that were split off them."""
        claimed = picks.index.isin([number for _, own in groups for number in own])
        picks, found = picks.assign(claimed=claimed), []
        for source, own in sorted(groups, key=lambda group: -len(group[1])):
            picks.loc[own := own.intersection(picks.index), "claimed"] = False
            if event := self._fitted(source, picks.loc[own], least):
                found.append(event := self._completed(event, picks, least))
                picks = picks.drop(event.picks.index)
        return found

    def _completed(self, event: Located, picks: pd.DataFrame, least: int) -> Located:
        """With the picks that PyOcto's rough place missed: often the nearest, which fix depth."""
        for _ in range(_ROUNDS):
            after_s = picks["seconds"] - event.source.time_s
            soon = picks[after_s.between(0, self._region.longest_s)]
            lacking = soon[~_slots(soon).isin(_slots(event.picks))]
            reach = np.where(lacking["claimed"], _CLAIMED_REACH, _FREE_REACH)
            misses = self._misses(event.source, lacking) / reach
            near = lacking.loc[misses[misses <= 1].sort_values(kind="stable").index]
            if near.empty:
                break
            more = picks.loc[event.picks.index.union(near.index[~_slots(near).duplicated()])]
            fuller = self._fitted(event.source, more, least)
            if not fuller or len(fuller.picks) <= len(event.picks):
                break
            event = fuller
        return event

    def _fitted(self, source: Hypocentre, picks: pd.DataFrame, least: int) -> Located | None:
        while len(picks) >= least and picks["site"].nunique() >= FEWEST_SITES:
            located = locate(self._region, source, picks)
            misses = self._misses(located.source, picks)
            if misses.max() <= 1:
                return located
            source, picks = located.source, picks.drop(misses.idxmax())
        return None

    def _misses(self, source: Hypocentre, picks: pd.DataFrame) -> pd.Series:
        """Residuals, as a share of what is allowed."""
        region, phases = self._region, (picks["phase"] == "S").to_numpy(int)
        due_s = region.arrivals_s(source, region.sites.loc[picks["site"]].to_numpy(), phases)
        allowed_s = np.hypot(region.tolerance_s, _WORST_MODEL_ERROR * (due_s - source.time_s))
        return (picks["seconds"] - due_s).abs() / allowed_s


def _slots(picks: pd.DataFrame) -> pd.Series:
    """An event has at most one pick for each."""
    return picks["site"] + picks["phase"]


def _velocity_model(pyocto: Any, region: Region) -> Any:
    """Our table in PyOcto's format, which PyOcto itself can only make with Pyrocko."""
    times = region.times

    class Model(pyocto.VelocityModel1D):
        loaded = None

        def to_cpp(self, stations: list[Any]) -> Any:
            # Loaded once, as all windows have the same stations.
            if self.loaded is None:
                with tempfile.TemporaryDirectory() as folder:
                    self.path = Path(folder, "times")
                    head = struct.pack("iid", *times.seconds.shape[1:], times.step_km)
                    self.path.write_bytes(head + times.seconds.tobytes())
                    self.loaded = super().to_cpp(stations)
            return self.loaded

    vp, vs = times.surface_km_s
    return Model("", region.tolerance_s, surface_p_velocity=vp, surface_s_velocity=vs)
