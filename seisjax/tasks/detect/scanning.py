"""Runs a trigger over channels of any length, in parts that know nothing of each other."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisjax.engine.channels import ChannelUse, divide, map_parts
from seisjax.engine.parallel import Unit
from seisjax.engine.run import Run
from seisjax.io.waveforms.continuous import Channel, Span, Window
from seisjax.tasks.detect.model import LANES, Curves, Scanner, Trigger

# At the trigger's own rate: an hour at 50 Hz. Each part first learns the noise anew from the
# samples before it.
PART_SAMPLES = 180_000
_LEAD_IN_SAMPLES = 9_000
_MAX_PARTS_A_UNIT = 1024
_CPU_S_PER_SAMPLE, _BANK_CPU_S_PER_SAMPLE = 1.5e-6, 2e-8
_UNIT_S, _BANK_UNIT_S = 4.0, 0.6


class Part(NamedTuple):
    """`window` is the time that the user asked for."""

    span: Span
    scanner: Scanner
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
    units = list(_units(trigger, [part for _, part in owned], keyed=run.resume is not None))
    # Results count samples at a rate that the model decides, so older ones must not be reused.
    scanned = map_parts(run, functools.partial(_scan_parts, trigger), units, bank=trigger.is_bank)
    for ((use, triggers), _), (part, (intervals, watched, notes)) in zip(
        owned, scanned, strict=True
    ):
        use.seconds += watched / part.span.rate_hz
        use.notes.update(notes)
        _add(triggers, part.span, intervals)
    return results


def parts_of(channel: Channel, trigger: Trigger, context: Window) -> Iterator[Part]:
    scanner = trigger.scanner(_rate_of(channel))
    settling_s = 6 * trigger.long_s + trigger.warm_up_s
    lead_in = max(_LEAD_IN_SAMPLES, round(settling_s * trigger.rate_hz))
    scale = scanner.hop / trigger.scanner().hop
    size, lead_in = round(PART_SAMPLES * scale), round(lead_in * scale)
    for whole in channel.spans(scanner.rate_hz, whole=True):
        # The trigger is causal: a part may end early, but it starts where it does in any run.
        end = whole.within(context)[1]
        for span, first, stop in divide(whole, size, context, lead_in, 0):
            yield Part(span, scanner, min(lead_in, first), first, min(stop, end), channel.window)


def part_curves(trigger: Trigger, parts: Sequence[Part]) -> Iterator[tuple[Curves, list[str]]]:
    """Each part's curves, lead-in included, and its notes."""
    together = 1 if trigger.is_bank else LANES
    for start in range(0, len(parts), together):
        chunks = [
            part.span.read(part.first - part.lead_in, part.stop - part.first + part.lead_in)
            for part in parts[start : start + together]
        ]
        curves = parts[start].scanner.curves([(c.samples[0], c.valid[0]) for c in chunks])
        for found, chunk in zip(curves, chunks, strict=True):
            yield found, [note.partition(": ")[2] for note in chunk.notes]


def _rate_of(channel: Channel) -> float | None:
    """The one rate that it was recorded at, or nearly so."""
    rates = {run.rate_hz for run in channel.runs}
    rates = rates if len(rates) == 1 else {float(f"{rate:.3g}") for rate in rates}
    return rates.pop() if len(rates) == 1 else None


def _units(trigger: Trigger, parts: list[Part], keyed: bool) -> Iterator[Unit]:
    is_bank = trigger.is_bank
    sample_s = _BANK_CPU_S_PER_SAMPLE if is_bank else _CPU_S_PER_SAMPLE
    group: list[Part] = []
    seconds = 0.0
    for number, part in enumerate(parts, 1):
        group.append(part)
        seconds += (part.stop - part.first) * sample_s + 0.002
        full = seconds >= (_BANK_UNIT_S if is_bank else _UNIT_S) or len(group) >= _MAX_PARTS_A_UNIT
        if (full and len(group) % LANES == 0) or number == len(parts):
            # Hashing a Stream's samples is only worth its time if the result will be kept.
            key = [(p.span.fingerprint(), p.first) for p in group] if keyed else number
            yield Unit(str(key), group, seconds)
            group, seconds = [], 0.0


def _scan_parts(trigger: Trigger, parts: list[Part]) -> list:
    # Parts of like length share a call, so that few lanes idle. The bank has no lanes.
    lengths = [0 if trigger.is_bank else part.stop - part.first for part in parts]
    order = sorted(range(len(parts)), key=lengths.__getitem__)
    rows = {}
    ordered = [parts[i] for i in order]
    for i, part, (curves, notes) in zip(order, ordered, part_curves(trigger, ordered), strict=True):
        shift, hop = part.first - part.lead_in, part.scanner.hop
        intervals = []
        for first, stop, peak in part.scanner.intervals(curves):
            if stop > part.lead_in:
                if first < part.lead_in:
                    peak = float(curves.score[part.lead_in // hop : -(-stop // hop)].max())
                intervals.append((first + shift, stop + shift, peak))
        asked = [max(index, part.first) - shift for index in part.span.within(part.window)]
        low, high = np.minimum(asked, len(curves.prompt))
        held = np.diff(np.clip(np.arange(len(curves.score) + 1) * hop, low, high))
        rows[i] = intervals, int(held[curves.score > 0].sum()), notes if low < high else []
    return [rows[i] for i in range(len(parts))]


def _add(triggers: list[Found], span: Span, intervals: list[tuple[int, int, float]]) -> None:
    """A trigger that two parts both see is one trigger."""
    runs = itertools.chain(*span.runs) if intervals else ()
    files = {piece.file for run in runs for _, piece in run.placed}
    only = files.pop() if len(files) == 1 else None
    for first, stop, peak in intervals:
        time, end_time, score = span.time_ns(first), span.time_ns(stop - 1), round(peak, 3)
        if triggers and time <= triggers[-1].end_time:
            last = triggers[-1]
            triggers[-1] = last._replace(end_time=end_time, score=max(score, last.score))
        else:
            file = span.file_at(time) if only is None else only
            triggers.append(Found(file, span.trace_ids[0], time, end_time, score))
