"""The windows of one wave class, one row a trace."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from seisjax.signal.wave_classes import WaveClass


@dataclasses.dataclass(frozen=True)
class Windows:
    """A row whose `reason` is not empty has no waveform. Times are seconds after the origin.

    Attributes:
        trace_id: NET.STA.LOC.CHA after rotation.
        sources: The ids of the channels that the trace was made from, as a tuple.
        direction: Up, north and east parts of the trace's direction; NaN if not known.
        first_arrival_s: The expected P time.
        window_s: The window's start and end; NaN where its phase does not arrive.
        first_sample_s: The time of `samples[:, 0]`, a multiple of the class's sample interval.
        samples: At `times_s`, in metres through the class's response; 0 if not valid.
        valid: Inside the window, and recorded.
        calibrated: The response is known, so the amplitude means something.
        signal_peak: The peak after the first arrival, of both horizontals if the class joins them.
        noise_rms: In the same band, before the wave arrives; NaN if that was not recorded.
        evidence: What the whole record shows: `signal.evidence` for a class cut `from_origin`,
            else `signal.profiles`. Empty unless asked for.
    """

    wave_class: WaveClass
    trace_id: np.ndarray
    sources: np.ndarray
    latitude: Float[np.ndarray, " n"]
    longitude: Float[np.ndarray, " n"]
    direction: Float[np.ndarray, "n 3"]
    distance_deg: Float[np.ndarray, " n"]
    azimuth_deg: Float[np.ndarray, " n"]
    back_azimuth_deg: Float[np.ndarray, " n"]
    depth_km: Float[np.ndarray, " n"]
    first_arrival_s: Float[np.ndarray, " n"]
    window_s: Float[np.ndarray, "n 2"]
    first_sample_s: Float[np.ndarray, " n"]
    samples: Float[np.ndarray, "n time"]
    valid: Bool[np.ndarray, "n time"]
    calibrated: Bool[np.ndarray, " n"]
    signal_peak: Float[np.ndarray, " n"]
    noise_rms: Float[np.ndarray, " n"]
    reason: np.ndarray
    notes: np.ndarray
    evidence: Float[np.ndarray, "n series blocks"]

    def __len__(self) -> int:
        return len(self.trace_id)

    @property
    def usable(self) -> Bool[np.ndarray, " n"]:
        return self.reason == ""

    @property
    def is_vertical(self) -> Bool[np.ndarray, " n"]:
        return abs(self.direction[:, 0]) > 0.9

    @property
    def chance_peak(self) -> Float[np.ndarray, " n"]:
        """The peak over the RMS that noise alone reaches in a window of this length and band."""
        _, low, high, _ = self.wave_class.corner_frequencies_hz
        length_s = self.window_s[:, 1] - np.maximum(self.window_s[:, 0], self.first_arrival_s)
        return np.sqrt(2 * np.log(2 + 2 * np.maximum(length_s, 0) * (high - low)))

    @property
    def times_s(self) -> Float[np.ndarray, "n time"]:
        steps = np.arange(self.samples.shape[1]) * self.wave_class.sample_interval_s
        return self.first_sample_s[:, None] + steps

    def take(self, rows: Any) -> "Windows":
        return Windows(self.wave_class, **{name: getattr(self, name)[rows] for name in _ARRAYS})

    @staticmethod
    def concatenate(parts: Sequence["Windows"]) -> "Windows":
        width = max(part.samples.shape[1] for part in parts)

        def column(part: Windows, name: str) -> np.ndarray:
            values = getattr(part, name)
            if name in ("samples", "valid") and values.shape[1] < width:
                return np.pad(values, ((0, 0), (0, width - values.shape[1])))
            return values

        joined = {name: np.concatenate([column(part, name) for part in parts]) for name in _ARRAYS}
        return Windows(parts[0].wave_class, **joined)


_ARRAYS = [field.name for field in dataclasses.fields(Windows)][1:]


def object_array(items: Sequence[Any]) -> np.ndarray:
    """One-dimensional even if the items are tuples."""
    return np.fromiter(items, object, len(items))
