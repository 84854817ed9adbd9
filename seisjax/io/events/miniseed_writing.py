"""Traces of any origin as miniSEED, with their samples as they came."""

import collections
import io
import itertools
import warnings
from collections.abc import Iterable

import numpy as np
import obspy

from seisjax.io.stations.codes import split_id
from seisjax.io.waveforms.reading import OBSPY_LOCK

_MINISEED_CODE_LENGTHS = (2, 5, 2, 3)


def fitted_ids(trace_ids: list[str]) -> dict[str, str]:
    """Shorter ids for those that miniSEED cannot hold. Codes that differ stay different."""
    # For the codes so far, what each next code becomes. Those that fit are settled first.
    taken: dict[tuple[str, ...], dict[str, str]] = collections.defaultdict(dict)
    fitted: dict[str, tuple[str, ...]] = dict.fromkeys(trace_ids, ())
    for place, most in enumerate(_MINISEED_CODE_LENGTHS):
        codes = {trace_id: split_id(trace_id)[place] for trace_id in trace_ids}
        for trace_id in sorted(trace_ids, key=lambda each: len(codes[each]) > most):
            code, known = codes[trace_id], taken[fitted[trace_id]]
            if code not in known:
                plain = code.encode("ascii", "ignore").decode()
                # A channel's last letter is its direction.
                short = plain[:2] + plain[-1] if place == 3 and plain[3:] else plain[:most]
                others = (f"{short[: most - len(str(n))]}{n}" for n in itertools.count(1))
                options = itertools.chain([short], others)
                known[code] = next(each for each in options if each not in known.values())
            fitted[trace_id] += (known[code],)
    return {old: new for old, codes in fitted.items() if (new := ".".join(codes)) != old}


def as_miniseed(trace: obspy.Trace, codes: Iterable[str]) -> bytes:
    buffer = io.BytesIO()
    for piece in trace.split() if np.ma.isMaskedArray(trace.data) else [trace]:
        data = np.ma.getdata(piece.data)
        if data.dtype.kind != "f":
            data = data.astype(np.int32 if np.abs(data, dtype=float).max() < 2**31 else float)
        data = np.ascontiguousarray(data, data.dtype.newbyteorder("="))
        # Steim compression cannot hold a jump of over 30 bits.
        is_wide = data.dtype.kind == "i" and np.ptp(data.astype(np.int64)) >= 2**29
        header = {name: piece.stats[name] for name in ("starttime", "sampling_rate")}
        header |= dict(zip(("network", "station", "location", "channel"), codes, strict=False))
        with OBSPY_LOCK, warnings.catch_warnings(action="ignore"):
            obspy.Trace(data, header).write(buffer, "MSEED", encoding="INT32" if is_wide else None)
    return buffer.getvalue()
