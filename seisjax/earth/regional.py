"""A regional moment tensor at a given epicentre: the depth scan, dropped stations and checks."""

import dataclasses
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from seisjax.earth import polarity, weighting
from seisjax.earth import source as sources
from seisjax.earth.greens import MAX_DEPTH_KM, load_greens
from seisjax.earth.inversion import Fit, Settings
from seisjax.earth.lagged import STEPS, Geometry, Synthesizer, lagged_products
from seisjax.earth.least_squares import BOOTSTRAP_DRAWS, Uncertainty
from seisjax.earth.model import EarthModel
from seisjax.earth.partials import BASIS, WindowSet, tensor_count
from seisjax.earth.shift_search import ShiftRule, ShiftSearch, State
from seisjax.earth.source import Location, Source
from seisjax.earth.weighting import PerWindow
from seisjax.errors import InputError

FEWEST_STATIONS = 2
_DEPTHS_KM = np.r_[0.5, 1, 2:20:2, 21:40:3, 43:72:4, 76:130:6, 140:300:10, 300:MAX_DEPTH_KM:20]
_FORCES = np.eye(6)[[0, 3, 4]]
_NEIGHBOURHOOD_DEG = 12.0
_GAIN_LIMIT = 3.0
_GOOD_FIT, _POOR_FIT, _OUTLIER_RATIO = 0.35, 0.75, 2.0
_RIVAL_DEG = 30.0
_DEPTH_PREFERENCE, _COUPLE_PREFERENCE = 0.15, 0.3


class DepthScan(NamedTuple):
    depth_km: Float[np.ndarray, " depth"]
    misfit: Float[np.ndarray, " depth"]
    tensor: Float[np.ndarray, "depth 6"]


@dataclasses.dataclass(frozen=True, eq=False)
class RegionalFit(Fit):
    """``shift_s`` delays each synthetic beyond the centroid time; ``reason`` says why it is unused.

    ``rivals`` holds the misfit, over all the windows offered and with their pull limited, of the
    "solution" and of other sources: a double "couple", a "deviatoric" and a "full" tensor, a
    "force" on the surface, and the best "mechanism" over 30 degrees away.
    """

    shift_s: PerWindow
    reason: np.ndarray
    synthetics: Float[np.ndarray, "window time"]
    reversed_sensors: dict[str, str]
    scan: DepthScan
    rivals: dict[str, float]
    full_tensor: sources.Tensor
    kept_share: float


def trial_depths_km(depth_km: float, magnitude: float) -> np.ndarray:
    """Wide of the hypocentre, whose depth is often a guess. A large centroid is buried."""
    least_km = max(0.7 * depth_km - 25, 5 * (magnitude - 6), 0)
    return _DEPTHS_KM[(least_km <= _DEPTHS_KM) & (1.2 * max(depth_km, 0) + 28 >= _DEPTHS_KM)]


def _say(windows: WindowSet, geometry: Geometry, period_s: float) -> PerWindow:
    """Shares a vote among sensors at one site and among stations in one direction.

    Long paths, on which a layered model errs most, count less.
    """
    active, parts = windows.weight > 0, geometry.vertical_radial_transverse
    alike = (parts @ parts[active].T) ** 2
    turn = (geometry.azimuth_deg[:, None] - geometry.azimuth_deg[active] + 180) % 360 - 180
    apart_km = np.hypot(
        geometry.distance_km[:, None] - geometry.distance_km[active],
        geometry.distance_km[:, None] * np.radians(turn),
    )
    at_site = np.maximum(np.sum(alike * (apart_km < 5), axis=1), 1)
    nearby = alike * np.exp(-((turn / _NEIGHBOURHOOD_DEG) ** 2)) / at_site[active]
    wavelengths = geometry.distance_km / (3.3 * period_s)
    say = windows.weight / at_site / np.maximum(nearby.sum(axis=1), 1) ** 0.5
    say /= 1 + (wavelengths / 6) ** 2
    return say / say.max()


