"""Talking to an FDSN service: one request at a time, with pauses, and only whole replies."""

import collections
import http.client
import io
import re
import time
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import obspy
from lxml import etree
from obspy import UTCDateTime
from obspy.clients.fdsn import Client, header
from obspy.clients.fdsn.client import download_url, raise_on_error

import seisjax
from seisjax.errors import InputError, UsageError, first_line
from seisjax.io.stations.epochs import join_id
from seisjax.io.waveforms.miniseed_decoding import lost_bytes
from seisjax.io.waveforms.miniseed_layout import Codes, is_miniseed, record_runs

Times = tuple[UTCDateTime, UTCDateTime]
_Part = TypeVar("_Part")
_Result = TypeVar("_Result")

# Waits after one, two and three failures in a row, as multiples of the pause.
_BACK_OFF = (10, 60, 240)
_NO_DATA = (204, 404)
_BUSY = (429, 502, 503)
# The size of the request, or one channel in it, may be the cause of these.
_STRAINED = (408, 500, 504)
_TOO_LARGE = (413, 414)
_SHORTEST_PART_S = 60.0


class ServiceError(Exception):
    """A request failed. `status` is None if the service gave none that says so."""

    def __init__(
        self, cause: str, status: int | None = None, *, passing: bool = False, split: bool = False
    ) -> None:
        super().__init__(cause)
        self.status = status
        self.is_passing = passing or status in (*_BUSY, *_STRAINED)
        self.may_be_one_part = split or status in (400, 401, 403, *_STRAINED, *_TOO_LARGE)


