"""Addair's model: his features, on a log scale and then in [-1, 1], into a Gaussian SVM."""

import dataclasses
import functools
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from jaxtyping import Array, Float

from seisjax.io.stores.models import StoredModel
from seisjax.learn.svm import Svm, decision_values
from seisjax.signal.batches import map_rows
from seisjax.signal.segment_batches import Piece, features_of
from seisjax.signal.segment_features import SegmentBatch, addair_features


def logistic(values: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(values / 2)


class Scaling(NamedTuple):
    """`floor` keeps zeros finite under the logarithm. Where it is 0 no logarithm is taken."""

    floor: Float[np.ndarray, " feature"]
    centre: Float[np.ndarray, " feature"]
    gain: Float[np.ndarray, " feature"]

    @classmethod
    def fit(cls, features: np.ndarray, log_scale: bool) -> "Scaling":
        """A feature that is constant in training is ignored, as in LIBSVM's svm-scale."""
        floors = [np.quantile(c[c > 0], 0.01) if c.max() > 0 else 1.0 for c in features.T]
        floor = np.array(floors, float) * log_scale
        values = cls(floor, np.zeros(1), np.ones(1)).apply(features)
        low, high = values.min(0), values.max(0)
        gain = np.divide(2, high - low, np.zeros(len(low)), where=high > low)
        return cls(floor, (low + high) / 2, gain)

    def apply(self, features: np.ndarray) -> np.ndarray:
        logged = np.log10(features + self.floor, features.astype(float), where=self.floor > 0)
        return (logged - self.centre) * self.gain


@dataclasses.dataclass(frozen=True)
class PaperModel:
    """`pair_features` are those of AVG_DELTA and SHIFT that follow the 13 from the waveform."""

    scaling: Scaling
    svm: Svm
    penalty: float
    pair_features: tuple[str, ...] = ()
    before_s: float = 49.0
    after_s: float = 50.0

    max_piece_samples: ClassVar[int] = 2**17

    @staticmethod
    def features(pieces: Iterable[Piece]) -> Float[np.ndarray, "piece feature"]:
        def kernel(batch: SegmentBatch) -> Float[Array, "batch feature"]:
            filtered = bool(batch.low_corner_hz.any() or batch.high_corner_hz.any())
            return addair_features(batch, filtered=filtered)

        return features_of(pieces, kernel, 1024)

    def decision_values(self, features: np.ndarray) -> Float[np.ndarray, " piece"]:
        scaled = self.scaling.apply(features).astype(np.float32)
        return map_rows(functools.partial(decision_values, self.svm), scaled, batch_size=1024)

    def judge(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As `DefaultModel.judge`. The score is the logistic function of the decision value."""
        score = logistic(self.decision_values(features))
        return score, np.full(len(score), np.nan), np.full(len(score), "artifact")

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        settings = {
            "recipe": "paper",
            "penalty": self.penalty,
            "pair_features": self.pair_features,
            "before_s": self.before_s,
            "after_s": self.after_s,
        }
        return settings, {"scaling": self.scaling._asdict(), "svm": self.svm._asdict()}

    @classmethod
    def from_stored(cls, stored: StoredModel) -> "PaperModel":
        settings, arrays = stored.settings, stored.arrays
        return cls(
            Scaling(**arrays["scaling"]),
            Svm(**arrays["svm"]),
            settings["penalty"],
            tuple(settings["pair_features"]),
            settings["before_s"],
            settings["after_s"],
        )
