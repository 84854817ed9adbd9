"""Local magnitudes, as IASPEI defines them, from the waveforms of located earthquakes."""

import collections
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from seisjax.io.stations.ground_motion import to_velocity
from seisjax.io.stations.units import why_not_counts
from seisjax.signal.onset_features import RATE_HZ
from seisjax.tasks.pick.amplitudes import in_force
from seisjax.tasks.pick.catalogue.location import Located, Region
from seisjax.tasks.pick.scanning import Part

_PERIOD_S, _DAMPING = 0.8, 0.7
# Keeps microseisms out of small earthquakes' amplitudes.
_HIGH_PASS_HZ = 0.4
_MARGIN, _NOISE, _LEAD = (round(seconds * RATE_HZ) for seconds in (8, 3, 0.5))
_LEAST_AFTER_S, _USUAL_AFTER_S = 1.0, 5.0
_LEAST_RISE = 1.5
_FULL_SCALE = 2**23


class Reading(NamedTuple):
    """The largest swing of a Wood-Anderson instrument of unit gain, in metres."""

    trace_id: str
    time_ns: int
    amplitude_m: float
    magnitude: float
    is_vertical: bool


class Sized(NamedTuple):
    """An event `is_off_scale` if it has no reading and clipped some record."""

    readings: list[Reading]
    notes: list[str]
    is_off_scale: bool = False


def local_magnitude(amplitude_m: float, hypocentral_km: float) -> float:
    distance_km = max(hypocentral_km, 0.1)
    return (
        math.log10(amplitude_m * 1e9)
        + 1.11 * math.log10(distance_km)
        + 0.00189 * distance_km
        - 2.09
    )


class Meter:
    """Measures at the sites that picked an event and have `calibrated` parts."""

    def __init__(self, region: Region, calibrated: Mapping[str, Sequence[Part]]) -> None:
        self._region, self._parts = region, calibrated
        self._extents = {
            site: np.array([(part.span.start_ns, part.span.end_ns) for part in parts])
            for site, parts in calibrated.items()
        }

    def measure(self, start_ns: int, events: Sequence[Located]) -> list[Sized]:
        """Site by site, so that each file is decoded once."""
        found: list[list[Reading | str]] = [[] for _ in events]
        picked = collections.defaultdict(list)
        for number, event in enumerate(events):
            for site in self._parts.keys() & set(event.picks["site"]):
                picked[site].append(number)
        for site, numbers in sorted(picked.items()):
            place, phases = self._region.sites.loc[[site, site]].to_numpy(), np.arange(2)
            times = np.array([self._region.arrivals_s(e.source, place, phases) for e in events])
            for number in numbers:
                (p_s, s_s), source = times[number], events[number].source
                next_p_s = times[times[:, 0] > p_s, 0].min(initial=np.inf)
                end_s = min(s_s + max(_USUAL_AFTER_S, s_s - p_s), next_p_s)
                window = [start_ns + round(t * 1e9) for t in (p_s, s_s + _LEAST_AFTER_S, end_s)]
                found[number] += self._at_site(site, window, math.dist(place[0], source[:3]))
        return [self._sized(each) for each in found]

    def _at_site(self, site: str, window_ns: list[int], distance_km: float) -> list[Reading | str]:
        """From the first sensor that serves; such as an accelerometer, if the others clip."""
        if window_ns[2] < window_ns[1]:
            return ["overlapped by the next event"]
        starts, ends = self._extents[site].T
        covering = np.flatnonzero((starts <= window_ns[0]) & (ends >= window_ns[1]))
        parts = [self._parts[site][n] for n in covering[np.argsort(-ends[covering], kind="stable")]]
        found: list[Reading | str] = ["cut short"]
        for rows in ((1, 2), (0,)):
            for part in parts:
                if rows == (0,) and any(part.span.trace_ids[1:]) and found != ["cut short"]:
                    continue
                found = _readings(part, rows, window_ns, distance_km) or found
                if all(isinstance(each, Reading) for each in found):
                    return found
        return found

    def _sized(self, found: list[Reading | str]) -> Sized:
        readings = [each for each in found if isinstance(each, Reading)]
        causes = sorted({each for each in found if isinstance(each, str)})
        if not readings:
            cause = (
                f"the records are {' or '.join(causes)}" if causes else "no station has a response"
            )
            return Sized([], [f"no magnitude: {cause}"], "clipped" in causes)
        notes = ["clipped records are left out of the magnitude"] * ("clipped" in causes)
        if horizontal := [each for each in readings if not each.is_vertical]:
            return Sized(horizontal, notes)
        return Sized(readings, [*notes, "the magnitude is from vertical components"])


