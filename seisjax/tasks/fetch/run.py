"""`fetch`: lists the events, and gets those that the archive lacks."""

import dataclasses
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from seisjax.engine.run import Run
from seisjax.errors import UsageError, warn
from seisjax.io.fdsn import PoliteClient
from seisjax.io.tables import write_table
from seisjax.io.tables.config_files import read_config
from seisjax.tasks.fetch import catalogue
from seisjax.tasks.fetch.archive import (
    COMPLETE,
    FAILED,
    NO_DATA,
    NOT_TRIED,
    Outcome,
    fetch_event,
    open_archive,
    stored_outcome,
    with_own_folders,
)
from seisjax.tasks.fetch.catalogue import Listed
from seisjax.tasks.fetch.selection import EventChoice, WaveformChoice, choices_of

_FAILURES_IN_A_ROW = 3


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
    inputs = [path for path in (events, config) if path]
    with open_archive(run.out, flags, options.overwrite, inputs) as archive:
        return fill_archive(client, archive, with_own_folders(archive, listed), waveforms)


def fill_archive(
    client: PoliteClient, archive: Path, listed: list[Listed], waveforms: WaveformChoice
) -> pd.DataFrame:
    outcomes = {entry.name: stored_outcome(archive, entry.name) for entry in listed}
    missing = [e for e in listed if outcomes[e.name].status not in (COMPLETE, NO_DATA)]
    # Those that failed before come last, so that they never hold up the others.
    missing.sort(key=lambda entry: outcomes[entry.name].status != NOT_TRIED)
    failures = 0
    try:
        for entry in tqdm(missing, "fetching", unit="event", delay=2, mininterval=1):
            outcomes[entry.name] = outcome = fetch_event(client, archive, entry, waveforms)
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


def _table(listed: list[Listed], outcomes: dict[str, Outcome]) -> pd.DataFrame:
    rows = [
        (e.name, e.event.time_ns, e.event.magnitude, *outcomes.get(e.name, Outcome()))
        for e in listed
    ]
    table = pd.DataFrame(rows, columns=["event", "time", "magnitude", *Outcome._fields])
    return table.assign(time=pd.to_datetime(table["time"], unit="ns", utc=True))
