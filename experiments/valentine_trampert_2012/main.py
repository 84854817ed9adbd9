"""Reproduces Valentine & Trampert 2012: autoencoder networks for waveform data.

python -m experiments.valentine_trampert_2012 \
    --config=configs/valentine_trampert_2012/full.py --workdir=DIR
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets import surface_windows
from experiments.datasets.surface_windows import Sets, WindowSet, training_sets
from experiments.harness import Comparison
from experiments.valentine_trampert_2012 import network, trials, waveforms
from experiments.valentine_trampert_2012.variations import Variations
from seisjax.errors import UsageError
from seisjax.io.tables import write_table
from seisjax.learn import autoencoder
from seisjax.learn.metrics import bad_removed_at_loss
from seisjax.learn.subspaces import principal_component_errors
from seisjax.tasks.encode.fitting import DefaultRecipe, Fit, PaperRecipe
from seisjax.tasks.encode.model import Encoder

Save = Callable[[str, Figure, str], None]


def run(config: ConfigDict, workdir: Path) -> None:
    sets, unseen, description = load(config)
    recipe = PaperRecipe(crbm_iterations=config.crbm_iterations, iterations=config.iterations)
    paper = trials.fit_sets(recipe, sets, config.seed)
    default = trials.fit_sets(DefaultRecipe(rounds=config.rounds), sets, config.seed).encoder
    captions: dict[str, str] = {}

    def save(name: str, figure: Figure, caption: str) -> None:
        figure.savefig(workdir / f"{name}.png")
        captions[f"{name}.png"] = caption

    comparisons = demonstration(paper, sets, save)
    comparisons += stability(paper.encoder, sets.monitoring.waveform, save)
    variations = Variations(config.sweep, sets, workdir / "points")
    size = (
        f"Reduced to {min(config.sweep.traces, len(sets.training))} traces, "
        f"{config.sweep.crbm_iterations} CRBM iterations and {config.sweep.iterations} of "
        "fine-tuning; the paper's Fig. 15 has 1000, 500 and 5000."
    )
    save(
        "fig15",
        variations.rates_and_noise(),
        f"Rates and noise, as one vmapped sweep: training (solid) and monitoring (dashed). {size} "
        "The values tried are our choice.",
    )
    comparisons += quality(paper.encoder, default, sets.training.waveform, unseen, save)
    figure, (with_it, without) = variations.pretraining()
    save("pretraining", figure, f"Not in the paper: with and without pre-training. {size}")
    comparisons.append(
        Comparison(
            "Error with and without pre-training",
            "without it, extremely slow",
            f"{with_it:.2f} and {without:.2f}",
            "monitoring set, reduced run",
        )
    )
    figure, table = variations.code_lengths()
    save("code_length", figure, f"Not in the paper: error against the code's length. {size}")
    write_table(workdir / "code_length.csv", table)
    captions["code_length.csv"] = "The same mean errors. All three saw the same few traces."
    title = "Valentine & Trampert 2012: autoencoder networks for waveform data"
    harness.write_paper_page(workdir, title, description, comparisons, captions)


def load(config: ConfigDict) -> tuple[Sets, WindowSet, str]:
    """The training and monitoring sets, labelled windows of unseen events, and a description."""
    if config.data == "simulated":
        seen, unseen = surface_windows.small_simulated_halves()
        description = "a few SIMULATED events, far too few to judge the method by."
        return Sets(seen.good, unseen.good), unseen.judged, description
    if config.data != "shared":
        raise UsageError(f"config.data is simulated or shared, not {config.data!r}")
    seen, unseen = surface_windows.real_halves(surface_windows.real_windows())
    sets, unseen = training_sets(seen, config.traces, config.distances_deg), unseen.judged
    real = int(np.sum(sets.training.source != "Simulated"))
    description = (
        f"{real} real good windows (Sumatra, Illapel and the PLUME array) and "
        f"{len(sets.training) - real} SIMULATED ones for training, at "
        f"{config.distances_deg[0]} to {config.distances_deg[1]}°, and {len(sets.monitoring)} of "
        f"other SIMULATED events for monitoring. Figs 16 and 17 use {len(unseen.good)} good and "
        f"{len(unseen) - len(unseen.good)} bad real windows of events that training never saw "
        "(Bougainville, and later PLUME events). Real windows are model-labelled."
    )
    return sets, unseen, description


def demonstration(paper: Fit, sets: Sets, save: Save) -> list[Comparison]:
    encoder = paper.encoder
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
        "Monitoring waveforms (black), their reconstructions (red) and the differences (blue).",
    )
    params: Any = encoder.weights
    save("fig10", network.parameter_histograms(params), "The trained parameters, by layer.")
    sensitivities = [layer["sensitivity"].mean() for layer in autoencoder.layers_in_order(params)]
    pca = principal_component_errors(trained.waveform, monitored.waveform, encoder.code_size)
    return [
        Comparison(
            "Training and monitoring traces",
            "1000 and 500",
            f"{len(sets.training)} and {len(sets.monitoring)}",
            "see above",
        ),
        Comparison(
            "Iterations of fine-tuning", "2500", str(paper.history["iteration"][-1]), "training set"
        ),
        Comparison(
            "Mean error in training and monitoring",
            "only drawn, in Fig. 8",
            f"{trained.error.mean():.2f} and {monitored.error.mean():.2f} "
            f"(32 principal components: {pca.mean():.2f})",
            "training and monitoring sets",
        ),
        Comparison(
            "Sensitivity of layer 5 over the encoder's",
            "almost 2",
            f"{sensitivities[4] / np.mean(sensitivities[:4]):.2f}",
            "trained network",
        ),
    ]


def stability(encoder: Encoder, monitoring: np.ndarray, save: Save) -> list[Comparison]:
    params: Any = encoder.weights
    decoded = encoder.decode(np.eye(encoder.code_size))
    matrix = decoded @ decoded.T / np.sum(decoded**2, axis=1, keepdims=True)  # eq. 40
    save("fig11", waveforms.unit_decodings(decoded), "The unit encodings decoded, at one scale.")
    save("fig12", network.inner_products(matrix), "Inner products of those waveforms (eq. 40).")
    save(
        "fig13",
        network.derivatives(params, monitoring[:3]),
        "Derivatives of the outputs with respect to the inputs (eq. 43), by autodiff.",
    )
    rng = np.random.default_rng(0)
    originals = np.tile(monitoring, (4, 1))
    noise = np.sqrt(rng.uniform(0, 0.02, (len(originals), 1))) * rng.normal(size=originals.shape)
    moved = autoencoder.encode(params, originals + noise) - autoencoder.encode(params, originals)
    distances = [0.5 * np.sum(np.square(np.asarray(each)), axis=1) for each in (noise, moved)]
    save(
        "fig14", network.closeness(*distances), "Monitoring waveforms with and without white noise."
    )
    return [
        Comparison(
            "Mean size of eq. 40 off the diagonal",
            "close to orthogonal",
            f"{abs(matrix[~np.eye(len(matrix), dtype=bool)]).mean():.2f}",
            "trained network",
        ),
        Comparison(
            "Distance between encodings against that between waveforms",
            "linear",
            f"correlation {np.corrcoef(distances)[0, 1]:.2f}",
            "monitoring set with added noise",
        ),
    ]


def quality(
    paper: Encoder, default: Encoder, training: np.ndarray, unseen: WindowSet, save: Save
) -> list[Comparison]:
    good, encoded = unseen.label == "good", paper.encode(unseen.waveform)
    errors = {
        "paper recipe": encoded.error,
        "default recipe": default.errors(unseen.waveform),
        "PCA": np.asarray(principal_component_errors(training, unseen.waveform, paper.code_size)),
    }
    save(
        "fig16",
        waveforms.by_error(encoded, good),
        "Unseen windows (black) and their reconstructions (red), in order of error.",
    )
    save("fig17", network.quality_trade_off(errors, good), "The error as a test of quality.")

    def for_each(measure: Callable[[np.ndarray], str]) -> str:
        ours, *others = (measure(error) for error in errors.values())
        return f"{ours} (default recipe: {others[0]}; PCA: {others[1]})"

    def removed(lost: float) -> str:
        return for_each(lambda error: f"{100 * bad_removed_at_loss(-error, good, lost):.1f} %")

    data = "unseen events"
    return [
        Comparison("Bad traces removed, losing 10 % of the good", "about 90 %", removed(0.1), data),
        Comparison(
            "Bad traces removed, losing 40 % of the good", "virtually all", removed(0.4), data
        ),
        Comparison(
            "Mean error of good traces",
            "not given",
            for_each(lambda e: f"{e[good].mean():.2f}"),
            data,
        ),
    ]
