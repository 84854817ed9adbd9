"""The default model: artifact features, and a committee of networks that names the kind."""

import dataclasses
import functools
from collections.abc import Iterable
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from seisjax.errors import InputError
from seisjax.io.stores.models import StoredModel
from seisjax.learn.ensemble import Design, Ensemble, probabilities
from seisjax.signal.artifact_features import artifact_features
from seisjax.signal.batches import map_rows
from seisjax.signal.scale_features import scale_features
from seisjax.signal.segment_batches import Piece, features_of
from seisjax.signal.segment_features import SegmentBatch
from seisjax.tasks.screen.kinds import KINDS, VALID_KINDS

MAX_PIECE_SAMPLES = 2**14
DESIGN, HIDDEN = Design("silu"), (96, 48)
# Each version adds columns after those of the last, so an older model reads the first ones.
FEATURES_VERSION = 2


@dataclasses.dataclass(frozen=True)
class DefaultModel:
    ensemble: Ensemble
    before_s: float = 10.0
    after_s: float = 30.0
    features_version: int = FEATURES_VERSION

    max_piece_samples: ClassVar[int] = MAX_PIECE_SAMPLES
    pair_features: ClassVar[tuple[str, ...]] = ()

    @staticmethod
    def features(pieces: Iterable[Piece]) -> Float[np.ndarray, "piece feature"]:
        # Only two padded lengths, as these kernels take seconds to compile.
        return features_of(pieces, _all_features, MAX_PIECE_SAMPLES // 2)

    def known(self, features: np.ndarray) -> np.ndarray:
        """The columns that this model was trained on."""
        return features[:, : np.size(self.ensemble.centre)]

    def judge(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each piece: the chance of no artifact, of a signal, and the likeliest artifact."""
        predict, split = functools.partial(probabilities, self.ensemble), len(VALID_KINDS)
        chances = map_rows(predict, self.known(features).astype(np.float32), batch_size=256)
        artifact = np.array(KINDS[split:])[chances[:, split:].argmax(1)]
        return np.minimum(chances[:, :split].sum(1), 1), chances[:, 0], artifact

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        settings = {
            "recipe": "default",
            "features_version": self.features_version,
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
        version = settings["features_version"]
        layout = tuple(settings["kinds"]), tuple(settings["hidden"])
        if version not in range(1, FEATURES_VERSION + 1) or layout != (KINDS, HIDDEN):
            raise InputError(f"{stored.folder} was trained by another version; train it again")
        ensemble = Ensemble(DESIGN, arrays["network"]["params"], arrays["mean"], arrays["spread"])
        return cls(ensemble, settings["before_s"], settings["after_s"], version)


def _all_features(batch: SegmentBatch) -> Float[Array, "batch feature"]:
    return jnp.hstack([artifact_features(batch), scale_features(batch)])
