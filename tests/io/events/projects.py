"""Small projects of several events, for the tests of folders and of their records."""

import numpy as np
import obspy

from seisjax.io.events.data import open_events
from seisjax.io.events.event import Event
from seisjax.io.events.quakeml import quakeml_text

DAY_S = 86400
T0 = obspy.UTCDateTime("2020-01-01T03:04:05.5")


def quake(after_s=0, magnitude=6.0, latitude=10.0, name=""):
    return Event((T0 + after_s).ns, latitude, 20.0, 30.0, magnitude, name)


def record(after_s=0, station="AAA", channel="LHZ", length_s=3000, scale=1, sac=None):
    header = {"network": "XX", "station": station, "channel": channel, "starttime": T0 + after_s}
    samples = np.random.default_rng(abs(int(after_s))).integers(-999, 999, length_s // 10)
    data = (samples * scale).astype(np.int32 if scale == 1 else np.float32)
    return obspy.Trace(data, header | {"delta": 10.0} | ({"sac": sac} if sac else {}))


def headers(event, **changes):
    time = obspy.UTCDateTime(ns=event.time_ns)
    clock = (time.year, time.julday, time.hour, time.minute, time.second, time.microsecond // 1000)
    names = ("nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec")
    sac = {"evla": event.latitude, "evlo": event.longitude, "evdp": event.depth_km, "o": 0.0}
    sac |= dict(zip(names, clock, strict=True)) | changes
    return {name: value for name, value in sac.items() if value is not None}


def write(root, files):
    """Each file holds text, an event, a list of events, a trace or a list of traces."""
    for name, content in files.items():
        (path := root / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            path.write_text(content)
        elif isinstance(content, Event):
            path.write_text(quakeml_text(content))
        elif isinstance(content[0], Event):
            rows = (
                f"{obspy.UTCDateTime(ns=e.time_ns)},{e.latitude},{e.longitude},{e.depth_km},"
                f"{e.magnitude},{e.name}\n"
                for e in content
            )
            path.write_text("time,lat,lon,depth,mag,event_id\n" + "".join(rows))
        else:
            stream = obspy.Stream(content)
            stream.write(str(path), "SAC" if "sac" in stream[0].stats else "MSEED", reclen=256)
    return root


def opened(data, **given):
    """By name: the origin, and each record's station and start, in seconds after T0."""
    return {
        each.name: (
            each.event and round((each.event.time_ns - T0.ns) / 1e9),
            sorted(
                (trace.stats.station, round(trace.stats.starttime - T0))
                for traces in each.records.read(each.records.trace_ids).values()
                for trace in traces
            ),
        )
        for each in open_events(data, **given)
    }
