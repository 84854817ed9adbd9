"""Tells station metadata formats apart by their content."""

import codecs
import re
from pathlib import Path

from seisjax.io.stations.tables import is_station_table

_SIGNATURES = tuple(
    (re.compile(pattern), name)
    for pattern, name in (
        (r"<(\w+:)?FDSNStationXML", "STATIONXML"),
        (r"<xseed", "XSEED"),
        (r"(?s)\A(?>.*?<(\w+:)?seiscomp\b).*<(\w+:)?Inventory\b[^>/]*>\s*<\w", "SC3ML"),
        (r"<(\w+:)?inventory\b[^>]*geofon[^>]*/ns/Inventory/", "INVENTORYXML"),
        (r"\nB05[02]F\d\d\s", "RESP"),
        (r"(?i)\n[ \t]*(ZEROS|POLES)[ \t]+\d+[ \t]*([*#\n]|$)", "SACPZ"),
        (r"(?i)\n[# \t]*Network *\| *Station *\|.*Latitude *\| *Longitude", "STATIONTXT"),
    )
)
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_NAMED_ROW = re.compile(rf"\s*\S+\s+\S+(?:\s+{_NUMBER}){{2,4}}\s*")
# Under another name a row must look like nothing else: two codes, a place and two heights.
_UNNAMED_ROW = re.compile(
    rf"\s*[\w-]{{1,32}}\s+(?:[A-Z][A-Z\d]|\d[A-Z])\s+[-+]?\d\d?\.\d+\s+[-+]?\d{{1,3}}\.\d+"
    rf"(?:\s+{_NUMBER}){{2}}\s*"
)
_ROWS_SAMPLED = 5


def station_format(path: Path, head: bytes) -> str | None:
    """The format of a file that starts with `head`, or None if it holds no stations."""
    text = "\n" + as_text(head)
    if name := next((name for pattern, name in _SIGNATURES if pattern.search(text)), None):
        return name
    lines = (line.partition("#")[0].strip() for line in text.split("\n", 40)[:40])
    rows = [line for line in lines if line and not line.isdigit()][:_ROWS_SAMPLED]
    row = _NAMED_ROW if path.name.startswith("STATIONS") else _UNNAMED_ROW
    if rows and all(map(row.fullmatch, rows)):
        return "SPECFEM"
    # Without its zeros, UTF-16 that has no byte-order mark shows its header too.
    return "CSV" if is_station_table(text.replace("\0", ""), path.name) else None


def as_text(content: bytes) -> str:
    """With or without a byte-order mark, and with any line ends made newlines."""
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
