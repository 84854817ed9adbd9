"""Centroid moment tensor inversion, from the hypocentre alone.

Rounds of least squares alternate with what depends on their result: the half duration's limits,
the class weights, the removal of misfitting windows and, in the robust method, each window's weight
and path correction.
"""

import dataclasses
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from jaxtyping import Bool, Float

from seisjax.earth import least_squares, polarity, weighting
from seisjax.earth import source as sources
from seisjax.earth.modes import Catalogue
from seisjax.earth.partials import TENSOR_COUNT, Centroid, Predictor, WindowSet
from seisjax.earth.search import Search
from seisjax.earth.seismograms import check_depth
from seisjax.earth.source import Location, Source
from seisjax.earth.weighting import PerWindow
from seisjax.errors import InputError

# As in the Global CMT catalogue: long periods cannot tell shallower depths apart.
SHALLOWEST_KM = 12.0
_LONGEST_HALF_DURATION_S = 150.0
# The half duration is fitted, within this factor of what is typical for the moment.
_DURATION_RANGE = 2.0
_ROUNDS = 5


@dataclasses.dataclass(frozen=True)
class Settings:
    """What is left out is found from the data.

    ``drop_misfits`` is stage (b) of Table 2. Without ``robust`` the fit is the paper's plain least
    squares; with it, it allows for outliers and for the phase errors of a spherical Earth.
    """

    half_duration_s: float | None = None
    depth_km: float | None = None
    class_weights: Mapping[str, float] = dataclasses.field(default_factory=dict)
    drop_misfits: bool = True
    robust: bool = True
    seed: int = 0
    full_tensor: bool = False
    max_shift_s: float | None = None

    def __post_init__(self) -> None:
        values = {"half_duration_s": self.half_duration_s, "max_shift_s": self.max_shift_s}
        values |= {f"{name} weight": weight for name, weight in self.class_weights.items()}
        for name, value in values.items():
            if value is not None and not 0 <= value <= 1000:
                raise InputError(f"expected a {name} between 0 and 1000; got {value:g}")


@dataclasses.dataclass(frozen=True, eq=False)
class Fit:
    """The solution. Arrays run over the windows of all sets, in their order.

    ``misfit`` is eq. 27 of Valentine & Woodhouse (2010) over the windows that were used, weighted
    by class and geometry alone. ``misfit_share`` is each one's part of it, and ``window_misfit`` is
    eq. 27 for one window. ``stretch`` is each window's path correction. ``reversed_sensors`` says
    what must be reversed at a sensor for it to fit, and ``reason`` why a window was not used.
    """

    source: Source
    depth_is_fixed: bool
    converged: bool
    misfit: float
    uncertainty: least_squares.Uncertainty
    coverage: weighting.Coverage
    class_weights: dict[str, float]
    used: Bool[np.ndarray, " window"]
    misfit_share: PerWindow
    window_misfit: PerWindow
    stretch: PerWindow
    reversed_sensors: dict[str, str]
    reason: np.ndarray


def _power(parts: Sequence[Float[np.ndarray, "trace time"]]) -> PerWindow:
    return np.concatenate([np.sum(part**2, axis=1) for part in parts])


