"""`--start`, `--end` and `--channels`, and what to say when they leave nothing."""

import fnmatch
import re
from collections.abc import Sequence
from typing import Any

import obspy

from seisjax.errors import UsageError
from seisjax.io.overrides import Overrides
from seisjax.io.tables import format_time
from seisjax.io.waveforms.continuous.spans import DAY_NS, Window

_SDS_NAME = re.compile(r"([^.]*\.[^.]+\.[^.]*\.[^.]+)\.[A-Z]\.(\d{4})\.(\d{3})")
_NAMES_SHOWN = 12


class Filter:
    """Remembers the channels and times that it is asked about."""

    def __init__(
        self, start: Any, end: Any, channels: str | Sequence[str], overrides: Overrides
    ) -> None:
        ends = {"start_ns": _time_ns(start, "start"), "end_ns": _time_ns(end, "end")}
        self.window = Window(**{name: ns for name, ns in ends.items() if ns is not None})
        if self.window.start_ns >= self.window.end_ns:
            raise UsageError(f"--start ({start}) must come before --end ({end})")
        listed = channels.split(",") if isinstance(channels, str) else channels
        self._patterns = [pattern.strip() for pattern in listed if pattern.strip()]
        self._times = " ".join(f"--{n}={t}" for n, t in (("start", start), ("end", end)) if t)
        self._overrides = overrides
        self._matches: dict[str, bool] = {}
        self._first_ns, self._last_ns = Window()[::-1]

    def wants(self, trace_id: str, start_ns: int, end_ns: int) -> bool:
        """Whether `--channels` names this id, as recorded or as mapped."""
        if trace_id not in self._matches:
            self._matches[trace_id] = not self._patterns or any(
                fnmatch.fnmatchcase(name if "." in pattern else name.rpartition(".")[2], pattern)
                for name in (trace_id.upper(), self._overrides.mapped(trace_id).upper())
                for pattern in map(str.upper, self._patterns)
            )
        if self._matches[trace_id]:
            self._first_ns, self._last_ns = (
                min(self._first_ns, start_ns),
                max(self._last_ns, end_ns),
            )
        return self._matches[trace_id]

    def wants_file(self, name: str) -> bool:
        """False for a file of an SDS archive whose name rules it out."""
        match = _SDS_NAME.fullmatch(name)
        if not match or not 1900 <= int(match[2]) <= 2200:
            return True
        day_ns = obspy.UTCDateTime(int(match[2]), 1, 1).ns + (int(match[3]) - 1) * DAY_NS
        # The days on both sides give the window's edges their context.
        near = self.window.widened(DAY_NS).overlaps(day_ns, day_ns + DAY_NS)
        return self.wants(match[1], day_ns, day_ns + DAY_NS) and near

    def why_nothing(self) -> str:
        if not self._matches:
            excluded = " outside --exclude" if self._overrides.exclude else ""
            return f"none were found{excluded}"
        if any(self._matches.values()):
            first, last = (format_time(ns)[:19] for ns in (self._first_ns, self._last_ns))
            return f"no data lie within {self._times}; they run from {first} to {last}"
        whole_ids = any("." in pattern for pattern in self._patterns)
        names = sorted({name if whole_ids else name.rpartition(".")[2] for name in self._matches})
        more = f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
        shown = ", ".join(name or "(no code)" for name in names[:_NAMES_SHOWN])
        return f"--channels={','.join(self._patterns)} matches none of {shown}{more}"


def _time_ns(time: Any, name: str) -> int | None:
    try:
        return None if time is None else obspy.UTCDateTime(time).ns
    except (TypeError, ValueError, OverflowError):
        raise UsageError(f"--{name}: {time!r} is not a time like 2019-07-04T17:30:00") from None
