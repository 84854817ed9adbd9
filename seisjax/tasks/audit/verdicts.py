"""From a period's measurements to what is wrong with the sensor.

Each polarity of the vertical and each handedness is an explanation. It pays for its misfit and for
each fault that it needs, and those that cost about the same as the cheapest are named with it.
"""

import dataclasses
import itertools
import math
from typing import NamedTuple

import numpy as np

from seisjax.engine.parallel import Columns
from seisjax.tasks.audit.arrows import resultant
from seisjax.tasks.audit.estimates import Estimate, estimate, shares
from seisjax.tasks.audit.sensors import is_square, wrapped

FINDINGS = ("misoriented", "reversed_vertical", "left_handed", "gain", "clock")
DEVIATIONS = 3.0
# In log likelihood: a fault's price, the lead that settles a choice, and one event's greatest say.
_FAULT_COST, _LEAD, _MOST_EVIDENCE = 3.0, 1.5, 10.0
# A clock could be off by any amount, so it is a poor excuse for a delay of just half a period.
_CLOCK_COST = 6.0
# With no other station to compare, fewer events than this may just have wrong sources.
_FEWEST_LONE_EVENTS = 3
# Polarisation feels the shallow structure, so it is left out beside this many fits to synthetics.
_ENOUGH_SYNTHETICS = 5
# And no number of events removes this much of its error. At CH.GIMEL the two methods differ by 2°.
_SHALLOW_DEG = 1.5
_GOOD_AZIMUTH_DEG = 15.0
_LEAST_SUPPORT = 0.7


class Limits(NamedTuple):
    """The smallest errors that count as findings."""

    azimuth_deg: float = 5.0
    gain: float = 1.4
    clock_s: float = 10.0


@dataclasses.dataclass(frozen=True)
class Explanation:
    """Attributes:
    vertical, hand: 1 as stated, or -1.
    turn: The first horizontal's true azimuth less the one that it was taken to have.
    azimuth_error_deg: What remains of that after a left-handed pair is rewired.
    """

    vertical: int
    hand: int
    turn: Estimate
    azimuth_error_deg: float
    clock: Estimate
    findings: frozenset[str]
    cost: float

    @property
    def quarter_turns(self) -> int:
        return round(self.turn.value / 90) if self.hand < 0 and self.turn.count else 0


@dataclasses.dataclass(frozen=True)
class Verdict:
    """`rivals` fit as well as `best`. `is_lone`: a source's error would look like the sensor's."""

    best: Explanation
    rivals: tuple[Explanation, ...]
    log_gains: tuple[Estimate, ...]
    wrong_gains: tuple[int, ...]
    gain_ratio: float
    is_lone: bool
    has_polarity: bool
    has_hand: bool

    @property
    def findings(self) -> tuple[str, ...]:
        """Those of every explanation, unless one of them needs no fault."""
        each = [explanation.findings for explanation in (self.best, *self.rivals)]
        found = frozenset().union(*each) if all(each) else frozenset()
        found |= {"gain"} if self.wrong_gains else set()
        return tuple(name for name in FINDINGS if name in found)

    @property
    def may_be_response(self) -> bool:
        """Wrong poles shift the phase with the gain, and can shift it by half a period."""
        return bool(self.wrong_gains) and "clock" in self.best.findings

    @property
    def sure_findings(self) -> frozenset[str]:
        """Those that the explanations agree on, in kind and in size."""
        sure = self.best.findings.intersection(*(rival.findings for rival in self.rivals))
        if any(abs(wrapped(r.turn.value - self.best.turn.value)) > 45 for r in self.rivals):
            sure -= {"misoriented", "left_handed"}
        if self.may_be_response:
            if self.best.vertical < 0:
                return frozenset()
            sure -= {"clock"}
        return sure | ({"gain"} if self.wrong_gains else set())


