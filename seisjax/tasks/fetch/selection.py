"""Which events and waveforms to fetch."""

import dataclasses
import difflib
import math
import re
from collections.abc import Mapping
from typing import Any

from obspy import UTCDateTime

from seisjax.errors import UsageError

_CODES = re.compile(r"[\w*?,-]+", re.ASCII)
_PRIORITIES = re.compile(r"[\w*?,\[\]!-]+", re.ASCII)
_LONGEST_S = 10 * 86_400


@dataclasses.dataclass(frozen=True)
class EventChoice:
    start: Any = None
    end: Any = None
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    max_events: int | None = None

    def __post_init__(self) -> None:
        for name in ("start", "end"):
            value = getattr(self, name)
            try:
                object.__setattr__(self, name, None if value is None else UTCDateTime(str(value)))
            except (TypeError, ValueError, OverflowError):
                raise UsageError(f"--{name} is not a time like 2000-01-01: {value!r}") from None
        _check_numbers(self, "min_magnitude", "max_magnitude", "max_events")
        _check_order(self, "start", "end")
        _check_order(self, "min_magnitude", "max_magnitude")
        if self.max_events is not None and self.max_events < 1:
            raise UsageError(f"--max_events must be at least 1, got {self.max_events}")

    def holds(self, time_ns: int, magnitude: float) -> bool:
        return (
            (self.start is None or time_ns >= self.start.ns)
            and (self.end is None or time_ns < self.end.ns)
            and (self.min_magnitude is None or magnitude >= self.min_magnitude)
            and (self.max_magnitude is None or magnitude <= self.max_magnitude)
        )


@dataclasses.dataclass(frozen=True)
class WaveformChoice:
    """The defaults cover every window of `select`. Each station gives its first of `channels`."""

    networks: str = "II,IU"
    stations: str = "*"
    channels: str = "LH?,BH?"
    min_distance_deg: float = 0.0
    max_distance_deg: float = 180.0
    before_s: float = 600.0
    after_s: float = 17_400.0

    def __post_init__(self) -> None:
        for name, form in (("networks", _CODES), ("stations", _CODES), ("channels", _PRIORITIES)):
            value = getattr(self, name)
            parts = value if isinstance(value, list | tuple) else [value]
            text = ",".join(map(str, parts)).replace(" ", "").upper()
            if not form.fullmatch(text):
                raise UsageError(f"--{name} takes codes, commas, * and ?, got {value!r}")
            object.__setattr__(self, name, text)
        _check_numbers(self, "min_distance_deg", "max_distance_deg", "before_s", "after_s")
        if not 0 <= self.min_distance_deg < self.max_distance_deg <= 180:
            raise UsageError("expected 0 <= --min_distance_deg < --max_distance_deg <= 180")
        if not 0 < self.before_s + self.after_s <= _LONGEST_S:
            raise UsageError(f"--before_s and --after_s must add up to 0 to {_LONGEST_S} seconds")


def choices_of(settings: Mapping[str, Any]) -> tuple[EventChoice, WaveformChoice]:
    """A misspelt key is a UsageError."""
    event_keys, waveform_keys = (
        [field.name for field in dataclasses.fields(kind)] for kind in (EventChoice, WaveformChoice)
    )
    for key in settings:
        if key not in event_keys + waveform_keys:
            close = difflib.get_close_matches(key, event_keys + waveform_keys, n=1)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise UsageError(f"unknown setting {key!r}.{hint}")
    given = {key: value for key, value in settings.items() if value is not None}
    return (
        EventChoice(**{key: given[key] for key in event_keys if key in given}),
        WaveformChoice(**{key: given[key] for key in waveform_keys if key in given}),
    )


def _check_numbers(choice: object, *names: str) -> None:
    for name in names:
        value = getattr(choice, name)
        if value is not None and not (isinstance(value, int | float) and math.isfinite(value)):
            raise UsageError(f"--{name} must be a number, got {value!r}")


def _check_order(choice: object, low_name: str, high_name: str) -> None:
    low, high = getattr(choice, low_name), getattr(choice, high_name)
    if low is not None and high is not None and low > high:
        raise UsageError(f"--{low_name} ({low}) must not be above --{high_name} ({high})")
