"""Selects one event's windows, inverts them, and says what deserves a second look."""

import collections
import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from seisjax.earth import source as sources
from seisjax.earth.inversion import Fit, Settings, fit_source
from seisjax.earth.modes import Catalogue
from seisjax.earth.partials import Predictor
from seisjax.engine.windows import Windows, event_windows
from seisjax.errors import InputError
from seisjax.io.events.data import EventData
from seisjax.io.stores.outputs import PathLike
from seisjax.signal.arrivals import distance_and_azimuth_deg
from seisjax.signal.wave_classes import MANTLE, WAVE_CLASSES, TimeRule
from seisjax.tasks.invert.monitoring import rejected_synthetics
from seisjax.tasks.invert.window_sets import as_window_set, hypocentre_of, obstacles
from seisjax.tasks.select.decision import select_windows
from seisjax.tasks.select.model import Threshold, load_scorers
from seisjax.tasks.select.scorer import Scorer

CLASS_NAMES = ("body", "mantle")
NO_SELECTION = "none"
# The paper calls a misfit under 0.5 reasonable for windows chosen by eye.
_DOUBTFUL_MISFIT = 0.7
_HOPELESS_MISFIT = 0.97
_FAR_CENTROID_DEG = 3.0
_MANY_SYNTHETICS_REJECTED = 0.25
# Body waves saturate near Mw 8.3, where they may even fit the opposite tensor half a period on.
_GREAT_MAGNITUDE = 7.8
_FEWEST_MANTLE_WINDOWS = 10
# Stands in for the mantle class when a great earthquake's records end before the third orbit.
_FIRST_ORBIT = dataclasses.replace(MANTLE, end=TimeRule(600.0, 3.5))


@dataclasses.dataclass(frozen=True)
class Selection:
    """How windows are chosen. ``model`` is that of ``select``, scorers by class, or "none"."""

    model: PathLike | Mapping[str, Scorer] = "default"
    threshold: Threshold = None
    amplitude_stage: bool = True
    use_weights: bool = False

    def scorers(self) -> dict[str, Scorer]:
        if isinstance(self.model, Mapping):
            return dict(self.model)
        is_off = self.model == NO_SELECTION
        return {} if is_off else load_scorers(self.model, CLASS_NAMES, self.threshold)


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """An event's source, and what became of each of its windows.

    ``traces`` has a row for every window of ``windows``, class by class. ``synthetics`` match the
    windows' samples; they are zero where none could be made. ``synthetics_rejected`` is the share
    of each class's synthetics that selection would not accept.
    """

    name: str
    simulated: bool
    fit: Fit
    traces: pd.DataFrame
    windows: dict[str, Windows]
    synthetics: dict[str, np.ndarray]
    synthetics_rejected: dict[str, float]

    @property
    def source(self) -> sources.Source:
        return self.fit.source

    def used_count(self, wave_class: str) -> int:
        return int((self.traces.used & (self.traces.wave_class == wave_class)).sum())

    @property
    def warnings(self) -> list[str]:
        fit, start, end = self.fit, self.source.hypocentre, self.source.centroid
        found = fit.coverage.cautions()
        if fit.misfit > _DOUBTFUL_MISFIT:
            found.append(f"the misfit is {fit.misfit:.2f}: the source explains little of the data")
        if not fit.converged:
            found.append("the centroid was still moving when the search ended")
        moved = distance_and_azimuth_deg(
            start.latitude, start.longitude, end.latitude, end.longitude
        )[0]
        if moved > _FAR_CENTROID_DEG:
            found.append(f"the centroid is {moved:.1f} degrees from the hypocentre")
        mantle_count = self.used_count("mantle")
        if self.source.magnitude > _GREAT_MAGNITUDE and mantle_count < _FEWEST_MANTLE_WINDOWS:
            found.append(
                f"only {mantle_count} mantle windows were used, and body waves alone can miss a "
                "great earthquake's size and sense of slip"
            )
        return found + [
            f"{100 * share:.0f} % of the faultless {name} synthetics would be rejected, so the "
            "selection may not suit this event"
            for name, share in self.synthetics_rejected.items()
            if share > _MANY_SYNTHETICS_REJECTED
        ]

    def summary(self) -> dict[str, object]:
        """The solution's row of a table. ``*_std`` columns are from the bootstrap."""
        fit, source, spread = self.fit, self.source, self.fit.uncertainty
        row: dict[str, object] = {
            "event": self.name,
            "mw": source.magnitude,
            "time": str(source.centroid.time),
            "time_shift_s": source.time_shift_s,
            "half_duration_s": source.half_duration_s,
            "latitude": source.centroid.latitude,
            "longitude": source.centroid.longitude,
            "depth_km": source.centroid.depth_km,
            "depth_fixed": fit.depth_is_fixed,
        }
        row |= {f"{n}_nm": v for n, v in zip(sources.TENSOR_NAMES, source.tensor, strict=True)}
        row |= zip(("strike", "dip", "rake"), sources.nodal_planes(source.tensor)[0], strict=True)
        row |= {"double_couple": sources.double_couple_share(source.tensor), "misfit": fit.misfit}
        row |= {f"{name}_windows": self.used_count(name) for name in CLASS_NAMES}
        row |= {"stations": fit.coverage.station_count, "gap_deg": fit.coverage.azimuthal_gap_deg}
        row |= {"mw_std": spread.magnitude, "kagan_90_deg": spread.kagan_deg}
        row |= {f"{name}_std": value for name, value in spread.centroid._asdict().items()}
        row |= {f"{n}_std": v for n, v in zip(sources.TENSOR_NAMES, spread.tensor, strict=True)}
        return row | {"simulated": self.simulated, "warnings": "; ".join(self.warnings)}


