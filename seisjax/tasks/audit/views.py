"""What a sensor's page shows, from its history."""

from pathlib import Path

import numpy as np

from seisjax.engine.parallel import Columns
from seisjax.report.audit import Comparison, SensorView
from seisjax.signal.sensor_fit import INTERVAL_S
from seisjax.tasks.audit import wording
from seisjax.tasks.audit.periods import Period, take
from seisjax.tasks.audit.tables import History

_WAVEFORMS = "waveforms.npy"


def keep_waveforms(rows: Columns, waveforms: np.ndarray, part: Path) -> None:
    """Apart from the rows, since only a few are ever read. Adds each one's place in the file."""
    is_kept = rows["method"] == "synthetics"
    rows["waveform_row"] = np.where(is_kept, np.cumsum(is_kept) - 1, -1)
    np.save(part / _WAVEFORMS, waveforms[is_kept], allow_pickle=False)


def view_of(history: History, parts: list[Path]) -> SensorView:
    codes = wording.codes_of(history.used) if history.periods else list("ZNE")
    comparisons = (_comparison(history.used, period, parts) for period in history.periods)
    return SensorView(
        history.sensor_rows, history.measurements, codes, [*filter(None, comparisons)]
    )


def _comparison(used: Columns, period: Period, parts: list[Path]) -> Comparison | None:
    """Of the period's clearest event."""
    rows, verdict = take(used, slice(period.first, period.end)), period.verdict
    clearness = np.nan_to_num(rows["log_gain_std"] ** -1).sum(axis=1)
    at = np.where(rows["waveform_row"] >= 0, clearness, -1).argmax()
    if rows["waveform_row"][at] < 0:
        return None
    stored = np.load(parts[rows["part"][at]] / _WAVEFORMS, mmap_mode="r")
    record, stated = stored[rows["waveform_row"][at]].astype(float)
    stated *= np.nan_to_num(rows["common_gain"][at], nan=1)
    stated *= np.nan_to_num(rows["common_polarity"][at], nan=1)
    times_s = np.arange(record.shape[1]) * INTERVAL_S

    def delayed(motion: np.ndarray, delay_s: float) -> np.ndarray:
        turn = np.exp(-2j * np.pi * np.fft.rfftfreq(len(times_s), INTERVAL_S) * delay_s)
        return np.fft.irfft(np.fft.rfft(motion) * turn)

    stated = delayed(stated, np.nan_to_num(rows["common_clock_s"][at]))
    best, found = verdict.best, None
    if verdict.findings:
        cos, sin = (f(np.radians(np.nan_to_num(best.turn.value))) for f in (np.cos, np.sin))
        axes = [[best.vertical, 0, 0], [0, cos, sin], [0, -best.hand * sin, best.hand * cos]]
        gains = np.exp(np.nan_to_num([each.value for each in verdict.log_gains]))
        found = delayed(gains[:, None] * axes @ stated, np.nan_to_num(best.clock.value))
    # The second axis lies clockwise of the first, whichever way its channel points.
    signs = np.array([np.sign(-rows["dip_deg"][at]), 1, np.sign(rows["second_deg"][at])])[:, None]
    curves = signs * record, signs * stated, None if found is None else signs * found
    return Comparison(str(rows["event"][at]), float(rows["distance_deg"][at]), times_s, *curves)
