"""Screening: SVM prediction, Addair's features, and memory on a million pairs. Simulated data."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
from sklearn.svm import SVC

from experiments.benchmark.measure import WAVEFORM_S, Measurement, time_call, time_process
from seisjax.io.tables import TableWriter, format_time
from seisjax.learn.svm import decision_values, fit_svm
from seisjax.signal.segment_batches import Piece
from seisjax.tasks.screen.api import screen
from seisjax.tasks.screen.paper import PaperModel
from tests.twins import segment_features as twin

_PAIRS, _FEW_PAIRS, _DISTINCT_SEGMENTS = 1_000_000, 100_000, 1000


def run() -> list[Measurement]:
    features = [feature_speed((0.0, 0.0)), feature_speed((1.0, 10.0))]
    return [svm_speed(), *features, job_speed("paper"), job_speed("default"), pair_memory()]


def job_speed(model: str) -> Measurement:
    records = np.random.default_rng(0).normal(0, 100, (500, 40 * WAVEFORM_S)).astype(np.int32)
    stream = obspy.Stream(
        obspy.Trace(samples, {"station": f"S{number}", "channel": "BHZ", "sampling_rate": 40})
        for number, samples in enumerate(records)
    )
    timing = time_call(lambda: screen(stream, model=model, workers=1), 2)
    each_s = timing.cpu_s / len(records)
    return Measurement(
        f"screen, {model}: CPU time a segment",
        "",
        1e3 * each_s,
        "ms",
        higher_is_better=False,
        compile_s=timing.compile_s,
        detail=f"{len(records)} simulated records of {WAVEFORM_S} s at 40 Hz in memory",
        waveform_cpu_s=each_s,
    )


def svm_speed() -> Measurement:
    rng = np.random.default_rng(0)
    inputs, queries = rng.uniform(-1, 1, (3000, 15)), rng.uniform(-1, 1, (5000, 15))
    is_good = inputs[:, 0] * inputs[:, 1] + 0.1 * rng.normal(size=len(inputs)) > 0
    theirs, ours = SVC(C=8, gamma=0.5).fit(inputs, is_good), fit_svm(inputs, is_good, 8, 0.5)
    slow = time_call(lambda: theirs.decision_function(queries), repeats=2)
    fast = time_call(lambda: decision_values(ours, queries))
    return Measurement(
        "SVM prediction",
        "scikit-learn (LIBSVM)",
        slow.cpu_s / fast.cpu_s,
        "x",
        target=10,
        compile_s=fast.compile_s,
        detail=f"{len(queries):,} segments, {len(theirs.support_):,} support vectors: "
        f"{fast.cpu_s * 1e3:.0f} ms against {slow.cpu_s * 1e3:.0f} ms of CPU time",
    )


def feature_speed(band: tuple[float, float]) -> Measurement:
    """Segments as the paper's model cuts them: 49 s before a pick and 50 s after."""
    segments = np.random.default_rng(0).normal(0, 100, (512, 3961)).round()
    pieces = [Piece(samples, 40.0, 1960, band) for samples in segments]
    slow = time_call(lambda: [twin.addair_features(s, 40.0, 1960, *band) for s in segments], 2)
    fast = time_call(lambda: PaperModel.features(pieces))
    return Measurement(
        f"Addair's features, {'band-passed' if any(band) else 'unfiltered'}",
        "NumPy and SciPy, a segment at a time",
        slow.cpu_s / fast.cpu_s,
        "x",
        target=5,
        compile_s=fast.compile_s,
        detail=f"{len(pieces)} segments of 99 s at 40 Hz, batching included: "
        f"{fast.cpu_s * 1e3:.0f} ms against {slow.cpu_s * 1e3:.0f} ms of CPU time",
    )


def pair_memory() -> Measurement:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        samples = np.random.default_rng(0).normal(0, 100, 400 * _DISTINCT_SEGMENTS + 1600)
        header = {"network": "SY", "station": "A", "channel": "BHZ", "sampling_rate": 40}
        obspy.Trace(samples.astype(np.int32), header).write(str(folder / "a.mseed"), "MSEED")
        costs = []
        for count in (_FEW_PAIRS, _PAIRS):
            _write_pairs(folder / "pairs.csv", count)
            command = [sys.executable, "-m", "seisjax", "screen", str(folder / "a.mseed")]
            flags = [f"--pairs={folder / 'pairs.csv'}", f"--out={folder / str(count)}"]
            costs.append(time_process([*command, *flags, "--model=paper", "--workers=1"]))
    few, many = costs
    return Measurement(
        "Peak memory on a million pairs",
        f"{_FEW_PAIRS:,} pairs",
        many.peak_gb,
        "GB",
        target=round(1.25 * few.peak_gb, 2),
        higher_is_better=False,
        detail=f"{_DISTINCT_SEGMENTS:,} distinct segments: {many.cpu_s:.0f} s of CPU time; "
        f"a tenth of the pairs take {few.peak_gb:.2f} GB",
    )


def _write_pairs(path: Path, count: int) -> None:
    rng = np.random.default_rng(0)
    times = np.array([format_time(n * 10**10) for n in range(_DISTINCT_SEGMENTS + 4)])
    with TableWriter(path, ["trace_id", "start_1", "end_1", "start_2", "end_2"]) as writer:
        for _ in range(count // _FEW_PAIRS):
            one, two = rng.integers(_DISTINCT_SEGMENTS, size=(2, _FEW_PAIRS))
            columns = [times[rows].tolist() for rows in (one, one + 4, two, two + 4)]
            writer.append_columns([["SY.A..BHZ"] * _FEW_PAIRS, *columns])
