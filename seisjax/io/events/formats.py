"""Tells event formats apart by their content."""

import re
from pathlib import Path

_SIGNATURES = (
    (rb"<(\w+:)?quakeml", "QUAKEML"),
    (rb"(?mi)^\s*half duration\s*:", "CMTSOLUTION"),
    (rb"(?m)^CENTROID:", "NDK"),
)
_CATALOGUE_HEADER = re.compile(
    rb"(?im)^(?=.*\blat)(?=.*\blon)(?=.*\bdep)(?=.*(time|date|origin))(?!.*station).*[,;\t|]"
)


def event_format(path: Path, head: bytes) -> str | None:
    """The format of a file that starts with `head`, or None if it holds no events."""
    for pattern, name in _SIGNATURES:
        if re.search(pattern, head):
            return name
    # Without its zero bytes, UTF-16 reads as ASCII.
    first_lines = b"\n".join(head.replace(b"\0", b"").splitlines()[:10])
    return "CSV" if _CATALOGUE_HEADER.search(first_lines.replace(b"_", b" ")) else None
