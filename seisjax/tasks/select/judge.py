"""`select`'s decisions for another job, which wants the windows as well as the verdicts."""

import dataclasses
from collections.abc import Mapping, Sequence

from seisjax.engine.windows import Windows, event_windows
from seisjax.io.events.data import EventData
from seisjax.io.stores.outputs import PathLike
from seisjax.signal.wave_classes import WaveClass
from seisjax.tasks.select.decision import Columns, select_event, select_windows
from seisjax.tasks.select.model import Threshold, digest_of, scorer_for
from seisjax.tasks.select.scorer import Scorer


@dataclasses.dataclass(frozen=True)
class Judge:
    """``model`` is one that `select` takes, or scorers by class name."""

    model: PathLike | Mapping[str, Scorer]
    threshold: Threshold = None

    def digest(self) -> str:
        """Changes with the stored model. Raises ``InputError`` if there is none."""
        return "" if isinstance(self.model, Mapping) else digest_of(self.model)

    def cut(self, data: EventData, classes: Sequence[WaveClass]) -> dict[str, Windows]:
        """The windows as the model needs them."""
        scorers = self._scorers(classes).values()
        evidence = any(scorer.needs_evidence for scorer in scorers)
        return event_windows(data, [scorer.wave_class for scorer in scorers], evidence=evidence)

    def verdicts(self, windows: Windows, *, amplitude_stage: bool) -> Columns:
        """The columns of `traces.csv` for windows from ``cut``."""
        (scorer,) = self._scorers([windows.wave_class]).values()
        return select_windows(windows, scorer, amplitude_stage=amplitude_stage)

    def rows(
        self, data: EventData, classes: Sequence[WaveClass], *, amplitude_stage: bool
    ) -> Columns:
        """The same for all classes, without keeping their windows."""
        return select_event(data, self._scorers(classes), amplitude_stage=amplitude_stage)

    def _scorers(self, classes: Sequence[WaveClass]) -> dict[str, Scorer]:
        if isinstance(self.model, Mapping):
            named = [each for each in classes if each.name in self.model]
            return {c.name: dataclasses.replace(self.model[c.name], wave_class=c) for c in named}
        return {each.name: scorer_for(self.model, each, self.threshold) for each in classes}
