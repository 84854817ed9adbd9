"""Writing a catalogue an event at a time: events.csv, arrivals.csv and QuakeML."""

import collections
import contextlib
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import pandas as pd

from seisjax.io.tables import TableWriter, format_time
from seisjax.io.tables.pick_outputs import QUAKEML_HEAD, QUAKEML_TAIL, pick_xml, waveform_xml

EVENT_COLUMNS = (
    *("event_id", "time", "latitude", "longitude", "depth_km", "magnitude", "magnitude_std"),
    *("amplitudes", "picks", "s_picks", "stations", "rms_s", "gap_deg", "nearest_km"),
    *("horizontal_error_km", "depth_error_km", "notes"),
)
ARRIVAL_COLUMNS = (
    *("event_id", "station", "channel_prefix", "phase", "time", "probability"),
    *("residual_s", "distance_km", "azimuth_deg"),
)
_AUTOMATIC = "<evaluationMode>automatic</evaluationMode>"


class CatalogueWriter(contextlib.ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._events = self.enter_context(TableWriter(folder / "events.csv", EVENT_COLUMNS))
        self._arrivals = self.enter_context(TableWriter(folder / "arrivals.csv", ARRIVAL_COLUMNS))
        self._xml = self.enter_context((folder / "events.xml").open("w", encoding="utf-8"))
        self._xml.write(QUAKEML_HEAD.format("events"))
        self.callback(self._xml.write, QUAKEML_TAIL)
        self._recent: collections.deque[str] = collections.deque(maxlen=100)

    def add(
        self, event: Mapping[str, Any], arrivals: pd.DataFrame, readings: Sequence[Any]
    ) -> dict[str, Any]:
        """Returns the row of events.csv, whose id is its time.

        `readings` have a trace_id, time_ns, amplitude_m and magnitude.
        """
        name = re.sub("[-:]", "", event["time"][:22])
        self._recent.append(name)
        name += f"_{self._recent.count(name)}" * (self._recent.count(name) > 1)
        row = {"event_id": name, **event}
        arrivals = arrivals.round({"residual_s": 3, "distance_km": 2, "azimuth_deg": 1})
        arrivals = arrivals.assign(
            event_id=name, time=list(map(format_time, arrivals["time_ns"].tolist()))
        )
        self._events.append([row])
        self._arrivals.append(arrivals)
        self._xml.write(_event_xml(f"smi:local/seisjax/{name}", row, arrivals, readings))
        return row


def _value(name: str, value: Any, uncertainty: float = math.nan) -> str:
    known = "" if math.isnan(uncertainty) else f"<uncertainty>{uncertainty}</uncertainty>"
    return f"<{name}><value>{value}</value>{known}</{name}>"


def _event_xml(
    uri: str, event: Mapping[str, Any], arrivals: pd.DataFrame, readings: Sequence[Any]
) -> str:
    picks = list(enumerate(arrivals.itertuples()))
    lines = [
        f'<event publicID="{uri}"><preferredOriginID>{uri}/origin</preferredOriginID>',
        *[f"<comment><text>{escape(event['notes'])}</text></comment>"] * bool(event["notes"]),
        *(pick_xml(f"{uri}/pick/{number}", pick.time, pick) for number, pick in picks),
        f'<origin publicID="{uri}/origin">',
        "".join(_value(name, event[name]) for name in ("time", "latitude", "longitude")),
        _value("depth", round(event["depth_km"] * 1e3), round(event["depth_error_km"] * 1e3)),
        f"<quality><usedPhaseCount>{event['picks']}</usedPhaseCount>"
        f"<usedStationCount>{event['stations']}</usedStationCount>"
        f"<standardError>{event['rms_s']}</standardError>"
        f"<azimuthalGap>{event['gap_deg']}</azimuthalGap></quality>"
        f"<originUncertainty><horizontalUncertainty>{round(event['horizontal_error_km'] * 1e3)}"
        f"</horizontalUncertainty></originUncertainty>{_AUTOMATIC}",
        *(
            f'<arrival publicID="{uri}/arrival/{number}"><pickID>{uri}/pick/{number}</pickID>'
            f"<phase>{pick.phase}</phase><azimuth>{pick.azimuth_deg}</azimuth>"
            f"<distance>{pick.distance_deg:.5f}</distance>"
            f"<timeResidual>{pick.residual_s}</timeResidual></arrival>"
            for number, pick in picks
        ),
        "</origin>",
    ]
    of_origin = f"<type>ML</type><originID>{uri}/origin</originID>"
    for number, reading in enumerate(readings):
        channel = waveform_xml(reading.trace_id)
        lines += [
            f'<amplitude publicID="{uri}/amplitude/{number}">'
            f"{_value('genericAmplitude', f'{reading.amplitude_m:.4g}')}<type>AML</type>"
            f"<unit>m</unit>{channel}{_value('scalingTime', format_time(reading.time_ns))}"
            "</amplitude>",
            f'<stationMagnitude publicID="{uri}/magnitude/{number}">'
            f"{_value('mag', round(reading.magnitude, 2))}{of_origin}"
            f"<amplitudeID>{uri}/amplitude/{number}</amplitudeID>{channel}</stationMagnitude>",
        ]
    if readings:
        stations = {reading.trace_id.rsplit(".", 2)[0] for reading in readings}
        lines += [
            f"<preferredMagnitudeID>{uri}/magnitude</preferredMagnitudeID>",
            f'<magnitude publicID="{uri}/magnitude">'
            f"{_value('mag', event['magnitude'], event['magnitude_std'])}{of_origin}"
            f"<stationCount>{len(stations)}</stationCount>{_AUTOMATIC}",
            *(
                f"<stationMagnitudeContribution><stationMagnitudeID>{uri}/magnitude/{number}"
                "</stationMagnitudeID></stationMagnitudeContribution>"
                for number in range(len(readings))
            ),
            "</magnitude>",
        ]
    return "\n".join([*lines, "</event>\n"])
