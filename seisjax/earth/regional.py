"""A regional moment tensor at a given epicentre: the depth scan, dropped stations and checks."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from seisjax.earth import polarity, source_type, weighting
from seisjax.earth import source as sources
from seisjax.earth.greens import MAX_DEPTH_KM, load_greens
from seisjax.earth.inversion import Fit, Settings
from seisjax.earth.lagged import Synthesizer, lagged_products
from seisjax.earth.least_squares import BOOTSTRAP_DRAWS, Uncertainty
from seisjax.earth.model import EarthModel
from seisjax.earth.partials import BASIS, WindowSet, tensor_count
from seisjax.earth.regional_seismograms import Geometry
from seisjax.earth.regional_weights import misfit_reasons, votes
from seisjax.earth.shift_search import ShiftRule, ShiftSearch, State
from seisjax.earth.source import Location, Source
from seisjax.earth.weighting import PerWindow
from seisjax.errors import InputError

FEWEST_STATIONS = 2
_DEPTHS_KM = np.r_[0.5, 1, 2:20:2, 21:40:3, 43:72:4, 76:130:6, 140:300:10, 300:MAX_DEPTH_KM:20]
_FORCES = np.eye(6)[[0, 3, 4]]
_RIVAL_DEG = 35.0
_DEPTH_PREFERENCE, _COUPLE_PREFERENCE = 0.35, 0.3


class DepthScan(NamedTuple):
    depth_km: Float[np.ndarray, " depth"]
    misfit: Float[np.ndarray, " depth"]
    tensor: Float[np.ndarray, "depth 6"]


@dataclasses.dataclass(frozen=True, eq=False)
class RegionalFit(Fit):
    """``shift_s`` delays each synthetic beyond the centroid time; ``synthetics`` takes each
    window's start and the times after that.

    ``rivals`` holds the misfit over all the windows offered, with each one's pull limited, of a
    double "couple", a "deviatoric" and a "full" tensor, and a "force" on the surface.
    ``kept_share`` is the share of the votes not dropped, and ``pinned_share`` that of the shifts
    at their bounds.
    """

    shift_s: PerWindow
    synthetics: Callable[[PerWindow, np.ndarray], Float[np.ndarray, "window time"]]
    scan: DepthScan
    lune: source_type.Lune | None
    source_type: str
    rivals: dict[str, float]
    rival_margin: float
    kept_share: float
    pinned_share: float


def trial_depths_km(depth_km: float, magnitude: float) -> np.ndarray:
    """Wide of the hypocentre, whose depth is often a guess. A large centroid is buried."""
    least_km = max(0.7 * depth_km - 25, 5 * (magnitude - 6), 0)
    return _DEPTHS_KM[(least_km <= _DEPTHS_KM) & (1.2 * max(depth_km, 0) + 28 >= _DEPTHS_KM)]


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
        self.votes = votes(windows.weight, geometry, period_s)
        self.search = ShiftSearch(
            self.products, geometry, self.station, self.votes, rule, settings.robust
        )
        self.reason = np.full(len(self.votes), "", object)
        self.reversed_sensors: dict[str, str] = {}
        self.prefers_couple = True

    def with_prior(self, state: State) -> float:
        """The cost, with weak preferences for the hypocentre's depth and for a double couple.

        They grow with the number of windows, as the model's errors do not average out.
        """
        given_km = max(self.hypocentre.depth_km, 0)
        off = (self.depths_km[state.depth] - given_km) / (4 + 0.5 * min(given_km, 30))
        deviatoric = 1 - abs(sources.isotropic_share(state.tensor))
        impurity = self.prefers_couple * (
            1 - deviatoric * sources.double_couple_share(state.tensor)
        )
        preference = _DEPTH_PREFERENCE * off**2 / (1 + off**2) + _COUPLE_PREFERENCE * impurity**2
        return state.cost + self.search.weight.sum() * preference

    def minima(self, full_tensor: bool, earlier: list[State] | None = None) -> list[State]:
        """The best first."""
        basis = BASIS[: tensor_count(full_tensor)]
        if earlier is None:
            states = self.search.scan(self.depths, basis)
        else:
            states = [self.search.refine(state, basis) for state in earlier]
        distinct = {
            (s.depth, round(s.cost, 1)): s._replace(cost=self.with_prior(s)) for s in states
        }
        return sorted(distinct.values(), key=lambda state: state.cost)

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
        self.reason = misfit_reasons(
            self.station, self.powers(state), self.search.size, self.reversals(state)
        )
        self.search.weight = self.votes * (self.reason == "")

    def drop_reversed(self, state: State) -> bool:
        """A reversed sensor would pass for a source that is no double couple."""
        is_sound = self.reversals(state) == ""
        if is_sound.all() or len(set(self.station[is_sound])) < 3:
            return False
        self.search.weight = self.votes * is_sound
        return True

    def reversals(self, state: State) -> np.ndarray:
        """The reasons of windows that fit only when reversed."""
        windows, period_s = self.windows, self.rule.period_s
        offsets_s, trend_s = period_s * np.linspace(-0.6, 0.6, 25), state.trend_s[self.search.group]
        source = state.depth, state.tensor * self.products.unit
        times_s = windows.interval_s * np.arange(windows.mask.shape[1])
        trials = self.synthesizer.synthetics(*source, trend_s + offsets_s[:, None], times_s)
        likely_s = 2 * self.rule.scatter_s(self.geometry.distance_km)
        likely_s = np.clip(likely_s, 0.051 * period_s, 0.2 * period_s)
        is_expected = abs(offsets_s[:, None]) <= likely_s
        self.reversed_sensors, reason = polarity.reversed_sensors([(windows, trials, is_expected)])
        return reason

    def first_minima(self) -> list[State]:
        """Also fits other kinds of source to all the windows, before any misfit is dropped."""
        self.prefers_couple = True
        self.search.expect(is_earthquake=True)
        deviatoric = self.minima(False)
        couple = min((self.search.refine(s, None) for s in deviatoric[:16]), key=self.with_prior)
        self.prefers_couple = False
        self.search.expect(is_earthquake=False)
        full = self.minima(True)
        forces = self.search.scan(range(len(self.depths), len(self.depths) + 2), _FORCES)
        found = {"deviatoric": deviatoric[0], "full": full[0], "couple": couple}
        self.rivals = {name: self.misfit(state) for name, state in found.items()}
        self.rivals["force"] = min(map(self.misfit, forces))
        is_more = bool(source_type.fits_worse(self.rivals["couple"], self.rivals["full"]))
        is_more &= not source_type.is_near_a_couple(full[0].tensor)
        self.type = source_type.source_type(full[0].tensor, is_more)
        if min(self.rivals, key=self.rivals.__getitem__) == "force":
            self.type = source_type.FORCE
        self.prefers_couple = not (is_more and self.settings.full_tensor)
        if not self.prefers_couple:
            return full
        self.search.expect(is_earthquake=True)
        return self.minima(True, deviatoric + full) if self.settings.full_tensor else deviatoric

    def rival_margin(self, states: list[State]) -> float:
        """About how much larger, as a share, the misfit of the best unlike mechanism is."""
        unlike = (s for s in states if sources.kagan_angle(s.tensor, states[0].tensor) > _RIVAL_DEG)
        rival = next(unlike, states[0]._replace(cost=np.inf))
        return (rival.cost - states[0].cost) / self.search.evidence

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

    def result(self, states: list[State]) -> RegionalFit:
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

        def synthetics(start_s: PerWindow, times_s: np.ndarray) -> np.ndarray:
            source = best.depth, unit * best.tensor
            return self.synthesizer.synthetics(*source, shift_s - start_s, times_s)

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
            synthetics=synthetics,
            reversed_sensors=self.reversed_sensors,
            scan=DepthScan(
                self.depths_km,
                np.array([self.misfit(state) for state in by_depth]),
                unit * np.array([state.tensor for state in by_depth]),
            ),
            lune=self.search.lune(states[:8]) if self.settings.full_tensor else None,
            source_type=self.type,
            rivals=self.rivals,
            rival_margin=self.rival_margin(states),
            kept_share=float(self.search.weight.sum() / self.votes.sum()),
            pinned_share=self.search.pinned_share(best),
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

    ``magnitude`` is a rough one, and ``period_s`` is that of the middle of the band.
    """
    if settings.depth_km is not None and not -10 <= settings.depth_km <= MAX_DEPTH_KM:
        raise InputError(
            f"expected a depth between 0 and {MAX_DEPTH_KM:.0f} km; got {settings.depth_km:g} km"
        )
    if (count := len(set(windows.stations))) < FEWEST_STATIONS:
        raise InputError(
            f"a moment tensor needs usable windows from at least {FEWEST_STATIONS} stations; "
            f"there are {count}"
        )
    inversion = _Inversion(model, windows, hypocentre, magnitude, period_s, settings)
    states = inversion.first_minima()
    if settings.drop_misfits and inversion.drop_reversed(states[0]):
        states = inversion.first_minima()
    for _ in range(2 * settings.drop_misfits):
        inversion.drop(states[0])
        states = inversion.minima(settings.full_tensor, states)
    if not settings.drop_misfits:
        inversion.reversals(states[0])
    return inversion.result(states)