def cut_windows(data: EventData, scorers: Mapping[str, Scorer]) -> dict[str, Windows]:
    classes = [each.wave_class for each in scorers.values()] or [
        WAVE_CLASSES[n] for n in CLASS_NAMES
    ]
    return event_windows(data, classes, evidence=any(s.needs_evidence for s in scorers.values()))


def _judge(windows: Windows, scorer: Scorer | None, selection: Selection) -> pd.DataFrame:
    reason, score, weight = obstacles(windows), np.full(len(windows), np.nan), np.ones(len(windows))
    if scorer is not None:
        verdict = select_windows(windows, scorer, amplitude_stage=selection.amplitude_stage)
        reason, score = np.where(reason == "", verdict["reason"], reason), verdict["score"]
        weight = verdict["weight"] if selection.use_weights else weight
    return pd.DataFrame(
        {
            "trace_id": windows.trace_id,
            "wave_class": windows.wave_class.name,
            "distance_deg": windows.distance_deg,
            "azimuth_deg": windows.azimuth_deg,
            "score": score,
            "accepted": reason == "",
            "used": False,
            "reason": reason,
            "weight": np.where(reason == "", weight, 0.0),
        }
    )


def _explain(error: InputError, reasons: Sequence[str]) -> InputError:
    causes = collections.Counter(r.split(":")[0].split(" (")[0] for r in reasons if r).most_common(
        2
    )
    counts = ", ".join(f"{cause} ({count})" for cause, count in causes)
    return InputError(f"{error}. Windows left out: {counts}" if counts else str(error))


def _are_cut_short(table: pd.DataFrame) -> bool:
    is_few = table.accepted.sum() < _FEWEST_MANTLE_WINDOWS
    return bool(is_few and table.reason.str.startswith("too short").any())


def _judge_by_body_waves(
    windows: Windows, body: pd.DataFrame, selection: Selection
) -> pd.DataFrame:
    """No model was trained on such windows, so a trace's body window speaks for it."""
    table = _judge(windows, None, selection)
    doubted = table.accepted & ~table.trace_id.isin(body.trace_id[body.accepted])
    table.loc[doubted, ["accepted", "reason", "weight"]] = False, "its body window is rejected", 0.0
    return table


def _fit(
    catalogue: Catalogue,
    windows: Mapping[str, Windows],
    tables: Mapping[str, pd.DataFrame],
    hypocentre: sources.Location,
    settings: Settings,
) -> Fit:
    sets = [
        as_window_set(windows[name].take(chosen), table.weight.to_numpy()[chosen])
        for name, table in tables.items()
        if (chosen := table.accepted.to_numpy()).any()
    ]
    try:
        return fit_source(catalogue, sets, hypocentre, settings)
    except InputError as error:
        raise _explain(error, [r for table in tables.values() for r in table.reason]) from None


def solve_event(
    data: EventData,
    catalogue: Catalogue,
    selection: Selection | None = None,
    settings: Settings | None = None,
    windows: dict[str, Windows] | None = None,
) -> Solution:
    """Raises ``InputError`` if the event cannot be inverted. ``windows`` are cut if not given."""
    if data.event is None:
        raise InputError(data.problem)
    selection, settings = selection or Selection(), settings or Settings()
    scorers = selection.scorers()
    windows = windows or cut_windows(data, scorers)
    tables = {name: _judge(each, scorers.get(name), selection) for name, each in windows.items()}
    hypocentre = hypocentre_of(data.event)
    fit = _fit(catalogue, windows, tables, hypocentre, settings)
    is_great = fit.source.magnitude > _GREAT_MAGNITUDE
    if is_great and tables.keys() >= set(CLASS_NAMES) and _are_cut_short(tables["mantle"]):
        first_orbit = event_windows(data, [_FIRST_ORBIT])["mantle"]
        table = _judge_by_body_waves(first_orbit, tables["body"], selection)
        if table.accepted.sum() > tables["mantle"].accepted.sum():
            windows, tables = windows | {"mantle": first_orbit}, tables | {"mantle": table}
            fit = _fit(catalogue, windows, tables, hypocentre, settings)

    traces = pd.concat(tables.values(), ignore_index=True)
    if fit.misfit > _HOPELESS_MISFIT and settings.robust and settings.drop_misfits:
        raise InputError(
            f"no point source explains these records (misfit {fit.misfit:.2f}); check the "
            "hypocentre, the clocks and the responses"
        )

    for column in ("used", "misfit_share", "window_misfit", "stretch"):
        traces.loc[traces.accepted, column] = getattr(fit, column)
    dropped = traces.accepted & ~traces.used
    traces.loc[dropped, "reason"] = "contributes disproportionately to the misfit"
    traces.loc[dropped & (traces.wave_class.map(fit.class_weights) == 0), "reason"] = (
        "class weight 0"
    )
    traces.insert(0, "event", data.name)
    synthetics = {
        name: synthetic_windows(
            catalogue, each, fit.source, traces.stretch[traces.wave_class == name]
        )
        for name, each in windows.items()
    }
    rejected = rejected_synthetics(catalogue, fit.source, windows, scorers)
    return Solution(data.name, data.simulated, fit, traces, windows, synthetics, rejected)


def synthetic_windows(
    catalogue: Catalogue, windows: Windows, source: sources.Source, stretch: pd.Series | None = None
) -> np.ndarray:
    """What ``windows.samples`` would be in the spherical Earth; zero where that is not known."""
    synthetics, rows = np.zeros_like(windows.samples), obstacles(windows) == ""
    if rows.any():
        stretches = None if stretch is None else np.nan_to_num(stretch.to_numpy()[rows])
        window_set = as_window_set(windows.take(rows), thinned=False)
        synthetics[rows] = Predictor(catalogue, window_set, stretches).synthetics(source)
    return synthetics
