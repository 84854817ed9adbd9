"""The unit of training: a few tens of seconds of motion around one labelled event."""

import dataclasses

import numpy as np
from jaxtyping import Float

from seisjax.augment.noise import rms  # noqa: F401

RATE_HZ = 100.0
PHASES = ("P", "S")


@dataclasses.dataclass(frozen=True)
class Example:
    """High-passed motion at 100 Hz (Z, then two horizontals; zeros if not recorded).

    Attributes:
        motion: The samples, without gaps.
        arrivals: A row for each event with the P and the S time, in samples; NaN
            where not picked. The first row is the event that the example was cut for.
        station: Examples of a much-recorded station are drawn less often.
    """

    motion: Float[np.ndarray, "3 samples"]
    arrivals: Float[np.ndarray, "events 2"]
    station: str = ""

    @property
    def onset(self) -> int:
        """The sample of the main event's first picked arrival."""
        return round(float(np.nanmin(self.arrivals[0])))
