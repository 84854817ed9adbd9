"""Records with known events, on which the triggers are compared.

The triggers' settings were chosen on the events whose id has an even CRC-32, on Ridgecrest's
2019-07-07 and its first twelve minutes of 07-04, and on the northern California onsets. The trials
here use none of these, unless `held_out` is false.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from experiments.datasets import recordings
from experiments.datasets.event_types import is_event
from experiments.datasets.own_segments import own_segments
from experiments.harness import Data, data_root
from seisjax.augment import event_types
from seisjax.io.tables import read_table
from seisjax.io.waveforms.continuous import index_waveforms
from seisjax.io.waveforms.resampling import resample, resample_mask
from seisjax.io.waveforms.segments import SegmentData
from seisjax.signal.event_features import RATE_HZ
from seisjax.signal.event_onsets import Record
from seisjax.tasks.classify.records import prepare

_SECOND = round(RATE_HZ)
_LEAST_NOISE_S = 15


class Trial(NamedTuple):
    """A trigger that begins in one of the `events` finds it; one elsewhere in `judged` is false.

    Both are in seconds from the first sample.
    """

    samples: np.ndarray
    valid: np.ndarray
    events: Sequence[tuple[float, float]]
    judged: tuple[float, float]
    name: str = ""


class Onset(NamedTuple):
    """One record of an event at `RATE_HZ`, as recorded less its offset, and high-passed."""

    raw: Record
    high_passed: Record
    name: str


def reduced(record: Record, name: str, power: float = 0.8) -> Trial:
    """The paper's reduction of the signal-to-noise ratio, with a factor of our own.

    Each sample is divided by the local mean size over that of the noise, to `power`.
    """
    first = max(record.onset - 48 * _SECOND, 0)
    part, onset = slice(first, record.onset + 25 * _SECOND), record.onset - first
    samples = record.samples[part]
    local = ndimage.uniform_filter1d(np.abs(samples), _SECOND)
    noise = np.median(local[:onset][record.valid[part][:onset]])
    samples = samples / np.maximum(local / noise, 1) ** power
    onset_s = onset / RATE_HZ
    return Trial(
        samples, record.valid[part], [(onset_s - 2, onset_s + 10)], (10, onset_s - 2), name
    )


def real_onsets(*, held_out: bool = True) -> list[Onset]:
    """Local, regional and distant events, with at least 35 s of noise before each."""
    sets = ("pnw_random_qc", "pnw_quake_blast")
    near = {(r.event, r.trace_id): r for name in sets for r in recordings.labelled(name)}
    far = [r for r in recordings.labelled("nnsn_explosions") if r.row.label != "rejected"]
    groups = {
        "local": [r for r in near.values() if r.row.label in ("event", "earthquake", "explosion")],
        "regional": [r for r in far if r.row.approx_distance_deg < 20],
        "teleseism": [r for r in far if r.row.approx_distance_deg >= 20],
    }
    found: list[Onset] = []
    for name, group in groups.items():
        chosen = ((r.data, name) for r in group if _is_held_out(r.event) == held_out)
        found += onsets_of(chosen, 35, recordings.PNW_EVENT_S + 12 if name == "local" else 100)
    return found


def simulated_onsets(count: int, seed: int) -> list[Onset]:
    rng, records = np.random.default_rng(seed), []
    for number in range(count):
        name = event_types.CLASSES[number % 3]
        data = event_types.simulate(name, rng)
        records.append((data._replace(pick=round(event_types.ONSET_S * data.rate_hz)), name))
    return list(onsets_of(records))


def own_onsets(data: Data) -> list[Onset]:
    """Those with enough noise before them to count false alarms in."""
    events = ((s.data, s.label.label) for s in own_segments(data) if is_event(s.label.label))
    return list(onsets_of(events))


def onsets_of(
    records: Iterable[tuple[SegmentData, str]],
    earliest_s: float = _LEAST_NOISE_S,
    latest_s: float = np.inf,
) -> Iterator[Onset]:
    for data, name in records:
        record = prepare(data)
        if isinstance(record, str) or not earliest_s < record.onset / RATE_HZ < latest_s:
            continue
        before = slice(round(record.onset * data.rate_hz / RATE_HZ))
        if len(noise := data.samples[before][data.valid[before]]) and np.ptp(noise):
            centred = (data.samples - noise.mean()) * data.valid
            raw = resample(centred, data.rate_hz / RATE_HZ) * record.valid
            yield Onset(record._replace(samples=raw), record, name)


def pacific_northwest() -> list[Trial]:
    """Every station near each event, as recorded. Many show no event at all."""
    both = [*recordings.labelled("pnw_quake_blast"), *recordings.labelled("pnw_random_qc")]
    start_s, trials = recordings.PNW_EVENT_S, []
    for r in {(r.event, r.trace_id): r for r in both if _is_held_out(r.event)}.values():
        if r.row.label != "artifact":
            step = r.data.rate_hz / RATE_HZ
            samples, valid = resample(r.data.samples, step), resample_mask(r.data.valid, step)
            part = slice(round((start_s + 16) * RATE_HZ))
            trials.append(
                Trial(samples[part], valid[part], [(start_s, start_s + 15)], (10, start_s))
            )
    return trials


def stromboli() -> list[Trial]:
    folder = data_root() / "local" / "continuous" / "stromboli"
    table = read_table(folder / "catalog.csv")
    windows = np.transpose([table.times_ns("time"), table.times_ns("end_time")])
    return list(_continuous(sorted(folder.glob("*.mseed")), lambda _: windows))


def ridgecrest() -> list[Trial]:
    """Verticals in the first hour of the sequence. Many real aftershocks count as false."""
    folder = data_root() / "local" / "continuous" / "ridgecrest"
    table = read_table(folder / "picks.csv")
    is_p, stations = np.equal(table.text("phase"), "P"), np.array(table.text("station"))

    def windows(trace_id: str) -> np.ndarray:
        times = table.times_ns("time")[is_p & (stations == trace_id.split(".")[1])]
        return times[:, None] + np.array([-1, 6]) * 10**9

    files = sorted(folder.glob("*20190704.mseed"))
    return list(_continuous(files, windows, channels="??Z", start="2019-07-04T17:02:00"))


def _is_held_out(event: str) -> bool:
    return bool(zlib.crc32(event.encode()) % 2)


def _continuous(
    files: list, windows_of: Callable[[str], np.ndarray], **selection: Any
) -> Iterator[Trial]:
    """Each channel in eight overlapping parts, which fill the trigger's lanes."""
    for channel in index_waveforms(files, **selection).channels:
        for span in channel.spans(RATE_HZ):
            windows = (windows_of(channel.trace_id) - span.start_ns) / 1e9
            edges = np.linspace(0, span.length, 9).astype(int)
            for first, stop in zip(edges, edges[1:], strict=False):
                lead_in = min(first, 180 * _SECOND)
                chunk = span.read(first - lead_in, stop - first + lead_in + 120 * _SECOND)
                own = windows[(first <= windows[:, 0] * RATE_HZ) & (windows[:, 0] * RATE_HZ < stop)]
                shift = (first - lead_in) / RATE_HZ
                events = [(low - shift, high - shift) for low, high in own]
                judged = lead_in / RATE_HZ, stop / RATE_HZ - shift
                yield Trial(chunk.samples[0], chunk.valid[0], events, judged)
