"""Between flat layers and whole Earths: a crust joined to PREM, and a model's flattened top."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from seisjax.earth.model import EARTH_RADIUS_M, MAX_LAYERS, EarthModel, prem
from seisjax.io.earth_models import Layers

RADIUS_KM = EARTH_RADIUS_M / 1e3
_MOHO_KM = 35.0
_THICKEST_CRUST_KM = 80.0
_MANTLE_VP = 7.3
# PREM's own discontinuity, so the join adds none.
_JOIN_KM = 220.0
_DEEPEST_KM = 1100.0
# Gradients become steps of about this share of the speed.
_STEP = 0.015

# A continent's average: the crust of ak135 under 2 km of slower rock, over a lid and a weak
# low-velocity zone. Top and bottom in km, Vp, Vs, density, Qp, Qs.
_CONTINENT = (
    (0, 2, 5.0, 2.9, 2.5, 300, 150),
    (2, 20, 6.0, 3.48, 2.72, 600, 300),
    (20, 35, 6.6, 3.8, 2.92, 900, 450),
    (35, 100, 8.0, 4.48, 3.32, 900, 400),
    (100, 220, 8.0, 4.4, 3.37, 250, 100),
)


class FlatLayers(NamedTuple):
    """Uniform layers in km, km/s at 1 Hz and g/cm3. The last is a half-space."""

    thickness_km: Float[np.ndarray, " layer"]
    vp: Float[np.ndarray, " layer"]
    vs: Float[np.ndarray, " layer"]
    density: Float[np.ndarray, " layer"]
    inverse_qp: Float[np.ndarray, " layer"]
    inverse_qs: Float[np.ndarray, " layer"]


def continental() -> EarthModel:
    """The model for regional waves where the user gives none."""
    knots = [(depth, *row[2:]) for row in _CONTINENT for depth in row[:2]]
    return joined_to_mantle(Layers(*np.array(knots, float).T), "continental")


def joined_to_mantle(layers: Layers, name: str) -> EarthModel:
    """The layers, their half-space down to 220 km, and PREM below.

    A half-space as slow as crust ends at the Moho instead, over the mantle of ``continental``.
    """
    knots = np.column_stack(layers)
    top_km = knots[np.flatnonzero(np.append(True, np.diff(knots[:, 1:3], axis=0).any(1)))[-1], 0]
    if knots[-1, 1] < _MANTLE_VP and top_km < _THICKEST_CRUST_KM:
        stated_km = knots[-1, 0] if top_km < knots[-1, 0] <= _THICKEST_CRUST_KM else 0
        moho_km = stated_km or max(_MOHO_KM, top_km + 5)
        below = [(max(d, moho_km), *row[2:]) for row in _CONTINENT[3:] for d in row[:2]]
        below[0] = (moho_km, *below[0][1:])
        knots = np.vstack([knots[knots[:, 0] <= top_km], [moho_km, *knots[-1, 1:]], below])
    join_km = float(np.clip(top_km + 20, _JOIN_KM, _DEEPEST_KM))
    last = [np.interp(join_km, knots[:, 0], column) for column in knots.T[1:]]
    knots = np.vstack([knots[knots[:, 0] < join_km], [join_km, *last]])
    # Splines would overshoot between the knots, so each pair is a layer of its own.
    pairs = np.stack([knots[:-1], knots[1:]], axis=1)[np.diff(knots[:, 0]) > 0]
    while len(pairs) > MAX_LAYERS // 2:
        pairs = _with_likest_merged(pairs)
    depth, vp, vs, density, qp, qs = pairs.reshape(-1, 6)[::-1].T
    shear_share = 4 / 3 * (vs / vp) ** 2
    bulk_loss = np.maximum((1 / qp - shear_share / qs) / (1 - shear_share), 1e-6)
    radius = RADIUS_KM - depth
    crust = np.column_stack([radius, density, vp, vs, 1e-3 / bulk_loss, 1e-3 * qs, vp, vs]) * 1e3
    crust = np.column_stack([crust, np.ones(len(crust))])
    return EarthModel(name, np.vstack([*_prem_below(crust[0, 0]), crust]))


def _with_likest_merged(pairs: np.ndarray) -> np.ndarray:
    thickness, speed = np.ptp(pairs[:, :, 0], axis=1), pairs[:, :, 2].mean(axis=1)
    at = np.argmin(abs(np.diff(speed)) * np.minimum(thickness[:-1], thickness[1:]))
    merged = np.tile(np.average(pairs[at : at + 2].mean(axis=1), 0, thickness[at : at + 2]), (2, 1))
    merged[:, 0] = pairs[at, 0, 0], pairs[at + 1, 1, 0]
    return np.concatenate([pairs[:at], [merged], pairs[at + 2 :]])


def _prem_below(radius_m: float) -> list[np.ndarray]:
    parts = []
    for layer in prem().layers:
        if layer.bottom < radius_m - 1:
            radii = np.linspace(layer.bottom, min(layer.top, radius_m), len(layer.knots))
            columns = [np.interp(radii, layer.knots[:, 0], column) for column in layer.knots.T]
            parts.append(np.column_stack([radii, *columns[1:]]))
    parts[-1][-1, 0] = radius_m
    return parts


def flat_depth_km(depth_km: np.ndarray) -> np.ndarray:
    return -RADIUS_KM * np.log1p(-np.asarray(depth_km, float) / RADIUS_KM)


def flattened(model: EarthModel) -> FlatLayers:
    """The solid top of the model as isotropic layers, by the Earth-flattening transformation.

    Rock takes the place of an ocean.
    """
    rows, top_km = [], 0.0
    for layer in itertools.dropwhile(lambda each: each.is_fluid, reversed(model.layers)):
        bottom_km = min((model.radius - layer.bottom) / 1e3, _DEEPEST_KM)
        if layer.is_fluid or bottom_km <= top_km:
            break
        change = np.ptp(np.log(layer.knots[:, 3])) * (bottom_km - top_km) * 1e3
        change = change / (layer.top - layer.bottom) + (bottom_km - top_km) / RADIUS_KM
        count = max(round(change / _STEP / (1 + top_km / 400)), 1)
        edges = np.linspace(top_km, bottom_km, count + 1)
        radius = model.radius - 500 * (edges[:-1] + edges[1:])
        material = layer.material(np.clip(radius, layer.bottom, layer.top))
        (p, s), (p_loss, s_loss) = (
            ((4 * m.A + m.C) / 5, (2 * m.L + m.N) / 3) for m in (material.moduli, material.loss)
        )
        period_s = model.reference_period_s if model.reference_period_s > 0 else 1.0
        vp, vs = (
            np.sqrt(modulus / material.density) * period_s ** (loss / modulus / np.pi) / 1e3
            for modulus, loss in ((p, p_loss), (s, s_loss))
        )
        scale, thickness = model.radius / radius, np.diff(flat_depth_km(edges))
        density = material.density / 1e3 / scale
        rows.append([thickness, vp * scale, vs * scale, density, p_loss / p, s_loss / s])
        top_km = bottom_km
    return FlatLayers(*np.hstack(rows))
