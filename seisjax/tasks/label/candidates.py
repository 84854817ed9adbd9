"""What the page needs from a job: its items, their plots and the model's predictions."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from seisjax.io.stores.label_store import Item
from seisjax.io.waveforms.segments import Segment


class Panel(NamedTuple):
    """One plot. `samples` is NaN in gaps; `marks_s` are times to draw a line at."""

    title: str
    samples: np.ndarray
    interval_s: float
    start_s: float = 0.0
    marks_s: tuple[float, ...] = ()


class View(NamedTuple):
    """For picking, `raw_panels` can take the panels' place, and `suggestions` are phase, time."""

    title: str
    details: str
    time_axis: str
    panels: list[Panel]
    prediction: str
    raw_panels: Sequence[Panel] = ()
    suggestions: Sequence[tuple[str, float]] = ()


class Candidates(Protocol):
    kind: str
    items: list[Item]

    def margins(self) -> np.ndarray:
        """For each item, how far its score is from the threshold."""

    def view(self, index: int) -> View: ...


class Preview(Protocol):
    """What `screen` or `classify` says of segments, from the `preview_` function of its api."""

    @property
    def window_s(self) -> tuple[float, float]:
        """The seconds that the model wants before and after a time."""

    @property
    def labels(self) -> Sequence[str]:
        """What it can call a segment, apart from good and bad."""

    def margins(self, segments: Sequence[Segment]) -> np.ndarray: ...

    def describe(self, segment: Segment) -> str: ...
