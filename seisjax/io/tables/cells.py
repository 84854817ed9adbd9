"""Single cells: names, numbers, labels, trace ids, and values as text."""

import datetime
import math
import re
import unicodedata
from typing import Any

import numpy as np

from seisjax.io.tables.times import format_time

MISSING_WORDS = frozenset({"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--"})
_LABEL_OF = {
    word: label
    for label, words in {
        "good": "good g 1 1.0 1,0 true t yes y accept accepted keep kept valid ok",
        "bad": "bad b 0 0.0 0,0 false f no n reject rejected invalid",
        "unsure": "unsure u ? unclear uncertain unknown unlabelled unlabeled skip maybe",
    }.items()
    for word in words.split()
}
_COMMA_OF_EITHER_KIND = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_COMMAS_GROUP = re.compile(r"[+-]?\d{1,3}(?:(?:,\d{3})+\.\d*|(?:,\d{3}){2,})")
_POINTS_GROUP = re.compile(r"[+-]?\d{1,3}(?:(?:\.\d{3})+,\d*|(?:\.\d{3}){2,})")
_SPACES_GROUP = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
# Apostrophes are included so that escaping can be undone for text that begins with one.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")


def folded(text: str) -> str:
    """In lower case, with one spelling for each accent and for letters of full width."""
    return unicodedata.normalize("NFKC", text).casefold()


def normal_name(text: str) -> str:
    """`Depth (km)` becomes `depth_km`."""
    return re.sub(r"[\W_]+", "_", folded(text)).strip("_")


def parse_number(text: str, *, decimal_comma: bool = False) -> float:
    """NaN for an empty cell. `decimal_comma` settles `1,234`. Raises ValueError."""
    try:
        return float(text)
    except ValueError:
        spelled = _SPACES_GROUP.sub("", folded(text).strip()).replace("\N{MINUS SIGN}", "-")
    if spelled.lower() in MISSING_WORDS:
        return math.nan
    if _COMMA_OF_EITHER_KIND.fullmatch(spelled) and not decimal_comma:
        raise ValueError("could have a decimal comma or a thousands comma; use a decimal point")
    if _COMMAS_GROUP.fullmatch(spelled):
        spelled = spelled.replace(",", "")
    elif _POINTS_GROUP.fullmatch(spelled):
        spelled = spelled.replace(".", "")
    try:
        return float(spelled.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None


def proves_decimal_comma(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?\d+,\d+", text)) and not _COMMA_OF_EITHER_KIND.fullmatch(text)


def parse_label(text: str) -> str:
    """`good`, `bad` or `unsure`, which an empty cell is too. Raises ValueError."""
    word = folded(text).strip()
    if word in MISSING_WORDS:
        return "unsure"
    if word not in _LABEL_OF:
        raise ValueError("is not a label; use good, bad or unsure (or g/b, 1/0, true/false)")
    return _LABEL_OF[word]


def normal_trace_id(text: str) -> str:
    """NET.STA.LOC.CHA in upper case, with location `--` made empty. Raises ValueError."""
    codes = [code.strip() for code in text.upper().split(".")]
    if len(codes) < 4:
        raise ValueError("is not a trace id like IU.ANMO.00.BHZ or CI.PAS..BHZ")
    codes[-2] = codes[-2].strip("-")
    return ".".join(codes)


def escape(text: str) -> str:
    """Stops a spreadsheet from running the text as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def as_text(value: Any) -> str:
    """true or false, ISO times, and nothing for a missing value."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, np.datetime64):
        return format_time(int(value.astype("datetime64[ns]").astype(np.int64)))
    if isinstance(value, datetime.datetime):
        zoned = value if value.tzinfo else value.replace(tzinfo=datetime.UTC)
        seconds = round(zoned.replace(microsecond=0).timestamp())
        fraction_ns = value.microsecond * 1000 + getattr(value, "nanosecond", 0)
        return format_time(seconds * 10**9 + fraction_ns)
    if type(value).__name__ == "UTCDateTime":
        return format_time(value.ns)
    return str(value)
