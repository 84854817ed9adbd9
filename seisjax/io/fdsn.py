"""Talking to an FDSN service: one request at a time, with pauses, and failures told apart."""

import contextlib
import http.client
import logging
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from obspy import UTCDateTime
from obspy.clients.fdsn import Client, header
from obspy.clients.fdsn.mass_downloader import CircularDomain, MassDownloader, Restrictions

import seisjax
from seisjax.errors import InputError, UsageError, first_line
from seisjax.io.file_kinds import file_kind
from seisjax.io.stores.outputs import safe_name

# Waits before each new try, as multiples of the pause.
_BACK_OFF = (10, 60, 240)
_WORTH_ANOTHER_TRY = (
    header.FDSNTooManyRequestsException,
    header.FDSNServiceUnavailableException,
    header.FDSNInternalServerException,
    header.FDSNBadGatewayException,
    header.FDSNTimeoutException,
    http.client.HTTPException,
    ConnectionError,
    TimeoutError,
)
_LOCATIONS = ("", "00", "10", "*")


class PoliteClient(Client):
    """Leaves `pause_s` between requests, and waits longer and longer while the service is busy."""

    def __init__(self, service: str, pause_s: float, timeout_s: float) -> None:
        self._pause_s, self._last_reply = pause_s, -float("inf")
        # The mass downloader swallows errors, so they are also kept here.
        self.failures: list[str] = []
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

    def get_events(self, *args: Any, **options: Any) -> Any:
        return self._patiently(super().get_events, *args, **options)

    def get_stations(self, *args: Any, **options: Any) -> Any:
        return self._patiently(super().get_stations, *args, **options)

    def get_stations_bulk(self, *args: Any, filename: str, **options: Any) -> None:
        self._patiently(super().get_stations_bulk, *args, filename=filename, **options)
        self._expect("STATIONXML", Path(filename))

    def get_waveforms_bulk(self, *args: Any, filename: str, **options: Any) -> None:
        self._patiently(super().get_waveforms_bulk, *args, filename=filename, **options)
        self._expect("MSEED", Path(filename))

    def _expect(self, format_name: str, path: Path) -> None:
        if path.stat().st_size and file_kind(path).format != format_name:
            path.write_bytes(b"")
            self.failures.append(f"the reply is not {format_name}")

    def _patiently(self, request: Callable[..., Any], *args: Any, **options: Any) -> Any:
        for pauses in (1, *_BACK_OFF):
            time.sleep(max(0.0, self._last_reply + pauses * self._pause_s - time.monotonic()))
            try:
                return request(*args, **options)
            except header.FDSNNoDataException:
                raise
            except Exception as error:
                # ObsPy reports a refused or dropped connection as an "Unknown Error".
                passing = isinstance(error, _WORTH_ANOTHER_TRY) or "Unknown Error" in str(error)
                if not passing or pauses == _BACK_OFF[-1]:
                    self.failures.append(first_line(error))
                    raise
            finally:
                self._last_reply = time.monotonic()


def download_waveforms(
    client: PoliteClient,
    folder: Path,
    domain: CircularDomain,
    times: tuple[UTCDateTime, UTCDateTime],
    codes: tuple[str, str, str],
) -> list[str]:
    """Adds what `folder` lacks of waveforms and StationXML, and returns what went wrong.

    `codes` are the networks, the stations and the channel priorities. An empty reply is no failure.
    """
    restrictions = Restrictions(
        *times,
        network=codes[0],
        station=codes[1],
        channel_priorities=codes[2].split(","),
        location_priorities=_LOCATIONS,
        # Judging the records is for `select`.
        reject_channels_with_gaps=False,
        minimum_length=0.0,
        sanitize=False,
        minimum_interstation_distance_in_m=0.0,
    )

    def waveform_file(*parts: Any) -> str:
        return str(folder / "waveforms" / f"{safe_name('.'.join(parts[:4]))}.mseed")

    def station_file(*parts: Any) -> str:
        return str(folder / "stations" / f"{safe_name('.'.join(parts[:2]))}.xml")

    client.failures.clear()
    with _no_log(), warnings.catch_warnings(action="ignore"):
        try:
            MassDownloader([client], configure_logging=False).download(
                domain,
                restrictions,
                waveform_file,
                station_file,
                threads_per_client=1,
                print_report=False,
            )
        except Exception as error:
            # A full disk is no fault of the service's.
            if isinstance(error, OSError) and error.errno:
                raise
            client.failures.append(f"the reply cannot be read ({first_line(error)})")
    return list(client.failures)


@contextlib.contextmanager
def _no_log() -> Iterator[None]:
    """Without any handler, Python would print the mass downloader's log."""
    logger, silence = logging.getLogger("obspy.clients.fdsn.mass_downloader"), logging.NullHandler()
    logger.addHandler(silence)
    try:
        yield
    finally:
        logger.removeHandler(silence)