class _Inversion:
    def __init__(
        self, catalogue: Catalogue, sets: Sequence[WindowSet], start: Location, settings: Settings
    ):
        self.settings, self.sets, self.hypocentre = settings, sets, start
        deepest, top = catalogue.element_depths_km[[0, -1]]
        self.depth_limits_km = (max(SHALLOWEST_KM, top), deepest)
        if settings.depth_km is not None:
            self.depth_limits_km = (check_depth(catalogue, settings.depth_km),) * 2
        self.search = Search(
            [Predictor(catalogue, windows) for windows in sets],
            Centroid(start.latitude, start.longitude, start.depth_km, 0.0, 0.0),
            self._limits(0.0, 0.0),
            settings.full_tensor,
        )
        self.data = [windows.samples * windows.mask for windows in sets]
        self.class_of = np.concatenate([np.full(len(w.trace_ids), w.name) for w in sets])
        self.class_weights = {w.name: settings.class_weights.get(w.name, 1.0) for w in sets}
        self.geometry = np.concatenate([weighting.window_weights(w, start) for w in sets])
        self.dropped = np.zeros(len(self.geometry), bool)
        self.reason = np.full(len(self.geometry), "", object)
        self.reversed_sensors: dict[str, str] = {}
        self.trust = np.ones(len(self.geometry))
        if settings.robust:
            # Before there is a source, the whole record is the residual.
            self.trust = self._by_class(weighting.trust, _power(self.data))

    @property
    def weight(self) -> PerWindow:
        return ~self.dropped * self.geometry * [self.class_weights[name] for name in self.class_of]

    def _limits(self, *half_durations_s: float) -> tuple[Centroid, Centroid]:
        fixed_s = self.settings.half_duration_s
        shortest_s, longest_s = (
            min(value, _LONGEST_HALF_DURATION_S) if fixed_s is None else fixed_s
            for value in half_durations_s
        )
        return (
            Centroid(-89.9, -np.inf, self.depth_limits_km[0], -np.inf, shortest_s),
            Centroid(89.9, np.inf, self.depth_limits_km[1], np.inf, longest_s),
        )

    def _by_class(self, rule: Callable[..., np.ndarray], *powers: PerWindow) -> PerWindow:
        result = np.zeros(len(self.geometry))
        for name in self.class_weights:
            if (rows := (self.geometry > 0) & (self.class_of == name)).any():
                result[rows] = rule(*((self.geometry * power)[rows] for power in powers))
        return result

    def _residual(self, scale: float = 1.0) -> PerWindow:
        pairs = zip(self.data, self.search.synthetics, strict=True)
        return _power([data - scale * synthetics for data, synthetics in pairs])

    def find_start(self) -> None:
        self.search.weight = self.weight * self.trust
        self.search.find_start()
        self._follow_magnitude()

    def descend(self) -> bool:
        self.search.weight = self.weight * self.trust
        return self.search.descend()

    def _follow_magnitude(self) -> None:
        search, settings = self.search, self.settings
        tensor = least_squares.tensor_of(search.solution)
        typical_s = sources.typical_half_duration_s(sources.scalar_moment(tensor))
        # Rupture starts at the origin time, so only a late centroid allows a slow earthquake.
        longest_s = np.clip(search.centroid.time_shift_s, typical_s, _DURATION_RANGE * typical_s)
        search.limits = self._limits(typical_s / _DURATION_RANGE, longest_s)
        if not search.centroid.half_duration_s:
            search.centroid = search.centroid._replace(half_duration_s=float(longest_s))
        for name in self.class_weights:
            typical = weighting.class_weight(name, sources.moment_magnitude(tensor))
            self.class_weights[name] = settings.class_weights.get(name, typical)

    def revise(self, correct_paths: bool) -> None:
        """Updates all that depends on the present solution."""
        search, residual = self.search, self._residual()
        before = search.weight @ residual
        # Unstretched, as a stretch would hide a reversal at long times.
        trials = search.unstretched_synthetics()
        self.reversed_sensors, reason = polarity.reversed_sensors(
            [
                (w, s[None], np.ones((1, len(s)), bool))
                for w, s in zip(self.sets, trials, strict=True)
            ]
        )
        if self.settings.drop_misfits:
            powers = residual, _power(self.data)
            self.dropped = self._by_class(weighting.is_disproportionate, *powers) > 0
            self.dropped |= reason != ""
            self.reason = reason
        if self.settings.robust:
            emphasised = least_squares.residual_power(search.grams, search.solution)
            self.trust = self._by_class(weighting.trust, emphasised)
        if self.settings.robust and correct_paths:
            search.emphasis = list(map(weighting.emphasis, self.sets, search.synthetics))
            for predictor in search.predictors:
                predictor.align(search.solution[:TENSOR_COUNT], search.centroid)
        if (search.weight * ~self.dropped) @ residual < before / 2:
            # The dropped windows had chosen the start, too.
            self.find_start()
        self._follow_magnitude()

    def _lost_amplitude(self) -> float:
        powers = _power(self.data), _power(self.search.synthetics), self._residual()
        return weighting.lost_amplitude(*(power[self.weight > 0] for power in powers))

    def result(self, converged: bool) -> Fit:
        search, weight = self.search, self.weight
        used, free = weight > 0, search.free_unknowns()
        coverage = weighting.coverage(self.sets, used, self.hypocentre)
        coverage.require()
        scale = self._lost_amplitude() if self.settings.robust else 1.0
        residual, power = self._residual(scale), _power(self.data)
        stations = np.concatenate([windows.stations for windows in self.sets])[used]
        grams = (search.weight[:, None, None] * search.grams)[used]
        uncertainty = least_squares.bootstrap(grams, stations, free, self.settings.seed)
        reason = self.reason.copy()
        reason[~used & (reason == "")] = "contributes disproportionately to the misfit"
        reason[[not self.class_weights[name] for name in self.class_of]] = "class weight 0"
        *place, shift_s, half_duration_s = search.centroid
        centroid = Location(self.hypocentre.time + shift_s, *place)
        tensor = scale * least_squares.tensor_of(search.solution)
        return Fit(
            source=Source(self.hypocentre, centroid, tensor, half_duration_s),
            depth_is_fixed=least_squares.DEPTH not in free,
            converged=converged,
            misfit=float(weight @ residual / (weight @ power)),
            uncertainty=uncertainty.scaled(scale),
            coverage=coverage,
            class_weights=self.class_weights,
            used=used,
            misfit_share=weight * residual / (weight @ residual),
            window_misfit=residual / power,
            stretch=np.concatenate([predictor.stretch for predictor in search.predictors]),
            reversed_sensors=self.reversed_sensors,
            reason=reason,
        )


def fit_source(
    catalogue: Catalogue,
    sets: Sequence[WindowSet],
    hypocentre: Location,
    settings: Settings | None = None,
) -> Fit:
    """The tensor and the centroid that best explain the windows of positive weight.

    Raises ``InputError`` when the stations are too few or all to one side.
    """
    settings = settings or Settings()
    check_depth(catalogue, hypocentre.depth_km)
    wanted = [(w.weight > 0) & (settings.class_weights.get(w.name, 1) > 0) for w in sets]
    weighting.coverage(sets, np.concatenate([np.zeros(0, bool), *wanted]), hypocentre).require()
    inversion = _Inversion(catalogue, sets, hypocentre, settings)
    inversion.find_start()
    converged = inversion.descend()
    for round_number in range(1, _ROUNDS):
        centroid, dropped = inversion.search.centroid, inversion.dropped
        inversion.revise(correct_paths=round_number > 1)
        converged = inversion.descend()
        has_settled = centroid == inversion.search.centroid and (dropped == inversion.dropped).all()
        if has_settled and not settings.robust:
            break
    return inversion.result(converged)
