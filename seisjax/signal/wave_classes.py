"""A wave class is a window rule and a filter (Valentine & Woodhouse 2010, section 2)."""

import dataclasses
import difflib
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisjax.errors import UsageError
from seisjax.signal.arrivals import KM_PER_DEGREE, PHASES, travel_time_s

_MAX_WINDOW_SAMPLES = 2**16
_LATEST_PHASE_S = 5400.0
# From a phase's name, distances and a depth to its travel times.
TravelTimes = Callable[[str, ArrayLike, float], np.ndarray]


@dataclasses.dataclass(frozen=True)
class TimeRule:
    """Seconds after the origin: `offset_s` past a phase, past a wave of one speed, or on its own.

    `orbit` counts passages of a surface wave: 1 travels the distance, 2 the long way round, and
    3 the distance and a full circle. `phase` is any name that TauP knows.
    """

    offset_s: float = 0.0
    velocity_km_s: float | None = None
    orbit: int = 1
    phase: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.phase, str | None):
            raise UsageError(f"expected a phase's name, such as P or SKS, got {self.phase!r}")
        if self.velocity_km_s is not None and (self.phase or not self.velocity_km_s > 0):
            raise UsageError("velocity_km_s must be positive, and cannot go with a phase")
        if self.orbit < 1 or not math.isfinite(self.offset_s):
            raise UsageError("expected an orbit of 1 or more and a finite offset_s")

    def seconds(
        self, distance_deg: ArrayLike, depth_km: float, times: TravelTimes = travel_time_s
    ) -> np.ndarray:
        distance = np.asarray(distance_deg, float)
        if self.phase:
            return times(self.phase, distance, depth_km) + self.offset_s
        if self.velocity_km_s is None:
            return np.full_like(distance, self.offset_s)
        path_deg = 360 * (self.orbit // 2) + (distance if self.orbit % 2 else -distance)
        return path_deg * KM_PER_DEGREE / self.velocity_km_s + self.offset_s


@dataclasses.dataclass(frozen=True)
class Instrument:
    """The response that records are converted to: poles and zeros in rad/s, from displacement."""

    zeros: tuple[complex, ...] = ()
    poles: tuple[complex, ...] = ()
    gain: float = 1.0

    def evaluate(self, frequencies_hz: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * np.asarray(frequencies_hz)[..., None]
        zeros, poles = np.array(self.zeros), np.array(self.poles)
        return self.gain * np.prod(s - zeros, axis=-1) / np.prod(s - poles, axis=-1)


def _with_conjugates(*roots: complex) -> tuple[complex, ...]:
    return (*roots, *(root.conjugate() for root in roots))


INSTRUMENTS = {
    # The long-period Seismic Research Observatory system (McCowan & Lacoss 1978).
    "sro": Instrument(
        (-50, 0, 0, 0, 0, 0, *_with_conjugates(1.05j)),
        (-0.00942, -0.0251, -0.13, -0.282, -3.93, -6.02, -8.66, -35.2, -100)
        + _with_conjugates(-0.134 + 0.1j, -0.201 + 0.241j, -0.24 + 0.58j, -0.58 + 0.24j),
        16892.61226,
    ),
    "displacement": Instrument(),
    "velocity": Instrument((0,)),
    "acceleration": Instrument((0, 0)),
}


@dataclasses.dataclass(frozen=True)
class WaveClass:
    """
    Attributes:
        components: Letters among Z, N, E, R and T.
        from_origin: Cut as in the paper: every row on one grid that starts at the origin time,
            with P and S from a rough table. Otherwise each row starts at its own window.
        needed: The record must reach this far, if not to `end`.
        least_coverage: The share of the window, from its wave on, that must have been recorded.
        joint_horizontals: A horizontal other than R is judged by the whole horizontal motion,
            for waves that leave little on T.
        adaptive: Stands for a class whose band is chosen for each event.
    """

    name: str
    corner_frequencies_hz: tuple[float, float, float, float]
    end: TimeRule
    start: TimeRule = TimeRule()
    response: Instrument = INSTRUMENTS["sro"]
    components: str = "ZNE"
    distance_range_deg: tuple[float, float] = (0.0, 180.0)
    from_origin: bool = True
    needed: TimeRule | None = None
    least_coverage: float = 0.8
    joint_horizontals: bool = False
    adaptive: bool = False

    def __post_init__(self) -> None:
        corners = self.corner_frequencies_hz
        if not re.fullmatch(r"[a-z][a-z0-9_]*", self.name):
            raise UsageError(f"a wave class's name is lower-case letters and digits: {self.name!r}")
        if len(corners) != 4 or not 2e-4 <= corners[0] < corners[1] <= corners[2] < corners[3] <= 5:
            raise UsageError(f"expected four rising corners from 0.0002 to 5 Hz, got {corners}")
        if not re.fullmatch(r"(?!.*(.).*\1)[ZNERT]+", self.components):
            raise UsageError(f"expected components among Z, N, E, R and T, got {self.components!r}")
        near, far = self.distance_range_deg
        if not 0 <= near < far <= 180:
            raise UsageError(f"expected a distance range within 0 to 180 degrees, got {near, far}")
        if not 0 <= self.least_coverage <= 1:
            raise UsageError(f"expected a least_coverage from 0 to 1, got {self.least_coverage}")
        if not self.from_origin:
            return
        if others := {self.start.phase, self.end.phase} - {None, *PHASES}:
            raise UsageError(f"expected phase P or S on the origin's grid, got {others.pop()!r}")
        if not 0 < self.sample_count <= _MAX_WINDOW_SAMPLES:
            raise UsageError(
                f"wave class {self.name} needs {self.sample_count} samples from the origin to its "
                f"end; the limit is 1 to {_MAX_WINDOW_SAMPLES}"
            )

    @property
    def sample_interval_s(self) -> float:
        """A power of two that puts at least six samples in the shortest period."""
        return 2.0 ** math.floor(math.log2(1 / (6 * self.corner_frequencies_hz[3])))

    @property
    def longest_period_s(self) -> float:
        """Of the flat part of the band."""
        return 1 / self.corner_frequencies_hz[1]

    @property
    def latest_end_s(self) -> float:
        """A phase that the rough table lacks counts as a wave that takes an hour and a half."""
        if self.end.phase not in (None, *PHASES):
            return _LATEST_PHASE_S + self.end.offset_s
        return float(self.end.seconds(self.distance_range_deg, 0.0).max())

    @property
    def sample_count(self) -> int:
        return math.ceil(self.latest_end_s / self.sample_interval_s)

    @property
    def times_s(self) -> np.ndarray:
        """The grid of a class that is cut `from_origin`."""
        return np.arange(self.sample_count) * self.sample_interval_s

    def window_s(self, distance_deg: ArrayLike, depth_km: float) -> tuple[np.ndarray, np.ndarray]:
        start = np.maximum(self.start.seconds(distance_deg, depth_km), 0.0)
        return start, self.end.seconds(distance_deg, depth_km)

    def filter_values(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """What the spectrum of ground displacement is multiplied by."""
        band = cosine_band(frequencies_hz, self.corner_frequencies_hz)
        return band * self.response.evaluate(frequencies_hz)

    def to_config(self) -> dict[str, Any]:
        config = dataclasses.asdict(self)
        for field in dataclasses.fields(self)[5:]:
            if config[field.name] == field.default:
                del config[field.name]
        for roots in ("zeros", "poles"):
            config["response"][roots] = [[r.real, r.imag] for r in config["response"][roots]]
        named = [name for name, known in INSTRUMENTS.items() if known == self.response]
        return config | {"response": named[0]} if named else config


def cosine_band(frequencies_hz: np.ndarray, corners_hz: tuple[float, ...]) -> np.ndarray:
    return np.sin(np.pi / 2 * np.interp(frequencies_hz, corners_hz, (0, 1, 1, 0))) ** 2


def wave_class_from_config(config: Mapping[str, Any]) -> WaveClass:
    """The inverse of `WaveClass.to_config`. A misspelt key or a wrong value is a UsageError."""
    try:
        fields = _known_fields(WaveClass, config)
        fields["corner_frequencies_hz"] = tuple(map(float, fields["corner_frequencies_hz"]))
        if "distance_range_deg" in fields:
            fields["distance_range_deg"] = tuple(map(float, fields["distance_range_deg"]))
        if "components" in fields:
            fields["components"] = component_letters(fields["components"])
        for rule in fields.keys() & {"start", "end", "needed"}:
            fields[rule] = TimeRule(**_known_fields(TimeRule, fields[rule]))
        if "response" in fields:
            fields["response"] = _instrument(fields["response"])
        return WaveClass(**fields)
    except UsageError:
        raise
    except KeyError as error:
        raise UsageError(f"a wave class needs {error}") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise UsageError(f"not a valid wave class: {error}") from None


def component_letters(given: Any) -> str:
    """From `zrt`, `Z,R,T` or a list of letters."""
    return re.sub(r"[ ,]", "", "".join(given)).upper()


def _instrument(config: str | Mapping[str, Any]) -> Instrument:
    if isinstance(config, str):
        if config not in INSTRUMENTS:
            raise UsageError(f"expected a response among {', '.join(INSTRUMENTS)}, got {config!r}")
        return INSTRUMENTS[config]
    fields = _known_fields(Instrument, config)
    for roots in fields.keys() & {"zeros", "poles"}:
        fields[roots] = tuple(complex(*np.atleast_1d(root)) for root in fields[roots])
    return Instrument(**fields)


def _known_fields(spec: type, config: Mapping[str, Any]) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(spec)]
    for key in config:
        if key not in names:
            close = difflib.get_close_matches(key, names, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"Expected {', '.join(names)}."
            raise UsageError(f"unknown key {key!r} in a wave class. {hint}")
    return dict(config.items())


_MANTLE_BAND_HZ = (0.001, 0.002, 0.0067, 0.0074)
BODY = WaveClass("body", (0.001, 0.002, 0.0167, 0.0185), TimeRule(-300.0, 4.0))
MANTLE = WaveClass("mantle", _MANTLE_BAND_HZ, TimeRule(1800.0, 4.0, orbit=3))
# Valentine & Trampert 2012: 512 samples at 16 s.
SURFACE = WaveClass("surface", _MANTLE_BAND_HZ, TimeRule(8192.0))
WAVE_CLASSES = {wave_class.name: wave_class for wave_class in (BODY, MANTLE, SURFACE)}
