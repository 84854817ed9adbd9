"""Writing picks: our table, QuakeML, and the tables that PyOcto and GaMMA take."""

import contextlib
import hashlib
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import quoteattr

import pandas as pd

from seisjax.io.tables import TableWriter, format_time

COLUMNS = (
    "file",
    "station",
    "channel_prefix",
    "phase",
    "time",
    "probability",
    "uncertainty_s",
    "amplitude",
    "channel",
    "notes",
)
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd]")
_QUAKEML_HEAD = """<?xml version="1.0" encoding="utf-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:local/seisjax/picks">
"""
_EVENT_HEAD = """<event publicID="smi:local/seisjax/unassociated">
<comment><text>Picks that have not been associated with events.</text></comment>
"""


def for_pyocto(picks: pd.DataFrame) -> pd.DataFrame:
    """The picks as PyOcto's `associate` takes them: `time` is in seconds since 1970."""
    seconds = (picks["time"] - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)
    return picks[["station", "phase"]].assign(time=seconds, probability=picks["probability"])


def for_gamma(picks: pd.DataFrame) -> pd.DataFrame:
    """The picks as GaMMA's `association` takes them. `amp` is in the data's units."""
    return pd.DataFrame(
        {
            "id": picks["station"],
            "timestamp": picks["time"].dt.tz_localize(None),
            "type": picks["phase"].str.lower(),
            "prob": picks["probability"],
            "amp": picks["amplitude"],
        }
    )


def write_picks(folder: Path, pieces: Iterable[pd.DataFrame]) -> int:
    """Write all four files, a piece of the table at a time. Returns the number of picks."""
    with contextlib.ExitStack() as stack:
        ours, pyocto, gamma = (
            stack.enter_context(TableWriter(folder / name, columns))
            for name, columns in (
                ("picks.csv", COLUMNS),
                ("picks_pyocto.csv", ("station", "phase", "time", "probability")),
                ("picks_gamma.csv", ("id", "timestamp", "type", "prob", "amp")),
            )
        )
        # ObsPy's writer would hold the whole catalogue in memory, at 10 kB a pick.
        xml = stack.enter_context(open(folder / "picks.xml", "w", encoding="utf-8"))
        xml.write(_QUAKEML_HEAD)
        for picks in filter(len, pieces):
            if not ours.row_count:
                xml.write(_EVENT_HEAD)
            times = [format_time(time.value) for time in picks["time"]]
            for number, (time, pick) in enumerate(zip(times, picks.itertuples(), strict=True)):
                _write_pick(xml, ours.row_count + number, time, pick)
            ours.append(picks.assign(time=times))
            pyocto.append(for_pyocto(picks))
            gamma.append(for_gamma(picks).assign(timestamp=[time[:-1] for time in times]))
        xml.write("</event>\n" if ours.row_count else "")
        xml.write("</eventParameters>\n</q:quakeml>\n")
        return ours.row_count


def _write_pick(xml: IO[str], number: int, time: str, pick: Any) -> None:
    codes = [*pick.station.split(".", 2), pick.channel]
    names = ("networkCode", "stationCode", "locationCode", "channelCode")
    stream = " ".join(
        f"{name}={quoteattr(_NOT_XML.sub('?', code))}"
        for name, code in zip(names, codes, strict=True)
    )
    # Unique across runs, so that catalogues can be merged.
    key = hashlib.sha256(f"{number} {stream} {time}".encode()).hexdigest()[:16]
    known = not math.isnan(pick.uncertainty_s)
    uncertainty = f"<uncertainty>{pick.uncertainty_s}</uncertainty>" if known else ""
    xml.write(
        f'<pick publicID="smi:local/seisjax/pick/{key}">'
        f"<time><value>{time}</value>{uncertainty}</time><waveformID {stream}/>"
        f"<phaseHint>{pick.phase}</phaseHint><evaluationMode>automatic</evaluationMode>"
        f"<comment><text>probability={pick.probability}</text></comment></pick>\n"
        f'<amplitude publicID="smi:local/seisjax/amplitude/{key}">'
        f"<genericAmplitude><value>{pick.amplitude}</value></genericAmplitude>"
        f"<unit>other</unit><pickID>smi:local/seisjax/pick/{key}</pickID></amplitude>\n"
    )
