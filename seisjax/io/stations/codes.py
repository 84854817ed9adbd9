"""What a channel's code says: its sensor, its component, and whether it records ground motion."""

import re
from collections.abc import Collection

_WORDS = {
    "Z": ("UD", "U-D", "UP", "VER", "VERT", "VERTICAL", "VRT"),
    "D": ("DOWN", "DWN"),
    "N": ("NS", "N-S", "NORTH"),
    "E": ("EW", "E-W", "EAST"),
    "R": ("RAD", "RADIAL"),
    "T": ("TRAN", "TRANS", "TRANSVERSE", "TANGENTIAL"),
    "L": ("LONG", "LONGITUDINAL"),
}
_LETTER_OF = {word: letter for letter, words in _WORDS.items() for word in words}
_WORD = "|".join(sorted(_LETTER_OF, key=len, reverse=True))
_WORD_FIRST = re.compile(rf"({_WORD})[-_ ]?(\d*|(?<=[-_ ]).*)", re.IGNORECASE)
_WORD_LAST = re.compile(rf"(.*[^a-z]|.{{2,}}?)({_WORD})", re.IGNORECASE)
_GREENS_FUNCTION = re.compile("[ZRT](DD|DS|SS|EX|EP)")
_SEED_BANDS = "FGDCESHBMLVURPTQAOWJ"
# SEED instrument codes of seismometers, accelerometers, gravimeters, geophones and derived data.
_SEISMIC_INSTRUMENTS = "HLNGPXY"
_OTHER_INSTRUMENTS = {"D": "pressure", "M": "mass position", "K": "temperature", "O": "log"}


def split_id(trace_id: str) -> tuple[str, str, str, str]:
    """Network, station, location and channel. Any further dot belongs to the station's code."""
    network, _, rest = trace_id.partition(".")
    station, location, channel = ["", "", *rest.rsplit(".", 2)][-3:]
    return network, station, location, channel


def split_code(code: str, others: Collection[str] = ()) -> tuple[str, str]:
    """(the code less its component, the component as one capital, or "" if there is no code).

    `others` are the codes at the same station and location. They show where the component stands.
    """
    if match := _WORD_FIRST.fullmatch(code):
        return match[2], _LETTER_OF[match[1].upper()]
    if match := _WORD_LAST.fullmatch(code):
        return match[1], _LETTER_OF[match[2].upper()]
    first, last = code[:1].upper(), code[-1:].upper()
    firsts = {first, *(other[:1].upper() for other in others if other[1:] == code[1:])}
    # E, V and U are also SEED's band codes; Z and N are not.
    is_first = len(firsts) > 1 or last not in "ZNERT123"
    if is_first and firsts <= set("ZNEUVRT") and firsts & set("ZN"):
        return code[1:], first
    return code[:-1], last


def why_not_ground_motion(code: str, sampling_rate_hz: float) -> str | None:
    """The reason to skip a channel whose SEED code names another kind of instrument, else None."""
    if _GREENS_FUNCTION.fullmatch(code):
        return "not a seismic channel (the code of a Green's function)"
    band, instrument = code[:1].upper(), code[1:2].upper()
    if len(code) != 3 or band not in _SEED_BANDS or not instrument.isalpha():
        return None
    if instrument in _SEISMIC_INSTRUMENTS or _WORD_FIRST.fullmatch(code):
        return None
    # Some networks used V and Z for seismometers before the codes were standard, and SEISAN has B.
    if instrument in "VZB" and (sampling_rate_hz >= 10 or code[:2].upper() == "SB"):
        return None
    if band in "EUV" and instrument == "S" and code[2].upper() == "P":
        return None  # The direction first, then "short period".
    kind = _OTHER_INSTRUMENTS.get(instrument, f"code {instrument}")
    cure = "" if instrument in _OTHER_INSTRUMENTS else "; if it is one, use --channel_map"
    return f"not a seismic channel ({kind}{cure})"
