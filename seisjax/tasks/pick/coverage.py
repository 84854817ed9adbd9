"""What became of each input channel, and which times were picked."""

import collections
from collections.abc import Sequence
from typing import Any

import pandas as pd

from seisjax.engine.channels import ChannelUse, channel_table, warn_of
from seisjax.io.waveforms.continuous import Skipped
from seisjax.signal.onset_features import RATE_HZ
from seisjax.tasks.pick.picker import GUARD_AFTER_EDGE, GUARD_BEFORE_EDGE
from seisjax.tasks.pick.scanning import Part
from seisjax.tasks.pick.sources import Survey

_SHORTEST_S = (GUARD_AFTER_EDGE + GUARD_BEFORE_EDGE + 1) / RATE_HZ
_BRIDGED_NS = 10**9


class Stretches(tuple):
    """Rows of `coverage.csv`, with times in nanoseconds, for a table's `attrs`."""

    def __deepcopy__(self, memo: Any) -> "Stretches":
        return self  # pandas copies `attrs` in every operation.


class Coverage:
    """Gathers one row for each channel, or with independent files, for each in each file."""

    def __init__(self) -> None:
        self._uses: dict[tuple[str, str], ChannelUse] = {}
        self._skipped: list[Skipped] = []
        self._guesses: dict[str, list[str]] = collections.defaultdict(list)
        self._stretches: list[list] = []
        self._why_empty = ""

    def add_survey(self, survey: Survey) -> None:
        self._skipped += survey.skipped
        self._why_empty = self._why_empty or survey.why_empty
        for station, guess in survey.guesses:
            self._guesses[guess].append(station)

    def add_part(
        self, part: Part, recorded: Sequence[int], watched: Sequence[list], notes: Sequence[str]
    ) -> None:
        """`recorded` counts each component's usable samples; notes start with a channel code."""
        span, sensor = part.span, [part.record, part.station, part.channel_prefix]
        for trace_id, file, runs, count in zip(
            span.trace_ids, part.files, span.runs, recorded, strict=True
        ):
            if any(part.window.overlaps(run.start_ns, run.end_ns) for run in runs):
                fresh = ChannelUse(file or part.record, trace_id, notes=set(part.notes))
                use = self._uses.setdefault((part.record, trace_id), fresh)
                use.seconds += count / RATE_HZ
                prefix = trace_id.rpartition(".")[2] + ": "
                use.notes.update(n.removeprefix(prefix) for n in notes if n.startswith(prefix))
        for first, stop in watched:
            start_ns, end_ns, last = span.time_ns(first), span.time_ns(stop), self._stretches[-1:]
            if last and last[0][:3] == sensor and start_ns - last[0][4] < _BRIDGED_NS:
                last[0][4] = end_ns
            else:
                self._stretches.append([*sensor, start_ns, end_ns])

    def channels(self) -> pd.DataFrame:
        """`channels.csv`. Warns of guesses and unused channels, and raises if none was used."""
        table = channel_table(
            self._uses.values(),
            self._skipped,
            column="duration_s",
            shortest_s=_SHORTEST_S,
            too_short=f"under {_SHORTEST_S:g} s of usable samples",
            why_empty=self._why_empty or "none were found",
        )
        warn_of(self._guesses)
        return table

    def stretches(self) -> Stretches:
        return Stretches(map(tuple, self._stretches))
