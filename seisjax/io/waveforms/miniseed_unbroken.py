"""The short way through the commonest miniSEED 2: one channel's Steim records, end to end.

The headers are read as one table, and libmseed 3 decodes in half of ObsPy's time. Anything that
the two might read differently is declined, and left to ObsPy.
"""

import itertools
import re

import numpy as np
import obspy

from seisjax.io.waveforms.miniseed_layout import Codes, header_type, start_times_us

_STEIM = {10: "STEIM1", 11: "STEIM2"}
_RATE, _DATA_ONLY, _EXTENSION = 100, 1000, 1001
_BLOCKETTE_BYTES = {_RATE: 12, _DATA_ONLY: 8, _EXTENSION: 8}
_CODES_AT, _PLAIN_CODE = (8, 13, 15, 18, 20), re.compile(rb"[\w-]* *")
_CORRECTION_APPLIED = 0x02
# In samples. Both libraries join records that miss each other by up to a half.
_LARGEST_TEAR = 0.4


def unbroken_trace(
    content: bytes | memoryview, codes: Codes, length: int, headonly: bool
) -> obspy.Trace | None:
    """`content` is whole records of `length` bytes. None unless they are plainly one trace."""
    records = np.frombuffer(content, np.uint8).reshape(-1, length)
    first = records[0].tobytes()
    year, day = (int.from_bytes(first[at : at + 2], "big") for at in (20, 22))
    start, places = int.from_bytes(first[44:46], "big"), _blockettes(first)
    if not (1900 <= year <= 2100 and 1 <= day <= 366 and _DATA_ONLY in places):
        return None
    if not all(_PLAIN_CODE.fullmatch(first[at:end]) for at, end in itertools.pairwise(_CODES_AT)):
        return None
    encoding, is_big_endian = first[places[_DATA_ONLY] + 4 :][:2]
    if encoding not in _STEIM or is_big_endian != 1 or start not in (64, 128) or start >= length:
        return None
    # With the first frame's check value.
    heads = np.ascontiguousarray(records[:, : start + 16])
    if max(at + _BLOCKETTE_BYTES[kind] for kind, at in places.items()) > start:
        return None
    fields = heads[:, :48].view(header_type(">"))[:, 0]
    counts, rate_hz = fields["count"].astype(np.int64), _rate_hz(fields[0], first, places)
    if not (_are_alike(heads, places) and counts.all() and 0 < rate_hz < np.inf):
        return None
    if heads[:, :6].tobytes().translate(None, b"0123456789 \0"):
        return None
    if fields["correction"][fields["activity"] & _CORRECTION_APPLIED == 0].any():
        return None
    times_us = start_times_us(fields)
    if _EXTENSION in places:
        times_us += heads[:, places[_EXTENSION] + 5].view(np.int8)
    tears = np.diff(times_us) * (rate_hz / 1e6) - counts[:-1]
    if np.abs(tears).max(initial=0) > _LARGEST_TEAR or fields["second"].max() > 59:
        return None

    header = dict(zip(("network", "station", "location", "channel"), codes, strict=True)) | {
        "starttime": obspy.UTCDateTime(ns=int(times_us[0]) * 1000),
        "sampling_rate": rate_hz,
        "npts": int(counts.sum()),
        "mseed": {
            "dataquality": chr(first[6]),
            "encoding": _STEIM[encoding],
            "byteorder": ">",
            "record_length": length,
        },
        "_format": "MSEED",
    }
    if headonly:
        return obspy.Trace(header=header)
    samples, last_values = _samples(content), heads[:, start + 8 : start + 12].view(">i4")[:, 0]
    if len(samples) != counts.sum() or (samples[counts.cumsum() - 1] != last_values).any():
        return None
    return obspy.Trace(samples, header)


def _blockettes(record: bytes) -> dict[int, int]:
    """Where each kind lies. Nothing if any is of another kind than the usual three."""
    places: dict[int, int] = {}
    at = int.from_bytes(record[46:48], "big")
    while at:
        kind, following = (int.from_bytes(record[i : i + 2], "big") for i in (at, at + 2))
        if kind not in _BLOCKETTE_BYTES or kind in places or at < 48:
            return {}
        places[kind], at = at, following
    return places if len(places) == record[39] else {}


def _are_alike(heads: np.ndarray, places: dict[int, int]) -> bool:
    """In quality, codes, rate and layout."""
    compared = np.zeros(heads.shape[1], np.uint8)
    compared[[*range(6, 20), *range(32, 36), 39, *range(44, 48)]] = 255
    for kind, at in places.items():
        compared[at : at + {_RATE: 8, _DATA_ONLY: 7, _EXTENSION: 4}[kind]] = 255
    words, masks = heads.view(np.uint64), compared.view(np.uint64)
    return not (np.bitwise_or.reduce(words ^ words[0]) & masks).any()


def _rate_hz(fields: np.void, record: bytes, places: dict[int, int]) -> float:
    if _RATE in places:
        return float(np.frombuffer(record, ">f4", 1, places[_RATE] + 4)[0])
    factor, multiplier = int(fields["factor"]), int(fields["multiplier"])
    # A negative number divides.
    rate_hz = -1 / factor if factor < 0 else float(factor)
    return rate_hz / -multiplier if multiplier < 0 else rate_hz * multiplier


def _samples(content: bytes | memoryview) -> np.ndarray:
    """None at all if libmseed has any complaint, or finds more than one segment."""
    import pymseed

    try:
        # From a list of records the array is made once, and not grown a record at a time.
        with pymseed.MS3TraceList(buffer=content, record_list=True) as channels:
            segments = [segment for channel in channels for segment in channel]
            if len(segments) == 1:
                samples = segments[0].create_numpy_array_from_recordlist()
                if not pymseed.get_error_messages():
                    return samples
    except pymseed.MiniSEEDError:
        pass
    return np.empty(0, np.int32)
