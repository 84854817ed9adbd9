"""A tensor from regional waves: the band that the records fit best, checked against the others."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from seisjax.earth import source as sources
from seisjax.earth.greens import MAX_DEPTH_KM
from seisjax.earth.inversion import Settings
from seisjax.earth.regional import RegionalFit, fit_regional
from seisjax.earth.source_type import FORCE, fits_worse
from seisjax.engine.windows import Windows
from seisjax.errors import InputError
from seisjax.io.events.data import EventData
from seisjax.signal.arrivals import KM_PER_DEGREE
from seisjax.signal.phase_classes import regional_class
from seisjax.tasks.invert import choices as rules
from seisjax.tasks.invert.choices import AVERAGE_CRUST, BANDS, Band, Choices
from seisjax.tasks.invert.grading import Doubt, has_axes
from seisjax.tasks.invert.judging import Selection, explained
from seisjax.tasks.invert.solution import Solution, correlations, fill_traces
from seisjax.tasks.invert.window_sets import as_window_set, hypocentre_of

_FIRST_GUESS = 4.7
_CLOSE_MISFIT, _GOOD_MISFIT, _HOPELESS_MISFIT = 0.2, 0.35, 0.75
# A model's errors bias the result and noise does not, so a shorter band must fit this much better.
_HANDICAP = 0.4
# With a longer band, and with a shorter one.
_DISAGREEMENT_DEG = (30.0, 40.0)
_DISAGREEMENT_MW, _COMPARABLE = 0.2, 1.25
# Catalogues write these where the depth is unresolved.
_DEFAULT_DEPTHS_KM = (10, 33, 35)
# Under this period a wrong crust turns the mechanism, unless many paths average its errors out.
_CRUSTAL_PERIOD_S, _AVERAGING_STATIONS = 19.5, 8


class _Attempts:
    """One event's solutions by band, about the hypocentre's depth or else about ``depth_km``."""

    def __init__(
        self,
        data: EventData,
        selection: Selection,
        settings: Settings,
        choices: Choices,
        depth_km: float | None = None,
    ):
        assert data.event is not None
        self.data, self.selection, self.settings, self.choices = data, selection, settings, choices
        self.stated = self.hypocentre = hypocentre_of(data.event)
        if depth_km is not None:
            self.hypocentre = dataclasses.replace(self.stated, depth_km=depth_km)
        self.model = choices.crust_for(data)
        self.judged: dict[Band, tuple[Windows, pd.DataFrame]] = {}
        self.solved: dict[Band, Solution] = {}
        self.refusals: dict[Band, InputError] = {}

    def windows(self, band: Band) -> tuple[Windows, pd.DataFrame]:
        if band not in self.judged:
            wave_class = regional_class(
                band.corners_hz, rules.REGIONAL_LIMIT_KM, self.hypocentre.depth_km
            )
            self.judged[band] = self.selection.cut(self.data, wave_class, self.choices)
        return self.judged[band]

    def estimated_magnitude(self, band: Band) -> float:
        windows, table = self.windows(band)
        if not (rows := table.accepted.to_numpy()).any():
            return _FIRST_GUESS
        peak_m, distance_km = (
            abs(windows.samples[rows]).max(1),
            KM_PER_DEGREE * windows.distance_deg,
        )
        return rules.magnitude_from_peaks(peak_m, distance_km[rows], band)

    def attempt(self, band: Band, magnitude: float) -> None:
        windows, traces = self.windows(band)
        traces = traces.copy()
        names = traces.trace_id.str.rsplit(".", n=2).str[0]
        sites = traces[traces.accepted].groupby(names)[["distance_deg", "azimuth_deg"]].first()
        distance_km, azimuth_deg = KM_PER_DEGREE * sites.distance_deg, sites.azimuth_deg
        unwanted = rules.suitable_stations(
            distance_km.to_numpy(), azimuth_deg.to_numpy(), magnitude, self.choices
        )
        traces.loc[traces.accepted, "reason"] = names.map(
            dict(zip(sites.index, unwanted, strict=True))
        )
        offered = (traces.reason == "").to_numpy()
        window_set = as_window_set(windows.take(offered), traces.weight.to_numpy()[offered])
        try:
            fit = fit_regional(
                self.model, window_set, self.hypocentre, magnitude, band.period_s, self.settings
            )
        except InputError as error:
            self.refusals[band] = explained(error, traces.reason)
            return
        source = dataclasses.replace(fit.source, hypocentre=self.stated)
        fit = dataclasses.replace(fit, source=source)
        fill_traces(traces, offered, fit, self.data.name)
        offsets_s = windows.wave_class.sample_interval_s * np.arange(windows.samples.shape[1])
        synthetics = np.zeros_like(windows.samples)
        synthetics[offered] = windows.valid[offered] * fit.synthetics(
            windows.first_sample_s[offered], offsets_s
        )
        traces["correlation"] = correlations(windows, synthetics)
        self.solved[band] = Solution(
            name=self.data.name,
            simulated=self.data.simulated,
            fit=fit,
            settings=self.settings,
            earth_model=self.model.name,
            band_hz=(1 / band.longest_s, 1 / band.shortest_s),
            traces=traces,
            windows={"regional": windows},
            synthetics={"regional": synthetics},
        )

    def misfit(self, band: Band) -> float:
        return _fit(self.solved[band]).rivals["full"] if band in self.solved else math.inf

    def score(self, band: Band) -> float:
        """Lower is better. A few stations are easily fitted."""
        count = self.solved[band].fit.coverage.station_count if band in self.solved else 1
        return (self.misfit(band) + 0.05) * (1 + 3 / count) / band.period_s**_HANDICAP

    def settle_magnitude(self, magnitude: float, fixed: Band | None) -> float:
        """Solves in the band of the rough magnitude, and again if the result is far from that."""
        for _ in range(2):
            tried, band = round(4 * magnitude) / 4, fixed or BANDS[rules.band_number(magnitude)]
            self.solved.clear()
            self.attempt(band, tried)
            if self.misfit(band) > _HOPELESS_MISFIT:
                break
            magnitude = self.solved[band].source.magnitude
            # Only a large event's duration matters.
            if abs(magnitude - tried) < (0.3 if magnitude > 6 else 0.6):
                break
        return magnitude

    def try_neighbours(self, magnitude: float) -> None:
        """The magnitude's band and the next shorter, then one more on the side that fits better."""

        def attempt(*numbers: int) -> None:
            for band in (BANDS[number] for number in numbers if 0 <= number < len(BANDS)):
                if band not in self.solved and band not in self.refusals:
                    self.attempt(band, round(4 * magnitude) / 4)

        usual = max(rules.band_number(magnitude), 1)
        # A band that only a wrong first guess led to would make the result depend on that guess.
        strays = self.solved.keys() - {BANDS[usual], BANDS[usual - 1]}
        set_aside = {band: self.solved.pop(band) for band in strays}
        attempt(usual, usual - 1)
        best = min(BANDS[usual], BANDS[usual - 1], key=self.score)
        if self.misfit(best) > _GOOD_MISFIT:
            is_noisy = self.misfit(BANDS[usual - 1]) < self.misfit(BANDS[usual])
            attempt(usual - 2 if is_noisy and magnitude < 6 else usual + 1)
        self.solved = self.solved or set_aside

    def disagreements(self, best: Band) -> Iterator[Doubt]:
        chosen = self.solved[best]
        for band, other in self.solved.items():
            is_force = other.source_type == FORCE and self.misfit(band) < _HOPELESS_MISFIT
            if is_force and chosen.source_type != FORCE:
                yield Doubt("C", f"at {band} a force on the surface fits better than any tensor")
            if self.score(band) < _COMPARABLE * self.score(best) and has_axes(
                chosen.fit, self.settings
            ):
                angle = sources.kagan_angle(chosen.source.tensor, other.source.tensor)
                change = other.source.magnitude - chosen.source.magnitude
                if angle > _DISAGREEMENT_DEG[band < best] or abs(change) > _DISAGREEMENT_MW:
                    yield Doubt(
                        "C",
                        f"at {band}, which fits about as well, the mechanism differs by "
                        f"{angle:.0f} degrees and Mw by {change:+.2f}",
                    )

    def best(self) -> Solution:
        band_hz = self.choices.band_hz
        fixed = Band(1 / band_hz[1], 1 / band_hz[0]) if band_hz else None
        if math.isnan(magnitude := self.choices.magnitude_of(self.data)):
            magnitude = self.estimated_magnitude(fixed or BANDS[rules.band_number(_FIRST_GUESS)])
        magnitude = self.settle_magnitude(magnitude, fixed)
        if not fixed:
            self.try_neighbours(magnitude)
        if not self.solved:
            raise next(iter(self.refusals.values()))
        best = min(self.solved, key=self.score)
        return dataclasses.replace(self.solved[best], doubts=tuple(self.disagreements(best)))


