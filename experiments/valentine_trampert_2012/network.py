"""The figures that show the network and its errors: 4, 6, 8, 10, 12 to 14, and 17."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure

from experiments.datasets.surface_windows import Sets
from experiments.valentine_trampert_2012.waveforms import SIGNED, draw_trace
from seisjax.learn import autoencoder
from seisjax.learn.logistic_units import logistic
from seisjax.learn.metrics import trade_off
from seisjax.report.figures import BAD, GOOD, NEUTRAL, new_figure


def logistic_function() -> Figure:
    figure, axis = new_figure(size=(6.5, 4))
    x = np.linspace(-6, 6, 400)
    for sensitivity, colour in ((0.5, GOOD), (1, "black"), (3, BAD)):
        unit = jax.value_and_grad(lambda x, a=sensitivity: logistic(a * x, limit=1.0))
        values, slopes = jax.vmap(unit)(x)
        axis.plot(x, values, color=colour, label=f"a = {sensitivity}")
        axis.plot(x, slopes, "--", color=colour)
    axis.set(xlabel="x", ylabel="f(ax), and dashed its derivative")
    axis.legend()
    return figure


def composition(sets: Sets) -> Figure:
    figure, axes = new_figure(2, 2, size=(9, 6))
    orientations = [["ZNE".find(name[-1]) for name in each.trace_id] for each in sets]
    _histograms(axes[0, 0], orientations, np.arange(4) - 0.5, "Orientation")
    axes[0, 0].set_xticks(range(3), list("ZNE"))
    _histograms(axes[0, 1], [s.depth_km for s in sets], np.arange(0, 701, 50), "Depth (km)")
    _histograms(axes[1, 0], [s.distance_deg for s in sets], np.arange(0, 181, 10), "Distance (°)")
    peaks = [np.log10(each.scale) for each in sets]
    _histograms(axes[1, 1], peaks, 20, "log10 of the SRO peak amplitude (m)")
    axes[0, 0].legend()
    return figure


def error_histogram(training: np.ndarray, monitoring: np.ndarray) -> Figure:
    figure, axis = new_figure(size=(7, 4))
    _histograms(axis, [training, monitoring], 40, "Reconstruction error E")
    axis.legend()
    return figure


def parameter_histograms(params: autoencoder.Params) -> Figure:
    layers = autoencoder.layers_in_order(params)
    figure, axes = new_figure(len(layers), 3, size=(10, 10), sharex="col", sharey="col")
    for column, name in zip(axes.T, ("weights", "bias", "sensitivity"), strict=True):
        edges = np.histogram_bin_edges(np.concatenate([each[name].ravel() for each in layers]), 50)
        for axis, layer in zip(column, layers, strict=True):
            values = layer[name].ravel()
            axis.hist(values, edges, weights=np.full(len(values), 100 / len(values)), color="black")
        column[0].set_title(name.capitalize())
    for number, axis in enumerate(axes[:, 0], start=1):
        axis.set_ylabel(f"Layer {number} (%)")
    return figure


def inner_products(matrix: np.ndarray) -> Figure:
    figure, axis = new_figure(size=(6, 5))
    extent = (0.5, len(matrix) + 0.5, len(matrix) + 0.5, 0.5)
    figure.colorbar(axis.imshow(matrix, cmap=SIGNED, vmin=-1.1, vmax=1.1, extent=extent), label="M")
    axis.set(xlabel="j", ylabel="i")
    return figure


def derivatives(params: autoencoder.Params, waveforms: np.ndarray) -> Figure:
    figure, axes = new_figure(2, len(waveforms), size=(12, 4.8), height_ratios=(1, 4))
    for (top, bottom), waveform in zip(axes.T, waveforms, strict=True):
        draw_trace(top, waveform)
        matrix = np.asarray(autoencoder.output_derivatives(params, waveform))
        image = bottom.imshow(
            matrix / abs(matrix).max(), cmap=SIGNED, vmin=-1, vmax=1, aspect="auto"
        )
        bottom.set_xlabel("Input sample")
    axes[1, 0].set_ylabel("Output sample")
    figure.colorbar(image, ax=axes[1], label="Derivative over the largest")
    return figure


def closeness(between_waveforms: np.ndarray, between_encodings: np.ndarray) -> Figure:
    figure, axis = new_figure(size=(6.5, 4.5))
    axis.scatter(between_waveforms, between_encodings, s=5, color="black", linewidths=0)
    axis.set(xlabel="E between two waveforms", ylabel="E between their encodings")
    return figure


def quality_trade_off(errors: Mapping[str, np.ndarray], is_good: np.ndarray) -> Figure:
    figure, (left, right) = new_figure(1, 2, size=(11, 4.2))
    curves = {name: trade_off(-error, is_good) for name, error in errors.items()}
    first = next(iter(curves.values()))
    left.plot(-first.threshold, 100 * first.bad_removed, color=BAD, label="bad windows")
    left.plot(-first.threshold, 100 * first.good_lost, color=GOOD, label="good windows")
    left.set(xlabel="Threshold on E (published)", ylabel="Discarded (%)", xscale="log")
    for (name, curve), colour in zip(curves.items(), ("black", BAD, GOOD, NEUTRAL), strict=True):
        right.plot(
            100 * curve.good_lost,
            100 * curve.bad_removed,
            color=colour,
            label=name.replace("`", ""),
        )
    right.plot([10, 40], [90, 100], "*", color=BAD, markersize=11, label="the paper's text")
    right.set(xlabel="Good windows lost (%)", ylabel="Bad windows removed (%)")
    left.legend()
    right.legend()
    return figure


def _histograms(axis: Any, values: list[Any], bins: Any, label: str) -> None:
    edges = np.histogram_bin_edges(np.concatenate(values), bins)
    axis.hist(values[0], edges, color="black", rwidth=0.9, label="training")
    axis.hist(values[1], edges, color=BAD, histtype="step", linewidth=1.5, label="monitoring")
    axis.set(xlabel=label, ylabel="Windows")
