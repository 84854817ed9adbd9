"""What `--associate` adds to a run of `pick`."""

import collections
import contextlib
import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import cpu_count
from tqdm import tqdm

from seisjax.earth.travel_times import iasp91
from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.earth_models import Layers, is_layered_model, read_layers
from seisjax.io.tables import format_time
from seisjax.io.tables.catalogue_outputs import CatalogueWriter
from seisjax.io.waveforms.continuous import Window
from seisjax.report.catalogue import catalogue_parts
from seisjax.signal.arrivals import KM_PER_DEGREE
from seisjax.tasks.pick.catalogue.association import FEWEST_SITES, Associator
from seisjax.tasks.pick.catalogue.location import Located, Region
from seisjax.tasks.pick.catalogue.magnitudes import Meter, Sized
from seisjax.tasks.pick.catalogue.spool import PickSpool
from seisjax.tasks.pick.network import Network, from_map, site_of
from seisjax.tasks.pick.picker import Picker
from seisjax.tasks.pick.scanning import pick_columns, picks_table, scan
from seisjax.tasks.pick.sources import Survey

_WIDEST_KM = 2000.0
_MOST_MAPPED = 20_000


class Catalogue:
    """Made before the picking, so that what is missing is said at once."""

    def __init__(self, run: Run, network: Network, picker: Picker, survey: Survey) -> None:
        self._run, self._network, self._picker, self._parts = run, network, picker, survey.parts
        self._window = survey.parts[0].window
        _check_places(network)
        self._model_name, layers = _velocity_model(run.options.velocity_model, survey)
        self._stations, self._centre = network.table(), network.centre
        sites = self._stations.groupby(self._stations["id"].map(site_of)).first()
        self._region = Region.around(sites, layers, **run.given("margin_km", "max_depth_km"))
        if self._region.width_km > _WIDEST_KM:
            raise InputError(
                f"the stations span {self._region.width_km:,.0f} km, and --associate is for up to "
                f"{_WIDEST_KM:,.0f}: check their coordinates, or choose some with --channels"
            )
        if not network.calibrated:
            warn("no station has a response, so events get no magnitude (see --inventory, --units)")
        self.spool = run.enter_context(PickSpool())

    def write(self) -> list[str]:
        """Associates what the spool holds. Returns the catalogue's part of the report."""
        run, network, region = self._run, self._network, self._region
        self._pick_beyond_window()
        threads = run.options.workers or cpu_count()
        associator = Associator(region, network.with_horizontals, run.options.min_picks, threads)
        meter = Meter(region, network.calibrated)
        shown: list[dict[str, Any]] = []
        count: collections.Counter[str] = collections.Counter()
        hours = tqdm(associator.events(self.spool), "associate", unit="h", delay=5, mininterval=2)
        with contextlib.closing(hours), CatalogueWriter(run.output) as writer:
            for start_ns, events in hours:
                for event, sized in zip(events, meter.measure(start_ns, events), strict=True):
                    time_ns = start_ns + round(event.source.time_s * 1e3) * 10**6
                    if self._window.holds(time_ns):
                        row = _row(time_ns, event, sized, self._centre, region.level_km)
                        degrees = event.picks["distance_km"] / KM_PER_DEGREE
                        arrivals = event.picks.assign(distance_deg=degrees)
                        row = writer.add(row, arrivals, sized.readings)
                        shown.append(row | {"off_scale": sized.is_off_scale})
                        count.update(events=1, picks=len(arrivals), sized=bool(sized.readings))
                if len(shown) > 2 * _MOST_MAPPED:
                    shown = _largest(shown)
        run.facts["association"] = {
            "velocity_model": self._model_name,
            "search_km": np.round([region.low[:2], region.high[:2]], 1).T.tolist(),
            "max_depth_km": round(region.high[2] - region.level_km, 1),
            "tolerance_s": round(region.tolerance_s, 2),
            "min_picks": sorted(associator.least_picks),
        }
        run.say(summary := self._summary(count))
        return catalogue_parts(summary, pd.DataFrame(_largest(shown)), self._stations, self._centre)

    def _pick_beyond_window(self) -> None:
        """An earthquake belongs whole to the run whose `--start` and `--end` hold its origin."""
        (start_ns, end_ns), wide = self._window, self._window.widened(2 * self._region.reach_ns)
        for margin in (Window(wide.start_ns, start_ns), Window(end_ns, wide.end_ns)):
            for whole in self._parts:
                if margin.overlaps(whole.span.start_ns, whole.span.end_ns):
                    part = dataclasses.replace(whole, window=margin).cut(*whole.span.within(margin))
                    blocks = scan(self._picker, part)
                    self.spool.add(picks_table(pick_columns(self._picker, part, b) for b in blocks))

    def _summary(self, count: collections.Counter[str]) -> str:
        setting = f"at {len(self._region.sites)} stations, with the model {self._model_name}"
        if not count["events"]:
            return f"No earthquakes {setting}. A lower --threshold or --min_picks may find some."
        return (
            f"{count['events']:,} earthquake(s) from {count['picks']:,} picks {setting}; "
            f"{count['sized']:,} with a local magnitude."
        )


