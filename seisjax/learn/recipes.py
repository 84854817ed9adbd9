"""The committee and the autoencoder in one call each: any width, any units, checked and scaled."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from seisjax.errors import InputError, UsageError
from seisjax.learn import autoencoder, autoencoder_training, committee, committee_training
from seisjax.learn.checks import as_column, as_rows, finite_rows

_BLOCK_ITERATIONS = 25


class Scaling(NamedTuple):
    offset: np.ndarray
    scale: np.ndarray

    def applied(self, values: Any, name: str) -> jax.Array:
        return (as_rows(values, name, len(self.offset)) - self.offset) / self.scale


class Committee(NamedTuple):
    """A trained committee. Pass it to `fit_committee` as `start` to go on learning."""

    state: committee_training.State
    scaling: Scaling

    def score(self, inputs: Any) -> jax.Array:
        """Q for each row: near 0 for the false class and near 1.41 for the true one."""
        return committee.quality_score(self.state.members, self.scaling.applied(inputs, "inputs"))


class Autoencoder(NamedTuple):
    """A trained autoencoder. All but `history` is in the units of the rows that it learnt."""

    params: autoencoder.Params
    scaling: Scaling
    history: autoencoder_training.History

    def encode(self, rows: Any) -> jax.Array:
        return autoencoder.encode(self.params, self.scaling.applied(rows, "rows"))

    def decode(self, codes: Any) -> jax.Array:
        codes = as_rows(codes, "codes", autoencoder.layer_sizes_of(self.params)[-1])
        return autoencoder.decode(self.params, codes) * self.scaling.scale + self.scaling.offset

    def errors(self, rows: Any) -> jax.Array:
        """Half the summed squared residual of each row."""
        scaled = self.scaling.applied(rows, "rows")
        return autoencoder.errors(self.params, scaled) * self.scaling.scale**2


def fit_committee(
    inputs: Any,
    labels: Any,
    *,
    hidden_units: int = 60,
    member_count: int = 10,
    passes: int = 1,
    seed: int = 0,
    start: Committee | None = None,
    **rates: float,
) -> Committee:
    """The committee of Valentine & Woodhouse 2010, for two classes: true and false.

    Each column is scaled to the paper's range of 0 to 1. `rates` are the fields of
    `committee_training.Rates`. With `start`, its sizes and its scaling are kept.

    >>> trained = fit_committee([[0, 5], [1, 5], [8, 5], [9, 5]], [0, 0, 1, 1], passes=100)
    >>> (trained.score([[0.5, 5], [8.5, 5]]) > 0.7).tolist()
    [False, True]
    """
    _require_counts(hidden_units=hidden_units, member_count=member_count, passes=passes)
    chosen = _rates(committee_training.Rates, rates)
    rows = finite_rows(inputs, "inputs", len(start.scaling.offset) if start else None)
    classes = np.asarray(as_column(labels, "labels", len(rows)))
    if not np.isin(classes, (0, 1)).all():
        found = np.unique(classes)[:5].tolist()
        raise InputError(f"expected labels of two classes, true and false or 1 and 0, got {found}")
    key = jax.random.key(seed)
    if start is None:
        span = np.ptp(rows, axis=0)
        state = committee_training.init(key, rows.shape[1], hidden_units, member_count)
        start = Committee(state, Scaling(rows.min(axis=0), np.where(span > 0, span, 1)))
    state, scaled = start.state, start.scaling.applied(rows, "inputs")
    for _ in range(passes):
        shuffle = jax.random.fold_in(key, state.step)
        state, _ = committee_training.one_pass(state, scaled, classes == 1, chosen, shuffle)
    committee_training.check(state, scaled, classes == 1)
    return Committee(state, start.scaling)


def fit_autoencoder(
    rows: Any,
    hidden_sizes: int | Sequence[int],
    *,
    monitoring: Any = None,
    crbm_iterations: int = 500,
    iterations: int = 2500,
    seed: int = 0,
    **rates: float,
) -> Autoencoder:
    """The autoencoder of Valentine & Trampert 2012: a stack of CRBMs, unrolled and fine-tuned.

    `hidden_sizes` ends with the code's length. Rows are centred and scaled to a peak of one. The
    weights that do best on `monitoring` are kept (by default it is `rows`). `rates` are the fields
    of `autoencoder_training.Rates`.
    """
    sizes = np.atleast_1d(hidden_sizes).tolist()
    named = {f"hidden_sizes[{depth}]": size for depth, size in enumerate(sizes or [None])}
    _require_counts(iterations=iterations, **named)
    _require_counts(0, crbm_iterations=crbm_iterations)
    chosen, rows = _rates(autoencoder_training.Rates, rates), finite_rows(rows, "rows")
    watched = rows if monitoring is None else finite_rows(monitoring, "monitoring", rows.shape[1])
    mean = rows.mean(axis=0)
    scaling = Scaling(mean, np.asarray(abs(rows - mean).max() or 1, rows.dtype))
    state, history = autoencoder_training.fit(
        jax.random.key(seed),
        scaling.applied(rows, "rows"),
        np.ones(len(rows), np.float32),
        scaling.applied(watched, "monitoring"),
        chosen,
        layer_sizes=(rows.shape[1], *sizes),
        crbm_iterations=crbm_iterations,
        blocks=math.ceil(iterations / _BLOCK_ITERATIONS),
        block_iterations=_BLOCK_ITERATIONS,
    )
    return Autoencoder(state.best_params, scaling, history)


def _rates(kind: Any, given: dict[str, float]) -> Any:
    if unknown := sorted(given.keys() - set(kind._fields)):
        raise UsageError(f"no setting {unknown[0]}; the rates are {', '.join(kind._fields)}")
    return kind(**given)


def _require_counts(least: int = 1, **counts: Any) -> None:
    for name, count in counts.items():
        if not isinstance(count, int | np.integer) or count < least:
            raise UsageError(f"expected {name} as a whole number of {least} or more, got {count!r}")
