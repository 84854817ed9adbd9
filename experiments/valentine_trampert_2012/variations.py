"""What takes many trainings: Fig. 15, and the questions that the paper leaves open."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter
from ml_collections import ConfigDict

from experiments.datasets.surface_windows import Sets
from experiments.sweep.autoencoder import BLOCK_ITERATIONS, SUBJECT
from experiments.sweep.runner import Result, run_sweep
from experiments.valentine_trampert_2012.trials import fit_sets
from seisjax.learn.subspaces import principal_component_errors
from seisjax.report.figures import BAD, GOOD, NEUTRAL, new_figure
from seisjax.tasks.encode.fitting import DefaultRecipe


class Panel(NamedTuple):
    setting: str
    values: tuple[float, ...]
    slower: bool = False  # at half the rate, for twice as long


PANELS = {
    "(a) CRBM rate": Panel("crbm_rate", (0.03, 0.1, 0.3)),
    "(b) Autoencoder rate": Panel("maximum_rate", (0.02, 0.05, 0.1)),
    "(c) CRBM noise": Panel("crbm_noise", (0.0, 0.1, 0.3)),
    "(d) CRBM noise, at half the rate": Panel("crbm_noise", (0.0, 0.1, 0.3), slower=True),
    "(e) Input noise": Panel("input_noise", (0.0, 0.03, 0.06)),
    "(f) Input noise, at half the rate": Panel("input_noise", (0.0, 0.03, 0.06), slower=True),
}
_SIZES = ("depth", "traces", "crbm_iterations", "iterations")
_COLOURS = ("black", GOOD, BAD)


class Variations:
    """Runs points of the paper's recipe, at the size in `config`, as vmapped sweeps."""

    def __init__(self, config: ConfigDict, sets: Sets, folder: Path) -> None:
        self._config, self._folder = config, folder
        self._sets = Sets(sets.training[: config.traces], sets.monitoring[: config.traces])
        self._base = {name: config[name] for name in _SIZES}

    def rates_and_noise(self) -> Figure:
        slower = {"maximum_rate": 0.05, "iterations": 2 * self._config.iterations}
        points = [
            {panel.setting: value, **(slower if panel.slower else {})}
            for panel in PANELS.values()
            for value in panel.values
        ]
        results = iter(self._run(points))
        figure, axes = new_figure(3, 2, size=(11, 10), sharey=True)
        for axis, (title, panel) in zip(axes.flat, PANELS.items(), strict=True):
            for value, colour in zip(panel.values, _COLOURS, strict=True):
                _draw_curves(axis, next(results), colour, f"{value:g}")
            axis.set_title(title, loc="left")
        return figure

    def pretraining(self) -> tuple[Figure, list[float]]:
        """Also the best monitoring errors with and without."""
        results = self._run([{}, {"crbm_iterations": 0}])
        figure, axis = new_figure(size=(7, 4.2))
        for result, colour, label in zip(results, _COLOURS, ("with", "without"), strict=False):
            _draw_curves(axis, result, colour, f"{label} pre-training")
        return figure, [float(result["monitoring_error"]) for result in results]

    def code_lengths(self) -> tuple[Figure, dict[str, list[float]]]:
        """Also the table of monitoring errors."""
        sizes = list(self._config.code_sizes)
        training, monitoring = (each.waveform for each in self._sets)
        recipes = [DefaultRecipe(size, rounds=self._config.rounds) for size in sizes]
        results = self._run([{"code_size": size} for size in sizes])
        errors = {
            "paper": [result["monitoring_error"] for result in results],
            "default": [fit_sets(r, self._sets).encoder.errors(monitoring).mean() for r in recipes],
            "pca": [principal_component_errors(training, monitoring, n).mean() for n in sizes],
        }
        figure, axis = new_figure(size=(7, 4.2))
        for (name, values), colour in zip(errors.items(), ("black", GOOD, NEUTRAL), strict=True):
            axis.loglog(sizes, values, "o-", color=colour, label=name.replace("pca", "PCA"))
        axis.set(xlabel="Numbers in the code", ylabel="Mean monitoring error")
        axis.set_xticks(sizes, map(str, sizes), minor=False)
        axis.xaxis.set_minor_formatter(NullFormatter())
        axis.legend()
        rounded = {name: [float(f"{x:.3g}") for x in values] for name, values in errors.items()}
        return figure, {"code_size": sizes, **rounded}

    def _run(self, points: list[dict[str, Any]]) -> list[Result]:
        data = tuple(each.waveform for each in self._sets)
        points = [self._base | point for point in points]
        return run_sweep(SUBJECT, data, points, self._folder, width=self._config.width)


def _draw_curves(axis: Any, result: Result, colour: str, label: str) -> None:
    iterations = BLOCK_ITERATIONS * (1 + np.arange(len(result["training_curve"])))
    axis.semilogy(iterations, result["training_curve"], color=colour, linewidth=1, label=label)
    axis.semilogy(iterations, result["monitoring_curve"], "--", color=colour, linewidth=1)
    axis.set(xlabel="Iteration", ylabel="Error E")
    axis.yaxis.set_major_formatter(ScalarFormatter())
    axis.legend()