def _check_places(network: Network) -> None:
    count = len({site_of(station) for station in network.places})
    if count < FEWEST_SITES:
        causes = network.unplaced().items()
        lacking = "".join(f"; {cause} for {', '.join(names[:5])}" for cause, names in causes)
        cure = ". Give --inventory: StationXML, or a table of station, latitude and longitude"
        raise InputError(
            f"--associate needs {FEWEST_SITES} stations with coordinates, and there are "
            f"{count}{lacking}{cure * bool(lacking)}"
        )


def _velocity_model(given: str | None, survey: Survey) -> tuple[str, Layers]:
    paths = [Path(given)] if given else list(filter(is_layered_model, survey.other_files))
    if len(paths) > 1:
        raise UsageError(f"{paths[0]} and {paths[1]} are both models: give --velocity_model")
    return (str(paths[0]), read_layers(paths[0])) if paths else ("iasp91", iasp91())


def _largest(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    def size(row: dict[str, Any]) -> tuple[bool, float, int]:
        magnitude = -math.inf if math.isnan(row["magnitude"]) else row["magnitude"]
        return row["off_scale"], magnitude, row["picks"]

    return sorted(rows, key=size, reverse=True)[:_MOST_MAPPED]


def _row(
    time_ns: int, event: Located, sized: Sized, centre: tuple[float, float], level_km: float
) -> dict[str, Any]:
    source, picks = event.source, event.picks
    latitude, longitude = from_map(centre, source.x, source.y)
    azimuths = np.sort(picks["azimuth_deg"].to_numpy())
    magnitudes = [reading.magnitude for reading in sized.readings]
    return {
        "time": format_time(time_ns),
        "latitude": round(latitude, 5),
        "longitude": round(longitude, 5),
        "depth_km": round(source.depth_km - level_km, 2),
        "magnitude": round(float(np.median(magnitudes)), 2) if magnitudes else math.nan,
        "magnitude_std": round(float(np.std(magnitudes, ddof=1)), 2)
        if magnitudes[1:]
        else math.nan,
        "amplitudes": len(magnitudes),
        "picks": len(picks),
        "s_picks": int((picks["phase"] == "S").sum()),
        "stations": picks["site"].nunique(),
        "rms_s": round(math.sqrt((picks["residual_s"] ** 2).mean()), 3),
        "gap_deg": round(np.diff(azimuths, append=azimuths[0] + 360).max()),
        "nearest_km": round(float(picks["distance_km"].min()), 2),
        "horizontal_error_km": round(event.horizontal_error_km, 2),
        "depth_error_km": round(float(event.depth_error_km), 2),
        "notes": "; ".join([*event.notes, *sized.notes]),
    }
