"""The default model: artifact features, and a committee of networks that names the kind."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from seisjax.errors import InputError
from seisjax.io.stores.models import StoredModel
from seisjax.learn import partial_labels
from seisjax.signal.artifact_features import ARTIFACT_FEATURES_VERSION, artifact_features
from seisjax.signal.batches import map_rows
from seisjax.tasks.screen.kinds import KINDS, VALID_KINDS, allowed_kinds, is_valid
from seisjax.tasks.screen.pieces import Piece, features_of

MAX_PIECE_SAMPLES = 2**14
_HIDDEN = (96, 48)
_NETWORK = partial_labels.Classifier(_HIDDEN, len(KINDS))
_MAX_DEVIATIONS = 5.0


@dataclasses.dataclass(frozen=True)
class DefaultModel:
    mean: Float[np.ndarray, " feature"]
    spread: Float[np.ndarray, " feature"]
    params: Any
    before_s: float = 10.0
    after_s: float = 30.0

    max_piece_samples: ClassVar[int] = MAX_PIECE_SAMPLES
    pair_features: ClassVar[tuple[str, ...]] = ()

    @staticmethod
    def features(pieces: Iterable[Piece]) -> Float[np.ndarray, "piece feature"]:
        # One padded length, as this kernel takes seconds to compile.
        return features_of(pieces, artifact_features, MAX_PIECE_SAMPLES)

    def scaled(self, features: np.ndarray) -> np.ndarray:
        return np.clip((features - self.mean) / self.spread, -_MAX_DEVIATIONS, _MAX_DEVIATIONS)

    def probabilities(self, features: np.ndarray) -> Float[np.ndarray, "piece kind"]:
        predict = functools.partial(partial_labels.probabilities, _NETWORK, self.params)
        return map_rows(predict, self.scaled(features).astype(np.float32), batch_size=256)

    def judge(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each piece: the chance of no artifact, of a signal, and the likeliest artifact."""
        chances, split = self.probabilities(features), len(VALID_KINDS)
        artifact = np.array(KINDS[split:])[chances[:, split:].argmax(1)]
        return np.minimum(chances[:, :split].sum(1), 1), chances[:, 0], artifact

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        settings = {
            "recipe": "default",
            "features_version": ARTIFACT_FEATURES_VERSION,
            "kinds": KINDS,
            "hidden": _HIDDEN,
            "before_s": self.before_s,
            "after_s": self.after_s,
        }
        return settings, {"mean": self.mean, "spread": self.spread, "network": self.params}

    @classmethod
    def from_stored(cls, stored: StoredModel) -> "DefaultModel":
        settings, arrays = stored.settings, stored.arrays
        layout = settings["features_version"], tuple(settings["kinds"]), tuple(settings["hidden"])
        if layout != (ARTIFACT_FEATURES_VERSION, KINDS, _HIDDEN):
            raise InputError(f"{stored.folder} was trained by another version; train it again")
        window = settings["before_s"], settings["after_s"]
        return cls(arrays["mean"], arrays["spread"], arrays["network"], *window)


class Examples(NamedTuple):
    """`source` is the labelled piece that each came from; `role` indexes `ROLES`."""

    features: Float[np.ndarray, "example feature"]
    allowed: Bool[np.ndarray, "example kind"]
    source: Int[np.ndarray, " example"]
    role: Int[np.ndarray, " example"]


ROLES = ("as labelled", "real variant", "simulated fault")


def make_examples(labelled: Iterable[tuple[Piece, str, int]], seed: int) -> Examples:
    """From each (piece, meaning, count): the piece, `count` variants, and for a valid piece
    `count` more with a simulated fault."""
    from seisjax.augment import artifacts as variants

    rows = []

    def pieces() -> Iterator[Piece]:
        for source, (piece, meaning, count) in enumerate(labelled):
            rng = np.random.default_rng([seed, source])
            made = [(piece.samples, meaning, 0)]
            for _ in range(count):
                made.append((*variants.real_variant(piece.samples, meaning, rng), 1))
                if is_valid(meaning):
                    made.append((*variants.faulted_variant(piece.samples, rng), 2))
            for samples, kind, role in made:
                rows.append((allowed_kinds(kind), source, role))
                excess = max(len(samples) - MAX_PIECE_SAMPLES, 0)
                start = min(max(int(np.abs(samples).argmax()) - MAX_PIECE_SAMPLES // 2, 0), excess)
                yield Piece(samples[start : start + MAX_PIECE_SAMPLES], piece.rate_hz)

    features = DefaultModel.features(pieces())
    return Examples(features, *map(np.array, zip(*rows, strict=True)))


def fit_default(
    examples: Examples,
    source_weights: Float[np.ndarray, " source"],
    *,
    seed: int = 0,
    members: int = 4,
    steps: int = 1500,
    simulated_share: float = 0.35,
    init: DefaultModel | None = None,
) -> DefaultModel:
    """Draws valid and artifact examples equally often. A source of weight 0 is never seen.

    `simulated_share` is the share of simulated faults among the artifacts drawn.
    """
    valid = np.asarray(examples.allowed[:, : len(VALID_KINDS)].any(1))
    simulated = examples.role == 2
    weights = np.zeros(len(valid))
    for group, share in (
        (valid, 1.0),
        (~valid & ~simulated, 1 - simulated_share),
        (simulated, simulated_share),
    ):
        for role, part in ((examples.role == 0, 0.3), (examples.role != 0, 0.7)):
            sources = examples.source[group & role]
            raw = source_weights[sources] / np.bincount(sources, minlength=1)[sources]
            part = 1.0 if group is simulated else part
            weights[group & role] = share * part * raw / (raw.sum() or 1.0)
    init_key, train_key = jax.random.split(jax.random.key(seed))
    if init is None:
        mean = np.average(examples.features, 0, weights)
        spread = np.sqrt(np.average((examples.features - mean) ** 2, 0, weights)) + 1e-3
        params = partial_labels.init(_NETWORK, init_key, len(mean), members)
        model = DefaultModel(mean.astype(np.float32), spread.astype(np.float32), params)
    else:
        model = init
    params = partial_labels.train(
        _NETWORK,
        model.params,
        train_key,
        model.scaled(examples.features),
        examples.allowed,
        np.where(valid[:, None], allowed_kinds("good"), allowed_kinds("bad")),
        weights.astype(np.float32),
        steps=steps,
        learning_rate=4e-3 if init is None else 5e-4,
    )
    return dataclasses.replace(model, params=jax.tree.map(np.asarray, params))
