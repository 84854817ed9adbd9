"""Finds raw beside processed, or observed beside synthetic, copies of a channel."""

import itertools
import os
import re
from pathlib import Path

import numpy as np
import obspy

from seisjax.errors import InputError
from seisjax.io.events.records import EventRecords
from seisjax.io.waveforms.reading import merge_fragments

_SYNTHETIC = re.compile(r"syn.*|sem[dva]?|greens?|sim|simul.*|pred|predicted")
_PROCESSED = re.compile(
    r"(pre|post)?proc.*|corr.*|decon.*|filt.*|rot|rotat.*|resamp.*|decim.*|dis|disp.*|vel.*"
    r"|acc|accel.*|bp|bandpass.*|remov.*"
)
_RAW = re.compile(r"raw.*|obs.*|orig.*|counts?|unproc.*|uncorr.*")


def set_aside_copies(records: EventRecords) -> list[str]:
    """Keeps only the rawer of two files that differ over the same times. Returns the notes."""
    dropped: list[tuple[Path, Path]] = []
    undecided: list[tuple[str, Path, Path]] = []
    for trace_id in records.trace_ids:
        spans = records.spans_by_file(trace_id)
        for one, other in _overlapping(spans):
            traces = [records.read([trace_id], only=path)[trace_id] for path in (one, other)]
            if not _differ(*traces):
                continue
            ranks = _rank(one, other, traces[0]), _rank(other, one, traces[1])
            if ranks[0] == ranks[1]:
                undecided.append((trace_id, one, other))
                continue
            kept, copy = (one, other) if ranks[0] < ranks[1] else (other, one)
            dropped.append((kept, _drop(records, trace_id, kept, copy)))
    notes = []
    if dropped:
        kept, copy = dropped[0]
        more = f" and {len(dropped) - 1} more like it" * (len(dropped) > 1)
        notes.append(
            f"{copy}{more} left out, as a processed or synthetic copy of records such as {kept}. "
            "To use the copy, leave the others out with --exclude"
        )
    if undecided:
        trace_id, one, other = undecided[0]
        more = f", like {len(undecided) - 1} more pairs" * (len(undecided) > 1)
        notes.append(
            f"{one} and {other} hold different data for {trace_id} at the same times{more}. "
            "Leave one out with --exclude"
        )
    return notes


def _overlapping(spans: dict[Path, tuple[int, int]]) -> list[tuple[Path, Path]]:
    """The pairs that share more than half of the shorter one."""
    ordered, pairs = sorted(spans, key=spans.__getitem__), []
    for place, one in enumerate(ordered):
        start, end = spans[one]
        for other in itertools.islice(ordered, place + 1, place + 8):
            later, last = spans[other]
            if 2 * (min(end, last) - later) > min(end - start, last - later):
                pairs.append((one, other))
    return pairs


def _differ(one: list[obspy.Trace], other: list[obspy.Trace]) -> bool:
    try:
        alone = [sum(r.valid.sum() for r in merge_fragments(each)) for each in (one, other)]
        joined = merge_fragments(one + other)
    except InputError:
        return False
    rates = [traces[0].stats.sampling_rate for traces in (one, other) if traces]
    if not all(alone) or abs(rates[0] / rates[1] - 1) > 1e-3:
        return all(alone)
    # Samples that clash are masked, so together they have fewer than one has alone.
    return bool(sum(record.valid.sum() for record in joined) < max(alone) - min(alone) / 2)


def _rank(path: Path, other: Path, traces: list[obspy.Trace]) -> tuple[bool, ...]:
    """Lower is rawer, by the words that only this path has and then by its samples."""
    words = _words(str(path)) - _words(str(other))
    synthetic, processed, raw = (
        any(map(p.fullmatch, words)) for p in (_SYNTHETIC, _PROCESSED, _RAW)
    )
    samples = np.nan_to_num(np.ma.getdata(traces[0].data)[:4096])
    return synthetic, processed, not raw, not np.array_equal(samples, samples.round())


def _words(text: str) -> set[str]:
    return set(re.findall("[a-z]+", text.lower()))


def _drop(records: EventRecords, trace_id: str, kept: Path, copy: Path) -> Path:
    """Drops the copy with those that were made along with it. Returns what stands for them."""
    common = Path(os.path.commonpath([kept, copy]))
    for folder in (each for each in copy.parents[::-1] if common in each.parents):
        words = _words(folder.name) - _words(str(kept.relative_to(common)))
        if any(_SYNTHETIC.fullmatch(word) or _PROCESSED.fullmatch(word) for word in words):
            records.drop(lambda _, path: folder in path.parents)  # noqa: B023
            return folder
    # A rotated copy has other channel codes.
    station = trace_id.rsplit(".", 2)[0] + "."
    beside = copy.parent if copy.parent != kept.parent else None
    records.drop(lambda i, path: path == copy or (path.parent == beside and i.startswith(station)))
    return copy
