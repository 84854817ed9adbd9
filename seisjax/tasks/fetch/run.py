"""`fetch`: one folder an event, each whole or absent, and a rerun that asks only for the rest."""

import dataclasses
import json
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import obspy
import pandas as pd
from obspy.clients.fdsn.mass_downloader import CircularDomain
from tqdm import tqdm

from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.fdsn import PoliteClient, download_waveforms
from seisjax.io.stores.outputs import (
    RUN_RECORD,
    command_that_wrote,
    output_file,
    output_folder,
    write_run_record,
)
from seisjax.io.tables import write_table
from seisjax.io.tables.config_files import read_config
from seisjax.tasks.fetch import catalogue
from seisjax.tasks.fetch.catalogue import Listed
from seisjax.tasks.fetch.selection import EventChoice, WaveformChoice, choices_of

COMPLETE, NO_DATA, INCOMPLETE, FAILED = "complete", "no data", "incomplete", "failed"
NOT_TRIED = "not tried"
# Hidden, so that other commands pass it over.
_STATE = ".fetch-v1"
_FAILURES_IN_A_ROW = 3


class Outcome(NamedTuple):
    status: str = NOT_TRIED
    channels: int = 0
    stations_without_metadata: int = 0
    reason: str = ""


def fetch_events(run: Run) -> pd.DataFrame:
    table = _fetch(run)
    if not len(table):
        run.fail("nothing was fetched")
    elif run.options.dry_run:
        run.say(table[["event", "time", "magnitude"]].to_string(index=False))
    else:
        counts = ", ".join(f"{n} {status}" for status, n in table["status"].value_counts().items())
        run.say(f"Events: {counts}. {table['channels'].sum():,} channels in {run.out}")
        if not table["status"].isin([COMPLETE, NO_DATA]).all():
            run.fail("some requests failed; see fetch.csv. The same command gets the rest.")
        if not table["channels"].sum():
            run.fail("the service has no waveforms for any of these events")
    return table


def _fetch(run: Run) -> pd.DataFrame:
    options = run.options
    service, event_service, events = options.service, options.event_service, options.events
    config, pause_s, timeout_s = options.config, options.pause_s, options.timeout_s
    given = run.given(*EventChoice.__annotations__, *WaveformChoice.__annotations__)
    event_choice, waveforms = choices_of((read_config(config) if config else {}) | given)
    if events and event_service:
        raise UsageError("give --events or --event_service, not both")
    if not (0 <= pause_s < 1e4 and 0 < timeout_s < 1e6):
        raise UsageError("--pause_s must be 0 or more seconds, and --timeout_s more than 0")
    if not events:
        catalogue.check_query(event_choice)
    client = PoliteClient(service, pause_s, timeout_s)
    client.require("station", "dataselect")
    if events:
        listed = catalogue.events_from_files(events, event_choice)
    else:
        source = PoliteClient(event_service, pause_s, timeout_s) if event_service else client
        listed = catalogue.events_from_service(source, event_choice)
    if not listed:
        warn("no event matches the selection")
    if options.dry_run or not listed:
        return _table(listed, {})

    flags = {"service": service, **dataclasses.asdict(waveforms)}
    archive = _open_archive(run.out, flags, options.overwrite, [p for p in (events, config) if p])
    outcomes = {entry.name: _stored_outcome(archive, entry.name) for entry in listed}
    missing = [e for e in listed if outcomes[e.name].status not in (COMPLETE, NO_DATA)]
    # Those that failed before come last, so that they never hold up the others.
    missing.sort(key=lambda entry: outcomes[entry.name].status != NOT_TRIED)
    failures = 0
    try:
        for entry in tqdm(missing, "fetching", unit="event", delay=2, mininterval=1):
            outcomes[entry.name] = outcome = _fetch_event(client, archive, entry, waveforms)
            if outcome.reason:
                warn(f"{entry.name}: {outcome.status}: {outcome.reason}")
            failures = failures + 1 if outcome.status == FAILED else 0
            if failures == _FAILURES_IN_A_ROW:
                warn(f"{failures} events in a row failed, so the service is left alone for now")
                break
    finally:
        table = _table(listed, outcomes)
        write_table(archive / "fetch.csv", table)
    return table


