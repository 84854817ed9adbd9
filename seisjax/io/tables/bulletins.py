"""Picks in bulletins, in the phase files of NonLinLoc and Snuffler, and in SAC headers."""

import codecs
import contextlib
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import obspy
from obspy.core.util.base import ENTRY_POINTS
from obspy.core.util.misc import buffered_load_entry_point

from seisjax.errors import InputError, first_line, warn
from seisjax.io.codes import Codes
from seisjax.io.files import local_file, read_bytes, read_head
from seisjax.io.tables import format_time, parse_time_ns
from seisjax.io.tables.pick_tables import Pick
from seisjax.io.waveforms.reading import OBSPY_LOCK

# Reading a pickle runs its code. The others hold no picks, and would claim users' tables.
_NOT_BULLETINS = ("PICKLE", "CSV", "EVENTTXT", "ZMAP")
_RANDOM_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_NONLINLOC_LINE = re.compile(
    r"\s*(?P<station>\S+)(?:\s+\S+){3}\s+(?P<phase>\S+)\s+\S+\s+(?P<date>\d{8})"
    r"\s+(?P<minute>\d{1,4})\s+(?P<second>-?\d{1,5}(?:\.\d*)?)\s+(?:GAU|BOX|FIX|NON)"
)
_SNUFFLER_LINE = re.compile(
    r"phase: +(\S+ +\S+)(?: +\d{4}-\S+ +\S+ +\S+)? +\d+ +(\S+) +(\S+) +\S+ +\S+ +(\S+)"
)
_SAC_MARKERS = {"a": "P", "t0": "S"} | {f"t{number}": "" for number in range(1, 10)}
# SAC's own picker writes the onset, the phase, the first motion and a weight: IPU0.
_SAC_PHASE = re.compile(r"[IE]?([PS][gnb]?)[ _UDC+-]?[0-4]")
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_SAME_ARRIVAL_NS = 10**9


def is_bulletin(path: Path) -> bool:
    return _format_of(path) is not None


def bulletin_picks(path: Path) -> list[Pick] | None:
    """None if the file is in no bulletin's format."""
    if (kind := _format_of(path)) is None:
        return None
    try:
        if parse := {"Snuffler": _snuffler_picks, "NonLinLoc": _nonlinloc_picks}.get(kind):
            return list(parse(_text(read_bytes(path)).splitlines()))
        with _for_obspy(path) as name:
            return list(catalog_picks(_plugin(kind.upper(), "readFormat")(name)))
    except Exception as error:  # ObsPy raises bare Exceptions.
        raise InputError(f"{path}: not readable as {kind} ({first_line(error)})") from None


def catalog_picks(events: Iterable[Any]) -> Iterator[Pick]:
    """The picks that each preferred origin uses; all of an event's, if no origin names any."""
    for event in events:
        picks = {str(pick.resource_id): pick for pick in event.picks}
        # Ids repeat between files, so ObsPy's own look-up could give another file's origin.
        preferred = str(event.preferred_origin_id)
        origins = sorted(event.origins, key=lambda origin: str(origin.resource_id) != preferred)
        uses = ({str(a.pick_id): a.phase for a in origin.arrivals} for origin in origins)
        phases = next((used for used in uses if used.keys() & picks.keys()), {})
        name = str(event.resource_id)
        # ObsPy makes ids up, and the events that training holds out must not change by chance.
        if _RANDOM_ID.search(name) and origins and origins[0].time is not None:
            name = format_time(origins[0].time.ns)
        for pick in event.picks:
            key, stream = str(pick.resource_id), pick.waveform_id
            if pick.time is None or stream is None or pick.evaluation_status == "rejected":
                continue
            if stream.station_code and (key in phases or not phases):
                cells = (stream.network_code, stream.station_code, stream.location_code)
                codes = Codes.from_cells(*(text or "" for text in cells))
                phase = phases.get(key) or pick.phase_hint or ""
                yield Pick("", *codes[:3], phase, pick.time.ns, name)