class PoliteClient(Client):
    """Leaves `pause_s` between requests, and waits longer and longer while they fail."""

    def __init__(self, service: str, pause_s: float, timeout_s: float) -> None:
        self._pause_s, self._last_reply, self._failures = pause_s, -float("inf"), 0
        if service.upper() not in {*header.URL_MAPPINGS, "IRIS"} and "://" not in service:
            names = ", ".join(sorted(header.URL_MAPPINGS))
            raise UsageError(f"the service {service!r} is neither a URL nor one of {names}")
        agent = f"seisjax/{seisjax.__version__} {header.DEFAULT_USER_AGENT}"
        try:
            with warnings.catch_warnings(action="ignore"):
                super().__init__(service, user_agent=agent, timeout=timeout_s)
        except ValueError as error:
            raise UsageError(first_line(error)) from None
        # A page that is no service description fails in whichever parser meets it.
        except Exception as error:
            raise InputError(f"no FDSN service answers at {service}: {first_line(error)}") from None

    def require(self, *names: str, advice: str = "") -> None:
        for name in names:
            if name not in self.services:
                raise InputError(f"{self.base_url} has no {name} service. {advice}".strip())

    def catalogues(self, times: Times, **query: Any) -> list[bytes]:
        """QuakeML, in as many documents as the request had to be split into."""

        def ask(start: UTCDateTime, end: UTCDateTime) -> bytes | None:
            reply = _reply(self.get_events, starttime=start, endtime=end, **query)
            return _whole_xml(reply, "QuakeML")

        return [reply for reply in self._over_time(ask, times, alone=True) if reply]

    def open_channels(self, times: Times, networks: str, **query: Any) -> obspy.Inventory:
        """The channels that were running, without responses."""
        wishes = {"includerestricted": False, "matchtimeseries": True}
        query |= {name: wish for name, wish in wishes.items() if name in self.services["station"]}
        query |= {"starttime": times[0], "endtime": times[1], "level": "channel"}

        def ask(codes: Sequence[str]) -> obspy.Inventory | None:
            reply = _reply(self.get_stations, network=",".join(codes), **query)
            return _inventory(_whole_xml(reply, "StationXML"))

        inventory = obspy.Inventory()
        for _, found in self.in_parts(ask, networks.split(",")):
            if isinstance(found, ServiceError):
                raise found
            inventory.networks += found.networks if found else []
        return inventory

    def responses(self, channels: Sequence[Codes], times: Times) -> bytes | None:
        """StationXML, or None if the service has none."""

        def ask() -> bytes | None:
            lines = [(*codes, *times) for codes in channels]
            return _whole_xml(_reply(self.get_stations_bulk, lines, level="response"), "StationXML")

        return self._patiently(ask)

    def waveforms(
        self, channels: Sequence[Codes], times: Times
    ) -> Iterator[tuple[Sequence[Codes], dict[str, bytes] | ServiceError | None]]:
        """For each part that the request had to be split into: records by trace id, or None."""

        def ask(some: Sequence[Codes]) -> dict[str, bytes] | None:
            def between(start: UTCDateTime, end: UTCDateTime) -> bytes | None:
                lines = [(*codes, start, end) for codes in some]
                return _whole_miniseed(_reply(self.get_waveforms_bulk, lines))

            replies = self._over_time(between, times) if len(some) == 1 else [between(*times)]
            whole = [reply for reply in replies if reply is not None]
            return _by_channel(whole) if whole else None

        return self.in_parts(ask, channels)

    def in_parts(
        self, ask: Callable[[Sequence[_Part]], _Result], parts: Sequence[_Part]
    ) -> Iterator[tuple[Sequence[_Part], _Result | ServiceError]]:
        """Asks for all the parts, and for halves of them where that may help."""
        waiting = [parts]
        while waiting:
            some = waiting.pop()
            try:
                result: _Result | ServiceError = self._patiently(ask, some, can_split=len(some) > 1)
            except ServiceError as error:
                gave_up = error.is_passing and not self._failures
                if error.may_be_one_part and len(some) > 1 and not gave_up:
                    waiting += [some[len(some) // 2 :], some[: len(some) // 2]]
                    continue
                result = error
            yield some, result

    def _over_time(
        self, ask: Callable[..., _Result], times: Times, alone: bool = False
    ) -> list[_Result]:
        """Halves the time while the service finds the request too large."""
        start, end = times
        try:
            return [self._patiently(ask, start, end) if alone else ask(start, end)]
        except ServiceError as error:
            if error.status != 413 or end - start < 2 * _SHORTEST_PART_S:
                raise
        middle = start + (end - start) // 2
        halves = (start, middle), (middle, end)
        return [part for half in halves for part in self._over_time(ask, half, alone)]

    def _patiently(
        self, ask: Callable[..., _Result], *args: Any, can_split: bool = False
    ) -> _Result:
        while True:
            try:
                result = ask(*args)
            except ServiceError as error:
                if not error.is_passing or self._failures == len(_BACK_OFF):
                    self._failures = 0
                    raise
                self._failures += 1
                if can_split and error.may_be_one_part:
                    raise
            else:
                self._failures = 0
                return result

    def _download(
        self,
        url: str,
        return_string: bool = False,
        data: bytes | None = None,
        use_gzip: bool | None = None,
        content_type: str | None = None,
    ) -> Any:
        """In place of ObsPy's, which loses the status of a reply."""
        pause_s = (1, *_BACK_OFF)[self._failures] * self._pause_s
        time.sleep(max(0.0, self._last_reply + pause_s - time.monotonic()))
        headers = self.request_headers | ({"Content-Type": content_type} if content_type else {})
        options = {"return_string": return_string, "data": data, "use_gzip": use_gzip is not False}
        try:
            status, reply = download_url(url, self._url_opener, self.timeout, headers, **options)
        except (http.client.HTTPException, OSError, EOFError, zlib.error) as error:
            raise _cut_short(type(error).__name__) from None
        finally:
            self._last_reply = time.monotonic()
        if status in _NO_DATA:
            raise header.FDSNNoDataException("no data")
        try:
            raise_on_error(status, reply)
        except (header.FDSNException, NotImplementedError) as error:
            cause = first_line(error) if status in (None, 401, 403, 500) else _phrase(status)
            is_slow = isinstance(error, header.FDSNTimeoutException)
            raise ServiceError(cause, status, passing=status is None, split=is_slow) from None
        return reply


def parse_xml(file: Any) -> Any:
    return etree.parse(file, etree.XMLParser(resolve_entities=False, huge_tree=True))


def _phrase(status: int) -> str:
    return f"status {status} {http.client.responses.get(status, '')}".strip()


def _cut_short(how: str) -> ServiceError:
    return ServiceError(f"the reply was cut short ({how})", passing=True, split=True)


def _reply(request: Callable[..., Any], *args: Any, **query: Any) -> bytes | None:
    """The reply's bytes, or None if the service says that it has no data."""
    buffer = io.BytesIO()
    try:
        with warnings.catch_warnings(action="ignore"):
            request(*args, filename=buffer, **query)
    except header.FDSNNoDataException:
        return None
    # ObsPy checks a query against the service's description of itself.
    except (TypeError, ValueError) as error:
        raise ServiceError(f"the service cannot be asked ({first_line(error)})") from None
    return buffer.getvalue()


def _whole_xml(reply: bytes | None, name: str) -> bytes | None:
    if reply is None:
        return None
    is_other = not re.search(rf"<(\w+:)?(FDSN)?{name}".encode(), reply[:8192], re.IGNORECASE)
    try:
        parse_xml(io.BytesIO(reply.lstrip()))
    except etree.XMLSyntaxError:
        # A reply may be cut before its first element has a name.
        if not is_other or len(reply) < 64:
            raise _cut_short(f"it is not whole {name}") from None
    if is_other:
        raise ServiceError(f"the reply is not {name}")
    return reply.lstrip()


def _inventory(reply: bytes | None) -> obspy.Inventory | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return obspy.read_inventory(io.BytesIO(reply), "STATIONXML") if reply else None
    # ObsPy's readers raise anything, including bare Exception.
    except Exception as error:
        raise ServiceError(f"the reply cannot be read ({first_line(error)})") from None


def _whole_miniseed(reply: bytes | None) -> bytes | None:
    """The status is sent before the data, so a failure may come under status 200."""
    if not reply:
        return reply
    if b"STREAMERROR" in reply[-4096:]:
        raise _cut_short("it ends in an error block")
    end = max((run.offset + run.size for run in record_runs(io.BytesIO(reply))), default=0)
    if not end and len(reply) >= 48 and not is_miniseed(reply):
        raise ServiceError("the reply is not miniSEED")
    if not end or lost_bytes(reply[end:]):
        raise _cut_short("it does not end with a whole record")
    return reply


def _by_channel(replies: list[bytes]) -> dict[str, bytes]:
    """A record that lies across two parts of the time comes in both, and is kept once."""
    records: dict[str, dict[bytes, bytes]] = collections.defaultdict(dict)
    for reply in replies:
        for run in record_runs(io.BytesIO(reply)):
            own = records[join_id(*run.codes)]
            for offset in range(run.offset, run.offset + run.size, run.length):
                record = reply[offset : offset + run.length]
                own.setdefault(record[6:], record)  # Less its sequence number.
    return {trace_id: b"".join(own.values()) for trace_id, own in records.items()}