class _Inversion:
    def __init__(
        self,
        model: EarthModel,
        windows: WindowSet,
        hypocentre: Location,
        magnitude: float,
        period_s: float,
        settings: Settings,
    ):
        self.windows, self.hypocentre, self.settings = windows, hypocentre, settings
        self.geometry = geometry = Geometry.of(
            hypocentre, windows.latitude, windows.longitude, windows.direction
        )
        half_duration_s = settings.half_duration_s
        if half_duration_s is None:
            half_duration_s = sources.typical_half_duration_s(
                sources.moment_of_magnitude(magnitude)
            )
        self.rule = rule = ShiftRule(period_s, half_duration_s, settings.max_shift_s)
        self.depths_km = trial_depths_km(hypocentre.depth_km, magnitude)
        if settings.depth_km is not None:
            self.depths_km = np.array([max(settings.depth_km, 0.1)])
        self.depths = range(len(self.depths_km))

        distances_km, places = np.unique(geometry.distance_km.round(1), return_inverse=True)
        reach_s = rule.limit_s(distances_km).max()
        end_s = windows.interval_s * np.flatnonzero(windows.mask.any(axis=0))[-1]
        duration_s = 32 * np.ceil((end_s + reach_s + period_s) / 32)
        band_hz = windows.max_frequency_hz
        greens = load_greens(model, self.depths_km, distances_km, band_hz, duration_s)
        self.synthesizer = Synthesizer(greens, places, windows, geometry, half_duration_s)
        earliest_s, latest_s = rule.times_s
        self.products = lagged_products(self.synthesizer, earliest_s - reach_s, latest_s + reach_s)
        self.stations, self.station = np.unique(windows.stations, return_inverse=True)
        self.say = _say(windows, geometry, period_s)
        self.search = ShiftSearch(
            self.products, geometry, self.station, self.say, rule, settings.robust
        )
        self.reason = np.full(len(self.say), "", object)
        self.reversed_sensors: dict[str, str] = {}

    def with_prior(self, state: State) -> float:
        """The cost, with weak preferences for the hypocentre's depth and for a double couple.

        They grow with the number of windows, as the model's errors do not average out.
        """
        given_km = max(self.hypocentre.depth_km, 0)
        off = (self.depths_km[state.depth] - given_km) / (4 + 0.5 * min(given_km, 30))
        impurity = (1 - sources.double_couple_share(state.tensor)) * (not self.settings.full_tensor)
        preference = _DEPTH_PREFERENCE * np.log1p(off**2) + _COUPLE_PREFERENCE * impurity**2
        return state.cost + self.search.weight.sum() * preference

    def minima(self, full_tensor: bool, earlier: list[State] | None = None) -> list[State]:
        """The best first."""
        basis = BASIS[: tensor_count(full_tensor)]
        if earlier is None:
            states = self.search.scan(self.depths, basis)
        else:
            states = [self.search.refine(state, basis) for state in earlier]
        states = [state._replace(cost=self.with_prior(state)) for state in states]
        return sorted(states, key=lambda state: state.cost)

    def powers(self, state: State) -> tuple[PerWindow, PerWindow, PerWindow]:
        """Of the data, the synthetics and the residual."""
        at = self.search.rows, state.lag[self.search.group]
        predicted = np.maximum(self.products.predicted(state.depth, state.tensor)[at], 1e-30)
        return self.products.power, predicted, self.products.residual(state.depth, state.tensor)[at]

    def misfit(self, state: State) -> float:
        """Falls with the search's own cost, and is eq. 27 if all windows fit alike."""
        search = self.search
        return search.typical(self.powers(state)[2]) / search.typical(self.products.power)

    def drop(self, state: State) -> None:
        """Leaves out stations, and then single windows, that the others' source cannot explain."""
        observed, predicted, residual = self.powers(state)
        self.reason[:] = ""
        self.find_reversals(state, mark=True)
        is_free = self.reason == ""
        station_observed, station_predicted, station_residual = (
            np.bincount(self.station, power * is_free)[self.station] + 1e-30
            for power in (observed, predicted, residual)
        )
        gain, misfit = (
            np.sqrt(station_observed / station_predicted),
            station_residual / station_observed,
        )
        limit = max(_POOR_FIT, min(_OUTLIER_RATIO * np.median(misfit), 1.0))
        share = residual / self.search.size
        is_outlier = (residual > observed) & (share > max(3 * np.median(share), 0.5))
        # Noise or tilt on the horizontals is no reason to lose a good vertical.
        for row in np.flatnonzero(is_free & (residual > _GOOD_FIT * observed)):
            if not 1 / _GAIN_LIMIT < gain[row] / np.median(gain) < _GAIN_LIMIT:
                self.reason[row] = f"the station's amplitude is {gain[row]:.2g} times the predicted"
            elif misfit[row] > limit:
                self.reason[row] = f"the station does not fit (misfit {misfit[row]:.2f})"
            elif is_outlier[row]:
                self.reason[row] = "contributes disproportionately to the misfit"
        if len(set(self.station[self.reason == ""])) < min(len(self.stations), 3):
            # With so few left, there is no telling which are the bad ones.
            self.reason[:] = ""
        self.search.weight = self.say * (self.reason == "")

    def find_reversals(self, state: State, mark: bool) -> None:
        windows, period_s = self.windows, self.rule.period_s
        offsets_s = period_s * np.linspace(-0.6, 0.6, 25)
        trend_s = state.trend_s[self.search.group]
        count, tensor = windows.mask.shape[1], state.tensor * self.products.unit
        trials = np.array(
            [
                self.synthesizer.synthetics(state.depth, tensor, trend_s + x, STEPS)
                for x in offsets_s
            ]
        )[..., :count]
        likely_s = np.minimum(2 * self.rule.scatter_s(self.geometry.distance_km), 0.2 * period_s)
        self.reversed_sensors = {}
        for sensor, rows in polarity.rows_by_sensor(windows.sensors).items():
            is_expected = abs(offsets_s) <= max(likely_s[rows[0]], 0.051 * period_s)
            own = windows.direction[rows], windows.samples[rows], windows.mask[rows]
            what, spoilt = polarity.reversal(
                [polarity.Comparison(*own, trials[:, rows], is_expected)]
            )
            if what:
                self.reversed_sensors[sensor] = what
                if mark:
                    self.reason[rows[spoilt[0]]] = polarity.REASON.format(what)

    def rivals(self, own: list[State], other: list[State]) -> dict[str, float]:
        full, deviatoric = (own, other) if self.settings.full_tensor else (other, own)
        forces = self.search.scan(range(len(self.depths), len(self.depths) + 2), _FORCES)
        unlike = [s for s in own if sources.kagan_angle(s.tensor, own[0].tensor) > _RIVAL_DEG]
        found = {"solution": own[:1], "deviatoric": deviatoric[:1], "full": full[:1]}
        couples = [self.search.refine(state, None) for state in deviatoric[:12]]
        found["couple"] = [min(couples, key=self.with_prior)]
        found |= {"force": forces, "mechanism": unlike[:1]}
        return {name: min(map(self.misfit, states), default=1.0) for name, states in found.items()}

    def uncertainty(self, states: list[State]) -> Uncertainty:
        """Stations get random weights rather than counts, as there may be only two or three."""
        rng = np.random.default_rng(self.settings.seed)
        counts = rng.exponential(size=(BOOTSTRAP_DRAWS, len(self.stations)))
        counts /= counts.mean(axis=1, keepdims=True)
        basis, states = BASIS[: tensor_count(self.settings.full_tensor)], states[:40]
        chosen, tensors = self.search.resample(states, basis, counts[:, self.station])
        centroids = np.array([(0, 0, self.depths_km[s.depth], s.time_s, 0) for s in states])
        unit = self.products.unit
        return Uncertainty.of(unit * tensors, centroids[chosen], states[0].tensor)

    def result(self, states: list[State], rivals: dict[str, float], full: State) -> RegionalFit:
        best, windows, used = states[0], self.windows, self.search.weight > 0
        scale = 1.0
        if self.settings.robust:
            scale = weighting.lost_amplitude(*(power[used] for power in self.powers(best)))
        observed, _, residual = self.powers(best._replace(tensor=scale * best.tensor))
        unit, weight = scale * self.products.unit, self.search.weight / self.search.size
        shift_s = self.products.lags_s[best.lag[self.search.group]]
        depth_km = float(self.depths_km[best.depth])
        centroid = dataclasses.replace(
            self.hypocentre, time=self.hypocentre.time + best.time_s, depth_km=depth_km
        )
        by_depth = [next(s for s in states if s.depth == depth) for depth in self.depths]
        return RegionalFit(
            source=Source(self.hypocentre, centroid, unit * best.tensor, self.rule.half_duration_s),
            depth_is_fixed=len(self.depths) == 1,
            converged=True,
            misfit=float(weight @ residual / (weight @ observed)),
            uncertainty=self.uncertainty(states).scaled(scale),
            coverage=weighting.coverage([windows], used, self.hypocentre),
            class_weights={windows.name: 1.0},
            used=used,
            misfit_share=weight * residual / (weight @ residual),
            window_misfit=residual / observed,
            stretch=np.zeros(len(used)),
            shift_s=shift_s - best.time_s,
            reason=self.reason,
            synthetics=self.synthesizer.synthetics(best.depth, unit * best.tensor, shift_s, 1),
            reversed_sensors=self.reversed_sensors,
            scan=DepthScan(
                self.depths_km,
                np.array([self.misfit(state) for state in by_depth]),
                unit * np.array([state.tensor for state in by_depth]),
            ),
            rivals=rivals,
            full_tensor=unit * full.tensor,
            kept_share=float(self.search.weight.sum() / self.say.sum()),
        )


def fit_regional(
    model: EarthModel,
    windows: WindowSet,
    hypocentre: Location,
    magnitude: float,
    period_s: float,
    settings: Settings,
) -> RegionalFit:
    """The tensor, depth and time that best explain the windows, whose weights must be positive.

    ``magnitude`` is a rough one, and ``period_s`` is that of the middle of the band. The
    synthetics of the result are sampled ``lagged.STEPS`` times as finely as the windows.
    """
    if (count := len(set(windows.stations))) < FEWEST_STATIONS:
        raise InputError(
            f"a moment tensor needs usable windows from at least {FEWEST_STATIONS} stations; "
            f"there are {count}"
        )
    inversion = _Inversion(model, windows, hypocentre, magnitude, period_s, settings)
    states = inversion.minima(settings.full_tensor)
    others = inversion.minima(not settings.full_tensor, states)
    rivals = inversion.rivals(states, others)
    if settings.drop_misfits:
        for _ in range(2):
            inversion.drop(states[0])
            states = inversion.minima(settings.full_tensor, states)
    else:
        inversion.find_reversals(states[0], mark=False)
    return inversion.result(states, rivals, (states if settings.full_tensor else others)[0])
