"""Scores segments with either recipe. A segment is as good as its worst piece."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from seisjax.errors import InputError
from seisjax.io.stores.models import load_model, model_digest, model_folder
from seisjax.io.stores.outputs import PathLike
from seisjax.io.waveforms.segments import Segment, SegmentData
from seisjax.signal.segment_batches import Band, Piece
from seisjax.tasks.screen.default import DefaultModel
from seisjax.tasks.screen.paper import PaperModel
from seisjax.tasks.screen.pieces import DEAD, is_constant, split

Model = DefaultModel | PaperModel
NO_BAND: Band = (0.0, 0.0)
THRESHOLD = 0.5


class Scores(NamedTuple):
    """One row a segment. `problem` says why `score` is NaN; `artifact` is the likeliest kind."""

    score: Float[np.ndarray, " segment"]
    signal: Float[np.ndarray, " segment"]
    artifact: np.ndarray
    problem: np.ndarray


class Described(NamedTuple):
    """The features of the pieces that vary, each piece's segment, and what else was found."""

    features: Float[np.ndarray, "piece feature"]
    owner: np.ndarray
    problem: list[str]


def load_screening_model(model: PathLike) -> Model:
    try:
        digest = model_digest("screen", model)
    except OSError:
        digest = ""
    return _load(model if isinstance(model, str) else Path(model), digest)


@functools.lru_cache(maxsize=4)
def _load(model: PathLike, _digest: str) -> Model:
    stored = load_model("screen", model)
    recipes: dict[str, Callable[..., Model]] = {
        "default": DefaultModel.from_stored,
        "paper": PaperModel.from_stored,
    }
    try:
        return recipes[stored.settings["recipe"]](stored)
    except (KeyError, TypeError) as error:
        raise InputError(f"{stored.folder} is a damaged model folder: it lacks {error}") from None


def portable(model: PathLike) -> PathLike:
    """What names the model in another process, which may have seisjax installed elsewhere."""
    folder = model_folder("screen", model)
    return model if model in ("default", "paper") else folder


def describe(
    model: Model | type[Model], segments: Iterable[tuple[SegmentData | str, Band]]
) -> Described:
    """Each segment is its samples, or the reason why it has none."""
    owner: list[int] = []
    problem: list[str] = []

    def pieces() -> Iterator[Piece]:
        for number, (data, band) in enumerate(segments):
            parts = data if isinstance(data, str) else split(data, model.max_piece_samples, band)
            if isinstance(parts, str):
                problem.append(parts)
            elif any(map(is_constant, parts)):
                problem.append(DEAD)
            else:
                problem.append("")
                owner.extend([number] * len(parts))
                yield from parts

    features = model.features(pieces())
    return Described(features, np.array(owner, int), problem)


def judge(model: Model, described: Described, pair_values: np.ndarray | None = None) -> Scores:
    """`pair_values` has a row for each segment and a column for each of `model.pair_features`."""
    features, owner, problem = described
    dead = np.array([text == DEAD for text in problem], bool)
    score, signal = np.where(dead, 0.0, np.nan), np.where(dead, 0.0, np.nan)
    artifact = np.where(dead, DEAD, "").astype("U16")
    if len(owner):
        if model.pair_features:
            if pair_values is None:
                needed = " and ".join(model.pair_features)
                raise InputError(f"this model needs {needed}, so it can only screen --pairs")
            features = np.column_stack([features, np.abs(pair_values[owner])])
        of_piece, signal_of_piece, artifact_of_piece = model.judge(features)
        order = np.lexsort((of_piece, owner))
        worst = order[np.diff(owner[order], prepend=-1) > 0]
        score[owner[worst]], artifact[owner[worst]] = of_piece[worst], artifact_of_piece[worst]
        np.fmax.at(signal, owner, signal_of_piece)
    problems = np.array([text if text != DEAD else "" for text in problem], str)
    return Scores(score, np.minimum(signal, score), artifact, problems)


def score_data(model: Model, segments: Sequence[SegmentData], band: Band = NO_BAND) -> Scores:
    return judge(model, describe(model, ((data, band) for data in segments)))


def score_segments(model: PathLike, band: Band, segments: Sequence[Segment]) -> dict:
    """The columns of `Scores`, and `notes`. This is what a worker runs."""
    notes = []

    def read() -> Iterator[tuple[SegmentData | str, Band]]:
        for segment in segments:
            data = segment.read()
            gaps = [] if data.valid.all() else [f"{1 - data.valid.mean():.1%} is gaps"]
            notes.append("; ".join([*data.notes, *gaps]))
            yield segment.reason or data, band

    loaded = load_screening_model(model)
    scores = judge(loaded, describe(loaded, read()))
    return {**scores._asdict(), "notes": np.array(notes, str)}


def verdicts(
    scores: Scores, threshold: float = THRESHOLD, reject_noise: bool = False
) -> dict[str, np.ndarray]:
    """The columns score, accepted, reason and kind."""
    is_artifact = scores.score < threshold
    is_noise = scores.signal < (threshold if reject_noise else scores.score / 2)
    kind = np.select(
        [is_artifact, is_noise, ~np.isnan(scores.signal)], [scores.artifact, "noise", "signal"], ""
    )
    score = scores.signal if reject_noise else scores.score
    accepted = score >= threshold
    reason = np.where(np.isnan(score), scores.problem, np.where(accepted, "", kind))
    return {"score": score, "accepted": accepted, "reason": reason, "kind": kind}
