"""What the page needs from a job: its items, their plots and the model's predictions."""

from typing import NamedTuple, Protocol

import numpy as np

from seisjax.io.stores.label_store import Item


class Panel(NamedTuple):
    """One plot. `samples` is NaN in gaps; `marks_s` are times to draw a line at."""

    title: str
    samples: np.ndarray
    interval_s: float
    start_s: float = 0.0
    marks_s: tuple[float, ...] = ()


class View(NamedTuple):
    title: str
    details: str
    time_axis: str
    panels: list[Panel]
    prediction: str


class Candidates(Protocol):
    kind: str
    items: list[Item]

    def margins(self) -> np.ndarray:
        """For each item, how far its score is from the threshold."""

    def view(self, index: int) -> View: ...
