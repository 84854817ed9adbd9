"""The autoencoder recipe against the machine's matmul rate and its NumPy twin."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np

from experiments.benchmarks.measure import Measurement, time_call
from seisjax.learn import autoencoder_training, crbm
from seisjax.learn.autoencoder import PAPER_LAYER_SIZES
from tests.twins import autoencoder as twin

TRACES, MONITORING_TRACES, BLOCK_ITERATIONS = 1000, 500, 25
# Every iteration costs the same, so a fixed share of both stages stands for the whole recipe.
SHARE = 50
CRBM_ITERATIONS, BLOCKS = 500 // SHARE, 2500 // SHARE // BLOCK_ITERATIONS
MATMUL_SIZE = 2048


def run() -> list[Measurement]:
    return recipe_speed()


def recipe_flops() -> float:
    """Matrix products alone: five a CD step; forward and two backward a layer, bar the first."""
    sizes = [lower * upper for lower, upper in itertools.pairwise(PAPER_LAYER_SIZES)]
    pretraining = CRBM_ITERATIONS * TRACES * 5 * sum(sizes)
    tuning = BLOCKS * BLOCK_ITERATIONS * TRACES * (6 * sum(sizes) - sizes[0])
    return 2.0 * (pretraining + tuning + BLOCKS * MONITORING_TRACES * 2 * sum(sizes))


def recipe_speed() -> list[Measurement]:
    rng = np.random.default_rng(0)
    waveforms = rng.uniform(-0.4, 0.4, (TRACES, PAPER_LAYER_SIZES[0])).astype(np.float32)
    monitoring, weights = waveforms[:MONITORING_TRACES], np.ones(TRACES, np.float32)
    key = jax.random.key(0)
    machines = [
        tuple(map(np.asarray, crbm.init(key, *sizes)))
        for sizes in itertools.pairwise(PAPER_LAYER_SIZES)
    ]

    def in_jax() -> object:
        return autoencoder_training.train(
            key, waveforms, weights, monitoring, crbm_iterations=CRBM_ITERATIONS, blocks=BLOCKS
        )

    def in_numpy() -> None:
        columns = waveforms.T.copy()
        layers = twin.pretrain(machines, columns, weights, CRBM_ITERATIONS)
        for _ in range(BLOCKS):
            layers, _ = twin.fine_tune(layers, columns, weights, BLOCK_ITERATIONS)
            twin.error(layers, monitoring.T)

    square = rng.random((MATMUL_SIZE, MATMUL_SIZE), np.float32)
    on_device = jnp.asarray(square)
    products = [
        time_call(lambda: jnp.matmul(on_device, on_device, precision="highest"), 5),
        time_call(lambda: square @ square, 5),
    ]
    ours, theirs = time_call(in_jax), time_call(in_numpy, 2)
    matmul_rate = 2 * MATMUL_SIZE**3 / min(product.wall_s for product in products)
    rate = recipe_flops() / ours.wall_s
    return [
        Measurement(
            "Autoencoder recipe",
            "float32 matmul rate (the better of JAX and NumPy)",
            100 * rate / matmul_rate,
            "%",
            target=60,
            compile_s=ours.compile_s,
            detail=f"{rate / 1e9:.0f} of {matmul_rate / 1e9:.0f} GFLOP/s, on 1/{SHARE} of each "
            f"stage; the whole recipe would take {SHARE * ours.wall_s:.0f} s",
        ),
        Measurement(
            "Autoencoder recipe",
            "vectorised float32 NumPy twin",
            theirs.wall_s / ours.wall_s,
            "x",
            target=1.5,
            detail=f"{ours.wall_s:.2f} s against {theirs.wall_s:.2f} s",
        ),
    ]
