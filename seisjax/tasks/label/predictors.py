"""What a model says about segments: the screening model, or a classifier for `--classes`."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from seisjax.engine.run import Run
from seisjax.io.stores.outputs import PathLike
from seisjax.io.waveforms.segments import Segment
from seisjax.tasks.classify.model import Classifier, load_classifier
from seisjax.tasks.classify.records import Record, prepare, without_fill
from seisjax.tasks.screen import model as scoring
from seisjax.tasks.screen.run import score_in_parallel


@dataclasses.dataclass(frozen=True)
class ScreenPredictor:
    model: PathLike

    @property
    def window_s(self) -> tuple[float, float]:
        loaded = scoring.load_screening_model(self.model)
        return loaded.before_s, loaded.after_s

    def margins(self, segments: Sequence[Segment]) -> np.ndarray:
        with Run("screening") as run:
            return abs(score_in_parallel(run, segments, self.model)[0].score - scoring.THRESHOLD)

    def describe(self, segment: Segment) -> str:
        scores = scoring.score_data(scoring.load_screening_model(self.model), [segment.read()])
        score, accepted, reason, kind = (column[0] for column in scoring.verdicts(scores).values())
        if np.isnan(score):
            return f"none ({reason})"
        return f"{'good' if accepted else 'bad'}{f', {kind}' if kind else ''} (score {score:.2f})"


@dataclasses.dataclass(frozen=True)
class ClassPredictor:
    classifier: Classifier

    @property
    def window_s(self) -> tuple[float, float]:
        return self.classifier.layout.before_s, self.classifier.layout.after_s

    def margins(self, segments: Sequence[Segment]) -> np.ndarray:
        """How far the likeliest class leads the next."""
        ranked = np.sort(self._probabilities(segments), 1)
        return ranked[:, -1] - ranked[:, -2]

    def describe(self, segment: Segment) -> str:
        [chances] = self._probabilities([segment])
        if np.isnan(chances).any():
            return "none (this segment cannot be classified)"
        likeliest = np.argsort(-chances)[:2]
        return ", ".join(f"{self.classifier.classes[n]} {chances[n]:.2f}" for n in likeliest)

    def _probabilities(self, segments: Sequence[Segment]) -> np.ndarray:
        usable = []

        def records() -> Iterator[Record]:
            for row, segment in enumerate(segments):
                if not isinstance(record := prepare(without_fill(segment)), str):
                    usable.append(row)
                    yield record

        found = self.classifier.probabilities(self.classifier.layout.inputs(records()))
        chances = np.full((len(segments), len(self.classifier.classes)), np.nan)
        chances[usable] = found
        return chances


Predictor = ScreenPredictor | ClassPredictor


def load_predictor(model: PathLike, for_classes: bool) -> Predictor:
    return ClassPredictor(load_classifier(model)) if for_classes else ScreenPredictor(model)
