"""From one event's windows to its rows of `traces.csv`."""

import collections
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from seisjax.engine.windows import Windows, window_batches
from seisjax.io.events.data import EventData
from seisjax.io.tables import format_time
from seisjax.signal.wave_classes import WaveClass
from seisjax.tasks.select import amplitude
from seisjax.tasks.select.scorer import Scorer, Verdict
from seisjax.tasks.select.snr_scorer import signal_to_noise

Columns = dict[str, np.ndarray]

COLUMNS = (
    "event",
    "trace_id",
    "wave_class",
    "distance_deg",
    "azimuth_deg",
    "score",
    "accepted",
    "reason",
    "notes",
    "weight",
    "spread",
    "review",
    "fault",
    "fault_time",
    "snr",
    "amplitude_m",
    "amplitude_ratio",
)
# Members that differ by this much in probability have seen nothing like the trace.
REVIEW_SPREAD = 0.15


def select_event(
    data: EventData,
    scorers: Mapping[str, Scorer],
    *,
    amplitude_stage: bool = True,
    on_windows: Callable[[Windows], None] | None = None,
) -> Columns:
    """`COLUMNS`, `sources`, `threshold` and `fault_time_s`, by class and then by trace.

    Waveforms are dropped batch by batch, after `on_windows` has seen them.
    """
    measured = collections.defaultdict(list)
    for name, windows in windows_to_score(data, scorers):
        measured[name].append(_measure(windows, scorers[name]))
        if on_windows:
            on_windows(windows)
    rows = concatenate(
        [
            _decide(concatenate(measured[name]), scorer, amplitude_stage)
            for name, scorer in scorers.items()
            if name in measured
        ]
    )
    origin_ns = data.event.time_ns if data.event else 0
    rows["event"] = np.full(len(rows["score"]), data.name, object)
    rows["fault_time"] = np.full(len(rows["score"]), "", object)
    for row in np.flatnonzero(np.isfinite(rows["fault_time_s"])):
        rows["fault_time"][row] = format_time(origin_ns + int(rows["fault_time_s"][row]) * 10**9)
    return rows


def windows_to_score(
    data: EventData, scorers: Mapping[str, Scorer]
) -> Iterator[tuple[str, Windows]]:
    """Each class's windows, batch by batch. An optional class that does not fit gives none."""
    classes = [scorer.wave_class for scorer in scorers.values()]
    evidence = any(scorer.needs_evidence for scorer in scorers.values())
    optional = [name for name, scorer in scorers.items() if scorer.optional]
    for batch in window_batches(data, classes, evidence=evidence, optional=optional):
        yield from (
            (name, each) for name, each in batch.items() if len(each) or name not in optional
        )


def select_windows(windows: Windows, scorer: Scorer, *, amplitude_stage: bool = True) -> Columns:
    """The decision on each of one event's windows. Cut them with `scorer.needs_evidence`."""
    return _decide(_measure(windows, scorer), scorer, amplitude_stage)


def concatenate(parts: Sequence[Columns]) -> Columns:
    columns = {
        name: [part[name] for part in parts if name in part] for part in parts for name in part
    }
    return {name: np.concatenate(pieces) for name, pieces in columns.items()}


def _measure(windows: Windows, scorer: Scorer) -> Columns:
    peak = abs(windows.samples).max(axis=1).astype(float)
    is_known = windows.usable & windows.calibrated
    # A class with nothing to score compiles nothing.
    inputs = {"inputs": scorer.inputs(windows.take(windows.usable))} if windows.usable.any() else {}
    return inputs | {
        "trace_id": windows.trace_id,
        "sources": windows.sources,
        "distance_deg": windows.distance_deg,
        "azimuth_deg": windows.azimuth_deg,
        "is_vertical": windows.is_vertical,
        "reason": windows.reason.copy(),
        "notes": windows.notes,
        "snr": signal_to_noise(windows),
        "amplitude_m": np.where(is_known, peak, np.nan),
        "signal_m": np.where(is_known, np.maximum(peak, windows.signal_peak), np.nan),
    }


def _decide(rows: Columns, scorer: Scorer, amplitude_stage: bool) -> Columns:
    reason = rows["reason"]
    usable = reason == ""
    verdict = Verdict(np.zeros(0))
    if "inputs" in rows:
        verdict = scorer.judge(scorer.in_context(rows.pop("inputs")))

    def for_all(values: np.ndarray | None, empty: object) -> np.ndarray:
        column = np.full(len(usable), empty, object if isinstance(empty, str) else float)
        if values is not None:
            column[usable] = values
        return column

    score, spread = for_all(verdict.score, np.nan), for_all(verdict.spread, np.nan)
    fault, fault_time_s = for_all(verdict.fault, ""), for_all(verdict.fault_time_s, np.nan)
    is_low = score < scorer.threshold
    reason[usable & np.isnan(score)] = "no score: nothing is recorded before the first arrival"
    for row in np.flatnonzero(is_low):
        cause = fault[row] or scorer.complaint
        reason[row] = f"{cause} (score {round(score[row], 3):.3g}, under {scorer.threshold:.3g})"
    ratio = _check_amplitudes(rows, scorer.wave_class, amplitude_stage)

    accepted = reason == ""
    del rows["is_vertical"], rows["signal_m"]
    return rows | {
        "wave_class": np.full(len(usable), scorer.wave_class.name, object),
        "score": score,
        "threshold": np.full(len(usable), float(scorer.threshold)),
        "accepted": accepted,
        "weight": np.where(accepted, score if scorer.gives_probability else 1.0, 0.0),
        "spread": spread,
        "review": spread > REVIEW_SPREAD,
        "fault": np.where(is_low, fault, ""),
        "fault_time_s": np.where(is_low, fault_time_s, np.nan),
        "amplitude_ratio": ratio,
    }


def _check_amplitudes(rows: Columns, wave_class: WaveClass, amplitude_stage: bool) -> np.ndarray:
    """Adds reasons, and returns each amplitude over what the accepted traces predict."""
    reason, peak = rows["reason"], rows["signal_m"]
    least, most = amplitude.PHYSICAL_RANGE_M
    for row in np.flatnonzero((peak < least) | (peak > most)):
        reason[row] = (
            f"unphysical amplitude: {peak[row]:.1e} m; check the response, or state the records' "
            "units with --units"
        )
    with np.errstate(divide="ignore"):
        residuals, scatter = amplitude.amplitude_residuals(
            np.log10(peak),
            rows["distance_deg"],
            rows["is_vertical"],
            reason == "",
            rows["azimuth_deg"],
            amplitude.NEAREST_DEG if wave_class.from_origin else amplitude.NEAREST_REGIONAL_DEG,
        )
    ratio = 10**residuals
    if amplitude_stage:
        for row in np.flatnonzero(amplitude.is_outlier(residuals, scatter) & (reason == "")):
            reason[row] = f"amplitude outlier: {ratio[row]:.2g} times the event's other stations"
    return ratio
