"""The search for the centroid and the tensor that fit a weighted set of windows.

A search over the centroid time gives the start. Gauss-Newton steps then move the centroid, and the
tensor, on which the waveforms depend linearly, is solved afresh at each place.
"""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from seisjax.earth import source as sources
from seisjax.earth.alignment import stretched
from seisjax.earth.least_squares import DATA, UNKNOWNS, Grams, residual_power, solve, tensor_of
from seisjax.earth.partials import TENSOR_COUNT, Centroid, Predictor, tensor_count

# The synthetics are close to linear over these steps, and a fiftieth of one ends the search.
_LONGEST_STEP = np.array([0.75, 0.75, 30.0, 10.0, 10.0])
_SHORTEST_SHARE = 0.02
_MAX_STEPS = 15
_TRIAL_SHIFTS_S = np.arange(-20.0, 241.0, 2.0)
# Changes of the hypocentre's depth in km, each with a half duration in s.
_TRIALS = ((0, 0.0), (-40, 0.0), (40, 0.0), (0, 30.0), (0, 60.0), (0, 110.0))


class Search:
    """Holds the best source so far. The caller may change the weights between descents.

    ``weight`` multiplies each window's squared residual, over all sets in order. ``emphasis``
    multiplies each set's samples. ``limits`` holds the least and the greatest centroid.
    """

    def __init__(
        self,
        predictors: Sequence[Predictor],
        start: Centroid,
        limits: tuple[Centroid, Centroid],
        full_tensor: bool = False,
    ):
        self.elements = range(tensor_count(full_tensor))
        self.predictors, self.limits = predictors, limits
        self.sets = [predictor.windows for predictor in predictors]
        self.weight = np.concatenate([windows.weight for windows in self.sets])
        self.emphasis = [windows.mask.astype(float) for windows in self.sets]
        self.start = self.centroid = self._inside(np.array(start))
        self.solution = np.zeros(UNKNOWNS)
        self.partials: list[np.ndarray] = []
        self.grams: Grams = np.zeros(0)

    @property
    def synthetics(self) -> list[Float[np.ndarray, "trace time"]]:
        return [part @ self.solution for part in self.partials]

    def unstretched_synthetics(self) -> list[Float[np.ndarray, "trace time"]]:
        pairs = zip(self.predictors, self.synthetics, strict=True)
        return [
            stretched(s[..., None], 1 / (1 + p.stretch) - 1, s.shape[1])[..., 0] for p, s in pairs
        ]

    def _total(self, grams: Grams) -> np.ndarray:
        return np.tensordot(self.weight, grams, axes=1)

    def _inside(self, values: np.ndarray) -> Centroid:
        centroid = Centroid(*map(float, np.clip(values, *self.limits)))
        return centroid._replace(longitude=(centroid.longitude + 180) % 360 - 180)

    def _linearise(
        self, solution: np.ndarray, centroid: Centroid
    ) -> tuple[list[np.ndarray], Grams]:
        source = (solution[:TENSOR_COUNT], centroid)
        partials = [predictor.partials(*source) for predictor in self.predictors]
        columns = (
            np.dstack([part, windows.samples]) * emphasis[..., None]
            for part, windows, emphasis in zip(partials, self.sets, self.emphasis, strict=True)
        )
        return partials, np.concatenate([part.swapaxes(1, 2) @ part for part in columns])

    def find_start(self) -> None:
        """Tries centroid times by cross-correlation, for a few depths and durations."""
        shallowest_km, deepest_km = (limit.depth_km for limit in self.limits)
        places = []
        for change_km, half_duration_s in _TRIALS:
            depth_km = float(np.clip(self.start.depth_km + change_km, shallowest_km, deepest_km))
            places.append(self.start._replace(depth_km=depth_km, half_duration_s=half_duration_s))
        trials = []
        for place in dict.fromkeys(places):
            partials, grams = self._linearise(self.solution, place)
            gram = self._total(grams)
            for shift_s, products in zip(_TRIAL_SHIFTS_S, self._correlate(partials), strict=True):
                gram[:TENSOR_COUNT, DATA] = gram[DATA, :TENSOR_COUNT] = products
                solution = solve(gram, self.elements)
                # Half a period on, the opposite tensor fits nearly as well; only a great
                # earthquake can be that late, or that slow.
                typical_s = sources.typical_half_duration_s(
                    sources.scalar_moment(tensor_of(solution))
                )
                if shift_s <= 20 + 4 * typical_s and place.half_duration_s <= 3 * typical_s:
                    centroid = place._replace(time_shift_s=float(shift_s))
                    trials.append((residual_power(gram, solution), centroid, solution))
        _, self.centroid, self.solution = min(trials, key=lambda trial: trial[0])

    def _correlate(self, partials: list[np.ndarray]) -> Float[np.ndarray, "shift 6"]:
        products = np.zeros((len(_TRIAL_SHIFTS_S), TENSOR_COUNT))
        weights = np.split(self.weight, np.cumsum([len(part) for part in partials])[:-1])
        for part, windows, weight, emphasis in zip(
            partials, self.sets, weights, self.emphasis, strict=True
        ):
            length = 2 * part.shape[1]
            data = np.fft.rfft(windows.samples * emphasis**2 * weight[:, None], length)
            synthetics = np.fft.rfft(part[..., :TENSOR_COUNT], length, axis=1)
            cross = np.einsum("wf,wfc->fc", data, synthetics.conj())
            phase = np.outer(_TRIAL_SHIFTS_S, np.fft.rfftfreq(length, windows.interval_s))
            products += 2 / length * (np.exp(2j * np.pi * phase) @ cross).real
        return products

    def free_unknowns(self) -> list[int]:
        """All but those that press against a limit."""
        gram, now, free = self._total(self.grams), np.array(self.centroid), np.ones(UNKNOWNS, bool)
        free[len(self.elements) : TENSOR_COUNT] = False
        for _ in range(2):
            wanted = now + solve(gram, np.flatnonzero(free).tolist())[TENSOR_COUNT:]
            free[TENSOR_COUNT:] &= np.clip(wanted, *self.limits) != now
        return np.flatnonzero(free).tolist()

    def descend(self) -> bool:
        """Moves the centroid to the least misfit; false if it was still moving at the end."""
        self.centroid = self._inside(np.array(self.centroid))
        self.partials, self.grams = self._linearise(self.solution, self.centroid)
        self.solution, reach = solve(self._total(self.grams), self.elements), 1.0
        for _ in range(_MAX_STEPS):
            gram = self._total(self.grams)
            proposal = solve(gram, self.free_unknowns())
            size = np.abs(proposal[TENSOR_COUNT:] / _LONGEST_STEP).max()
            if min(size, reach) < _SHORTEST_SHARE:
                return True
            change = min(reach / size, 1.0) * (proposal - self.solution)
            centroid = self._inside(self.centroid + change[TENSOR_COUNT:])
            partials, grams = self._linearise(self.solution + change, centroid)
            solution = solve(self._total(grams), self.elements)
            if residual_power(self._total(grams), solution) < residual_power(gram, self.solution):
                self.centroid, self.solution = centroid, solution
                self.partials, self.grams = partials, grams
            else:
                reach = min(reach, size) / 3
        return False
