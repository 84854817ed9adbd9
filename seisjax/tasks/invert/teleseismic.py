"""A centroid and tensor from body and mantle waves, with the normal modes."""

import dataclasses
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from seisjax.earth import source as sources
from seisjax.earth.inversion import Settings, fit_source
from seisjax.earth.modes import Catalogue
from seisjax.earth.partials import Predictor
from seisjax.engine.windows import Windows
from seisjax.errors import InputError
from seisjax.io.events.data import EventData
from seisjax.signal.wave_classes import MANTLE, WAVE_CLASSES, TimeRule
from seisjax.tasks.invert.choices import TELESEISMIC, Choices
from seisjax.tasks.invert.grading import Doubt
from seisjax.tasks.invert.judging import Selection, explained
from seisjax.tasks.invert.monitoring import rejected_synthetics
from seisjax.tasks.invert.solution import Solution, correlations, fill_traces
from seisjax.tasks.invert.window_sets import as_window_set, hypocentre_of, obstacles

_HOPELESS_MISFIT = 0.97
_MANY_SYNTHETICS_REJECTED = 0.25
# Body waves saturate near Mw 8.3, where they may even fit the opposite tensor half a period on.
_GREAT_MAGNITUDE = 7.8
_FEWEST_MANTLE_WINDOWS = 10
_FIRST_ORBIT = dataclasses.replace(MANTLE, end=TimeRule(600.0, 3.5))


def solve_event(
    data: EventData,
    catalogue: Catalogue,
    selection: Selection | None = None,
    settings: Settings | None = None,
    windows: dict[str, Windows] | None = None,
    choices: Choices | None = None,
) -> Solution:
    """Raises ``InputError`` if the event cannot be inverted. ``windows`` are cut if not given."""
    if data.event is None:
        raise InputError(data.problem)
    selection, settings = selection or Selection(), settings or Settings()
    choices = choices or Choices()
    names = [name for name in TELESEISMIC if name in (choices.wave_classes or TELESEISMIC)]
    windows = dict(windows or selection.windows(data, [WAVE_CLASSES[name] for name in names]))
    tables = {name: selection.judge(each, choices) for name, each in windows.items()}
    monitored = dict(windows)
    if "mantle" in tables and _are_cut_short(tables["mantle"]):
        # Mantle waves are taken for as many orbits as the records hold.
        shorter, table = selection.cut(data, _FIRST_ORBIT, choices)
        if table.accepted.sum() > tables["mantle"].accepted.sum():
            windows["mantle"], tables["mantle"] = shorter, table
            del monitored["mantle"]

    traces = pd.concat(tables.values(), ignore_index=True)
    sets = [
        as_window_set(windows[name].take(chosen), table.weight.to_numpy()[chosen])
        for name, table in tables.items()
        if (chosen := table.accepted.to_numpy()).any()
    ]
    try:
        fit = fit_source(catalogue, sets, hypocentre_of(data.event), settings)
    except InputError as error:
        raise explained(error, traces.reason) from None
    if fit.misfit > _HOPELESS_MISFIT and settings.robust and settings.drop_misfits:
        raise InputError(
            f"no point source explains these records (misfit {fit.misfit:.2f}); check the "
            "hypocentre, the clocks and the responses"
        )
    fill_traces(traces, traces.accepted.to_numpy(), fit, data.name)
    synthetics = {
        name: synthetic_windows(catalogue, w, fit.source, traces.stretch[traces.wave_class == name])
        for name, w in windows.items()
    }
    traces["correlation"] = np.concatenate(
        [correlations(windows[n], synthetics[n]) for n in windows]
    )
    rejected = rejected_synthetics(catalogue, fit.source, monitored, selection)
    corners = np.array([each.wave_class.corner_frequencies_hz for each in windows.values()])
    return Solution(
        name=data.name,
        simulated=data.simulated,
        fit=fit,
        settings=settings,
        earth_model=choices.earth_model.name if choices.earth_model else "prem",
        band_hz=(corners[:, 1].min(), corners[:, 2].max()),
        traces=traces,
        windows=windows,
        synthetics=synthetics,
        synthetics_rejected=rejected,
        doubts=tuple(_doubts(fit.source, traces, rejected)),
    )


def _are_cut_short(table: pd.DataFrame) -> bool:
    short = table.reason.str.startswith("too short").sum()
    return bool(table.accepted.sum() < min(_FEWEST_MANTLE_WINDOWS, short))


def _doubts(
    source: sources.Source, traces: pd.DataFrame, rejected: Mapping[str, float]
) -> Iterator[Doubt]:
    count = (traces.used & (traces.wave_class == "mantle")).sum()
    if source.magnitude > _GREAT_MAGNITUDE and count < _FEWEST_MANTLE_WINDOWS:
        yield Doubt(
            "C",
            f"only {count} mantle windows were used, and body waves alone can miss a great "
            "earthquake's size and sense of slip",
        )
    for name, share in rejected.items():
        if share > _MANY_SYNTHETICS_REJECTED:
            yield Doubt(
                "C",
                f"{100 * share:.0f} % of the faultless {name} synthetics would be rejected, so the "
                "selection may not suit this event",
            )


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