def _fit(solution: Solution) -> RegionalFit:
    assert isinstance(solution.fit, RegionalFit)
    return solution.fit


def _may_be_deeper(solution: Solution, is_guess: bool) -> bool:
    fit = _fit(solution)
    if fit.depth_is_fixed or fit.source_type == FORCE or fit.rivals["full"] > _HOPELESS_MISFIT:
        return False
    is_unsure = solution.grade >= "C" and fit.misfit > _CLOSE_MISFIT
    return fit.source.centroid.depth_km == fit.scan.depth_km[-1] or (is_guess and is_unsure)


def solve_regional(
    data: EventData, selection: Selection, settings: Settings, choices: Choices
) -> Solution:
    """Raises ``InputError`` if the event cannot be inverted."""
    solution = _at_best_depth(data, selection, settings, choices)
    return dataclasses.replace(solution, doubts=(*solution.doubts, *_crust_doubts(solution)))


def _crust_doubts(solution: Solution) -> Iterator[Doubt]:
    period_s, count = 1 / solution.band_hz[1], solution.fit.coverage.station_count
    is_average = solution.earth_model == AVERAGE_CRUST
    if is_average and period_s < _CRUSTAL_PERIOD_S and count < _AVERAGING_STATIONS:
        yield Doubt(
            "C",
            f"periods down to {period_s:.3g} s at {count} stations need the local crust, not an "
            "average one; give --earth_model, or compare with --band_hz=0.02,0.05",
        )


def _at_best_depth(
    data: EventData, selection: Selection, settings: Settings, choices: Choices
) -> Solution:
    solution = _Attempts(data, selection, settings, choices).best()
    stated_km = solution.source.hypocentre.depth_km
    if not _may_be_deeper(solution, is_guess=stated_km in _DEFAULT_DEPTHS_KM):
        return solution
    # The same band, so that the misfits can be compared.
    choices = dataclasses.replace(choices, band_hz=solution.band_hz)
    for _ in range(2):
        below_km = min((_fit(solution).scan.depth_km[-1] + 15) / 0.7, MAX_DEPTH_KM)
        try:
            deeper = _Attempts(data, selection, settings, choices, below_km).best()
        except InputError:
            break
        if not fits_worse(_fit(solution).rivals["full"], _fit(deeper).rivals["full"]):
            break
        depth_km = deeper.source.centroid.depth_km
        text = (
            f"the records put the source at {depth_km:g} km, not near the stated {stated_km:g} km"
        )
        solution = dataclasses.replace(deeper, doubts=(Doubt("C", text),))
        if not _may_be_deeper(deeper, is_guess=False):
            break
    return solution
