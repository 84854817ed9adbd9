"""Reproduces Valentine & Trampert 2012: autoencoder networks for waveform data.

python -m experiments.valentine_trampert_2012 \
    --config=configs/valentine_trampert_2012/full.py --workdir=DIR
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets.surface_windows import Sets
from experiments.harness import Claim, spread
from experiments.valentine_trampert_2012 import network, scores, waveforms
from experiments.valentine_trampert_2012.variations import Variations
from seisjax.io.stores.cache import cache_folder
from seisjax.io.tables import write_table
from seisjax.learn import autoencoder
from seisjax.learn.subspaces import principal_component_errors
from seisjax.tasks.encode.model import Encoder

Save = Callable[[str, Any, str], None]


def run(config: ConfigDict, workdir: Path) -> None:
    data, captions = harness.data_of(config), {}

    def save(name: str, item: Any, caption: str) -> None:
        if isinstance(item, Figure):
            item.savefig(workdir / (file := f"{name}.png"))
        else:
            write_table(workdir / (file := f"{name}.csv"), item)
        captions[file] = caption

    splits = scores.splits_of(config, data)
    runs = [scores.trial(config, splits, seed) for seed in harness.seeds(config)]
    encoders, (sets, unseen) = [each.paper.encoder for each in runs], splits[0]
    found = scores.Scores(splits, runs, data.kind)
    claims = demonstration(encoders, sets, save) + found.error_claims()
    claims += stability(encoders, sets.monitoring.waveform, save)
    claims += variations(config, sets if data.kind == harness.OWN else scores.sets_of(config), save)
    if not found.good.all():
        save(
            "fig16",
            waveforms.by_error(encoders[0].encode(unseen.waveform), unseen.label == "good"),
            "Unseen windows (black) and their reconstructions (red), in order of error.",
        )
        trade_off = network.quality_trade_off(runs[0].errors, found.good)
        save("fig17", trade_off, "The error as a test of quality, on all unseen windows together.")
        save("fig17", found.table(), "Its AUC over the seeds, also within each source of data.")
        claims += found.quality_claims()
    title = "Valentine & Trampert 2012: autoencoder networks for waveform data"
    description = describe(config, data.kind, splits, found.good)
    main_figures = ("fig09.png",)
    harness.write_results(workdir, config, title, description, claims, captions, main_figures)


def describe(
    config: ConfigDict, kind: str, splits: Sequence[scores.Split], good: np.ndarray
) -> str:
    (training, monitoring), (nearest, furthest) = splits[0].sets, config.distances_deg
    text = f"{len(training)} good windows at {nearest} to {furthest}° for training"
    tested = f"{good.sum()} good and {(~good).sum()} bad"
    if kind == harness.SIMULATED:
        text += (
            f", {len(monitoring)} of other events for monitoring, and {tested} ones of "
            f"{config.simulated_test_events} fresh events for the scores."
        )
    else:
        real = (
            sum(not name.endswith("_simulated") for name in s.training.event) for s, _ in splits
        )
        labelled = "model-labelled " * (kind == harness.SHARED)
        text += (
            f", and {len(monitoring)} simulated ones for monitoring. The real events are cut in "
            f"two. Each half ({tested} {labelled}windows in all) is scored by networks trained on "
            f"the other's {' or '.join(map(str, real))} good windows, filled up with simulated "
            "ones. Figs 6 to 14 show the first split's training and monitoring sets."
        )
    return (
        f"{text} The principal components are fitted to the same training windows. "
        f"{harness.ranges_over(config, 'first weights')}"
    )


def variations(config: ConfigDict, sets: Sets, save: Save) -> list[Claim]:
    trials, sweep = Variations(config.sweep, sets, cache_folder() / "encoder-sweeps"), config.sweep
    origin = "simulated " * all(name.endswith("_simulated") for name in sets.training.event)
    size = (
        f"Reduced to {min(sweep.traces, len(sets.training))} {origin}traces, "
        f"{sweep.crbm_iterations} CRBM iterations and {sweep.iterations} of fine-tuning; the "
        "paper's Fig. 15 has 1000, 500 and 5000."
    )
    save(
        "fig15",
        trials.rates_and_noise(),
        f"Rates and noise, as one vmapped sweep: training (solid) and monitoring (dashed). {size} "
        "The values tried are our choice.",
    )
    figure, (with_it, without) = trials.pretraining()
    save("pretraining", figure, f"Not in the paper: with and without pre-training. {size}")
    figure, table = trials.code_lengths()
    save("code_length", figure, f"Not in the paper: error against the code's length. {size}")
    save("code_length", table, "The same mean errors. All three saw the same few traces.")
    if harness.data_of(config).kind == harness.SHARED:
        return []
    quantity = "Error without pre-training over that with it, in a reduced run of one seed"
    return [Claim(quantity, "learning is extremely slow", f"{without / with_it:.1f}")]


def demonstration(encoders: Sequence[Encoder], sets: Sets, save: Save) -> list[Claim]:
    encoder = encoders[0]
    trained, monitored = (encoder.encode(each.waveform) for each in sets)
    save(
        "fig01",
        waveforms.spot_the_seismogram(monitored.waveform[0]),
        "Spot the seismogram. From the top: Google's share price and an electroencephalogram (both "
        "from Matplotlib's sample data), Gaussian noise, and a window of the monitoring set.",
    )
    save("fig04", network.logistic_function(), "The logistic function for three sensitivities.")
    save("fig06", network.composition(sets), "What the training and monitoring sets hold.")
    save("fig07", waveforms.encodings(monitored), "Monitoring waveforms and their encodings.")
    save("fig08", network.error_histogram(trained.error, monitored.error), "Errors, by eq. 5.")
    save(
        "fig09",
        waveforms.recovered(monitored),
        "Simulated monitoring waveforms (black), reconstructions (red) and differences (blue).",
    )
    params: Any = encoder.weights
    save("fig10", network.parameter_histograms(params), "The trained parameters, by layer.")
    pca = principal_component_errors(trained.waveform, trained.waveform, encoder.code_size).mean()
    fitted = (each.errors(trained.waveform).mean() / pca for each in encoders)
    return [
        Claim(
            "Sensitivity of layer 5 over the encoder's",
            "almost 2",
            spread(map(_sensitivity_ratio, encoders), 1),
        ),
        Claim(
            "Error of the training set, over that of 32 principal components",
            "not given",
            spread(fitted, 2),
        ),
    ]


def _sensitivity_ratio(encoder: Any) -> float:
    means = [layer["sensitivity"].mean() for layer in autoencoder.layers_in_order(encoder.weights)]
    return float(means[4] / np.mean(means[:4]))


def unit_products(encoder: Encoder) -> np.ndarray:
    """Eq. 40."""
    decoded = encoder.decode(np.eye(encoder.code_size))
    return decoded @ decoded.T / np.sum(decoded**2, axis=1, keepdims=True)


def _distances(encoder: Any, monitoring: np.ndarray) -> list[np.ndarray]:
    """Between waveforms with and without white noise, and between their encodings."""
    rng, originals = np.random.default_rng(0), np.tile(monitoring, (4, 1))
    noise = np.sqrt(rng.uniform(0, 0.02, (len(originals), 1))) * rng.normal(size=originals.shape)
    noisy, clean = (autoencoder.encode(encoder.weights, x) for x in (originals + noise, originals))
    return [0.5 * np.sum(np.square(np.asarray(each)), axis=1) for each in (noise, noisy - clean)]


def stability(encoders: Sequence[Encoder], monitoring: np.ndarray, save: Save) -> list[Claim]:
    first: Any = encoders[0]
    unit = np.eye(first.code_size)
    matrices = [unit_products(each) for each in encoders]
    distances = [_distances(each, monitoring) for each in encoders]
    decodings = waveforms.unit_decodings(first.decode(unit))
    save("fig11", decodings, "The unit encodings decoded, at one scale.")
    products = network.inner_products(matrices[0])
    save("fig12", products, "Inner products of the unit encodings' waveforms (eq. 40).")
    save(
        "fig13",
        network.derivatives(first.weights, monitoring[:3]),
        "Derivatives of the outputs with respect to the inputs (eq. 43), by autodiff.",
    )
    closeness = network.closeness(*distances[0])
    save("fig14", closeness, "Monitoring waveforms with and without white noise.")
    return [
        Claim(
            "Mean size of eq. 40 off the diagonal",
            "close to 0",
            spread((abs(matrix[unit == 0]).mean() for matrix in matrices), 2),
        ),
        Claim(
            "Correlation of the distance between encodings with that between waveforms",
            "linear",
            spread((np.corrcoef(each)[0, 1] for each in distances), 2),
        ),
    ]
