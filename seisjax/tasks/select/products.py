"""The accepted windows as ObsPy traces and files, for the next program."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from seisjax.engine.windows import Windows
from seisjax.io.events.data import EventData
from seisjax.io.events.writing import write_event
from seisjax.io.stores.outputs import safe_name
from seisjax.signal.arrivals import KM_PER_DEGREE
from seisjax.signal.wave_classes import INSTRUMENTS

_CODES = ("network", "station", "location", "channel")
# Values of SAC's `idep` and `iztype`.
_SAC_QUANTITY = {"displacement": 6, "velocity": 7, "acceleration": 8}
_SAC_UNKNOWN, _SAC_ORIGIN = 5, 11
_MINISEED_CODE_LENGTHS = (2, 5, 2, 3)
_STORED = "windows.npz"


def window_traces(data: EventData, windows: Windows, row: int, score: float) -> list[obspy.Trace]:
    """One trace for each unbroken stretch of the window."""
    assert data.event
    origin, interval_s = (
        obspy.UTCDateTime(ns=data.event.time_ns),
        windows.wave_class.sample_interval_s,
    )
    network, rest = windows.trace_id[row].split(".", 1)
    header: dict[str, Any] = dict(zip(_CODES, (network, *rest.rsplit(".", 2)), strict=True))
    header |= {"delta": interval_s, "event": data.name, "wave_class": windows.wave_class.name}
    header |= {"score": score, "sac": _sac_header(data, windows, row) | {"user0": score}}
    edges = np.flatnonzero(np.diff(windows.valid[row], prepend=False, append=False))
    return [
        obspy.Trace(
            np.array(windows.samples[row, first:stop], np.float32),
            header
            | {"starttime": origin + float(windows.first_sample_s[row] + first * interval_s)},
        )
        for first, stop in edges.reshape(-1, 2)
    ]


def write_windows(traces: list[obspy.Trace], data: EventData, folder: Path, form: str) -> None:
    """CLASS/ID.sac or CLASS/ID.mseed, with the event beside them."""
    for trace in traces:
        # Codes that miniSEED would cut short stay whole in SAC.
        lengths = zip(_CODES, _MINISEED_CODE_LENGTHS, strict=True)
        suffix = form if all(len(trace.stats[code]) <= most for code, most in lengths) else "sac"
        place, name = folder / trace.stats.wave_class, safe_name(trace.id)
        place.mkdir(parents=True, exist_ok=True)
        path, number = place / f"{name}.{suffix}", 1
        while suffix == "sac" and path.exists():
            path = place / f"{name}.{(number := number + 1)}.sac"
        with open(path, "ab") as file:
            trace.write(file, suffix.upper())
    if traces and data.event:
        write_event(data.event, folder)


def store_traces(traces: list[obspy.Trace], part: Path) -> None:
    names = (*_CODES, "delta", "event", "wave_class", "score")
    headers = [
        {name: t.stats[name] for name in names}
        | {"sac": dict(t.stats.sac), "ns": t.stats.starttime.ns}
        for t in traces
    ]
    np.savez(part / _STORED, *(t.data for t in traces), headers=json.dumps(headers))


def stored_traces(part: Path) -> list[obspy.Trace]:
    with np.load(part / _STORED) as stored:
        headers = json.loads(stored["headers"].item())
        starts = [obspy.UTCDateTime(ns=header.pop("ns")) for header in headers]
        return [
            obspy.Trace(stored[f"arr_{number}"], header | {"starttime": start})
            for number, (header, start) in enumerate(zip(headers, starts, strict=True))
        ]


def _sac_header(data: EventData, windows: Windows, row: int) -> dict[str, Any]:
    assert data.event
    event, wave_class, (up, north, east) = data.event, windows.wave_class, windows.direction[row]
    # SAC's reference time ends at the millisecond, and `o` holds the rest.
    origin = obspy.UTCDateTime(ns=event.time_ns // 10**6 * 10**6)
    numbers = {
        "stla": windows.latitude[row],
        "stlo": windows.longitude[row],
        "evla": event.latitude,
        "evlo": event.longitude,
        "evdp": event.depth_km,
        "mag": event.magnitude,
        "o": event.time_ns % 10**6 / 1e9,
        "a": windows.first_arrival_s[row],
        "gcarc": windows.distance_deg[row],
        "dist": windows.distance_deg[row] * KM_PER_DEGREE,
        "az": windows.azimuth_deg[row],
        "baz": windows.back_azimuth_deg[row],
        "cmpaz": np.degrees(np.arctan2(east, north)).round(3) % 360,
        "cmpinc": np.degrees(np.arccos(np.clip(up, -1, 1))).round(3),
        **{f"user{n}": hz for n, hz in enumerate(wave_class.corner_frequencies_hz, 1)},
    }
    named = [name for name, each in INSTRUMENTS.items() if each == wave_class.response]
    response = (named or ["own"])[0] if windows.calibrated[row] else "no gain"
    times = origin.year, origin.julday, origin.hour, origin.minute, origin.second
    return {
        **{name: float(value) for name, value in numbers.items() if math.isfinite(value)},
        **dict(zip(("nzyear", "nzjday", "nzhour", "nzmin", "nzsec"), times, strict=True)),
        "nzmsec": origin.microsecond // 1000,
        "iztype": _SAC_ORIGIN,
        "idep": _SAC_QUANTITY.get(response, _SAC_UNKNOWN),
        "lcalda": 0,
        "ka": "P",
        "kevnm": data.name.encode("ascii", "replace").decode()[:16],
        "kuser0": wave_class.name[:8],
        "kinst": response[:8],
    }
