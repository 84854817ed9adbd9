"""Figs 11 and 12 and Tables 1 and 2: sources from the windows that pass each threshold."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from experiments.inversion_accuracy.main import Case
from seisjax.earth.cache import load_modes
from seisjax.earth.inversion import Settings
from seisjax.earth.source import TENSOR_NAMES, Source, kagan_angle
from seisjax.errors import InputError
from seisjax.report.figures import BAD, NEUTRAL, literal, new_figure
from seisjax.tasks.invert.judging import Selection
from seisjax.tasks.invert.teleseismic import solve_event, synthetic_windows
from seisjax.tasks.select.decision import select_windows
from seisjax.tasks.select.scorer import Scorer

COLUMNS = (
    *("event", "source", "n_body", "n_mantle", *TENSOR_NAMES, "exp", "latitude", "longitude"),
    *("depth_km", "time", "misfit", "kagan_deg", "mw_error"),
)
_ROWS, _COLUMNS = 6, 2

Row = dict[str, object]


def _source_cells(source: Source, depth_is_fixed: bool = False) -> Row:
    dyne_cm, centroid = 1e7 * source.tensor, source.centroid
    exponent = int(np.log10(abs(dyne_cm).max()))
    return dict(zip(TENSOR_NAMES, (dyne_cm / 10.0**exponent).round(2), strict=True)) | {
        "exp": exponent,
        "latitude": round(centroid.latitude, 2),
        "longitude": round(centroid.longitude, 2),
        "depth_km": f"{centroid.depth_km:.1f}{'F' * depth_is_fixed}",
        "time": (centroid.time + 0.05).strftime("%H:%M:%S.%f")[:10],
    }


class EventStudy:
    """One event, with committees that were not trained on it."""

    def __init__(self, case: Case, scorers: Mapping[str, Scorer]):
        self.case, self.scorers = case, scorers
        self.windows = Selection(scorers).windows(
            case.data, [s.wave_class for s in scorers.values()]
        )

    def _row(self, threshold: float, stages: str) -> Row:
        name, data, reference = self.case
        scorers = {n: dataclasses.replace(s, threshold=threshold) for n, s in self.scorers.items()}
        selection = Selection(scorers, amplitude_stage="a" in stages)
        settings = Settings(robust=False, drop_misfits="b" in stages)
        row: Row = {"event": name, "source": f"{threshold:g}{stages}"}
        try:
            solution = solve_event(data, load_modes(), selection, settings, self.windows)
        except InputError:
            return row | {"time": "too few stations"}
        summary, source = solution.summary(), solution.source
        row |= {f"n_{each}": summary[f"{each}_windows"] for each in self.windows}
        return (
            row
            | _source_cells(source, solution.fit.depth_is_fixed)
            | {
                "misfit": round(solution.fit.misfit, 3),
                "kagan_deg": round(kagan_angle(source.tensor, reference.tensor), 1),
                "mw_error": round(source.magnitude - reference.magnitude, 2),
            }
        )

    def table1(self, thresholds: Sequence[float]) -> list[Row]:
        name, data, reference = self.case
        first = {"event": name, "source": "truth" if data.simulated else "CMT"}
        return [first | _source_cells(reference), *(self._row(each, "") for each in thresholds)]

    def table2(self, thresholds: Sequence[float]) -> list[Row]:
        return [self._row(each, stages) for each in thresholds for stages in ("a", "ab")]

    def by_quality(self, name: str) -> Figure:
        """Windows spread evenly over the range of Q, each above the reference's synthetic."""
        windows = self.windows[name]
        synthetics = synthetic_windows(load_modes(), windows, self.case.reference)
        quality = select_windows(windows, self.scorers[name])["score"]
        left, rows = list(np.flatnonzero(synthetics.any(axis=1))), []
        for wanted in np.linspace(
            quality[left].min(), quality[left].max(), min(_ROWS * _COLUMNS, len(left))
        ):
            rows.append(left.pop(np.argmin(abs(quality[left] - wanted))))
        figure, axes = new_figure(_ROWS, _COLUMNS, size=(11, 9), sharex=True, sharey=True)
        for axis, row in zip(axes.T.flat, sorted(rows, key=lambda row: quality[row]), strict=False):
            peak = abs(windows.samples[row]).max()
            pair = np.where(windows.valid[row], [windows.samples[row], synthetics[row]], np.nan)
            # A dead channel's synthetic would fill the panel.
            scale = max(peak, abs(synthetics[row]).max() / 1.3)
            for samples, level, colour in zip(pair / scale, (0, -2), ("black", BAD), strict=True):
                axis.plot(
                    windows.wave_class.times_s / 60, level + samples, color=colour, linewidth=0.6
                )
            title = f"{windows.trace_id[row]}   Q = {quality[row]:.2f}   A = {peak:.1e} m"
            axis.set_title(literal(title), size=9, loc="left", color=NEUTRAL)
            axis.set(ylim=(-3.4, 1.1), yticks=[])
        for axis in axes[-1]:
            axis.set_xlabel("Minutes after the origin")
        return figure