def prefer_synthetics(rows: Columns) -> Columns:
    """Takes polarisation back out of a sensor's fits to synthetics, if it has enough of them."""
    has_own = (rows["method"] == "synthetics") & np.isfinite(rows["fit_std_deg"])
    if has_own.sum() < _ENOUGH_SYNTHETICS:
        return rows
    return rows | {
        "arrows": np.where(has_own[:, None], rows["fit_arrows"], rows["arrows"]),
        "azimuth_std_deg": np.where(has_own, rows["fit_std_deg"], rows["azimuth_std_deg"]),
    }


def judge(rows: Columns, limits: Limits) -> Verdict:
    """`rows` are one sensor's usable measurements, at least one."""
    back = rows["back_azimuth_deg"]
    is_lone = np.isfinite(rows["clock_std_s"]).sum() < _FEWEST_LONE_EVENTS
    is_lone = bool(is_lone and not rows["peers"].any())
    gains = tuple(
        estimate(rows["log_gain"][:, axis], rows["log_gain_std"][:, axis], back)
        for axis in range(3)
    )
    ratio = gain_ratio(rows)
    std_deg = rows["azimuth_std_deg"]
    is_synthetic = np.isfinite(rows["fit_std_deg"])
    if is_synthetic.sum() >= _ENOUGH_SYNTHETICS:
        std_deg = np.where(is_synthetic, std_deg, np.nan)
    turns = {
        signs: estimate(turns_deg(rows, *signs, ratio), std_deg, back, is_angle=True)
        for signs in itertools.product((1, -1), (1, -1))
    }
    if not is_synthetic.any() and turns[1, 1].count > 1:
        turns = {k: t._replace(std=math.hypot(t.std, _SHALLOW_DEG)) for k, t in turns.items()}
    clocks = {
        vertical: estimate(rows["clock_s"][:, column], rows["clock_std_s"], back)
        for column, vertical in enumerate((1, -1))
    }
    is_fit = rows["method"] == "synthetics"
    has_polarity = bool(is_fit.any())
    # A poor fit may be to another event's waves, a glitch or a clipped record. Those of an
    # earthquake's aftershocks also skip the same cycle, so they add up slowly.
    support = math.sqrt(rows["support"][is_fit] ** 2 @ shares(back[is_fit]))
    is_weak = support < 1
    # A good azimuth beside such a fit shows that the three channels hold the same wave.
    has_azimuth = turns[1, 1].std < _GOOD_AZIMUTH_DEG
    if has_polarity:
        total = support + rows["support"][~is_fit].sum()
        is_unsure = total < _LEAST_SUPPORT and not has_azimuth
    else:
        is_unsure = rows["support"].sum() < 1
    plain, *_ = explanations = [
        _explain(rows, *signs, turn, clocks[signs[0]], limits, not (is_lone or is_weak))
        for signs, turn in turns.items()
        if turn.count or signs[1] > 0
    ]
    best, *others = sorted(explanations, key=lambda each: round(each.cost, 6))
    rivals = [each for each in others if each.cost < best.cost + _lead_needed(best, each)]
    if not has_polarity and best.hand > 0 and abs(turns[1, 1].value) > 90:
        # Polarisation cannot tell the two apart, and the simpler is then no safe guess.
        twins = (e for e in others if e.hand > 0 and e not in rivals)
        rivals += twins
    rivals = rivals if best.findings else []
    # Nothing but the waveform tells three reversed channels from a skipped half cycle.
    is_all_reversed = best.vertical < 0 < best.hand and not abs(best.turn.value) < 150
    if is_unsure or (has_polarity and is_all_reversed and support < _LEAST_SUPPORT):
        best, rivals = dataclasses.replace(plain, findings=frozenset()), []
    wrong = () if is_weak else _wrong_gains(gains, limits, is_lone)
    says = np.clip(rows["right_handed_evidence"], -_MOST_EVIDENCE, _MOST_EVIDENCE)
    lead = np.nansum(says) + turns[best.vertical, -1].cost - turns[best.vertical, 1].cost
    has_hand = bool(abs(lead) >= _LEAD)
    return Verdict(best, tuple(rivals), gains, wrong, ratio, is_lone, has_polarity, has_hand)


