"""The paper's pre-checks: each channel gets a record and metadata, or the reason it has none."""

import dataclasses
import functools
import math

import numpy as np
import obspy

from seisjax.errors import InputError
from seisjax.io.stations.book import MetadataConflict, StationBook
from seisjax.io.stations.epochs import ChannelEpoch, is_simulated
from seisjax.io.stations.responses import FLAT_TO_VELOCITY, BrokenResponse, Response
from seisjax.io.waveforms.reading import Record, merge_fragments, why_not_seismic

_FEWEST_SAMPLES = 16


@dataclasses.dataclass
class Channel:
    """`record` is None if there is a `reason`."""

    epoch: ChannelEpoch
    record: Record | None = None
    reason: str = ""
    notes: tuple[str, ...] = ()

    @property
    def trace_id(self) -> str:
        return self.epoch.trace_id

    @property
    def response(self) -> Response:
        return self.epoch.response or FLAT_TO_VELOCITY


def check_channel(
    trace_id: str,
    traces: list[obspy.Trace],
    stations: StationBook,
    span_ns: tuple[int, int],
    band_hz: tuple[float, float],
) -> Channel:
    """Joins the traces that lie within `span_ns`, and finds the metadata for their time."""
    channel = Channel(ChannelEpoch(trace_id), notes=("simulated",) * is_simulated(trace_id))
    try:
        if not traces:
            raise InputError("malformed: its data cannot be read")
        stats = traces[0].stats
        if reason := why_not_seismic(stats.channel, stats.sampling_rate):
            raise InputError(reason)
        record = _record(traces, span_ns)
        time_ns = (record.start_ns + record.end_ns) // 2 if record else span_ns[0]
        channel.epoch = stations.lookup(trace_id, time_ns, stats)
        if record is None:
            raise InputError("too short: no data at the time of the event")
        _check_contents(record, channel.epoch)
        if problem := _response_problem(channel.response, band_hz):
            raise InputError(problem)
    except InputError as error:
        channel.reason = str(error).removeprefix(f"{trace_id}: ")
    except MetadataConflict as error:
        channel.reason = f"conflicting metadata: {error}"
    else:
        channel.record = record
        channel.notes += (*record.notes, *_response_notes(channel.epoch.response))
    return channel


def _record(traces: list[obspy.Trace], span_ns: tuple[int, int]) -> Record | None:
    start_ns, end_ns = span_ns
    near = [t for t in traces if t.stats.starttime.ns < end_ns and t.stats.endtime.ns > start_ns]
    joined = merge_fragments(near, max_gap_s=math.inf)
    records = [cropped for record in joined if (cropped := _crop(record, span_ns))]
    if not records:
        if any(record.notes for record in joined):
            raise InputError(f"malformed: no usable samples ({'; '.join(joined[0].notes)})")
        return None
    longest = max(records, key=lambda record: record.end_ns - record.start_ns)
    if len(records) > 1:
        note = "the sampling rate changes; the longest part is used"
        return dataclasses.replace(longest, notes=(*longest.notes, note))
    return longest


def _crop(record: Record, span_ns: tuple[int, int]) -> Record | None:
    """The part within the span, from its first valid sample to its last."""
    rate = record.sampling_rate_hz
    first, end = (max(math.ceil((t - record.start_ns) * rate / 1e9), 0) for t in span_ns)
    valid = record.valid[first:end]
    if np.count_nonzero(valid) < _FEWEST_SAMPLES:
        return None
    kept = slice(first + int(valid.argmax()), first + len(valid) - int(valid[::-1].argmax()))
    start_ns = record.start_ns + round(kept.start * 1e9 / rate)
    return Record(
        record.trace_id, start_ns, rate, record.data[kept], record.valid[kept], record.notes
    )


def _check_contents(record: Record, epoch: ChannelEpoch) -> None:
    if epoch.latitude is None or epoch.longitude is None:
        raise InputError("no station coordinates at the record's time")
    if not (abs(epoch.latitude) <= 90 and abs(epoch.longitude) <= 360):
        raise InputError(f"malformed: station coordinates ({epoch.latitude}, {epoch.longitude})")
    if not np.any((record.data != record.data[0]) & record.valid):
        raise InputError("dead: every sample is " + ("the same" if record.data[0] else "zero"))


@functools.lru_cache(maxsize=4096)
def _response_problem(response: Response, band_hz: tuple[float, float]) -> str:
    try:
        response.evaluate(np.array(band_hz))
    except BrokenResponse as error:
        return f"broken response: {error}"
    return ""


def _response_notes(response: Response | None) -> tuple[str, ...]:
    if response is None:
        return ("no response: taken as flat to velocity",)
    if not response.stages:
        return (f"no full response: taken as flat in {response.input_units.lower()}",)
    return ()
