"""What became of each input channel: the rows of `channels.csv`."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from seisjax.augment.local_example import RATE_HZ
from seisjax.io.waveforms.continuous import Skipped
from seisjax.tasks.pick.picker import GUARD_AFTER_EDGE, GUARD_BEFORE_EDGE
from seisjax.tasks.pick.scanning import Part

_SHORTEST = GUARD_AFTER_EDGE + GUARD_BEFORE_EDGE + 1


class ChannelRow(NamedTuple):
    """`file` is the channel's first; `duration_s` counts its usable samples."""

    file: str
    trace_id: str
    used: bool
    duration_s: float
    reason: str
    notes: str


class Coverage:
    """Gathers one row for each channel, or with independent files, for each in each file."""

    def __init__(self) -> None:
        self._skipped: list[Skipped] = []
        self._files: dict[tuple[str, str], str] = {}
        self._samples: dict[tuple[str, str], int] = {}
        self._notes: dict[tuple[str, str], set[str]] = {}

    def add_skipped(self, skipped: Iterable[Skipped]) -> None:
        self._skipped += skipped

    def add_part(self, part: Part, recorded: Sequence[int], notes: Sequence[str]) -> None:
        """`recorded` counts each component's usable samples; notes start with a channel code."""
        span = part.span
        for trace_id, runs, count in zip(span.trace_ids, span.runs, recorded, strict=True):
            if not trace_id or not runs:
                continue
            key, prefix = (part.record, trace_id), trace_id.rpartition(".")[2] + ": "
            self._files.setdefault(key, part.record or runs[0].placed[0][1].file)
            self._samples[key] = self._samples.get(key, 0) + count
            own = (note.removeprefix(prefix) for note in notes if note.startswith(prefix))
            self._notes.setdefault(key, set(part.notes)).update(own)

    def rows(self) -> list[ChannelRow]:
        rows = []
        for key, count in self._samples.items():
            notes, used = "; ".join(sorted(self._notes[key])), count >= _SHORTEST
            problem = f"under {_SHORTEST / RATE_HZ:g} s of usable samples"
            reason = "" if used else problem + f" ({notes})" * bool(notes)
            rows.append(ChannelRow(self._files[key], key[1], used, count / RATE_HZ, reason, notes))
        return rows + [
            ChannelRow(s.file, s.trace_id, False, 0, s.reason, "") for s in self._skipped
        ]
