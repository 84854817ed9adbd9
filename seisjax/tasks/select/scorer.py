"""What `select` asks of any way of scoring one wave class."""

import abc
import dataclasses
from typing import Any, ClassVar

import numpy as np
from jaxtyping import Float

from seisjax.engine.windows import Windows
from seisjax.signal.wave_classes import WaveClass


@dataclasses.dataclass(frozen=True)
class Verdict:
    """Higher scores are better. The rest is given by scorers that can tell."""

    score: Float[np.ndarray, " n"]
    spread: Float[np.ndarray, " n"] | None = None
    fault: np.ndarray | None = None
    fault_time_s: Float[np.ndarray, " n"] | None = None


@dataclasses.dataclass(frozen=True)
class Scorer(abc.ABC):
    """`arrays` holds what was learned, as stored in the model's folder.

    An `optional` class was not asked for by name, and has rows only where it fits.
    """

    wave_class: WaveClass
    threshold: float
    arrays: dict[str, Any] = dataclasses.field(default_factory=dict)
    optional: bool = False

    needs_evidence: ClassVar[bool] = False
    gives_probability: ClassVar[bool] = False
    # Why a low score is low, if the verdict names no fault.
    complaint: ClassVar[str]

    @abc.abstractmethod
    def inputs(self, windows: Windows) -> Float[np.ndarray, "n inputs"]:
        """A few numbers for each usable window, found from that window alone."""

    def in_context(self, inputs: Float[np.ndarray, "n inputs"]) -> Float[np.ndarray, "n features"]:
        """Takes all of one event's inputs together."""
        return inputs

    @abc.abstractmethod
    def judge(self, features: Float[np.ndarray, "n features"]) -> Verdict:
        """Scores each row by itself."""
