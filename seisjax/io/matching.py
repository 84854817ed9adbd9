"""The one rule by which labels' codes meet the data's, and the report of what did not meet."""

import collections
import fnmatch
import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from seisjax.errors import InputError, warn
from seisjax.io.codes import Codes, normal_location
from seisjax.io.tables import format_time

# The ISC's bulletins give IR for any station, and many converters XX.
_NO_NETWORK = ("", "IR", "XX")
_PATTERN = re.compile(r"[*?\[]")

OTHER_CODES = "have codes that match none"
OTHER_TIME = "lie outside the data in time"
OTHER_FILE = "name a file that is not there"


class Lost(NamedTuple):
    """A label that no data cover. `cause` reads on from a count, as `OTHER_CODES` does."""

    cause: str
    example: str
    trace_id: str = ""


class CodeMatcher:
    """Finds the data's trace ids that a label's id, or shell pattern, speaks of.

    The label's own codes come first, and a network that either side leaves out is any network.
    Failing that, the station's only other network or location stands in, unless one of `labelled`
    names it. `stand_ins` keeps those that were used.
    """

    def __init__(self, known: Iterable[str], labelled: Iterable[str] = ()) -> None:
        self.known = {trace_id: _comparable(trace_id) for trace_id in known}
        self.stand_ins: dict[str, str] = {}
        self._labelled = labelled
        self._networks = {codes.network for codes in self.known.values()}
        self._at_station: dict[str, list[str]] = collections.defaultdict(list)
        for trace_id, codes in self.known.items():
            self._at_station[codes.station].append(trace_id)
        self.own = functools.cache(self._own)
        self.match = functools.cache(self._match)

    def _own(self, label: str) -> list[str]:
        if label in self.known:
            return [label]
        wanted = _comparable(label)
        if not label or _PATTERN.search(wanted.station):
            return [i for i in self.known if _fits(i.upper(), label or "*")]
        return self._at_location(self._in_network(wanted), wanted)

    def _match(self, label: str) -> list[str]:
        if own := self.own(label):
            return own
        wanted = _comparable(label)
        near = self._in_network(wanted)
        if not near and (wanted.network in _NO_NETWORK or wanted.network not in self._networks):
            # What comes before a dot in a station's code is no network, and must agree.
            near = [i for i in self._near(wanted) if i.count(".") == 3]
            if len({self.known[i].network for i in near}) > 1:
                return []
        found = self._at_location(near, wanted)
        if not found and len({self.known[i].location for i in near}) == 1:
            found = near
        if not (wanted.network in _NO_NETWORK and self._at_location(found, wanted)):
            found = [i for i in found if self.known[i][:3] not in self._claimed]
        if found:
            self.stand_ins[label] = found[0]
        return found

    def _near(self, wanted: Codes) -> list[str]:
        ids = self._at_station.get(wanted.station, [])
        return [i for i in ids if _fits(self.known[i].channel, wanted.channel)]

    def _in_network(self, wanted: Codes) -> list[str]:
        near = self._near(wanted)
        same = [i for i in near if _fits(self.known[i].network, wanted.network)]
        return same or [i for i in near if not (wanted.network and self.known[i].network)]

    def _at_location(self, ids: list[str], wanted: Codes) -> list[str]:
        return [i for i in ids if _fits(self.known[i].location, wanted.location)]

    @functools.cached_property
    def _claimed(self) -> set[tuple[str, ...]]:
        return {self.known[i][:3] for label in set(self._labelled) - {""} for i in self.own(label)}


def report_coverage(
    total: int, lost: Sequence[Lost], ids: Iterable[str], stand_ins: Mapping[str, str], what: str
) -> None:
    """Says how many labels the data cover, and why not the others. Refuses if they cover none.

    `ids` are the data's trace ids, and `what` is the thing that a label is to match.
    """
    if stand_ins:
        label, found = map(_shown, next(iter(stand_ins.items())))
        warn(
            f"{len(stand_ins)} id(s) in the labels have another network or location code than the "
            f"data, and are matched by station: {label} is taken for {found}"
        )
    if not total:
        raise InputError("every label is unsure, so there is none to use")
    if not lost:
        return
    by_cause = collections.defaultdict(list)
    for each in lost:
        by_cause[each.cause].append(each)
    causes, known = [], {trace_id: _comparable(trace_id).station for trace_id in ids}
    stations = set(known.values())
    for cause, listed in by_cause.items():
        text = f"{len(listed)} {cause}: {_some(_shown(each.example) for each in listed)}"
        if cause == OTHER_CODES:
            station = _comparable(listed[0].trace_id).station
            nearest = sorted(known, key=lambda i: (known[i] != station, i))
            text += f", while the data have {_some(map(_shown, nearest)) or 'no station'}"
        elif cause == OTHER_TIME:
            text = f"{len(listed)} {cause} (UTC, unless a zone is given): {listed[0].example}"
        causes.append(text)
    if len(lost) >= total:
        apart = all(each.cause == OTHER_CODES for each in lost)
        apart = apart and not {_comparable(each.trace_id).station for each in lost} & stations
        problem = f"no label matches a {what}" + ": they have no station in common" * apart
        raise InputError(f"{problem}. Of {total} labels, {'; '.join(causes)}")
    covered = f"the data cover {total - len(lost)} of {total} labels"
    warn(f"{covered}, and the rest are left out. {'; '.join(causes)}")


def outside(name: str, time_ns: int, spans: Iterable[tuple[int, int]]) -> Lost:
    """A label that misses its station's spans of data. The distance gives a local time away."""
    example = f"{_shown(name)} at {format_time(time_ns)}"
    gaps = [max(start - time_ns, 0) or min(end - time_ns, 0) for start, end in spans]
    if gap_s := min(gaps, key=abs, default=0) / 1e9:
        units = ((86400 * 2, 86400, "days"), (3000, 3600, "h"), (0, 1, "s"))
        size, unit = next(each[1:] for each in units if abs(gap_s) > each[0])
        side = "before" if gap_s > 0 else "after"
        example += f" is {abs(gap_s) / size:.1f} {unit} {side} the nearest"
    return Lost(OTHER_TIME, example)


def _comparable(trace_id: str) -> Codes:
    """Station N.ABC compares as network N and station ABC, since tables cannot tell them apart."""
    network, station, location, channel = Codes.from_id(trace_id.upper() or ".")
    prefix, _, station = station.rpartition(".")
    # A spreadsheet drops the zeros in front of a number.
    station = station.lstrip("0") if station.isdigit() else station
    return Codes(prefix or network, station, normal_location(location), channel)


def _fits(code: str, pattern: str) -> bool:
    return code == pattern or fnmatch.fnmatchcase(code, pattern)


def _shown(trace_id: str) -> str:
    return trace_id.removesuffix(".*.*").removeprefix("*.").strip(".")


def _some(texts: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    return ", ".join(distinct[:3]) + f" and {len(distinct) - 3} more" * (len(distinct) > 3)
