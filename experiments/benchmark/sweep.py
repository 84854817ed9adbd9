"""A sweep of 1,000 committees against the NumPy twin, for each committee."""

import tempfile
from pathlib import Path

import jax
import numpy as np

from experiments.benchmark.measure import Measurement, time_call
from experiments.sweep.committee import SUBJECT
from experiments.sweep.runner import run_sweep
from seisjax.engine.compilation import keep_compilations
from seisjax.learn import committee_training
from seisjax.learn.sweep import random_points
from tests.twins import committee as twin

COMMITTEES, EXAMPLES, HELD_OUT = 1000, 1000, 100


def run() -> list[Measurement]:
    rng = np.random.default_rng(0)
    inputs = rng.dirichlet(np.ones(17), EXAMPLES + HELD_OUT).astype(np.float32)
    is_good = inputs[:, :5].sum(axis=1) > 0.25
    data = (inputs[:EXAMPLES], is_good[:EXAMPLES]), (inputs[EXAMPLES:], is_good[EXAMPLES:])
    ranges = {"seed": ("integer", 0, 10**6), "hidden_rate": ("log_uniform", 0.1, 1.0)}
    # One order for all members, as in the twin.
    points = [point | {"own_orders": 0} for point in random_points(ranges, COMMITTEES)]
    networks = twin.networks_of(committee_training.init(jax.random.key(0)).members)

    def sweep() -> None:
        with tempfile.TemporaryDirectory() as folder:
            run_sweep(SUBJECT, data, points, Path(folder))

    # Each sweep is traced anew, so only a cache on disk sets its compilation apart.
    with tempfile.TemporaryDirectory() as cache:
        keep_compilations(Path(cache), inherited=False)
        ours = time_call(sweep, 1)
    theirs = time_call(lambda: twin.train(networks, *data[0]))
    return [
        Measurement(
            "Sweep of 1,000 committees",
            "NumPy twin, for each committee",
            COMMITTEES * theirs.cpu_s / ours.cpu_s,
            "x",
            target=30,
            compile_s=ours.compile_s,
            detail=f"{1000 * ours.cpu_s / COMMITTEES:.1f} ms of CPU time a committee, with "
            "one order of examples, tracing, scoring and saving, "
            f"against {1000 * theirs.cpu_s:.0f} ms to train alone",
        )
    ]
