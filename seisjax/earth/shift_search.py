"""The tensor and time shifts that fit regional windows best, at each depth.

A shift belongs to one station and wave type. It is bounded about a trend, made of the centroid's
time and place and of each wave type's error of speed, so that shifts cannot turn a wrong mechanism
into a fit one station at a time. The cost is a negative log probability in which each window has an
unknown error of its own, so a window that does not fit has little pull.
"""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from seisjax.earth import source as sources
from seisjax.earth.lagged import Products, pair_products, unpacked
from seisjax.earth.partials import BASIS
from seisjax.earth.regional_seismograms import Geometry
from seisjax.earth.source_type import Lune, lune_misfits

# Half the independent samples in a window.
_EVIDENCE = 2.0
# No window is expected to fit to better than this share of its station's power.
_FLOOR = 0.1
_SURFACE_SPEED_KM_S = 3.3
_SLOWNESS_ERROR_S_KM = 0.012
_ITERATIONS = 8
_STARTS = 4
# Near the surface, Mrt and Mrp excite almost nothing and would be fitted to noise.
_DAMPING = np.diag([1e-5, 1e-5, 1e-5, 0.02, 0.02, 1e-5])
_ISOTROPIC_DAMPING, _CLVD_DAMPING = 0.03, 0.003


class State(NamedTuple):
    """``tensor`` is in the units of ``Products``; ``lag`` and ``trend_s`` run over the groups."""

    depth: int
    tensor: Float[np.ndarray, " 6"]
    lag: Int[np.ndarray, " group"]
    trend_s: Float[np.ndarray, " group"]
    time_s: float
    cost: float


@dataclasses.dataclass(frozen=True)
class ShiftRule:
    """What is known of the shifts beforehand. ``period_s`` is that of the band's middle."""

    period_s: float
    half_duration_s: float
    max_shift_s: float | None = None

    @property
    def time_error_s(self) -> float:
        return 2.5 + 0.7 * self.half_duration_s

    def scatter_s(self, distance_km: np.ndarray) -> np.ndarray:
        return 1.0 + 0.2 * self.half_duration_s + 0.006 * distance_km

    def play_s(self, distance_km: np.ndarray) -> np.ndarray:
        """How far a shift may lie from the trend."""
        return np.minimum(3 * self.scatter_s(distance_km), 0.35 * self.period_s)

    def limit_s(self, distance_km: np.ndarray) -> np.ndarray:
        """How far it may lie from the centroid's time."""
        if self.max_shift_s is not None:
            return np.full_like(distance_km, self.max_shift_s)
        return 4 + self.half_duration_s + 0.03 * distance_km

    @property
    def times_s(self) -> tuple[float, float]:
        """The earliest and latest centroid."""
        return -2 * self.time_error_s, self.half_duration_s + 3 * self.time_error_s

    def trend_terms(
        self, distance_km: np.ndarray, azimuth_deg: np.ndarray, is_love: np.ndarray
    ) -> np.ndarray:
        """Columns scaled to one standard deviation of what they stand for."""
        moved_s = (4 + 2 * self.half_duration_s) / _SURFACE_SPEED_KM_S
        slow_s, angle = _SLOWNESS_ERROR_S_KM * distance_km, np.radians(azimuth_deg)
        terms = [np.full_like(slow_s, self.time_error_s), slow_s, slow_s * (is_love - 0.5)]
        return np.column_stack([*terms, moved_s * np.cos(angle), moved_s * np.sin(angle)])


