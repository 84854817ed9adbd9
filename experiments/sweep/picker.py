"""The onset network of Dai & MacBeth 1995."""

from collections.abc import Mapping
from typing import Any

import jax
from ml_collections import ConfigDict

from experiments.datasets.local_records import Records, load_records
from experiments.sweep.subject import Subject, traced_auc
from seisjax.learn import delta_rule
from seisjax.learn.delta_rule import DeltaRule, SigmoidNetwork, pattern_errors
from seisjax.tasks.pick.paper_training import training_pairs

_SIMULATED_RECORDS = 40
_MOST_HELD_OUT = 300


def kernel(
    data: Any, values: Mapping[str, Any], *, hidden: int, pairs: int
) -> dict[str, jax.Array]:
    """Trains on `pairs` onset and noise windows, and tells the two apart on other records."""
    (patterns, targets), (held_patterns, held_targets) = data
    network = SigmoidNetwork(hidden)
    trained = delta_rule.fit(
        network.init(jax.random.key(values["seed"]), patterns[0]),
        patterns[: 2 * pairs],
        targets[: 2 * pairs],
        DeltaRule(*(values[name] for name in DeltaRule._fields)),
    )
    errors = pattern_errors(trained.parameters, held_patterns, held_targets)
    from_onset = pattern_errors(trained.parameters, held_patterns, held_targets[0])
    return {
        "held_out_error": errors.mean(),
        "held_out_auc": traced_auc(-from_onset, held_targets[:, 0] > 0.5),
        "iterations": trained.iterations,
        "converged": trained.converged,
    }


def local_records(data: str) -> Records:
    return load_records(ConfigDict({"data": data, "records": _SIMULATED_RECORDS, "seed": 0}))


def load(name: str) -> tuple[Any, str]:
    records = local_records(name)
    held_out = records.complete[:: 1 + len(records.complete) // _MOST_HELD_OUT]
    kind = "SIMULATED local records" if name == "simulated" else "real local records with picks"
    description = f"{kind}: pairs from {len(records.training)}, scores on {len(held_out)} others"
    return (training_pairs(records.training), training_pairs(held_out)), description


SUBJECT = Subject(
    kernel,
    load,
    values={"seed": 0, **DeltaRule()._asdict()},
    shapes={"hidden": 10, "pairs": 9},
    headline="held_out_error",
    higher_is_better=False,
    cpu_width=8,
    points_per_save=64,
)
