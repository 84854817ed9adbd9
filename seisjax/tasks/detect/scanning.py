"""Runs a trigger over channels of any length, in parts that know nothing of each other."""

import dataclasses
import functools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisjax.engine.parallel import Unit
from seisjax.engine.run import Run
from seisjax.io.waveforms.continuous import Channel, Span
from seisjax.tasks.detect.model import LANES, Curves, Trigger

# An hour at 50 Hz. Each part first learns the noise anew from the samples before it.
PART_SAMPLES = 180_000
_LEAD_IN_SAMPLES = 9_000
_PARTS_NARROWED_TOGETHER = 48
_MAX_PARTS_A_UNIT = 1024
_CPU_S_PER_SAMPLE = 1.5e-6
_RESULT = "triggers-v1.json"


class Part(NamedTuple):
    span: Span
    lead_in: int
    first: int
    stop: int


class Found(NamedTuple):
    file: str
    trace_id: str
    time: int
    end_time: int
    score: float


@dataclasses.dataclass
class ChannelResult:
    """`watched_s` leaves out gaps and warm-ups: it is the time in which a trigger could come."""

    channel: Channel
    triggers: list[Found] = dataclasses.field(default_factory=list)
    watched_s: float = 0.0
    notes: set[str] = dataclasses.field(default_factory=set)


def scan_channels(run: Run, channels: Sequence[Channel], trigger: Trigger) -> list[ChannelResult]:
    results = [ChannelResult(channel) for channel in channels]
    owned = [(result, part) for result in results for part in parts_of(result.channel, trigger)]
    units = list(_units([part for _, part in owned], keyed=run.resume is not None))
    folders = run.parts(functools.partial(_scan_parts, trigger), units)
    scanned = (row for folder in folders for row in json.loads((folder / _RESULT).read_bytes()))
    for (result, part), row in zip(owned, scanned, strict=True):
        result.watched_s += row["watched"] / trigger.rate_hz
        result.notes.update(row["notes"])
        for first, stop, peak in row["intervals"]:
            _add(result.triggers, part.span, first, stop, peak)
    return results


def parts_of(channel: Channel, trigger: Trigger) -> Iterator[Part]:
    settling_s = 6 * trigger.long_s + trigger.warm_up_s
    lead_in = max(_LEAD_IN_SAMPLES, round(settling_s * trigger.rate_hz))
    stride = PART_SAMPLES * _PARTS_NARROWED_TOGETHER
    for span in channel.spans(trigger.rate_hz):
        for start in range(0, span.length, stride):
            # Narrowing in two stages keeps the cost of a span of years linear.
            near = span.narrowed(start - lead_in, start + stride)
            for first in range(start, min(start + stride, span.length), PART_SAMPLES):
                stop = min(first + PART_SAMPLES, span.length)
                yield Part(near.narrowed(first - lead_in, stop), min(lead_in, first), first, stop)


def part_curves(trigger: Trigger, parts: Sequence[Part]) -> Iterator[tuple[Curves, list[str]]]:
    """Each part's curves, lead-in included, and its notes."""
    for start in range(0, len(parts), LANES):
        chunks = [
            part.span.read(part.first - part.lead_in, part.stop - part.first + part.lead_in)
            for part in parts[start : start + LANES]
        ]
        curves = trigger.curves([(chunk.samples[0], chunk.valid[0]) for chunk in chunks])
        for found, chunk in zip(curves, chunks, strict=True):
            yield found, [note.partition(": ")[2] for note in chunk.notes]


def _units(parts: list[Part], keyed: bool) -> Iterator[Unit]:
    group: list[Part] = []
    samples = 0
    for number, part in enumerate(parts, 1):
        group.append(part)
        samples += part.stop - part.first
        full = samples >= 2 * LANES * PART_SAMPLES or len(group) >= _MAX_PARTS_A_UNIT
        if (full and len(group) % LANES == 0) or number == len(parts):
            # Hashing a Stream's samples is only worth its time if the result will be kept.
            key = [(p.span.fingerprint(), p.first) for p in group] if keyed else number
            yield Unit(str(key), group, samples * _CPU_S_PER_SAMPLE + 0.002 * len(group))
            group, samples = [], 0


def _scan_parts(trigger: Trigger, parts: list[Part], folder: Path) -> None:
    # Parts of like length share a call, so that few lanes idle.
    order = sorted(range(len(parts)), key=lambda i: parts[i].stop - parts[i].first)
    rows = {}
    ordered = [parts[i] for i in order]
    for i, part, (curves, notes) in zip(order, ordered, part_curves(trigger, ordered), strict=True):
        shift = part.first - part.lead_in
        intervals = []
        for first, stop, _ in trigger.intervals(curves):
            if stop > part.lead_in:
                peak = float(curves.score[max(first, part.lead_in) : stop].max())
                intervals.append((first + shift, stop + shift, peak))
        watched = int(np.count_nonzero(curves.score[part.lead_in :]))
        rows[i] = {"intervals": intervals, "watched": watched, "notes": notes}
    (folder / _RESULT).write_text(json.dumps([rows[i] for i in range(len(parts))]), "utf-8")


def _add(triggers: list[Found], span: Span, first: int, stop: int, peak: float) -> None:
    """A trigger that two parts both see is one trigger."""
    time, end_time, score = span.time_ns(first), span.time_ns(stop - 1), round(peak, 3)
    if triggers and time <= triggers[-1].end_time:
        last = triggers[-1]
        triggers[-1] = last._replace(end_time=end_time, score=max(score, last.score))
    else:
        triggers.append(Found(span.file_at(time), span.trace_ids[0], time, end_time, score))
