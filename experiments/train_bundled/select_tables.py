"""The rows of the tables in the `select` models' cards."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from experiments.train_bundled.select_validation import is_development, source_of
from seisjax.augment.long_period import NAMED_AS
from seisjax.learn.metrics import auc, bad_removed_at_loss, threshold_for_loss
from seisjax.tasks.select.corpus import Corpus
from seisjax.tasks.select.decision import REVIEW_SPREAD
from seisjax.tasks.select.default import FAULTS
from seisjax.tasks.select.default_training import UNTRAINED_KINDS
from seisjax.tasks.select.scorer import Verdict

Rows = list[dict[str, Any]]
_PLACED_WITHIN_S = 150


class Results(NamedTuple):
    """Held-out results of one class. `unseen` is the score of models that saw no `unseen_kinds`."""

    wave_class: str
    corpus: Corpus
    threshold: float
    default: Any  # a Verdict with every field
    baselines: Mapping[str, np.ndarray]
    unseen: np.ndarray
    unseen_kinds: Sequence[str]

    def rows(self, source: str) -> np.ndarray:
        """Of the stations on which nothing was chosen."""
        return (self.corpus.source == source) & ~is_development(self.corpus)

    @property
    def scores(self) -> dict[str, np.ndarray]:
        return {"default": self.default.score, **self.baselines}

    @property
    def rejected(self) -> np.ndarray:
        return self.default.score < self.threshold


def is_trained(corpus: Corpus) -> np.ndarray:
    return ~np.isin(corpus.fault, ("", *UNTRAINED_KINDS))


def ranking(
    name: str, corpus: Corpus, scores: Mapping[str, np.ndarray], rows: np.ndarray, loss_percent: int
) -> Rows:
    good = corpus.is_good[rows]
    return [
        {
            "class": name,
            "good": good.sum(),
            "bad": (~good).sum(),
            "scorer": title,
            "AUC": auc(score[rows], good),
            f"bad removed at {loss_percent} % good lost": 100
            * bad_removed_at_loss(score[rows], good, loss_percent / 100),
        }
        for title, score in scores.items()
    ]


def ablation_row(name: str, title: str, corpus: Corpus, held_out: Verdict) -> dict[str, Any]:
    development, score = is_development(corpus), held_out.score
    labelled = development & (corpus.source == "labelled")
    faulty = development & (corpus.source == "injected") & is_trained(corpus)
    threshold = threshold_for_loss(score[labelled], corpus.is_good[labelled], 0.05)
    return {
        "class": name,
        "features": title,
        "AUC": auc(score[labelled], corpus.is_good[labelled]),
        "bad removed (%)": _percent(score[labelled & ~corpus.is_good] < threshold),
        "faults caught (%)": _percent(score[faulty] < threshold),
    }


def _count(flags: np.ndarray) -> str:
    return f"{flags.sum()} of {len(flags)}"


def _percent(flags: np.ndarray) -> float:
    return 100 * float(np.mean(flags)) if len(flags) else np.nan


def _ranking(results: Results) -> Rows:
    name, corpus, scores = results.wave_class, results.corpus, results.scores
    reported = ranking(name, corpus, scores, results.rows("labelled"), 2)
    everyone = ranking(name, corpus, scores, corpus.source == "labelled", 2)
    return [
        row | {"the same, all stations": list(whole.values())[-1]}
        for row, whole in zip(reported, everyone, strict=True)
    ]


def _sources(results: Results) -> Rows:
    source, good = source_of(results.corpus), results.corpus.is_good
    table = []
    for name in ("bougainville", "loyalty", "plume", "other", "all"):
        rows = results.rows("labelled") & ((source == name) | (name == "all"))
        if rows.any():
            table.append(
                {
                    "class": results.wave_class,
                    "source": name,
                    "good lost": _count(results.rejected[rows & good]),
                    "bad removed": _count(results.rejected[rows & ~good]),
                    **{f"AUC {t}": auc(s[rows], good[rows]) for t, s in results.scores.items()},
                }
            )
    return table


def _faults(results: Results) -> Rows:
    corpus, found = results.corpus, results.default
    labelled = results.rows("labelled")
    thresholds = {
        title: threshold_for_loss(score[labelled], corpus.is_good[labelled], 0.05)
        for title, score in results.baselines.items()
    }
    start_s, end_s = corpus.fault_span_s[:, 0], corpus.fault_span_s[:, 1]
    # A step lasts to the end of the record, but its place is its start.
    end_s = np.where(corpus.fault == "step", start_s, end_s)
    is_placed = (found.fault_time_s > start_s - _PLACED_WITHIN_S) & (
        found.fault_time_s < end_s + _PLACED_WITHIN_S
    )
    table = []
    is_mild_gain = (corpus.fault == "gain") & (abs(np.log10(corpus.gain)) < 1)
    titles = np.where(is_mild_gain, "gain, 5 to 10 times", corpus.fault)
    for title in sorted(set(titles) - {""}):
        rows, kind = results.rows("injected") & (titles == title), title.split(",")[0]
        words, place = FAULTS.get(NAMED_AS.get(kind, kind), ("", None))
        caught = rows & results.rejected
        has_place = (
            caught & np.isfinite(start_s) & bool(place) & (kind not in ("nonlinearity", "tilt"))
        )
        unseen = results.unseen[rows & (kind in results.unseen_kinds)] < results.threshold
        table.append(
            {
                "class": results.wave_class,
                "fault": title,
                "count": rows.sum(),
                "caught": _percent(results.rejected[rows]) if words else np.nan,
                "caught unseen": _percent(unseen if words else results.rejected[rows]),
                "named": _percent(found.fault[caught & bool(words)] == words),
                "placed": _percent(is_placed[has_place]),
                **{t: _percent(~(results.baselines[t][rows] >= v)) for t, v in thresholds.items()},
            }
        )
    return table


def _trust(results: Results) -> Rows:
    good, score = results.corpus.is_good, results.default.score
    labelled, doubted = results.rows("labelled"), results.default.spread > REVIEW_SPREAD
    wrong = results.rejected == good

    def good_share(low: float, high: float) -> str:
        return _count(good[labelled & (score >= low) & (score < high)])

    return [
        {
            "class": results.wave_class,
            "threshold": results.threshold,
            "Brier score": float(np.mean((score - good)[labelled] ** 2)),
            "Brier of the base rate": float(np.var(good[labelled])),
            "good among scores under 0.1": good_share(0, 0.1),
            "0.1 to 0.5": good_share(0.1, 0.5),
            "0.5 to 0.9": good_share(0.5, 0.9),
            "over 0.9": good_share(0.9, 1.1),
            "wrong when members agree (%)": _percent(wrong[labelled & ~doubted]),
            "wrong when they differ (%)": _percent(wrong[labelled & doubted]),
            "varied good lost (%)": _percent(results.rejected[results.rows("varied") & good]),
        }
    ]


DEFAULT_TABLES: dict[str, Callable[[Results], Rows]] = {
    "ranking": _ranking,
    "sources": _sources,
    "faults": _faults,
    "trust": _trust,
}
