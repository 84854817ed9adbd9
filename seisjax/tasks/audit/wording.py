"""A verdict in words."""

import collections
import itertools
import math

import numpy as np

from seisjax.engine.parallel import Columns
from seisjax.tasks.audit.sensors import is_square, wrapped
from seisjax.tasks.audit.verdicts import Explanation, Limits, Verdict

_USELESS_DEG = 25.0


def codes_of(rows: Columns) -> list[str]:
    """Of the vertical and the two horizontals, as they were last named."""
    named = [next((i for i in ids[::-1] if i), "") for ids in rows["channels"].T]
    return [each.rpartition(".")[2] or axis for each, axis in zip(named, "ZNE", strict=True)]


def is_rotated(rows: Columns) -> bool:
    """To radial and transverse, so that the channels' azimuths differ from event to event."""
    return codes_of(rows)[1].endswith("R")


def faults_in_words(explanation: Explanation, rows: Columns) -> str:
    vertical, first, second = codes_of(rows)
    found, turn, parts = explanation.findings, explanation.turn, []
    if "reversed_vertical" in found:
        parts.append(f"{vertical} is reversed")
    if "left_handed" in found:
        quarters = explanation.quarter_turns * round(rows["second_deg"][-1] / 90) % 4
        swapped = f"{first} and {second} are swapped"
        reversals = (f"{second} is reversed", f"{first} is reversed")
        parts.append((reversals[0], swapped, reversals[1], f"{swapped} and reversed")[quarters])
    if "misoriented" in found:
        error = explanation.azimuth_error_deg
        way = "clockwise" if error > 0 else "anticlockwise"
        size = f"{abs(error):.1f} ± {turn.std:.1f}°"
        is_opposite = abs(error) > 180 - 3 * turn.std
        parts.append(
            f"{first} and {second} are both reversed, or turned by {size}"
            if is_opposite
            else f"the horizontals point {size} {way} of their stated azimuths"
        )
    if "clock" in found:
        clock = explanation.clock
        way = "late" if clock.value > 0 else "early"
        parts.append(f"waves are stamped {abs(clock.value):.1f} ± {clock.std:.1f} s {way}")
    return " and ".join(parts) or "nothing is wrong"


def reason_for(verdict: Verdict, rows: Columns, limits: Limits) -> str:
    """The findings, then what could not be told."""
    best, codes, parts = verdict.best, codes_of(rows), []
    if verdict.rivals:
        each = "; or ".join(faults_in_words(e, rows) for e in (best, *verdict.rivals))
        parts.append(f"these fit equally: either {each}")
    elif best.findings:
        parts.append(faults_in_words(best, rows))
    for axis in verdict.wrong_gains:
        gain = math.exp(verdict.log_gains[axis].value)
        parts.append(f"{codes[axis]} records {gain:.3g} times what its response says")
    if verdict.may_be_response:
        parts.append("or else the response is wrong at long periods, in phase and size")
    return "; ".join([*parts, *_doubts(verdict, rows, limits), *_assumptions(rows)])


def reason_for_nothing(reasons: np.ndarray) -> str:
    (commonest, count), *_ = collections.Counter(reasons.tolist()).most_common()
    share = f" ({count} of {len(reasons)} events)" * (len(reasons) > 1)
    return f"too little evidence: {commonest}{share}"


def _doubts(verdict: Verdict, rows: Columns, limits: Limits) -> list[str]:
    best, parts = verdict.best, []
    gains = np.array([each.value for each in verdict.log_gains])
    is_off = {
        "azimuth": abs(best.azimuth_error_deg) > max(limits.azimuth_deg, 2 * best.turn.std),
        "gain": any(
            abs(each.value) > max(math.log(limits.gain), 2 * each.std) for each in verdict.log_gains
        ),
        "clock": abs(best.clock.value) > max(limits.clock_s, 2 * best.clock.std),
    }
    found = {name.replace("misoriented", "azimuth") for name in verdict.findings}
    found |= {"azimuth"} if "misoriented" in best.findings else set()
    for name in (name for name, off in is_off.items() if off and name not in found):
        cause = {"gain": "moment", "clock": "origin time"}.get(name) if verdict.is_lone else None
        parts.append(
            f"too little evidence to tell a wrong {name} from "
            + (f"a wrong {cause}" if cause else "scatter or a chance fit")
        )
    if best.turn.count and not verdict.has_hand and "left_handed" not in verdict.findings:
        parts.append("too little evidence to rule out a left-handed pair")
    if not verdict.has_polarity:
        assumed = ", and the vertical is taken to point as stated" * (not verdict.rivals)
        why = collections.Counter(rows["no_fit"].tolist()).most_common(1)[0][0]
        return [*parts, f"from polarisation alone ({why}): no gain or clock{assumed}"]
    is_there = (rows["channels"] != "").any(axis=0)
    gainless = " or ".join(itertools.compress(codes_of(rows), np.isnan(gains) & is_there))
    if lacks_pair := not best.turn.count and is_there.any() and not is_there[1:].all():
        parts.append("an azimuth needs both horizontals")
    unmeasured = {
        "the azimuth": not (best.turn.std < _USELESS_DEG or lacks_pair),
        "the vertical's polarity": np.isnan(rows["upright_evidence"]).all(),
        "the clock": not best.clock.count,
        f"the gain of {gainless}": gainless,
    }
    if missing := [name for name, is_missing in unmeasured.items() if is_missing]:
        parts.append(f"too little evidence for {' or '.join(missing)}")
    return parts


def _assumptions(rows: Columns) -> list[str]:
    (first, second), codes, parts = rows["stated_deg"][-1], codes_of(rows), []
    if math.isnan(first + second):
        taken = rows["azimuth_deg"][-1] % 360
        parts.append(f"the metadata lack an azimuth, so errors count from {codes[1]} at {taken:g}°")
    elif not is_square(first, second):
        parts.append(f"the metadata put the horizontals {abs(wrapped(second - first)):.0f}° apart")
    if is_rotated(rows):
        parts.append("the records were already rotated, so gain_n and gain_e are of R and T")
    shared = rows["common_gain"][np.isfinite(rows["common_gain"])]
    if len(shared) and not 0.5 < (gain := np.median(shared)) < 2:
        parts.append(f"a gain of {gain:.3g} that all stations share is put down to the source")
    late_s = rows["common_clock_s"][np.isfinite(rows["common_clock_s"])]
    if len(late_s) and abs(delay_s := np.median(late_s)) > 15:
        parts.append(
            f"a delay of {delay_s:.0f} s that all stations share is put down to the source"
        )
    if (rows["common_polarity"] < 0).mean() >= 0.5:
        parts.append("a reversal that most stations share is put down to the tensor's sign")
    return parts
