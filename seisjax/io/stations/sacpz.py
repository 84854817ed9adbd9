"""SAC poles-and-zeros files, with one or many channels, named by their comments or file name."""

import dataclasses
import re
from collections.abc import Iterator

from seisjax.errors import InputError
from seisjax.io.stations.epochs import ChannelEpoch, join_id, optional_float, time_ns
from seisjax.io.stations.responses import Response
from seisjax.io.stations.stages import pole_zero_stage

_MAX_ROOTS = 1000
_SUFFIX = re.compile(r"(\.(gz|bz2|txt|sac|sacpz|sac_pzs?|pzs?|paz))+$", re.IGNORECASE)
_DATE = r"\d{4}(?:\.\d{3}(?:\.\d+){0,4}|-\d\d-\d\d(?:T[\d:.]+Z?)?)"
_DATES = re.compile(rf"[_.](?P<start>{_DATE})(?:[_.]+(?P<end>{_DATE}))?$")
_NAMES = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"SAC_?PZs?_(?P<net>[^_]*)_(?P<sta>[^_]+)_(?P<loc>\d\d|--|)_(?P<cha>[a-z]\w\w)$",
        r"SAC_?PZs?_(?P<net>[^_]*)_(?P<sta>[^_]+)_(?P<cha>[^_.]+)(_(?P<loc>[^_.]*))?",
        r"(?P<net>)(?P<sta>N\.\w+)\.(?P<cha>\w+)$",
        r"((SAC_?)?PZs?[._](?=.*\..*\..*\.))?"
        r"(?P<net>[^.]*)\.(?P<sta>[^.]+)\.(?P<loc>[^.]*)\.(?P<cha>[^._]+)",
        r"(?P<net>\w{1,2})[._](?P<sta>[^._]+)[._]((?P<loc>[^._]*)_)?(?P<cha>[a-z]\w\w)$",
    )
)
# Each field under the names that rdseed, IRIS, ObsPy and the NEIC give it.
_FIELDS = {
    "NETWORK": "NETWORK",
    "STATION": "STATION",
    "LOCATION": "LOCATION",
    "CHANNEL": "CHANNEL|COMPONENT",
    "START": "START(?: ?TIME| ?DATE)?|EFFECTIVE",
    "END": "END(?: ?TIME| ?DATE)?",
    "LATITUDE": "LATITUDE|LAT-SEED",
    "LONGITUDE": "LONGITUDE|LONG-SEED",
    "ELEVATION": "ELEVATION|ELEV-SEED",
    "AZIMUTH": "AZIMUTH",
    "SEED_DIP": r"DIP \(SEED\)",
    "DIP": "DIP",
    "UNITS": "INPUT UNITS?",
    "RATE": r"SAMPLE RATE|RATE \(HZ\)",
}
_COMMENT = re.compile(
    rf"[*#\s]*(?:{'|'.join(f'(?P<{name}>{names})' for name, names in _FIELDS.items())})"
    r"(?:\s*\(\w+\)\s*:|\s*:|\s{2,}|\t|\s(?=\S+\s*$)|\s*$)",
    re.IGNORECASE,
)


@dataclasses.dataclass
class _Block:
    """One channel's part of the file."""

    header: dict[str, str] = dataclasses.field(default_factory=dict)
    roots: dict[str, list[complex]] = dataclasses.field(default_factory=dict)
    counts: dict[str, int] = dataclasses.field(default_factory=dict)
    constant: float | None = None
    problem: str = ""

    def take(self, words: list[str]) -> None:
        numbers = [optional_float(word.replace("D", "E")) for word in (*words, "")[:2]]
        first, second = numbers
        if words[0] in ("ZEROS", "POLES") and second is not None and 0 <= second <= _MAX_ROOTS:
            self.counts[words[0]], self.roots[words[0]] = int(second), []
        elif words[0] == "CONSTANT" and second is not None:
            self.constant = second
        elif first is not None and second is not None and self.roots:
            self.roots[next(reversed(self.roots))].append(complex(first, second))
        elif self.counts and (self.constant is None or first is not None):
            self.problem = f"its SACPZ file has the line {' '.join(words)[:40]!r}"


def read_sacpz(text: str, file_name: str) -> Iterator[ChannelEpoch]:
    block = _Block()
    for line in text.splitlines():
        words = line.upper().replace(",", " ").split()
        if not words:
            continue
        field = _COMMENT.match(line) if words[0][0] in "*#" else None
        name = (field and field.lastgroup) or words[0]
        is_whole = block.constant is not None and block.counts
        if name in block.counts or (is_whole and (field or name == "CONSTANT")):
            yield _epoch(block, file_name)
            block = _Block()
        if field:
            block.header.setdefault(name, line[field.end() :].strip())
        elif words[0][0] not in "*#":
            block.take(words)
    if block.counts:
        yield _epoch(block, file_name)


def _epoch(block: _Block, file_name: str) -> ChannelEpoch:
    header, stem = block.header, _SUFFIX.sub("", file_name)

    def number(name: str) -> float | None:
        return optional_float(header.get(name, "").partition(" ")[0])

    def listed(name: str) -> tuple[complex, ...]:
        # Roots at the origin may be left out.
        given = block.roots.get(name, [])
        return (*given, *[0j] * (block.counts.get(name, 0) - len(given)))

    span = header.get("START"), header.get("END")
    if dated := _DATES.search(stem):
        stem, span = stem[: dated.start()], span if any(span) else (dated["start"], dated["end"])
    codes = [header.get(name, "") for name in ("NETWORK", "STATION", "LOCATION", "CHANNEL")]
    if not (codes[1] and codes[3]):
        named = next(filter(None, (pattern.match(stem) for pattern in _NAMES)), None)
        if named is None:
            raise InputError(
                "neither its comments nor its name say which channel it is for; "
                "name it like SAC_PZs_IU_ANMO_BHZ_00"
            )
        location = named.groupdict().get("loc")
        codes = [named["net"], named["sta"], "*" if location is None else location, named["cha"]]
    dip = number("SEED_DIP")
    if dip is None and (dip := number("DIP")) is not None:
        # Some writers give SAC's angle from the vertical under the name DIP.
        dip -= 90 * (dip in ((0.0, 180.0) if codes[3].endswith("Z") else (90.0,)))
    constant = 1.0 if block.constant is None else block.constant
    stages = (pole_zero_stage(listed("ZEROS"), listed("POLES"), constant),)
    if block.constant is None and len(block.roots.get("POLES", ())) < block.counts.get("POLES", 1):
        block.problem = "its SACPZ file is cut off"
    units = (header.get("UNITS", "").split() or ["M"])[0]
    return ChannelEpoch(
        join_id(*codes),
        time_ns(span[0]),
        time_ns(span[1]),
        number("LATITUDE"),
        number("LONGITUDE"),
        number("AZIMUTH"),
        dip,
        Response(units, stages, problem=block.problem, gain_known=block.constant is not None),
        number("RATE"),
        number("ELEVATION"),
    )