def _open_archive(out: Path, flags: dict[str, Any], overwrite: bool, inputs: list) -> Path:
    if command_that_wrote(out) == "fetch" and not overwrite:
        earlier = json.loads((out / RUN_RECORD).read_text()).get("flags", {})
        for name, value in flags.items():
            if earlier.get(name) != value:
                raise InputError(
                    f"{out} was fetched with --{name}={earlier.get(name)}, not {value}. Name "
                    "another folder, or pass --overwrite to discard it."
                )
    else:
        with output_folder(out, overwrite=overwrite, inputs=inputs) as folder:
            write_run_record(folder, "fetch", flags)
    (out / _STATE).mkdir(exist_ok=True)
    return out.resolve()


def _stored_outcome(archive: Path, name: str) -> Outcome:
    try:
        outcome = Outcome(**json.loads((archive / _STATE / f"{name}.json").read_text()))
    except (OSError, ValueError, TypeError):
        return Outcome()
    was_deleted = outcome.channels and not (archive / name).is_dir()
    return Outcome() if was_deleted else outcome


def _fetch_event(
    client: PoliteClient, archive: Path, entry: Listed, choice: WaveformChoice
) -> Outcome:
    # What a killed run left here may be cut off, so it is never reused.
    folder, staging = archive / entry.name, archive / _STATE / "downloading"
    shutil.rmtree(staging, ignore_errors=True)
    if folder.is_dir():
        shutil.copytree(folder, staging)
    staging.mkdir(exist_ok=True)
    event, origin = entry.event, obspy.UTCDateTime(ns=entry.event.time_ns)
    longitude = (event.longitude + 180) % 360 - 180
    failures = download_waveforms(
        client,
        staging,
        CircularDomain(event.latitude, longitude, choice.min_distance_deg, choice.max_distance_deg),
        (origin - choice.before_s, origin + choice.after_s),
        (choice.networks, choice.stations, choice.channels),
    )
    outcome = _outcome(staging, failures)
    if outcome.channels:
        obspy.Catalog([entry.record]).write(str(staging / "event.xml"), "QUAKEML")
        if folder.is_dir():
            shutil.copytree(staging, folder, copy_function=shutil.move, dirs_exist_ok=True)
        else:
            staging.rename(folder)
    shutil.rmtree(staging, ignore_errors=True)
    with output_file(archive / _STATE / f"{entry.name}.json") as path:
        path.write_text(json.dumps(outcome._asdict()))
    return outcome


def _outcome(folder: Path, failures: list[str]) -> Outcome:
    channels = [path.name for path in folder.glob("waveforms/*.mseed")]
    stations = {".".join(name.split(".")[:2]) for name in channels}
    bare = sum(not (folder / "stations" / f"{station}.xml").exists() for station in stations)
    if failures:
        reason = failures[0] + (f" (and {len(failures) - 1} more)" if failures[1:] else "")
        return Outcome(INCOMPLETE if channels else FAILED, len(channels), bare, reason)
    if not channels:
        return Outcome(NO_DATA, reason="the service has no waveforms for this selection")
    return Outcome(COMPLETE, len(channels), bare)


def _table(listed: list[Listed], outcomes: dict[str, Outcome]) -> pd.DataFrame:
    rows = [
        (e.name, e.event.time_ns, e.event.magnitude, *outcomes.get(e.name, Outcome()))
        for e in listed
    ]
    table = pd.DataFrame(rows, columns=["event", "time", "magnitude", *Outcome._fields])
    return table.assign(time=pd.to_datetime(table["time"], unit="ns", utc=True))