def _lead_needed(best: Explanation, other: Explanation) -> float:
    """Handedness often rests on a weak transverse wave, whose sign the tensor may get wrong."""
    is_as_simple = other.hand != best.hand and len(other.findings) == len(best.findings)
    return 2 * _LEAD if is_as_simple else _LEAD


def turns_deg(rows: Columns, vertical: int, hand: int, ratio: float | np.ndarray) -> np.ndarray:
    """Each event's turn of the first horizontal, given the vertical's sign and the handedness."""
    signs = np.where(without_vertical(rows), 1, vertical)
    return np.angle(signs * resultant(rows["arrows"], hand, ratio), deg=True)


def without_vertical(rows: Columns) -> np.ndarray:
    """The events at which the horizontals alone were fitted, whichever way the vertical points."""
    return (rows["method"] == "synthetics") & np.isnan(rows["upright_evidence"])


def gain_ratio(rows: Columns) -> float:
    """The second horizontal's gain over the first's if they differ, which bends every azimuth."""
    difference = rows["log_gain"][:, 2] - rows["log_gain"][:, 1]
    # A wrong turn raises the one and lowers the other, so their errors add.
    found = estimate(difference, rows["log_gain_std"][:, 1:].sum(axis=1), rows["back_azimuth_deg"])
    return math.exp(found.value) if abs(found.value) > max(0.15, 2.5 * found.std) else 1.0


def _explain(
    rows: Columns,
    vertical: int,
    hand: int,
    turn: Estimate,
    clock: Estimate,
    limits: Limits,
    judges_clock: bool,
) -> Explanation:
    error_deg = turn.value if hand > 0 else (turn.value + 45) % 90 - 45
    first, second = rows["stated_deg"][-1]
    if hand > 0 and math.isfinite(first + second) and not is_square(first, second):
        skew = first + rows["second_deg"][-1] - second
        error_deg = max(error_deg, wrapped(error_deg + skew), key=abs)
    # Surface waves alone, with their large errors, are early or late over whole regions.
    clock_limit_s = max(limits.clock_s, 2 * clock.typical)
    turned = _excess(error_deg, turn.std, limits.azimuth_deg)
    late = _excess(clock.value, clock.std, clock_limit_s)
    found = {
        "misoriented": turned > 1,
        "reversed_vertical": vertical < 0,
        "left_handed": hand < 0,
        "clock": late > 1 and judges_clock,
    }
    turned_cost = min(_FAULT_COST, (DEVIATIONS * turned) ** 2 / 2)
    late_cost = min(_CLOCK_COST, (DEVIATIONS * late) ** 2 / 2)
    # One wrong sign in the response reverses all three channels, so that is a single fault.
    if vertical < 0 and hand > 0:
        whole = _excess(wrapped(turn.value + 180), turn.std, limits.azimuth_deg)
        turned_cost = min(turned_cost, (DEVIATIONS * whole) ** 2 / 2)
    cost = turned_cost + late_cost + _FAULT_COST * ((vertical < 0) + (hand < 0))
    for sign, name in ((vertical, "upright_evidence"), (hand, "right_handed_evidence")):
        cost -= sign * np.nansum(np.clip(rows[name], -_MOST_EVIDENCE, _MOST_EVIDENCE)) / 2
    findings = frozenset(name for name, is_found in found.items() if is_found)
    total = float(cost + turn.cost + clock.cost)
    return Explanation(vertical, hand, turn, error_deg, clock, findings, total)


def _excess(error: float, std: float, limit: float) -> float:
    """Over 1 for a finding, and 0 if nothing was measured."""
    return abs(error) / max(limit, DEVIATIONS * std) if math.isfinite(error) else 0.0


def _wrong_gains(gains: tuple[Estimate, ...], limits: Limits, is_lone: bool) -> tuple[int, ...]:
    # A wrong moment scales all three alike, so a lone event shows only one that is out of line.
    level = float(np.median([each.value for each in gains])) if is_lone else 0.0
    limit = math.log(limits.gain)
    return tuple(i for i, g in enumerate(gains) if _excess(g.value - level, g.std, limit) > 1)
