"""What the labelling page needs of `select`."""

from collections.abc import Callable
from typing import Any

from seisjax.engine.parallel import Columns
from seisjax.engine.windows import Windows
from seisjax.io.events.data import EventData
from seisjax.tasks.select.decision import select_event
from seisjax.tasks.select.model import chosen_classes, load_scorers


class Preview:
    def __init__(self, options: Any) -> None:
        self._scorers = load_scorers(options.model, chosen_classes(options))

    def judge(self, data: EventData, on_windows: Callable[[Windows], None]) -> Columns:
        """The event's rows. `on_windows` sees the waveforms behind them."""
        return select_event(data, self._scorers, on_windows=on_windows)
