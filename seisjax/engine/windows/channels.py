"""The paper's pre-checks: each channel gets a record and metadata, or the reason it has none."""

import dataclasses
import functools
import math

import numpy as np
import obspy

from seisjax.errors import InputError
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stations.book import AT_ZERO, MetadataConflict, StationBook
from seisjax.io.stations.codes import why_not_ground_motion
from seisjax.io.stations.epochs import ChannelEpoch, is_simulated
from seisjax.io.stations.responses import FLAT_TO_VELOCITY, BrokenResponse, Response
from seisjax.io.stations.units import why_not_counts
from seisjax.io.waveforms.reading import Record, merge_fragments, why_not_seismic

Corners = tuple[float, float, float, float]

_FEWEST_SAMPLES = 16
# Below this share of its peak a record is silent: the noise of a real sensor never is.
_SILENCE = 1e-7
_SHORTEST_SILENCE_S = 32.0
# A fill ends with a jump to the record's level; a synthetic's first motion grows from nothing.
_LARGEST_FIRST_MOTION = 0.02


@dataclasses.dataclass
class Channel:
    """`record` is None if there is a `reason`. `silent_until_ns` ends a lead with no noise."""

    epoch: ChannelEpoch
    record: Record | None = None
    reason: str = ""
    notes: tuple[str, ...] = ()
    silent_until_ns: int | None = None

    @property
    def trace_id(self) -> str:
        """As recorded, before `--channel_map`."""
        return self.epoch.trace_id

    @property
    def response(self) -> Response:
        return self.epoch.response or FLAT_TO_VELOCITY


def check_channel(
    trace_id: str,
    traces: list[obspy.Trace],
    stations: StationBook,
    span_ns: tuple[int, int],
    overrides: Overrides = NO_OVERRIDES,
) -> Channel:
    """Joins the traces that lie within `span_ns`, and finds the metadata for their time."""
    channel = Channel(ChannelEpoch(trace_id), notes=("simulated",) * is_simulated(trace_id))
    try:
        if not traces:
            raise InputError("malformed: its data cannot be read")
        start_ns, end_ns = span_ns
        near = [
            t for t in traces if t.stats.starttime.ns < end_ns and t.stats.endtime.ns > start_ns
        ]
        stats = (near or traces)[0].stats
        code, rate_hz = overrides.mapped(trace_id).rpartition(".")[2], stats.sampling_rate
        if reason := why_not_seismic("", rate_hz) or why_not_ground_motion(code, rate_hz):
            raise InputError(reason)
        record = _record(near, span_ns)
        time_ns = (record.start_ns + record.end_ns) // 2 if record else start_ns
        channel.epoch = stations.lookup(trace_id, time_ns, stats, overrides)
        if record is None:
            raise InputError("too short: no data at the time of the event")
        _check_contents(record, channel.epoch)
        if not overrides.units and (reason := why_not_counts(record.data, channel.response)):
            raise InputError(reason)
    except InputError as error:
        channel.reason = str(error).removeprefix(f"{trace_id}: ")
    except MetadataConflict as error:
        channel.reason = f"conflicting metadata: {error}"
    else:
        channel.record, channel.silent_until_ns = record, _end_of_silence_ns(record)
        channel.notes += (*record.notes, *channel.epoch.notes)
    return channel


def for_band(channel: Channel, corners_hz: Corners) -> Channel:
    """A copy whose response is finite between the outer corners and known between the inner."""
    if channel.reason:
        return channel
    if problem := _response_problem(channel.response, corners_hz):
        return Channel(channel.epoch, reason=problem, notes=channel.notes)
    notes = (*channel.notes, *_response_notes(channel.epoch.response, corners_hz))
    return Channel(channel.epoch, channel.record, "", notes, channel.silent_until_ns)


def _record(traces: list[obspy.Trace], span_ns: tuple[int, int]) -> Record | None:
    joined = merge_fragments(traces, max_gap_s=math.inf)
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
    kept = slice(*recorded_range(valid, first))
    start_ns = record.start_ns + round(kept.start * 1e9 / rate)
    return Record(
        record.trace_id, start_ns, rate, record.data[kept], record.valid[kept], record.notes
    )


def _check_contents(record: Record, epoch: ChannelEpoch) -> None:
    if epoch.latitude is None or epoch.longitude is None:
        if AT_ZERO in epoch.notes:
            raise InputError(f"no station coordinates: {AT_ZERO}")
        raise InputError("no station coordinates at the record's time")
    if not (abs(epoch.latitude) <= 90 and abs(epoch.longitude) <= 360):
        raise InputError(f"malformed: station coordinates ({epoch.latitude}, {epoch.longitude})")
    parts = slice(_FEWEST_SAMPLES), slice(None)
    if not any(np.any((record.data[p] != record.data[0]) & record.valid[p]) for p in parts):
        raise InputError("dead: every sample is " + ("the same" if record.data[0] else "zero"))


def _end_of_silence_ns(record: Record) -> int | None:
    """When a record that starts with no noise at all, as a synthetic does, first moves."""
    if record.data.dtype.kind != "f":
        return None  # Zeros before counts are padding.
    sizes = np.abs(record.data)
    peak = sizes.max()
    first = int(np.argmax(sizes > _SILENCE * peak))
    is_brief = first < max(_SHORTEST_SILENCE_S * record.sampling_rate_hz, 2)
    if is_brief or sizes[first] > _LARGEST_FIRST_MOTION * peak:
        return None
    if not record.valid[:first].all():
        return None
    return record.start_ns + round(first * 1e9 / record.sampling_rate_hz)


@functools.lru_cache(maxsize=4096)
def _response_problem(response: Response, corners_hz: Corners) -> str:
    try:
        response.evaluate(np.array(corners_hz))
    except BrokenResponse as error:
        return f"broken response: {error}"
    low_hz, high_hz = response.listed_band_hz
    if low_hz > 1.01 * corners_hz[1] or high_hz < 0.99 * corners_hz[2]:
        return (
            f"response too narrow: its table covers {low_hz:.3g} to {high_hz:.3g} Hz, "
            f"and {corners_hz[1]:g} to {corners_hz[2]:g} Hz are needed"
        )
    return ""


def _response_notes(response: Response | None, corners_hz: Corners) -> tuple[str, ...]:
    if response is None:
        return ("no response: taken as flat to velocity (see --units)",)
    if not response.stages:
        return (f"no full response: taken as flat in {response.input_units.lower()}",)
    notes = () if response.gain_known else ("the gain is not known (see --units)",)
    low_hz, high_hz = response.listed_band_hz
    if low_hz > corners_hz[0] or high_hz < corners_hz[3]:
        return (*notes, f"the response's table is extended past {low_hz:.3g} to {high_hz:.3g} Hz")
    return notes


def recorded_range(valid: np.ndarray, first: int) -> tuple[int, int]:
    """The first and stop of `valid` without the gaps at its ends. It starts at index `first`."""
    missing_at_end = 0 if valid[-1] else int(valid[::-1].argmax())
    return first + int(valid.argmax()), first + len(valid) - missing_at_end
