"""What the jobs on continuous data share: parts of spans, and an account of every channel."""

import collections
import dataclasses
import functools
import itertools
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seisjax.engine.parallel import Unit
from seisjax.engine.run import Run
from seisjax.errors import InputError, warn
from seisjax.io.waveforms.continuous import Skipped, Span, Window

_PARTS_NARROWED_TOGETHER = 48
_NAMES_SHOWN = 5
_RESULT = "parts-v2.json"


@dataclasses.dataclass
class ChannelUse:
    """How much of a channel a job could use. `file` is the channel's first."""

    file: str
    trace_id: str
    seconds: float = 0.0
    notes: set[str] = dataclasses.field(default_factory=set)


def divide(
    span: Span, size: int, window: Window, before: int, after: int
) -> Iterator[tuple[Span, int, int]]:
    """Each part that reaches into the window: the span as far as it needs it, first and stop."""
    parts = span.divided(size, window)
    # Narrowing in two stages keeps the cost of a span of years linear.
    while some := list(itertools.islice(parts, _PARTS_NARROWED_TOGETHER)):
        if some == [(0, span.length)]:
            yield span, 0, span.length
            return
        near = span.narrowed(some[0][0] - before, some[-1][1] + after)
        for first, stop in some:
            yield near.narrowed(first - before, stop + after), first, stop


def map_parts(
    run: Run, work: Callable[[list], list], units: Sequence[Unit], **settings: Any
) -> Iterator[tuple[Any, Any]]:
    """Each part with its result. `work` gives a JSON value for each part in a unit's payload."""
    folders = run.parts(functools.partial(_store, work), units, **settings)
    for unit, folder in zip(units, folders, strict=True):
        yield from zip(unit.payload, json.loads((folder / _RESULT).read_bytes()), strict=True)


def channel_table(
    uses: Iterable[ChannelUse],
    skipped: Iterable[Skipped],
    *,
    column: str,
    shortest_s: float,
    too_short: str,
    why_empty: str,
) -> pd.DataFrame:
    """`channels.csv`: the `uses` in order, with their seconds in `column`, then the `skipped`.

    Warns of the channels that were not used. Raises InputError if none was.
    """
    rows = []
    for use in uses:
        notes, seconds = "; ".join(sorted(use.notes)), round(use.seconds, 2)
        used = seconds >= shortest_s
        reason = "" if used else too_short + f" ({notes})" * bool(notes)
        rows.append((use.file, use.trace_id, used, seconds, reason, notes))
    rows += [(file, trace_id, False, 0.0, reason, "") for file, trace_id, reason in skipped]
    unused = collections.defaultdict(list)
    for _, trace_id, used, _, reason, _ in rows:
        if not used:
            unused[reason].append(trace_id)
    if not any(row[2] for row in rows):
        raise InputError(f"no usable waveforms: {'; '.join(unused)[:400] or why_empty}")
    warn_of({f"not used: {reason}": names for reason, names in unused.items()}, " ")
    return pd.DataFrame(rows, columns=["file", "trace_id", "used", column, "reason", "notes"])


def warn_of(names_by_remark: Mapping[str, Iterable[str]], joint: str = ": ") -> None:
    """One warning for each remark, with the first few names that it is true of."""
    for remark, listed in names_by_remark.items():
        names = list(dict.fromkeys(listed))
        more = f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
        warn(f"{', '.join(names[:_NAMES_SHOWN])}{more}{joint}{remark}")


def _store(work: Callable[[list], list], parts: list, folder: Path) -> None:
    (folder / _RESULT).write_text(json.dumps(work(parts)), encoding="utf-8")
