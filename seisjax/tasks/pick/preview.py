"""What the labelling page needs of `pick`: the records, and the model's picks in them."""

from typing import NamedTuple

from seisjax.engine.channels import warn_of
from seisjax.engine.run import Run
from seisjax.errors import InputError
from seisjax.io.stores.outputs import PathLike
from seisjax.tasks.pick.model import load_picker
from seisjax.tasks.pick.picker import Picker
from seisjax.tasks.pick.scanning import Part, pick_columns, scan
from seisjax.tasks.pick.sources import Selection, surveys

_FAINTEST = 0.1


class Suggestion(NamedTuple):
    phase: str
    time_ns: int
    probability: float


class Preview:
    def __init__(self, model: PathLike) -> None:
        self._picker, self._eager = load_picker(model), load_picker(model, _FAINTEST)

    def records(self, run: Run) -> list[Part]:
        """Each unbroken stretch of each sensor."""
        found = list(surveys(run.options.source, Selection.of(run)))
        parts = [part for survey in found for part in survey.parts]
        unused: dict[str, list[str]] = {}
        for _, trace_id, reason in (each for survey in found for each in survey.skipped):
            unused.setdefault(reason, []).append(trace_id)
        if not parts:
            raise InputError(f"nothing to label ({next(iter(unused), 'no data')})")
        warn_of({f"not used: {reason}": names for reason, names in unused.items()}, " ")
        return parts

    def picks(self, part: Part) -> list[Suggestion]:
        return _picks(self._picker, part)

    def margin(self, part: Part) -> float:
        """How near the threshold the closest call is."""
        threshold = dict(zip("PS", self._picker.thresholds, strict=True))
        calls = (abs(chance - threshold[phase]) for phase, _, chance in _picks(self._eager, part))
        return min(calls, default=1.0)


def _picks(picker: Picker, part: Part) -> list[Suggestion]:
    blocks = (pick_columns(picker, part, scanned) for scanned in scan(picker, part))
    rows = (zip(each["phase"], each["time"], each["probability"], strict=True) for each in blocks)
    return [Suggestion(*row) for block in rows for row in block]
