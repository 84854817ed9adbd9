"""Trains the default model on labelled pieces, other cuts of them, and simulated faults."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from seisjax.augment.hard_variants import hard_valid_variant, slowed, weakly_faulted
from seisjax.augment.noise import Rng, Samples
from seisjax.augment.variants import faulted_variant, real_variant
from seisjax.learn.ensemble_training import Recipe, fit, partial_label_loss
from seisjax.signal.segment_batches import Piece
from seisjax.tasks.screen.default import DESIGN, HIDDEN, MAX_PIECE_SAMPLES, DefaultModel
from seisjax.tasks.screen.kinds import KINDS, VALID_KINDS, allowed_kinds, is_valid

_RECIPE = Recipe(DESIGN, partial_label_loss, HIDDEN, warm_up=0.1, input_noise=0.4, least_scale=1e-3)
_HARD_SHARE, _WEAK_SHARE = 0.4, 0.5
# Only large earthquakes are recorded at lower rates, and they come at higher ones too.
_SLOW_RATE_HZ = 10.0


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
    rows = []

    def pieces() -> Iterator[Piece]:
        for source, (piece, meaning, count) in enumerate(labelled):
            rng = np.random.default_rng([seed, source])
            made = [(piece.samples, meaning, 0)]
            for _ in range(count):
                samples, kind = _variant(piece, meaning, rng)
                made.append((samples, kind, 1))
                # The fault goes on the variant, so that only the fault tells the two apart.
                if is_valid(meaning) and rng.random() < _WEAK_SHARE:
                    made.append((*weakly_faulted(samples, rng), 2))
                elif is_valid(meaning):
                    made.append((*faulted_variant(samples, rng), 2))
            for samples, kind, role in made:
                rows.append((allowed_kinds(kind), source, role))
                excess = max(len(samples) - MAX_PIECE_SAMPLES, 0)
                start = min(max(int(np.abs(samples).argmax()) - MAX_PIECE_SAMPLES // 2, 0), excess)
                yield Piece(samples[start : start + MAX_PIECE_SAMPLES], piece.rate_hz)

    features = DefaultModel.features(pieces())
    return Examples(features, *map(np.array, zip(*rows, strict=True)))


def _variant(piece: Piece, meaning: str, rng: Rng) -> tuple[Samples, str]:
    samples, draw = piece.samples - np.median(piece.samples), rng.random()
    if is_valid(meaning) and piece.rate_hz < _SLOW_RATE_HZ and draw < 0.85:
        return slowed(samples, meaning, rng)
    if is_valid(meaning) and draw < _HARD_SHARE:
        return hard_valid_variant(samples, meaning, rng)
    return real_variant(samples, meaning, rng)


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
    recipe = dataclasses.replace(_RECIPE, members=members, learning_rate=5e-4 if init else 4e-3)
    related = np.where(valid[:, None], allowed_kinds("good"), allowed_kinds("bad"))
    features = init.known(examples.features) if init else examples.features
    data, start = (features, (examples.allowed, related), weights), init.ensemble if init else None
    ensemble = fit(recipe, *data, outputs=len(KINDS), steps=steps, seed=seed, start=start)
    return dataclasses.replace(init, ensemble=ensemble) if init else DefaultModel(ensemble)
