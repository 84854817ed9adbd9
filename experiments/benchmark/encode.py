"""The autoencoder recipe against the matmul rate and its NumPy twin; encoding; searching."""

import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np

from experiments.benchmark.measure import Measurement, time_call
from seisjax.learn import autoencoder_training, crbm
from seisjax.learn.autoencoder import PAPER_LAYER_SIZES
from seisjax.tasks.encode.api import search
from seisjax.tasks.encode.model import load_encoder
from seisjax.tasks.encode.search import WaveformIndex
from tests.twins import autoencoder as twin

TRACES, MONITORING_TRACES, BLOCK_ITERATIONS = 1000, 500, 25
# Every iteration costs the same, so a fixed share of both stages stands for the whole recipe.
SHARE = 20
CRBM_ITERATIONS, BLOCKS = 500 // SHARE, 2500 // SHARE // BLOCK_ITERATIONS
MATMUL_SIZE, ROUNDS = 2048, 3
ENCODINGS, ENCODED_WINDOWS = 1_000_000, 10_000


def run() -> list[Measurement]:
    return [*recipe_speed(), *search_speed(), encoding_speed()]


def search_speed() -> list[Measurement]:
    """By id, with the shortlist decoded and ranked again, on random codes."""
    rng = np.random.default_rng(0)
    arrays = {
        "event": np.repeat([f"event{number}" for number in range(ENCODINGS // 1000)], 1000),
        "trace_id": np.tile([f"SY.S{number}..LHZ" for number in range(1000)], ENCODINGS // 1000),
        "encoding": rng.random((ENCODINGS, 32), np.float32),
    }
    rows = []
    for model in ("default", "paper"):
        index = WaveformIndex(arrays, load_encoder(model))
        timing = time_call(functools.partial(search, index, "event7/SY.S7..LHZ"))
        rows.append(
            Measurement(
                f"Search of a million `{model}` encodings, once loaded",
                "",
                timing.wall_s,
                "s",
                target=1.0,
                higher_is_better=False,
                compile_s=timing.compile_s,
                detail=f"{timing.cpu_s:.2f} s of CPU time",
            )
        )
    return rows


def encoding_speed() -> Measurement:
    windows = np.random.default_rng(0).standard_normal((ENCODED_WINDOWS, 512), np.float32)
    default, paper = (
        time_call(functools.partial(load_encoder(model).errors, windows), 2)
        for model in ("default", "paper")
    )
    return Measurement(
        "Encoding and decoding with `default`",
        "the `paper` model",
        paper.cpu_s / default.cpu_s,
        "x",
        compile_s=default.compile_s,
        detail=f"{ENCODED_WINDOWS / default.cpu_s:,.0f} and {ENCODED_WINDOWS / paper.cpu_s:,.0f} "
        "windows for each second of CPU time",
    )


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
        return autoencoder_training.fit(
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
    calls = (
        in_jax,
        in_numpy,
        lambda: jnp.matmul(on_device, on_device, precision="highest"),
        lambda: square @ square,
    )
    # In turns, as wall time on all cores suffers most from a shared machine's slow spells.
    rounds = [[time_call(call, 1) for call in calls] for _ in range(ROUNDS)]
    ours, theirs, *products = map(min, zip(*rounds, strict=True))
    matmul_rate = 2 * MATMUL_SIZE**3 / min(product.wall_s for product in products)
    rate = recipe_flops() / ours.wall_s
    return [
        Measurement(
            "Autoencoder recipe: rate of arithmetic",
            "float32 matmul rate (the better of JAX and NumPy)",
            100 * rate / matmul_rate,
            "%",
            target=60,
            compile_s=rounds[0][0].compile_s,
            detail=f"{rate / 1e9:.0f} of {matmul_rate / 1e9:.0f} GFLOP/s, on 1/{SHARE} of each "
            f"stage; the whole recipe would take {SHARE * ours.wall_s:.0f} s",
        ),
        Measurement(
            "Autoencoder recipe: wall time",
            "vectorised float32 NumPy twin",
            theirs.wall_s / ours.wall_s,
            "x",
            target=1.5,
            detail=f"{ours.wall_s:.2f} s against {theirs.wall_s:.2f} s",
        ),
    ]
