"""Cuts a sensor's history where it changed.

Each quantity's likeliest path through time (Viterbi) proposes changes. Those that alter no finding
are dropped, and the rest are placed by all quantities together.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from seisjax.engine.parallel import Columns
from seisjax.tasks.audit import verdicts
from seisjax.tasks.audit.estimates import Estimate, misfit_cost
from seisjax.tasks.audit.sensors import wrapped
from seisjax.tasks.audit.verdicts import Limits, Verdict

Costs = Float[np.ndarray, "event state"]

# In log likelihood. One wild event costs at most 5 to 11, so a period needs two or three.
_CHANGE_COST = 12.0
_MOST_EVIDENCE = 6.0
_PLAUSIBLE_COST = 3.0
_FEWEST_EVENTS = 2


class Period(NamedTuple):
    """Events `first` to before `end`. Its first could also be any from `earliest` to `latest`."""

    first: int
    end: int
    earliest: int
    latest: int
    verdict: Verdict


def take(rows: Columns, which: slice | np.ndarray) -> Columns:
    return {name: column[which] for name, column in rows.items()}


def find_periods(rows: Columns, limits: Limits) -> list[Period]:
    """`rows` are one sensor's usable measurements in order of time, at least one."""
    count = len(rows["method"])

    @functools.cache
    def judged(first: int, end: int) -> Verdict:
        return verdicts.judge(take(rows, slice(first, end)), limits)

    if count < 2 * _FEWEST_EVENTS:
        return [Period(0, count, 0, 0, judged(0, count))]
    # A poorly supported measurement is often wrong in every quantity at once.
    trust = np.minimum(rows["support"], 1).astype(np.float32)
    costs = [each * trust[:, None] for each in _costs(rows)]
    sums = [np.cumsum(np.pad(each, [(1, 0), (0, 0)]), axis=0) for each in costs]

    def split_costs(first: int, end: int) -> np.ndarray:
        """Of a change before each event from `first` to `end`; the ends stand for no change."""
        parts = (each[first : end + 1] for each in sums)
        return sum((x - x[0]).min(axis=1) + (x[-1] - x).min(axis=1) for x in parts)  # type: ignore[return-value]

    def worth(first: int, at: int, end: int) -> float:
        if min(trust[first:at].sum(), trust[at:end].sum()) < _FEWEST_EVENTS:
            return -math.inf
        split = split_costs(first, end)
        gain = float(split[0] - split[at - first])
        return gain if _differ(judged(first, at), judged(at, end), limits) else -1 / (1 + gain)

    def worth_of_both(first: int, start: int, stop: int, end: int) -> float:
        """Each of the changes around a stretch would claim all that it gains."""
        spans = (first, end), (first, start), (start, stop), (stop, end)
        whole, *parts = (sum((x[b] - x[a]).min() for x in sums) for a, b in spans)
        return float(whole - sum(parts)) / 2

    edges = sorted({0, count, *(at for each in costs for at in changes(each))})
    is_placed = False
    while len(edges) > 2:
        worths = [worth(*edges[i : i + 3]) for i in range(len(edges) - 2)]
        pairs = [worth_of_both(*edges[i : i + 4]) for i in range(len(edges) - 3)]
        if min(worths) < _CHANGE_COST:
            del edges[1 + int(np.argmin(worths))]
        elif min(pairs, default=math.inf) < _CHANGE_COST:
            del edges[(at := 1 + int(np.argmin(pairs))) : at + 2]
        elif is_placed:
            break
        else:
            for i in range(1, len(edges) - 1):
                inner = split_costs(edges[i - 1], edges[i + 1])[1:-1]
                # The median of the chances misses by less than the likeliest place does.
                chances = np.cumsum(np.exp(inner.min() - inner))
                edges[i] = edges[i - 1] + 1 + int(np.searchsorted(chances, chances[-1] / 2))
            is_placed = True

    periods = [Period(0, edges[1], 0, 0, judged(0, edges[1]))]
    for before, first, end in zip(edges, edges[1:], edges[2:], strict=False):
        inner = split_costs(before, end)[1:-1]
        likely = before + 1 + np.flatnonzero(inner <= inner[first - before - 1] + _PLAUSIBLE_COST)
        periods.append(Period(first, end, int(likely[0]), int(likely[-1]), judged(first, end)))
    return periods


def changes(costs: Costs) -> list[int]:
    """The events at which the cheapest path through the states takes a new one."""
    total, stays, best = np.zeros(costs.shape[1]), np.empty(costs.shape, bool), []
    for event, row in enumerate(costs):
        best.append(int(total.argmin()))
        switched = total[best[-1]] + _CHANGE_COST
        stays[event] = total <= switched
        total = np.minimum(total, switched) + row
    state, found = int(total.argmin()), []
    for event in range(len(costs) - 1, 0, -1):
        if not stays[event, state]:
            found.append(event)
            state = best[event]
    return found[::-1]


def _costs(rows: Columns) -> list[Costs]:
    """Of each gain; of the vertical's sign with the clock; of the handedness with the turn."""

    def against_states(values: np.ndarray, std: np.ndarray, step: float) -> Costs:
        states = step * np.unique(np.round(np.nan_to_num(values) / step))
        return misfit_cost(((values[:, None] - states) / std[:, None]).astype(np.float32))

    def against_sign(name: str, sign: int) -> np.ndarray:
        return np.clip(-sign * np.nan_to_num(rows[name]), 0, _MOST_EVIDENCE)[:, None]

    gains = [
        against_states(rows["log_gain"][:, axis], rows["log_gain_std"][:, axis], 0.05)
        for axis in range(3)
    ]
    ratio = np.ones(len(gains[0]))
    for first, end in itertools.pairwise(
        sorted({0, len(ratio), *changes(gains[1]), *changes(gains[2])})
    ):
        ratio[first:end] = verdicts.gain_ratio(take(rows, slice(first, end)))
    clock = [
        against_states(rows["clock_s"][:, column], rows["clock_std_s"], 2.0)
        + against_sign("upright_evidence", sign)
        for column, sign in enumerate((1, -1))
    ]
    turn = []
    for hand in (1, -1):
        off = wrapped(verdicts.turns_deg(rows, 1, hand, ratio)[:, None] - np.arange(0, 360, 2))
        off = np.where(verdicts.without_vertical(rows)[:, None], (off + 90) % 180 - 90, off)
        deviations = (off / rows["azimuth_std_deg"][:, None]).astype(np.float32)
        turn.append(misfit_cost(deviations) + against_sign("right_handed_evidence", hand))
    return [*gains, np.hstack(clock, dtype=np.float32), np.hstack(turn, dtype=np.float32)]


def _differ(one: Verdict, other: Verdict, limits: Limits) -> bool:
    """In a way that is a finding on at least one side."""
    found = {*one.findings, *other.findings}

    def apart(first: Estimate, second: Estimate, limit: float, is_angle: bool = False) -> bool:
        gap = wrapped(first.value - second.value) if is_angle else first.value - second.value
        return abs(gap) > max(limit, verdicts.DEVIATIONS * max(first.std, second.std))

    a, b = one.best, other.best
    is_turned = apart(a.turn, b.turn, limits.azimuth_deg, True)
    pairs = zip(one.log_gains, other.log_gains, strict=True)
    differences = {
        "misoriented": is_turned,
        "reversed_vertical": a.vertical != b.vertical,
        "left_handed": is_turned or a.hand != b.hand,
        "gain": any(apart(*pair, math.log(limits.gain)) for pair in pairs),
        "clock": apart(a.clock, b.clock, limits.clock_s),
    }
    return any(differences[name] for name in found)