def header_picks(traces: Iterable[obspy.Trace]) -> Iterator[Pick]:
    """The first P and S marker of each trace, once for a station's components.

    A marker's own name gives its phase. With none, `a` is P and `t0` is S.
    """
    picks, unnamed = [], set()
    for trace in traces:
        stats, sac, found = trace.stats, trace.stats.get("sac", {}), set()
        codes = Codes.from_cells(stats.network, stats.station, stats.location)[:3]
        zero_ns = stats.starttime.ns - round(float(sac.get("b", 0)) * 1e9)
        times = {
            marker: zero_ns + round(float(sac[marker]) * 1e9)
            for marker in ("o", *_SAC_MARKERS)
            if abs(sac.get(marker, 1e9)) < 1e9 and sac[marker] != -12345
        }
        event = format_time(round(times.pop("o"), -9)) if "o" in times else ""
        for marker, time_ns in times.items():
            name = sac.get(f"k{marker}", "").strip()
            phase = _SAC_MARKERS[marker] if name.lower() in ("", "-12345", marker) else name
            phase = match[1] if (match := _SAC_PHASE.fullmatch(phase)) else phase
            if not phase:
                unnamed.add(marker)
            elif phase not in found:
                found.add(phase)
                picks.append(Pick("", *codes, phase, time_ns, event))
    if unnamed:
        warn(f"SAC markers {', '.join(sorted(unnamed))} are left out where no header names a phase")
    last = None
    for pick in sorted(picks):
        if not last or last[:5] != pick[:5] or pick.time_ns - last.time_ns > _SAME_ARRIVAL_NS:
            last = pick
            yield pick


def _format_of(path: Path) -> str | None:
    head = _text(read_head(path, 2**14))
    if head.startswith("# Snuffler Markers"):
        return "Snuffler"
    # ObsPy parses all of an XML file to learn its format, and says nothing of any damage.
    if re.search(r"<(\w+:)?quakeml", head):
        return "QuakeML"
    lines = head.splitlines()
    # Asking ObsPy costs more than reading most tables does.
    for mark in ",;":
        counts = {line.count(mark) for line in lines[:3]}
        if len(counts) == 1 and min(counts) > 1 and not head.startswith("<"):
            return None
    with _for_obspy(path) as name:
        for kind in ENTRY_POINTS["event"]:
            with contextlib.suppress(Exception):
                if kind not in _NOT_BULLETINS and _plugin(kind, "isFormat")(name):
                    return kind
    return "NonLinLoc" if any(map(_NONLINLOC_LINE.match, lines)) else None


def _text(content: bytes) -> str:
    return content.decode("utf-16" if content.startswith(_UTF16_MARKS) else "utf-8-sig", "replace")


@contextlib.contextmanager
def _for_obspy(path: Path) -> Iterator[str]:
    """A file on the disk. Only ObsPy's XML readers know a byte-order mark, so others lose it."""
    head = read_head(path, 64)
    with OBSPY_LOCK, warnings.catch_warnings(action="ignore"), contextlib.ExitStack() as stack:
        if head.startswith((codecs.BOM_UTF8, *_UTF16_MARKS)) and not _text(head).startswith("<"):
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "bulletin")
            copy.write_bytes(_text(read_bytes(path)).encode())
            yield str(copy)
        else:
            yield stack.enter_context(local_file(path))


def _plugin(kind: str, function: str) -> Any:
    distribution = ENTRY_POINTS["event"][kind].dist.name
    return buffered_load_entry_point(distribution, f"obspy.plugin.event.{kind}", function)


def _nonlinloc_picks(lines: list[str]) -> Iterator[Pick]:
    """An empty line ends an event, which is named for its first pick."""
    event = ""
    for line in lines:
        if match := _NONLINLOC_LINE.match(line):
            time_ns = parse_time_ns(f"{match['date']}T{match['minute']:0>4}")
            time_ns += round(float(match["second"]) * 1e9)
            event = event or format_time(time_ns)
            codes = Codes.from_cells("", match["station"].replace("_", "."))
            yield Pick("", *codes[:3], match["phase"], time_ns, event)
        elif not line.strip():
            event = ""


def _snuffler_picks(lines: list[str]) -> Iterator[Pick]:
    for match in filter(None, map(_SNUFFLER_LINE.match, lines)):
        time, trace_id, event, phase = match.groups()
        codes = Codes.from_cells("", trace_id)[:3]
        yield Pick("", *codes, phase, parse_time_ns(time), "" if event == "None" else event)
