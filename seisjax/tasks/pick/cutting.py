"""Cutting training examples and stretches of noise out of users' data."""

import collections
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from seisjax.augment.local_events import Example
from seisjax.augment.noise import rms
from seisjax.errors import warn
from seisjax.io.tables.pick_matching import PickMatcher, Stretch
from seisjax.io.waveforms.continuous import Source, paths_of
from seisjax.io.waveforms.seisbench import is_data_set
from seisjax.signal.offset_filter import scaled_motion
from seisjax.signal.onset_features import PHASES
from seisjax.tasks.pick.picker import first_differences
from seisjax.tasks.pick.scanning import SAMPLE_NS, Part
from seisjax.tasks.pick.sources import Selection, surveys

_BEFORE, _AFTER, _LONGEST = 2000, 2500, 11264
# An example needs this many samples either side of its first arrival.
_LEAST = 100
_LONGEST_S_MINUS_P_NS = 65 * 10**9
_SHORTEST_NOISE = 800
_scaled_motion = jax.jit(scaled_motion)


class Cut(NamedTuple):
    """An example, the part that it came from, and the name of its event."""

    example: Example
    part: Part
    event: str


class _Event(NamedTuple):
    """The picks of one event at one station; `times_ns` has a key for each picked phase."""

    name: str
    primary: bool
    times_ns: dict[str, int]


def cut_examples(source: Source, labels: pd.DataFrame, selection: Selection) -> Iterator[Cut]:
    """An example for each primary event of `labels` (from `read_picks`) on each sensor.

    At the end it reports the labels that no data cover, and refuses if that is all of them.
    """
    labels = labels.sort_values("time_ns", kind="stable")
    picks, unusable = list(labels.itertuples()), 0
    matcher = PickMatcher(labels, by_file=any(map(is_data_set, paths_of(source)[1])))
    for survey in surveys(source, selection):
        parts = survey.parts
        stretches = [Stretch(p.record, p.station, p.span.start_ns, p.span.end_ns) for p in parts]
        held = collections.defaultdict(list)
        for row, numbers in sorted(matcher.match(stretches).items()):
            for number in numbers:
                held[number].append(picks[row])
        for number in sorted(held):
            events = _events(held[number])
            unusable += sum(event.primary for event in events)
            for cut in _cuts(parts[number], events):
                unusable -= 1
                yield cut
    matcher.report("waveform")
    if unusable:
        warn(f"{unusable} labelled record(s) lack a second of data on each side of the arrival")


def _events(picks: list[Any]) -> list[_Event]:
    """Groups picks by their event id; without one, an S joins the P just before it."""
    events: dict[str, _Event] = {}
    last = None
    for pick in picks:
        name = pick.event_id
        # A catalogue of unassociated picks holds them all in one event.
        known = events.get(name)
        if not name or (known and not _fits(known, pick, again=True)):
            joins = last is not None and _fits(last, pick, again=False)
            name = last.name if last and joins else f"minute {pick.time_ns // 60e9:.0f}"
            name = name if joins or name not in events else f"{name} {pick.time_ns}"
        last = events.setdefault(name, _Event(name, pick.primary, {}))
        last.times_ns.setdefault(pick.phase, pick.time_ns)
    return list(events.values())


def _fits(event: _Event, pick: Any, *, again: bool) -> bool:
    """Whether a pick is the event's S or, if `again`, a second reading of a known phase."""
    if pick.phase in event.times_ns:
        return again and pick.time_ns - event.times_ns[pick.phase] < 10**9
    return pick.phase == "S" and pick.time_ns - event.times_ns["P"] < _LONGEST_S_MINUS_P_NS


def _cuts(part: Part, events: list[_Event]) -> Iterator[Cut]:
    start_ns = part.span.start_ns
    samples = np.array(
        [
            [(e.times_ns[p] - start_ns) / SAMPLE_NS if p in e.times_ns else np.nan for p in PHASES]
            for e in events
        ]
    )
    for index, event in enumerate(events):
        if not event.primary:
            continue
        onset, last = round(np.nanmin(samples[index])), round(np.nanmax(samples[index]))
        first = max(onset - _BEFORE, 0)
        stop = min(last + _AFTER, first + _LONGEST, part.span.length)
        motion, low = _unbroken_motion(part, first, stop, onset)
        if not low + _LEAST <= onset <= low + motion.shape[1] - _LEAST:
            continue
        arrivals = np.concatenate([samples[[index]], np.delete(samples, index, axis=0)]) - low
        arrivals[(arrivals < 0) | (arrivals >= motion.shape[1])] = np.nan
        arrivals = arrivals[np.isfinite(arrivals).any(axis=1)]
        example = Example(motion, arrivals, part.station)
        yield Cut(example, part.cut(low, low + motion.shape[1]), event.name)


def _unbroken_motion(part: Part, first: int, stop: int, centre: int) -> tuple[np.ndarray, int]:
    """High-passed motion of unit RMS around `centre`, up to any gap; and its first sample."""
    chunk = part.span.read(first - 1, _LONGEST + 1)
    block = first_differences(chunk.samples, chunk.valid)
    live = block.live[:, : stop - first]
    centre = min(centre - first, live.shape[1] - 1)
    recorded = live[:, centre]
    breaks = np.flatnonzero(~live[recorded].all(axis=0))
    low = breaks[breaks < centre].max(initial=-1) + 1
    high = breaks[breaks > centre].min(initial=live.shape[1]) if recorded.any() else low
    motion = np.asarray(_scaled_motion(block.steps, block.gain))
    motion = motion[:, low:high] * recorded[:, None]
    return motion / rms(motion, 0, high), first + low


def rise(example: Example) -> float:
    """How much larger the motion is just after the first arrival than just before it."""
    onset = int(np.nanmin(example.arrivals[0]))
    before = rms(example.motion, max(onset - 3 * _LEAST, 0), onset)
    return float(rms(example.motion, onset, onset + 3 * _LEAST) / before)


def cut_noise(source: Source, selection: Selection, most: int = 2000) -> list[np.ndarray]:
    """Up to `most` stretches, of up to 112 s, of records that hold no earthquake."""
    stretches = []
    for survey in surveys(source, selection):
        for part in survey.parts:
            for first in range(0, part.stop, _LONGEST):
                stop = min(first + _LONGEST, part.stop)
                motion, _ = _unbroken_motion(part, first, stop, (first + stop) // 2)
                if motion.shape[1] >= _SHORTEST_NOISE + _LEAST:
                    stretches.append(motion[:, _LEAST:])
                if len(stretches) == most:
                    return stretches
    return stretches


def noise_before(example: Example) -> np.ndarray | None:
    """The stretch before an example's first arrival, if it is long and steady enough."""
    windows = (int(np.nanmin(example.arrivals)) - 2 * _LEAST) // 50
    if windows * 50 < _SHORTEST_NOISE:
        return None
    noise = example.motion[:, _LEAST : _LEAST + windows * 50]
    levels = np.sqrt(
        (np.diff(noise, axis=1, prepend=noise[:, :1]) ** 2).reshape(3, -1, 50).mean((0, 2))
    )
    return noise / rms(noise, 0, noise.shape[1]) if levels.max() < 1.8 * np.median(levels) else None
