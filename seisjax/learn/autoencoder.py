"""The logistic autoencoder of Valentine & Trampert 2012, and its assembly from CRBMs."""

from collections.abc import Sequence
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from seisjax.learn.checks import as_rows
from seisjax.learn.crbm import Machine
from seisjax.learn.logistic_units import LogisticLayer, from_activity, to_activity

PAPER_LAYER_SIZES = (512, 256, 128, 64, 32)

# {"encoder_0": {"weights", "bias", "sensitivity"}, ..., "decoder_0": ...}, in the order of use.
Params = dict[str, Any]


class Autoencoder(nn.Module):
    """`layer_sizes` runs from the input to the code; the decoder mirrors it. Works on activity."""

    layer_sizes: tuple[int, ...] = PAPER_LAYER_SIZES

    def setup(self) -> None:
        self.encoder = [LogisticLayer(units) for units in self.layer_sizes[1:]]
        self.decoder = [LogisticLayer(units) for units in self.layer_sizes[-2::-1]]

    def encode(self, activity: Float[Array, "samples n"]) -> Float[Array, "code n"]:
        for layer in self.encoder:
            activity = layer(activity)
        return activity

    def decode(self, activity: Float[Array, "code n"]) -> Float[Array, "samples n"]:
        for layer in self.decoder:
            activity = layer(activity)
        return activity

    def __call__(self, activity: Float[Array, "samples n"]) -> Float[Array, "samples n"]:
        return self.decode(self.encode(activity))


def init(key: PRNGKeyArray, layer_sizes: Sequence[int] = PAPER_LAYER_SIZES) -> Params:
    """Random weights (eq. 39), for training without pre-training."""
    return dict(Autoencoder(tuple(layer_sizes)).init(key, jnp.zeros((layer_sizes[0], 1)))["params"])


def unroll(machines: Sequence[Machine]) -> Params:
    """Eq. 30: the machines' upward halves encode, and their downward halves decode."""
    params = {}
    for depth, machine in enumerate(machines):
        params[f"encoder_{depth}"] = {
            "weights": machine.weights,
            "bias": machine.hidden_bias,
            "sensitivity": machine.hidden_sensitivity,
        }
        params[f"decoder_{len(machines) - 1 - depth}"] = {
            "weights": machine.weights.T,
            "bias": machine.visible_bias,
            "sensitivity": machine.visible_sensitivity,
        }
    return params


def layers_in_order(params: Params) -> list[dict[str, Array]]:
    depth = len(params) // 2
    return [params[f"{half}_{index}"] for half in ("encoder", "decoder") for index in range(depth)]


def layer_sizes_of(params: Params) -> tuple[int, ...]:
    encoder = layers_in_order(params)[: len(params) // 2]
    return (encoder[0]["weights"].shape[1], *(layer["weights"].shape[0] for layer in encoder))


def apply(params: Params, activity: Array, method: str = "__call__") -> Array:
    network = Autoencoder(layer_sizes_of(params))
    return jnp.asarray(network.apply({"params": params}, activity, method=method))


@jax.jit
def encode(params: Params, waveforms: Float[Array, "n samples"]) -> Float[Array, "n code"]:
    waveforms = as_rows(waveforms, "waveforms", layer_sizes_of(params)[0])
    return from_activity(apply(params, to_activity(waveforms), "encode"))


@jax.jit
def decode(params: Params, encodings: Float[Array, "n code"]) -> Float[Array, "n samples"]:
    encodings = as_rows(encodings, "encodings", layer_sizes_of(params)[-1])
    return from_activity(apply(params, to_activity(encodings), "decode"))


@jax.jit
def errors(params: Params, waveforms: Float[Array, "n samples"]) -> Float[Array, " n"]:
    """Eq. 5 for each waveform."""
    waveforms = as_rows(waveforms, "waveforms", layer_sizes_of(params)[0])
    reconstructions = from_activity(apply(params, to_activity(waveforms)))
    return 0.5 * jnp.sum((reconstructions - waveforms) ** 2, axis=1)


@jax.jit
def output_derivatives(
    params: Params, waveform: Float[Array, " samples"]
) -> Float[Array, "samples samples"]:
    """Eq. 43: the derivative of each output sample with respect to each input sample."""
    return jax.jacfwd(lambda row: decode(params, encode(params, row[None]))[0])(waveform)
