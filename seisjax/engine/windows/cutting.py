"""From an event's records to its windows."""

import contextlib
import dataclasses
import statistics
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from seisjax.engine.windows import rows as shared
from seisjax.engine.windows.channels import Channel, check_channel
from seisjax.engine.windows.origin_grid import cut_from_origin
from seisjax.engine.windows.own_grid import cut_around_window
from seisjax.engine.windows.windows import Windows
from seisjax.io.codes import station_of
from seisjax.io.events.data import EventData
from seisjax.io.events.event import Event
from seisjax.io.stations.book import MetadataConflict
from seisjax.io.stations.codes import why_not_ground_motion
from seisjax.io.stations.epochs import ChannelEpoch
from seisjax.signal.arrivals import distance_and_azimuth_deg
from seisjax.signal.long_period import LEAD_S
from seisjax.signal.phase_classes import REGIONAL, for_event, short_period_regional
from seisjax.signal.wave_classes import WAVE_CLASSES, WaveClass

# Zero-phase filters carry what comes this long after a window back into it.
_TRAIL_S = 2400.0
# A record may correct the time in its header, by far less than this.
_CORRECTION_NS = 60 * 10**9
_NO_EVENT = Event(0, 0.0, 0.0, 0.0)
_STANDARD_CLASSES = tuple(WAVE_CLASSES.values())
# Above this magnitude, regional waves stand clear of the noise below the microseisms.
_SMALL_MAGNITUDE = 5.0
# A band gives way to one in which this many times more verticals are clear.
_CLEARER = 3


