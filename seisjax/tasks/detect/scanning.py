"""Runs a trigger over channels of any length, in parts that know nothing of each other."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisjax.engine.channels import ChannelUse, divide, map_parts
from seisjax.engine.parallel import Unit
from seisjax.engine.run import Run
from seisjax.io.waveforms.continuous import Channel, Span, Window
from seisjax.tasks.detect.model import LANES, Curves, Trigger

# An hour at 50 Hz. Each part first learns the noise anew from the samples before it.
PART_SAMPLES = 180_000
_LEAD_IN_SAMPLES = 9_000
_MAX_PARTS_A_UNIT = 1024
_CPU_S_PER_SAMPLE = 1.5e-6


class Part(NamedTuple):
    """`window` is the time that the user asked for."""

    span: Span
    lead_in: int
    first: int
    stop: int
    window: Window


class Found(NamedTuple):
    file: str
    trace_id: str
    time: int
    end_time: int
    score: float


def scan_channels(
    run: Run, channels: Sequence[Channel], trigger: Trigger, context: Window
) -> list[tuple[ChannelUse, list[Found]]]:
    """For each channel, the time in which a trigger could come, and its triggers in `context`."""
    results: list[tuple[ChannelUse, list[Found]]] = [
        (ChannelUse(channel.file, channel.trace_id), []) for channel in channels
    ]
    owned = [
        (result, part)
        for result, channel in zip(results, channels, strict=True)
        for part in parts_of(channel, trigger, context)
    ]
    units = list(_units([part for _, part in owned], keyed=run.resume is not None))
    scanned = map_parts(run, functools.partial(_scan_parts, trigger), units)
    for ((use, triggers), _), (part, (intervals, watched, notes)) in zip(
        owned, scanned, strict=True
    ):
        use.seconds += watched / trigger.rate_hz
        use.notes.update(notes)
        for first, stop, peak in intervals:
            _add(triggers, part.span, first, stop, peak)
    return results


def parts_of(channel: Channel, trigger: Trigger, context: Window) -> Iterator[Part]:
    settling_s = 6 * trigger.long_s + trigger.warm_up_s
    lead_in = max(_LEAD_IN_SAMPLES, round(settling_s * trigger.rate_hz))
    for whole in channel.spans(trigger.rate_hz, whole=True):
        # The trigger is causal: a part may end early, but it starts where it does in any run.
        end = whole.within(context)[1]
        for span, first, stop in divide(whole, PART_SAMPLES, context, lead_in, 0):
            yield Part(span, min(lead_in, first), first, min(stop, end), channel.window)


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


def _scan_parts(trigger: Trigger, parts: list[Part]) -> list:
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
        low, high = (max(index, part.first) - shift for index in part.span.within(part.window))
        asked = curves.score[low:high]
        rows[i] = intervals, int(np.count_nonzero(asked)), notes if len(asked) else []
    return [rows[i] for i in range(len(parts))]


def _add(triggers: list[Found], span: Span, first: int, stop: int, peak: float) -> None:
    """A trigger that two parts both see is one trigger."""
    time, end_time, score = span.time_ns(first), span.time_ns(stop - 1), round(peak, 3)
    if triggers and time <= triggers[-1].end_time:
        last = triggers[-1]
        triggers[-1] = last._replace(end_time=end_time, score=max(score, last.score))
    else:
        triggers.append(Found(span.file_at(time), span.trace_ids[0], time, end_time, score))
