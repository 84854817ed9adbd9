"""Which windows an inversion is offered, by `select`'s scores, and with what weights."""

import collections
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seisjax.engine.windows import Windows, event_windows
from seisjax.errors import InputError
from seisjax.io.events.data import EventData
from seisjax.io.stores.outputs import PathLike
from seisjax.signal.arrivals import KM_PER_DEGREE
from seisjax.signal.wave_classes import WaveClass
from seisjax.tasks.invert.choices import Choices
from seisjax.tasks.invert.window_sets import obstacles
from seisjax.tasks.select.api import window_judge

NO_SELECTION = "none"
# A peak this many times the noise is about as much signal as noise, over a whole window.
_HALF_WEIGHT_SNR = 5.0


@dataclasses.dataclass(frozen=True)
class Selection:
    """How windows are chosen. ``model`` is that of ``select``, scorers by class, or "none".

    By default regional windows are weighted by score and signal-to-noise ratio, and others are not.
    ``trace_ids`` limits the windows to those of a list, such as an analyst's.
    """

    model: PathLike | Mapping[str, Any] = "default"
    threshold: float | Mapping[str, float] | None = None
    amplitude_stage: bool = True
    use_weights: bool | None = None
    trace_ids: frozenset[str] | None = None

    def digest(self) -> str:
        return NO_SELECTION if self.model == NO_SELECTION else window_judge(self.model).digest()

    def windows(self, data: EventData, classes: Sequence[WaveClass]) -> dict[str, Windows]:
        if self.model == NO_SELECTION:
            return event_windows(data, classes)
        return window_judge(self.model, self.threshold).cut(data, classes)

    def cut(
        self, data: EventData, wave_class: WaveClass, choices: Choices
    ) -> tuple[Windows, pd.DataFrame]:
        """One class's windows, and the verdicts on them."""
        windows = self.windows(data, [wave_class])[wave_class.name]
        return windows, self.judge(windows, choices)

    def judge(self, windows: Windows, choices: Choices) -> pd.DataFrame:
        """The first columns of `traces.csv`."""
        count, name = len(windows), windows.wave_class.name
        reason, score, weight = obstacles(windows), np.full(count, np.nan), np.ones(count)
        if self.model != NO_SELECTION:
            judge = window_judge(self.model, self.threshold)
            verdict = judge.verdicts(windows, amplitude_stage=self.amplitude_stage)
            reason, score = np.where(reason == "", verdict["reason"], reason), verdict["score"]
            if self.use_weights or (self.use_weights is None and name == "regional"):
                weight = verdict["weight"]
                if name == "regional":
                    weight = weight * np.nan_to_num(
                        1 / (1 + (_HALF_WEIGHT_SNR / verdict["snr"]) ** 2), nan=1
                    )
        if self.trace_ids is not None:
            reason[(reason == "") & ~np.isin(windows.trace_id, list(self.trace_ids))] = "not listed"
        is_outside = ~choices.allows(KM_PER_DEGREE * windows.distance_deg)
        reason[(reason == "") & is_outside] = "outside the distances asked for"
        return pd.DataFrame(
            {
                "trace_id": windows.trace_id,
                "wave_class": name,
                "distance_deg": windows.distance_deg,
                "azimuth_deg": windows.azimuth_deg,
                "score": score,
                "accepted": reason == "",
                "used": False,
                "reason": reason,
                "weight": np.where(reason == "", np.maximum(weight, 1e-3), 0.0),
            }
        )


def explained(error: InputError, reasons: Iterable[str]) -> InputError:
    """A refusal, with the commonest reasons for leaving windows out."""
    causes = collections.Counter(r.split(":")[0].split(" (")[0] for r in reasons if r)
    counts = ", ".join(f"{cause} ({count})" for cause, count in causes.most_common(2))
    return InputError(f"{error}. Windows left out: {counts}" if counts else str(error))
