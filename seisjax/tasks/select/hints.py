"""What to try when nothing of an event could be scored."""

from collections.abc import Mapping

import numpy as np

from seisjax.engine.windows.own_grid import window_times_s
from seisjax.signal.phase_classes import BUILT_IN_CLASSES
from seisjax.signal.rate_change import PASS_BAND
from seisjax.signal.wave_classes import BODY, WaveClass
from seisjax.tasks.select.scorer import Scorer

# Reasons that another class, or longer records, would remove.
_OF_THE_CLASS = ("too short", "too near", "outside the class", "sampling rate", "no SKS")
_NEAREST_BODY_DEG = 25.0


def what_would_fit(rows: Mapping[str, np.ndarray], scorers: Mapping[str, Scorer]) -> str:
    """Empty if something was scored, or if the trouble lies in the files and not in the classes."""
    misfits = np.array([reason.startswith(_OF_THE_CLASS) for reason in rows["reason"]], bool)
    distances = rows["distance_deg"][misfits & np.isfinite(rows["distance_deg"])]
    if np.isfinite(rows["score"]).any() or not len(distances):
        return ""
    distance_deg = float(np.sort(distances)[len(distances) // 2])
    needs = [
        _needs(each, distance_deg)
        for each in BUILT_IN_CLASSES.values()
        if each.distance_range_deg[0] <= distance_deg <= each.distance_range_deg[1]
        and (distance_deg >= _NEAREST_BODY_DEG or each != BODY)
    ]
    words = "; ".join(text for _, text in sorted(needs)[:3])
    untried = BUILT_IN_CLASSES.keys() - scorers.keys()
    advice = " Try --model=default with no --wave_classes, or" if untried else " Otherwise"
    return (
        f"At {distance_deg:.3g} degrees, counted from the origin time: {words}.{advice} "
        "define a class that fits your records, with --config."
    )


def _needs(wave_class: WaveClass, distance_deg: float) -> tuple[float, str]:
    _, onset_s, _, _, end_s = window_times_s(wave_class, np.array([distance_deg]), 10.0)[:, 0]
    until_s = onset_s + wave_class.least_coverage * (end_s - onset_s)
    # An adaptive class lowers its band for slow records.
    rate_hz = min(wave_class.corner_frequencies_hz[3] / PASS_BAND, 1.0)
    return until_s, (
        f"{wave_class.name} needs records from {onset_s:.0f} to {until_s:.0f} s, "
        f"at {rate_hz:.2g} Hz or more"
    )