def event_windows(
    data: EventData,
    wave_classes: Sequence[WaveClass] = _STANDARD_CLASSES,
    *,
    evidence: bool = False,
) -> dict[str, Windows]:
    """All of an event's windows, by class name."""
    batches = list(window_batches(data, wave_classes, evidence=evidence))
    return {name: Windows.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def window_batches(
    data: EventData,
    wave_classes: Sequence[WaveClass] = _STANDARD_CLASSES,
    *,
    evidence: bool = False,
    optional: Collection[str] = (),
) -> Iterator[dict[str, Windows]]:
    """An event's windows, a few hundred channels at a time. There is at least one batch.

    Every channel has a row in some class. A class named in `optional` has rows only where it
    fits, or where it explains why a channel has no window at all.
    """
    event, adapted = data.event or _NO_EVENT, None
    for channels in channel_batches(data, wave_classes):
        adapted = adapted or [adapt(each, data, channels) for each in wave_classes]
        on_grid = [each for each in adapted if each.from_origin]
        found = (
            cut_from_origin(channels, event, on_grid, evidence, data.overrides) if on_grid else {}
        )
        places = [(c.epoch.latitude, c.epoch.longitude) for c in channels]
        distances = _distances_deg(event, places)
        for each in adapted:
            if not each.from_origin:
                near, far = each.distance_range_deg
                wanted = ((distances >= near) & (distances <= far)) | (each.name not in optional)
                some = [channel for channel, is_in in zip(channels, wanted, strict=True) if is_in]
                found[each.name] = cut_around_window(some, event, each, evidence, data.overrides)
        yield _pruned({each.name: found[each.name] for each in adapted}, optional)


def channel_batches(data: EventData, wave_classes: Sequence[WaveClass]) -> Iterator[list[Channel]]:
    """The event's checked channels, with whole stations in each batch."""
    if (event := data.event) is None or not data.records.trace_ids:
        yield [Channel(ChannelEpoch(i), reason=data.problem) for i in data.records.trace_ids]
        return
    # The standard classes share one span, so a window is the same whichever others are cut.
    end_s = max(each.latest_end_s for each in (*wave_classes, *_STANDARD_CLASSES)) + _TRAIL_S
    span_ns = (event.time_ns - round(LEAD_S * 1e9), event.time_ns + round(end_s * 1e9))

    def needed(trace_id: str) -> tuple[int, int]:
        """A moment is enough to say why another kind of instrument is left out."""
        code = data.overrides.mapped(trace_id).rpartition(".")[2]
        if why_not_ground_motion(code, np.inf):
            return event.time_ns, event.time_ns
        return span_ns[0] - _CORRECTION_NS, span_ns[1] + _CORRECTION_NS

    for traces in data.records.batches(needed):
        channels = [
            check_channel(trace_id, fragments, data.stations, span_ns, data.overrides)
            for trace_id, fragments in traces.items()
        ]
        for channel in channels:
            shared.mark_noise_free(channel, event)
        yield channels


def adapt(wave_class: WaveClass, data: EventData, channels: Sequence[Channel]) -> WaveClass:
    """The class as it is used for this event, whose first `channels` show the usual rate."""
    if not wave_class.adaptive:
        return wave_class
    event, places = data.event or _NO_EVENT, []
    one_a_station = {i.rsplit(".", 2)[0]: i for i in data.records.trace_ids}
    for trace_id in one_a_station.values() if wave_class.name == REGIONAL.name else ():
        with contextlib.suppress(MetadataConflict):
            header = data.records.header(trace_id)
            epoch = data.stations.lookup(trace_id, event.time_ns, header, data.overrides)
            places.append((epoch.latitude, epoch.longitude))
    rate_hz = _usual_rate_hz(channels)
    distances = _distances_deg(event, places)
    chosen = for_event(wave_class, event.magnitude, event.depth_km, distances, rate_hz)
    if wave_class.name != REGIONAL.name or event.magnitude >= _SMALL_MAGNITUDE:
        return chosen
    # Long-period noise, or a distant great earthquake, can hide a small event's usual band.
    short = short_period_regional(chosen, event.depth_km)
    clear, count = _clear_verticals(chosen, data, channels)
    is_hidden = _CLEARER * clear < count and short != chosen
    if is_hidden and _clear_verticals(short, data, channels)[0] > _CLEARER * clear:
        return short
    return chosen


def _usual_rate_hz(channels: Sequence[Channel]) -> float:
    """The median over stations of each one's fastest channel: its slow copies narrow no band."""
    fastest: dict[str, float] = {}
    for channel in channels:
        if channel.record:
            station = station_of(channel.trace_id)
            fastest[station] = max(fastest.get(station, 0.0), channel.record.sampling_rate_hz)
    # A rate a little under its nominal value counts as that.
    return 1.001 * statistics.median_low(fastest.values()) if fastest else np.inf


def _clear_verticals(
    wave_class: WaveClass, data: EventData, channels: Sequence[Channel]
) -> tuple[int, int]:
    """How many reach twice the peak that noise would, and how many have a window."""
    verticals = dataclasses.replace(wave_class, components="Z")
    found = cut_around_window(channels, data.event or _NO_EVENT, verticals, False, data.overrides)
    is_clear = ~(found.signal_peak <= 2 * found.chance_peak * found.noise_rms)
    return int((is_clear & found.usable).sum()), int(found.usable.sum())


def _distances_deg(event: Event, places: Sequence[tuple[float | None, float | None]]) -> np.ndarray:
    latitude, longitude = np.array(places, float).reshape(-1, 2).T
    return distance_and_azimuth_deg(event.latitude, event.longitude, latitude, longitude)[0]


def _pruned(found: dict[str, Windows], optional: Collection[str]) -> dict[str, Windows]:
    """Without the rows that say only that a class does not use a channel."""
    scored = {i for each in found.values() for ids in each.sources[each.usable] for i in ids}
    kept = {}
    for name, each in found.items():
        kept[name] = np.array(
            [
                not reason
                or not reason.startswith(shared.OTHER_COMPONENT)
                and (name not in optional or scored.isdisjoint(ids))
                for reason, ids in zip(each.reason, each.sources, strict=True)
            ],
            bool,
        )
    listed = {i for name, each in found.items() for ids in each.sources[kept[name]] for i in ids}
    for name, each in found.items():
        for row in np.flatnonzero(~kept[name]):
            if not listed.issuperset(each.sources[row]):
                kept[name][row] = True
                listed.update(each.sources[row])
    return {n: each if kept[n].all() else each.take(kept[n]) for n, each in found.items()}