def _readings(
    part: Part, rows: Sequence[int], window_ns: list[int], distance_km: float
) -> list[Reading | str]:
    """A reading, or what is wrong with the record, for each row that has a response."""
    _, responses, recorded_hz = part.calibrations[in_force(part.calibrations, window_ns[0])]
    usable = [(row, response) for row in rows if (response := responses[row])]
    if not usable:
        return []
    onset, needed, end = map(part.span.index_at, window_ns)
    first, length = onset - _MARGIN, 2 ** math.ceil(math.log2(end - onset + 2 * _MARGIN))
    chunk = part.span.read(first - 1, length + 1)
    signal, noise = (
        slice(_MARGIN - _LEAD, end - first),
        slice(_MARGIN - _LEAD - _NOISE, _MARGIN - _LEAD),
    )
    found: list[Reading | str] = []
    for row, response in usable:
        samples, valid = chunk.samples[row], chunk.valid[row]
        if not valid[_MARGIN : needed - first].all():
            found.append("cut short")
        elif why_not_counts(recorded := samples[signal][valid[signal]], response):
            found.append("too small to be counts (see --units)")
        elif _is_clipped(recorded):
            found.append("clipped")
        else:
            # Differences leave no step at a gap, and nothing of an offset.
            steps = np.diff(samples) * (valid[1:] & valid[:-1])
            spectrum = np.fft.rfft(steps) * to_velocity(response, recorded_hz, length, RATE_HZ)
            swing = np.abs(np.fft.irfft(spectrum * _from_velocity_steps(length)))
            peak = signal.start + int(swing[signal].argmax())
            if not swing[peak] > _LEAST_RISE * swing[noise].max():
                found.append("no larger than what came before")
                continue
            size, time_ns = float(swing[peak]), part.span.time_ns(first + peak)
            magnitude = local_magnitude(size, distance_km)
            found.append(Reading(part.span.trace_ids[row], time_ns, size, magnitude, row == 0))
    return found


def _from_velocity_steps(length: int) -> np.ndarray:
    s = 2j * np.pi * np.fft.rfftfreq(length, 1 / RATE_HZ)[1:]
    natural, corner = 2 * np.pi / _PERIOD_S, 2 * np.pi * _HIGH_PASS_HZ
    wood_anderson = s / (s**2 + 2 * _DAMPING * natural * s + natural**2)
    high_pass = s**2 / (s**2 + np.sqrt(2) * corner * s + corner**2)
    return np.append(0, wood_anderson * high_pass / (1 - np.exp(-s / RATE_HZ)))


def _is_clipped(samples: np.ndarray) -> bool:
    """At the end of a 24-bit range, which a digitiser's filter overshoots, or flat-topped."""
    low, high = samples.min(), samples.max()
    if 0.9 * _FULL_SCALE < max(high, -low) < 2 * _FULL_SCALE:
        return True
    if high - low < 200 and (samples == samples.round()).all():
        return False
    near = np.minimum(high - samples, samples - low) <= 1e-3 * (high - low)
    return bool(np.count_nonzero(near[2:] & near[1:-1] & near[:-2]) >= 3)
