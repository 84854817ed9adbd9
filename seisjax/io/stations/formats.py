"""Tells station metadata formats apart by their content."""

import re
from pathlib import Path

_SIGNATURES = (
    (rb"<(\w+:)?FDSNStationXML", "STATIONXML"),
    (rb"<xseed", "XSEED"),
    (rb"(?m)^B05[02]F\d\d\s", "RESP"),
    (rb"(?mi)^\s*(ZEROS|POLES)\s+\d+\s*$", "SACPZ"),
)


def station_format(path: Path, head: bytes) -> str | None:
    """The format of a file that starts with `head`, or None if it holds no stations."""
    return next((name for pattern, name in _SIGNATURES if re.search(pattern, head)), None)
