"""SAC poles-and-zeros files, with one or many channels, named by their comments or file name."""

import re
from collections.abc import Iterator

import obspy

from seisjax.errors import InputError
from seisjax.io.stations.epochs import ChannelEpoch, join_id, optional_float
from seisjax.io.stations.responses import Response, Stage

_MAX_ROOTS = 1000
_NAMES = (
    re.compile(r"SAC_PZs_(?P<net>[^_]*)_(?P<sta>[^_]+)_(?P<cha>[^_.]+)(_(?P<loc>[^_.]*))?"),
    re.compile(r"(SACPZ\.)?(?P<net>[^.]*)\.(?P<sta>[^.]+)\.(?P<loc>[^.]*)\.(?P<cha>[^._]+)"),
)


def read_sacpz(text: str, file_name: str) -> Iterator[ChannelEpoch]:
    header: dict[str, str] = {}
    roots: dict[str, list[complex]] = {}
    counts: dict[str, int] = {}
    constant, section = None, ""
    for line in [*text.splitlines(), "*"]:
        words = line.upper().split()
        if not words:
            continue
        starts_next = words[0].startswith("*") or words[0] in counts
        if starts_next and constant is not None and counts:
            yield _epoch(header, roots, counts, constant, file_name)
            header, roots, counts, constant = {}, {}, {}, None
        if words[0].startswith("*"):
            key, _, value = line.lstrip("* \t").partition(":")
            header[" ".join(key.upper().split())] = value.strip()
        elif words[0] in ("ZEROS", "POLES"):
            section = words[0]
            counts[section], roots[section] = min(int(words[1]), _MAX_ROOTS), []
        elif words[0] == "CONSTANT":
            constant = float(words[1])
        else:
            roots[section].append(complex(float(words[0]), float(words[1])))


def _epoch(
    header: dict[str, str],
    roots: dict[str, list[complex]],
    counts: dict[str, int],
    constant: float,
    file_name: str,
) -> ChannelEpoch:
    def field(name: str) -> str:
        return next((value for key, value in header.items() if key.split(" (")[0] == name), "")

    def listed(name: str) -> tuple[complex, ...]:
        # Roots at the origin may be left out.
        given = roots.get(name, [])
        return (*given, *[0j] * (counts.get(name, 0) - len(given)))

    def time_ns(name: str) -> int | None:
        return obspy.UTCDateTime(field(name)).ns if field(name)[:1].isdigit() else None

    codes = [field(name) for name in ("NETWORK", "STATION", "LOCATION", "CHANNEL")]
    if not (codes[1] and codes[3]):
        named = next(filter(None, (pattern.match(file_name) for pattern in _NAMES)), None)
        if named is None:
            raise InputError("neither its comments nor its name say which channel it is for")
        codes = [named[name] or "" for name in ("net", "sta", "loc", "cha")]
    stage = Stage("laplace_rad", constant, numerator=listed("ZEROS"), denominator=listed("POLES"))
    dip = optional_float(field("DIP"))
    # Some writers give SAC's angle from the vertical under the name DIP.
    is_vertical = codes[3].endswith("Z")
    if "DIP (SEED)" not in header and dip in ((0.0, 180.0) if is_vertical else (90.0,)):
        dip = dip - 90.0  # type: ignore[operator]
    return ChannelEpoch(
        join_id(*codes),
        time_ns("START"),
        time_ns("END"),
        optional_float(field("LATITUDE")),
        optional_float(field("LONGITUDE")),
        optional_float(field("AZIMUTH")),
        dip,
        Response((field("INPUT UNIT").split() or ["M"])[0], (stage,)),
    )
