"""The default model: artifact features, and a committee of networks that names the kind."""

import dataclasses
import functools
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from jaxtyping import Float

from seisjax.errors import InputError
from seisjax.io.stores.models import StoredModel
from seisjax.learn.ensemble import Design, Ensemble, probabilities
from seisjax.signal.artifact_features import ARTIFACT_FEATURES_VERSION, artifact_features
from seisjax.signal.batches import map_rows
from seisjax.signal.segment_batches import Piece, features_of
from seisjax.tasks.screen.kinds import KINDS, TRANSIENT, VALID_KINDS

MAX_PIECE_SAMPLES = 2**14
DESIGN, HIDDEN = Design("silu"), (96, 48)


@dataclasses.dataclass(frozen=True)
class DefaultModel:
    """`slow_motion` is the chance that what looks like a transient is ground motion."""

    ensemble: Ensemble
    before_s: float = 10.0
    after_s: float = 30.0
    slow_motion: float = 0.0

    max_piece_samples: ClassVar[int] = MAX_PIECE_SAMPLES
    pair_features: ClassVar[tuple[str, ...]] = ()

    @staticmethod
    def features(pieces: Iterable[Piece]) -> Float[np.ndarray, "piece feature"]:
        # One padded length, as this kernel takes seconds to compile.
        return features_of(pieces, artifact_features, MAX_PIECE_SAMPLES)

    def judge(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each piece: the chance of no artifact, of a signal, and the likeliest artifact."""
        predict, split = functools.partial(probabilities, self.ensemble), len(VALID_KINDS)
        chances = map_rows(predict, features.astype(np.float32), batch_size=256)
        moved = self.slow_motion * chances[:, KINDS.index(TRANSIENT)]
        chances[:, 0] += moved
        chances[:, KINDS.index(TRANSIENT)] -= moved
        artifact = np.array(KINDS[split:])[chances[:, split:].argmax(1)]
        return np.minimum(chances[:, :split].sum(1), 1), chances[:, 0], artifact

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        settings = {
            "recipe": "default",
            "features_version": ARTIFACT_FEATURES_VERSION,
            "kinds": KINDS,
            "hidden": HIDDEN,
            "before_s": self.before_s,
            "after_s": self.after_s,
        }
        scaling = {"mean": self.ensemble.centre, "spread": self.ensemble.scale}
        return settings, scaling | {"network": {"params": self.ensemble.members}}

    @classmethod
    def from_stored(cls, stored: StoredModel) -> "DefaultModel":
        settings, arrays = stored.settings, stored.arrays
        layout = settings["features_version"], tuple(settings["kinds"]), tuple(settings["hidden"])
        if layout != (ARTIFACT_FEATURES_VERSION, KINDS, HIDDEN):
            raise InputError(f"{stored.folder} was trained by another version; train it again")
        ensemble = Ensemble(DESIGN, arrays["network"]["params"], arrays["mean"], arrays["spread"])
        return cls(ensemble, settings["before_s"], settings["after_s"])
