"""Tells event formats apart by their first bytes. Names are ObsPy's, but CSV is any table."""

import codecs
import re
from pathlib import Path

_NUMBER = r"[-+]?[\d.]+(?:[eEdD][-+]?\d+)?"
_SIGNATURES = {
    "QUAKEML": r"\A\s*<[\s\S]*?(?<=<)(\w+:)?(quakeml|eventParameters)\b",
    "SCML": r"\A\s*<[\s\S]*?(?<=<)EventParameters\b",
    # A SPECFEM FORCESOLUTION has such lines too, and no origin time.
    "CMTSOLUTION": r"(?mi)\A(?!\s*FORCE)[\s\S]*?^[ \t]*(time.?shift|half.?duration)[ \t:=]+"
    rf"{_NUMBER}[ \t]*([!#].*)?$",
    "NDK": r"(?m)^ *CENTROID: *-?[\d.]",
    "NLLOC_HYP": r'(?m)^NLLOC "',
    "IMS10BULLETIN": r"(?mi)^DATA_TYPE BULLETIN IMS1\.0",
    "GSE2": r"(?m)\ABEGIN GSE2\.0[\s\S]*^DATA_TYPE +BULLETIN",
    "EVT": r"\A\s*Event ID +:",
    "FNETMT": r"\ASearch Result\nSearch Condition",
    "MCHEDR": r"\AHY\d{8} ",
    "NORDIC": r"\A [\d ]{3}\d [\d ]\d[\d ]\d.[\d ]{4} [\d .]{4}.[LRD ].{57}[1 ]\n",
    "HYPODDPHA": rf"\A# *\d{{4}}( +{_NUMBER}){{12}} +\S+ *\n",
    "SCARDEC": rf"\A *\d{{4}}( +{_NUMBER}){{7}} *\n *{_NUMBER}( +{_NUMBER}){{8}} *\n",
    "ZMAP": rf"\A({_NUMBER}\t){{2}}(19|20)\d\d[\d.]*(\t\d\d?(\.0*)?){{2}}(\t\S+){{5,8}}\n",
}
_PATTERNS = {name: re.compile(pattern) for name, pattern in _SIGNATURES.items()}
_CATALOGUE_HEADER = re.compile(
    r"(?=.*(\b|ev|evt|event|origin|hypo)(lat|la\b))(?=.*(\b|ev|evt|event|origin|hypo)(lon|lo\b|lng))"
    r"(?=.*(\bdep|evdp|depth|\bmag|\bm[wlbs]?\b))(?=.*(time|date|origin|year|\b(yr|yy|yyyy|ot|utc)\b))"
    r"(?!.*(?<!\bn )(?<!num )(?<!of )\b(station(?! count)|sta|stn|stla|channel|elevation)\b)"
)


def event_format(path: Path, head: bytes) -> str | None:
    """The format of a file that starts with `head`, or None if it holds no events."""
    text = as_text(head)
    if "\0" in text:
        return None
    for name, pattern in _PATTERNS.items():
        if pattern.search(text):
            return name
    lines = [line[:1000] for line in text.lower().replace("_", " ").split("\n") if line.strip()]
    for place, line in enumerate(lines[:60]):
        if "la" in line and "lo" in line and _CATALOGUE_HEADER.match(line):
            # Prose and code name these columns too, but no row of numbers follows.
            below = lines[place + 1 : place + 4]
            if any(len(re.findall(r"\d", row)) >= 10 for row in below):
                return "CSV"
    return None


def as_text(content: bytes) -> str:
    """With Unix line ends and no byte-order mark."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-32" if content.startswith(codecs.BOM_UTF32_LE) else "utf-16"
    elif content[:64].count(0) == 32:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    return content.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")