class ShiftSearch:
    """``weight`` is each window's say, and may be changed between calls."""

    def __init__(
        self,
        products: Products,
        geometry: Geometry,
        station: Int[np.ndarray, " window"],
        weight: Float[np.ndarray, " window"],
        rule: ShiftRule,
        robust: bool,
    ):
        self.products, self.weight, self.rule, self.robust = products, weight, rule, robust
        self.damping = _DAMPING
        keys = 2 * station + geometry.is_love
        _, first, self.group = np.unique(keys, return_index=True, return_inverse=True)
        self.members = (self.group == np.arange(len(first))[:, None]).astype(np.float32)
        self.station, self.rows = station, np.arange(len(station))
        distance_km = geometry.distance_km[first]
        self.terms = rule.trend_terms(distance_km, geometry.azimuth_deg[first], keys[first] % 2)
        self.scatter_s, self.limit_s = rule.scatter_s(distance_km), rule.limit_s(distance_km)
        self.play_s = rule.play_s(distance_km)
        if rule.max_shift_s is not None:
            self.play_s = np.maximum(self.play_s, rule.max_shift_s)

        own = (np.bincount(station, products.power) / np.maximum(np.bincount(station), 1))[station]
        spreading = np.maximum(geometry.distance_km, 30.0)
        typical = np.median(own * spreading) / spreading
        # The power that a window is measured against.
        self.size = np.sqrt(own * typical) if robust else typical

    @property
    def evidence(self) -> float:
        """How much the cost grows when every misfit grows by a factor of e."""
        return _EVIDENCE * float(self.weight.sum())

    def expect(self, is_earthquake: bool) -> None:
        """Near the surface, long periods hardly tell a change of volume from a vertical CLVD.

        Their mixture would wander with the noise, so the less likely of the two is damped.
        """
        row, size = (BASIS[-1], _ISOTROPIC_DAMPING) if is_earthquake else (BASIS[0], _CLVD_DAMPING)
        self.damping = _DAMPING + size * np.outer(row, row)

    def solve(self, gram: np.ndarray, cross: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """Least squares among the tensors of ``basis``, for any number of packed systems."""
        normal = basis @ unpacked(gram) @ basis.T
        size = np.trace(normal, axis1=-2, axis2=-1) / len(basis) + 1e-30
        normal += size[..., None, None] * (basis @ self.damping @ basis.T)
        return np.linalg.solve(normal, (cross @ basis.T)[..., None])[..., 0] @ basis

    def loss(self, residual: np.ndarray) -> np.ndarray:
        """Of residual powers over ``size``."""
        return _EVIDENCE * (np.log(_FLOOR + residual) if self.robust else 2 * residual)

    def typical(self, power: np.ndarray) -> float:
        """The one power over ``size`` that would give all windows the same total loss."""
        mean = np.average(self.loss(power / self.size), weights=self.weight) / _EVIDENCE
        return float(np.exp(mean) - _FLOOR if self.robust else mean / 2)

    def pull(self, residual: np.ndarray) -> np.ndarray:
        """The weights of least squares that lower ``loss``."""
        return self.weight / self.size / (_FLOOR + residual * self.robust)

    def at_lags(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        index = state.depth, self.rows, state.lag[self.group]
        return self.products.gram[index], self.products.cross[index]

    def residual(self, gram: np.ndarray, cross: np.ndarray, tensor: np.ndarray) -> np.ndarray:
        """Over ``size``, for one tensor or several."""
        excess = pair_products(tensor) @ gram.T - 2 * tensor @ cross.T
        return np.maximum(self.products.power + excess, 0) / self.size

    def scan(self, depths: range, basis: np.ndarray) -> list[State]:
        """The minima at every depth."""
        return [self.refine(start, basis) for d in depths for start in self._starts(d, basis)]

    def _nearest_lags(self, shift_s: np.ndarray) -> np.ndarray:
        lags_s = self.products.lags_s
        steps = np.rint((shift_s - lags_s[0]) / (lags_s[1] - lags_s[0]))
        return np.clip(steps, 0, len(lags_s) - 1).astype(int)

    def _starts(self, depth: int, basis: np.ndarray) -> list[State]:
        """The best few of a grid of trends, which are not a small step from one another."""
        rule = self.rule
        count = max(int(np.ptp(rule.times_s) / rule.period_s * 10), 3)
        times_s, slownesses = np.linspace(*rule.times_s, count), np.linspace(-2, 2, 7)
        grid = np.array(list(itertools.product(times_s, slownesses, (-1, 0, 1))))
        paths_s = np.clip(grid[:, 1:] @ self.terms[:, 1:3].T, -self.limit_s, self.limit_s)
        trends_s = grid[:, :1] + paths_s
        lags = self._nearest_lags(trends_s)
        index = depth, self.rows, lags[:, self.group]
        gram, cross = self.products.gram[index], self.products.cross[index]
        pull = self.pull(self.products.power / self.size + 1).astype(np.float32)
        tensors = self.solve(pull @ gram, pull @ cross, basis)
        explained = np.sum(tensors * (pull @ cross), axis=1) / (pull @ self.products.power)
        grid[:, 0] = (grid[:, 0] - rule.half_duration_s) / rule.time_error_s
        score, starts = explained - 0.01 * np.sum(grid**2, axis=1), list[State]()
        units = tensors / np.maximum(np.linalg.norm(tensors, axis=1, keepdims=True), 1e-30)
        while len(starts) < _STARTS and np.isfinite(score).any():
            best = score.argmax()
            time_s = rule.half_duration_s + rule.time_error_s * grid[best, 0]
            starts.append(State(depth, tensors[best], lags[best], trends_s[best], time_s, np.inf))
            score[(units @ units[best] > 0.7) | (np.arange(len(score)) == best)] = -np.inf
        return starts

    def refine(self, state: State, basis: np.ndarray | None) -> State:
        """Finds the shifts, their trend and the tensor in turn. No basis means a double couple."""
        lags_s, rule = self.products.lags_s, self.rule
        depth, tensor, lag, trend_s, time_s, _ = state
        say = np.minimum(self.members @ self.weight, 1)
        half_step_s = (lags_s[1] - lags_s[0]) / 2 + 1e-6
        for iteration in range(_ITERATIONS):
            residual = self.products.residual(depth, tensor) / self.size[:, None]
            # A window with no say still gets the shift that suits it.
            cost = (self.members * np.maximum(self.weight, 1e-3)) @ self.loss(residual)
            centre_s = np.clip(trend_s, time_s - self.limit_s, time_s + self.limit_s)
            off_s = lags_s - np.clip(centre_s, lags_s[0], lags_s[-1])[:, None]
            cost += np.maximum(say, 1e-3)[:, None] * _tolerant(off_s / self.scatter_s[:, None])
            cost += 1e6 * (abs(off_s) > np.maximum(self.play_s, half_step_s)[:, None])
            cost += 1e3 * (abs(lags_s - time_s) > np.maximum(self.limit_s, half_step_s)[:, None])
            before, lag = lag, cost.argmin(axis=1)

            gram, cross = self.at_lags(state._replace(lag=lag))
            for _ in range(2):
                pull = self.pull(self.residual(gram, cross, tensor))
                if basis is None:
                    tensor = self.solve(pull @ gram, pull @ cross, _near_couples(tensor))
                    tensor = sources.scalar_moment(tensor) * _near_couples(tensor)[0]
                else:
                    tensor = self.solve(pull @ gram, pull @ cross, basis)
            late_s = lags_s[lag] - rule.half_duration_s
            scaled = self.terms.T * say / self.scatter_s**2
            trend = np.linalg.solve(scaled @ self.terms + np.eye(len(scaled)), scaled @ late_s)
            trend_s = rule.half_duration_s + self.terms @ trend
            time_s = rule.half_duration_s + rule.time_error_s * trend[0]
            if iteration and (lag == before).all():
                break
        total = self.weight @ self.loss(self.residual(gram, cross, tensor)) + trend @ trend / 2
        total += say @ _tolerant((lags_s[lag] - trend_s) / self.scatter_s)
        return State(depth, tensor, lag, trend_s, float(time_s), float(total))

    def pinned_share(self, state: State) -> float:
        lags_s = self.products.lags_s
        shift_s, step_s = lags_s[state.lag], lags_s[1] - lags_s[0]
        is_pinned = abs(shift_s - state.trend_s) > np.maximum(self.play_s - step_s, step_s)
        is_pinned |= abs(shift_s - state.time_s) > np.maximum(self.limit_s - step_s, step_s)
        return float(np.average(is_pinned[self.group], weights=self.weight))

    def lune(self, states: list[State]) -> Lune:
        """Over these depths and their shifts, with the weights of the first."""
        pull = self.pull(self.residual(*self.at_lags(states[0]), states[0].tensor))
        power = float(pull @ self.products.power)
        pairs = ((self.at_lags(state), state.tensor) for state in states)
        return lune_misfits([(pull @ g, pull @ c, power, tensor) for (g, c), tensor in pairs])

    def resample(
        self, states: list[State], basis: np.ndarray, counts: Float[np.ndarray, "draw window"]
    ) -> tuple[Int[np.ndarray, " draw"], Float[np.ndarray, "draw 6"]]:
        """For each draw of weights, which of the minima is then the best, and its tensor."""
        costs, tensors = [], []
        for state in states:
            gram, cross = self.at_lags(state)
            residual = self.residual(gram, cross, state.tensor)
            of_shifts = state.cost - self.weight @ self.loss(residual)
            for _ in range(3):
                pull = counts * self.pull(residual)
                tensor = self.solve(pull @ gram, pull @ cross, basis)
                residual = self.residual(gram, cross, tensor)
            costs.append((counts * self.loss(residual)) @ self.weight + of_shifts)
            tensors.append(tensor)
        best = np.argmin(costs, axis=0)
        return best, np.array(tensors)[best, np.arange(len(best))]


def _near_couples(tensor: np.ndarray) -> Float[np.ndarray, "4 6"]:
    """The tensor's double couple of unit moment, and the three ways in which that can turn."""
    p, n, t = np.linalg.eigh(sources.as_matrix(tensor))[1].T
    couples = [np.outer(a, b) for a, b in (((t + p) / 2, t - p), (t, p), (t, n), (p, n))]
    return np.array([sources.from_matrix(each + each.T) for each in couples])


def _tolerant(deviation: np.ndarray) -> np.ndarray:
    """Half the square of a small deviation, and less of a large one."""
    return 2 * np.log1p(deviation**2 / 4)
