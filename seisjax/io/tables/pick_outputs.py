"""Writing picks: our table, QuakeML, and the tables that PyOcto and GaMMA take."""

import contextlib
import hashlib
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd

from seisjax.io.stations.codes import split_id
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
    "amplitude_m_s",
)
# Two sensors' picks this close are one arrival: if the phases agree, and if they do not.
_SAME_PHASE_NS, _SAME_ONSET_NS = 500_000_000, 150_000_000
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_QUAKEML_UNITS = {"": "m", "s": "m/s", "s2": "m/(s*s)"}
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd]")
QUAKEML_HEAD = """<?xml version="1.0" encoding="utf-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:local/seisjax/{}">
"""
QUAKEML_TAIL = "</eventParameters>\n</q:quakeml>\n"
_EVENT_HEAD = """<event publicID="smi:local/seisjax/unassociated">
<comment><text>Picks that have not been associated with events.</text></comment>
"""


def for_pyocto(picks: pd.DataFrame) -> pd.DataFrame:
    """The picks as PyOcto's `associate` takes them: `time` is in seconds since 1970."""
    seconds = (picks["time"] - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)
    return picks[["station", "phase"]].assign(time=seconds, probability=picks["probability"])


def for_gamma(picks: pd.DataFrame, in_m_s: bool | None = None) -> pd.DataFrame:
    """The picks as GaMMA's `association` takes them.

    `amp` is in m/s if any pick has a response, and then NaN for the others. Else it is in the
    data's units.
    """
    if in_m_s is None:
        in_m_s = "amplitude_m_s" in picks and bool(picks["amplitude_m_s"].notna().any())
    return pd.DataFrame(
        {
            "id": picks["station"],
            "timestamp": picks["time"].dt.tz_localize(None),
            "type": picks["phase"].str.lower(),
            "prob": picks["probability"],
            "amp": picks["amplitude_m_s" if in_m_s else "amplitude"],
        }
    )


def once_for_each_station(picks: pd.DataFrame) -> pd.DataFrame:
    """Of the picks that a station's sensors (HH and HN, 00 and 10) made of one arrival, the surest.

    An associator would take each for another station's, or for another earthquake.
    """
    sites = pd.factorize(_sites(picks))[0]
    sensors = pd.factorize(picks["station"] + "." + picks["channel_prefix"])[0]
    times, phases = picks["time"].dt.as_unit("ns").astype("int64").to_numpy(), picks["phase"].array
    order = np.lexsort((times, sites))
    close = (np.diff(times[order]) <= _SAME_PHASE_NS) & (np.diff(sites[order]) == 0)
    keep, probabilities = np.ones(len(picks), bool), picks["probability"].to_numpy()
    for first, last in np.flatnonzero(np.diff(close, prepend=False, append=False)).reshape(-1, 2):
        rows = np.sort(order[first : last + 1])
        if (sensors[rows] == sensors[rows[0]]).all():
            continue
        kept: list[int] = []
        for row in rows[np.argsort(-probabilities[rows], kind="stable")]:
            keep[row] = not any(
                sensors[row] != sensors[other]
                and abs(times[row] - times[other])
                <= (_SAME_PHASE_NS if phases[row] == phases[other] else _SAME_ONSET_NS)
                for other in kept
            )
            kept += [row] * bool(keep[row])
    return picks[keep]


def write_picks(
    folder: Path,
    pieces: Iterable[pd.DataFrame],
    units: str | None = None,
    *,
    stations_in_turn: bool = False,
    in_m_s: bool = False,
) -> int:
    """Writes all four files, a piece of the table at a time. Returns the number of picks.

    With `units`, QuakeML's amplitudes are put in metres and seconds. `in_m_s` is as for
    `for_gamma`. Memory is bounded by one station's picks if the pieces have the `stations_in_turn`.
    """
    length, _, time_unit = (units or "").partition("/")
    unit = _QUAKEML_UNITS[time_unit] if length in _METRES else "other"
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
        xml.write(QUAKEML_HEAD.format("picks"))
        for picks in _whole_stations(filter(len, pieces), stations_in_turn):
            if not (written := ours.row_count):
                xml.write(_EVENT_HEAD)
            times = [format_time(time.value) for time in picks["time"]]
            ours.append(picks.assign(time=times))
            sizes = (float(f"{size:.4g}") for size in picks["amplitude"] * _METRES.get(length, 1))
            picks = picks.assign(amplitude=list(sizes), text=times)
            for number, pick in enumerate(picks.itertuples(), written):
                _write_pick(xml, number, pick.text, pick, unit)
            picks = once_for_each_station(picks)
            pyocto.append(for_pyocto(picks))
            gamma.append(for_gamma(picks, in_m_s).assign(timestamp=picks["text"].str[:-1]))
        xml.write("</event>\n" if ours.row_count else "")
        xml.write(QUAKEML_TAIL)
        return ours.row_count


def _whole_stations(pieces: Iterable[pd.DataFrame], in_turn: bool) -> Iterator[pd.DataFrame]:
    """The same rows in the same order, in pieces that divide no station."""
    waiting: list[pd.DataFrame] = []
    for picks in pieces:
        if in_turn:
            sites = _sites(picks)
            done = (sites != sites.iloc[-1]).to_numpy()
            if done.any() or (waiting and _sites(waiting[-1][-1:]).iloc[0] != sites.iloc[-1]):
                cut = np.flatnonzero(done).max(initial=-1) + 1
                yield pd.concat([*waiting, picks[:cut]], ignore_index=True)
                waiting, picks = [], picks[cut:]
        waiting.append(picks)
    if waiting:
        yield pd.concat(waiting, ignore_index=True)


def _sites(picks: pd.DataFrame) -> pd.Series:
    return picks["station"].map({name: name.rpartition(".")[0] for name in set(picks["station"])})


def waveform_xml(trace_id: str) -> str:
    names = ("networkCode", "stationCode", "locationCode", "channelCode")
    codes = (quoteattr(_NOT_XML.sub("?", code)) for code in split_id(trace_id))
    return f"<waveformID {' '.join(map('{}={}'.format, names, codes))}/>"


def pick_xml(uri: str, time: str, pick: Any) -> str:
    """`pick` is a row of the table."""
    known = not math.isnan(pick.uncertainty_s)
    uncertainty = f"<uncertainty>{pick.uncertainty_s}</uncertainty>" if known else ""
    return (
        f'<pick publicID="{uri}"><time><value>{time}</value>{uncertainty}</time>'
        f"{waveform_xml(f'{pick.station}.{pick.channel}')}"
        f"<phaseHint>{pick.phase}</phaseHint><evaluationMode>automatic</evaluationMode>"
        f"<comment><text>probability={pick.probability}</text></comment></pick>"
    )


def _write_pick(xml: IO[str], number: int, time: str, pick: Any, unit: str) -> None:
    # Unique across runs, so that catalogues can be merged.
    name = f"{number} {pick.station}.{pick.channel} {time}"
    key = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]
    size = pick.amplitude
    if unit == "other" and not math.isnan(pick.amplitude_m_s):
        size, unit = pick.amplitude_m_s, "m/s"
    xml.write(
        f"{pick_xml(f'smi:local/seisjax/pick/{key}', time, pick)}\n"
        f'<amplitude publicID="smi:local/seisjax/amplitude/{key}">'
        f"<genericAmplitude><value>{size}</value></genericAmplitude>"
        f"<unit>{unit}</unit><pickID>smi:local/seisjax/pick/{key}</pickID></amplitude>\n"
    )
