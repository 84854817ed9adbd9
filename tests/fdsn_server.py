"""A small FDSN service on loopback: three events, three stations, and faults on demand."""

import contextlib
import fnmatch
import http.server
import io
import threading
import urllib.parse

import numpy as np
import obspy
from obspy.core import event as quakeml
from obspy.core import inventory
from obspy.geodetics import locations2degrees

EVENTS = {"2000-01-08T16:47:20": 7.2, "2000-03-01T00:00:00": 6.1, "2000-06-04T16:28:26": 7.9}
STATIONS = {"II.AAA": 20.0, "IU.BBB": 90.0, "XX.CCC": 100.0}
CHANNELS = ("LHZ", "LHN", "LHE", "BHZ")
_PARAMETERS = {
    "dataselect": "network station location channel",
    "station": "network station location channel level latitude longitude minradius maxradius",
    "event": "minmagnitude maxmagnitude",
}


class Service:
    """`faults` maps a kind of request to the replies to give first: a status, bytes or "cut".

    `changed(kind, lines, content)` may change any other reply, to a status or bytes.
    """

    def __init__(self):
        self.url, self.requests, self.faults = "", [], {}
        self.stations, self.services = dict(STATIONS), set(_PARAMETERS)
        self.before_reply = lambda kind: None
        self.changed = lambda kind, lines, content: content
        self.locations, self.silent, self.closed = ("00",), (), ()

    def count(self, kind):
        return sum(request[0] == kind for request in self.requests)

    def events(self, query, _):
        start, end = (obspy.UTCDateTime(query[name]) for name in ("starttime", "endtime"))
        found = [
            event_at(time, size)
            for time, size in EVENTS.items()
            if start <= obspy.UTCDateTime(time) <= end and size >= float(query["minmagnitude"])
        ]
        return _written(obspy.Catalog(found), "QUAKEML")

    def availability(self, query, _):
        centre = float(query["latitude"]), float(query["longitude"])
        low, high = float(query["minradius"]), float(query["maxradius"])
        names = [
            name
            for name, longitude in self.stations.items()
            if any(fnmatch.fnmatch(name[:2], code) for code in query["network"].split(","))
            and low <= locations2degrees(*centre, 0, longitude) <= high
        ]
        return self._inventory(names)

    def metadata(self, _, lines):
        return self._inventory({f"{line[0]}.{line[1]}" for line in lines})

    def waveforms(self, _, lines):
        stream = obspy.Stream()
        for network, station, location, channel, start, end in lines:
            if f"{network}.{station}.{location}.{channel}".startswith(self.silent):
                continue
            start, end = obspy.UTCDateTime(start), obspy.UTCDateTime(end)
            samples = np.random.default_rng(0).normal(0, 900, int(end - start)).astype(np.int32)
            header = {"network": network, "station": station, "channel": channel}
            stream += obspy.Trace(samples, {**header, "location": location, "starttime": start})
        return _written(stream, "MSEED")

    def _inventory(self, names):
        networks = []
        for name in sorted(names):
            place = 0, self.stations[name], 0
            channels = [_channel(code, at, place) for at in self.locations for code in CHANNELS]
            station = inventory.Station(name[3:], *place, channels)
            station.restricted_status = "closed" if name in self.closed else None
            networks.append(inventory.Network(name[:2], [station]))
        return _written(inventory.Inventory(networks), "STATIONXML")


def event_at(time, magnitude):
    origin = quakeml.Origin(time=obspy.UTCDateTime(time), latitude=0, longitude=0, depth=2e4)
    return quakeml.Event(origins=[origin], magnitudes=[quakeml.Magnitude(mag=magnitude)])


@contextlib.contextmanager
def serve():
    service = Service()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            url = urllib.parse.urlsplit(self.path)
            *_, name, _, method = url.path.split("/")
            if name not in service.services or method not in ("application.wadl", "query"):
                return self.reply(404)
            if method == "application.wadl":
                return self.reply(_description(name))
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            lines = [line.split() for line in body.splitlines() if line and "=" not in line]
            kinds = {"event": "events", "dataselect": "waveforms"}
            kind = kinds.get(name, "metadata" if lines else "availability")
            service.requests.append((kind, lines, self.headers["User-Agent"]))
            service.before_reply(kind)
            fault = service.faults[kind].pop(0) if service.faults.get(kind) else None
            content = getattr(service, kind)(dict(urllib.parse.parse_qsl(url.query)), lines)
            content = service.changed(kind, lines, content)
            self.reply(fault if isinstance(fault, int | bytes) else content or 204, fault == "cut")

        do_POST = do_GET

        def reply(self, answer, cut=False):
            content = answer if isinstance(answer, bytes) else b""
            with contextlib.suppress(ConnectionError):
                self.send_response(200 if isinstance(answer, bytes) else answer)
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content[: len(content) // 2] if cut else content)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        service.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield service
        finally:
            server.shutdown()


def _channel(code, location, place):
    response = inventory.Response.from_paz([], [], 1e9, input_units="M/S", output_units="COUNTS")
    return inventory.Channel(
        code,
        location,
        *place,
        0,
        azimuth=90 * (code[2] == "E"),
        dip=-90 * (code[2] == "Z"),
        sample_rate=1.0,
        start_date=obspy.UTCDateTime(1990, 1, 1),
        end_date=obspy.UTCDateTime(2030, 1, 1),
        response=response,
    )


def _written(content, format_name):
    buffer = io.BytesIO()
    if len(content):
        content.write(buffer, format_name)
    return buffer.getvalue()


def _description(name):
    def kind(parameter):
        if parameter.endswith("time"):
            return "dateTime"
        return "double" if parameter.endswith(("itude", "radius")) else "string"

    parameters = "".join(
        f'<param name="{parameter}" style="query" type="xs:{kind(parameter)}"/>'
        for parameter in ["starttime", "endtime", *_PARAMETERS[name].split()]
    )
    return (
        '<application xmlns="http://wadl.dev.java.net/2009/02" '
        f'xmlns:xs="http://www.w3.org/2001/XMLSchema"><resources base="/fdsnws/{name}/1/">'
        f'<resource path="query"><method name="GET" id="query"><request>{parameters}</request>'
        "</method></resource></resources></application>"
    ).encode()
