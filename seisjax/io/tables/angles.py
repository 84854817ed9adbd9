"""Latitudes and longitudes as people write them in tables."""

import contextlib
import math
import re

from seisjax.io.tables import cells
from seisjax.io.tables.table import Table

_ANGLE = re.compile(
    r"([NSEW]?) *(\d+(?:[.,]\d*)?)(?:([°º:NSEW ]+)(\d+(?:[.,]\d*)?)(?:['′: ]+(\d+(?:[.,]\d*)?))?)?"
    r"[°º'′\"″ ]*([NSEW]?)"
)


def angle_cells(table: Table, column: str, letters: str) -> list[str]:
    """The cells, with the hemisphere that the header or the next column gives."""
    turned = f"{column}_{letters[1].lower()}"
    if column not in table and turned in table:
        texts = table.text(turned)
        # Under "Lon (W)", a column with no positive number has its sign already.
        if all(text.startswith("-") for text in texts if text):
            return texts
        return [text[1:] if text.startswith("-") else f"{text}{letters[1]}" for text in texts]
    table.require(column)
    names = [*table.columns, ""]
    after = table.text(names[names.index(column) + 1])
    if set(map(str.upper, after)) <= {*letters, ""}:
        return [text + side for text, side in zip(table.text(column), after, strict=True)]
    return table.text(column)


def parse_degrees(text: str, letters: str) -> float:
    """-31.57, 31.57S, S 31.57, 31°34.2'S, 31S34.2 or -31 34 12."""
    with contextlib.suppress(ValueError):
        # No angle has a thousands comma.
        if math.isfinite(number := cells.parse_number(text, decimal_comma=True)):
            return number
    spelled = text[:80].upper().replace("\N{MINUS SIGN}", "-")
    found = _ANGLE.fullmatch(spelled.lstrip("+-"))
    sides = set(re.findall("[NSEW]", spelled))
    if not found or len(sides) > 1 or not sides <= set(letters):
        raise ValueError("is not a number of degrees")
    whole, minutes, seconds = (float((found[i] or "0").replace(",", ".")) for i in (2, 4, 5))
    if max(minutes, seconds) > 60 or (spelled[0] == "-" and letters[1] in sides):
        raise ValueError("is not a number of degrees")
    is_negative = spelled[0] == "-" or letters[1] in sides
    return (whole + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)
