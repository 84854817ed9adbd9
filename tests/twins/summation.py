"""Mode summation one mode at a time, after Dahlen & Tromp (1998), eqs 10.51-10.60."""

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.special import lpmv

from seisjax.earth.mesh import NODES
from seisjax.earth.summation import FLAT_SHARE

_STEP = 1e-5


def velocity(catalogue, tensor, depth_km, distance, azimuth, times_s):
    """Up, forward and leftward ground velocity in m/s. Angles are in radians."""
    rr, tt, pp, rt, rp, tp = tensor
    edges = catalogue.element_depths_km
    element = np.flatnonzero(edges >= depth_km)[-1]
    position = np.interp(-depth_km, -edges[element : element + 2], [-1, 1])
    lagrange = BarycentricInterpolator(NODES, np.eye(len(NODES)))(position)
    motion = np.zeros((3, len(times_s)))
    for is_toroidal, modes in enumerate((catalogue.spheroidal, catalogue.toroidal)):
        for order, frequency_hz, inverse_q, receiver, strain in zip(
            modes.order,
            modes.frequency_hz,
            modes.inverse_q,
            modes.receiver,
            modes.strain,
            strict=True,
        ):
            e = strain[:, element].astype(float) @ lagrange
            if is_toroidal:
                a, b = [0, -rp * e[0], -tp * e[1]], [0, rt * e[0], (tt - pp) / 2 * e[1]]
            else:
                a = [rr * e[0] + (tt + pp) * e[1], rt * e[2], (tt - pp) / 2 * e[3]]
                b = [0, rp * e[2], tp * e[3]]
            theta = distance + _STEP * np.array([0, 1, -1, 0, 0])
            phi = np.pi - azimuth + _STEP * np.array([0, 0, 0, 1, -1])
            pattern = sum(
                (-1) ** m
                * lpmv(m, order, np.cos(theta))
                * (a[m] * np.cos(m * phi) + b[m] * np.sin(m * phi))
                for m in range(min(order, 2) + 1)
            )
            along = (pattern[1] - pattern[2]) / (2 * _STEP)
            across = (pattern[3] - pattern[4]) / (2 * _STEP * np.sin(distance))
            if is_toroidal:
                vector = receiver[0] * np.array([0, across, -along])
            else:
                vector = np.array(
                    [receiver[0] * pattern[0], receiver[1] * along, receiver[1] * across]
                )
            share = 1e3 * frequency_hz / catalogue.max_frequency_mhz
            fade = np.sin(np.pi / 2 * min((1 - share) / (1 - FLAT_SHARE), 1)) ** 2
            omega = 2 * np.pi * frequency_hz
            ringing = np.sin(omega * times_s) / omega * np.exp(-omega * inverse_q / 2 * times_s)
            motion += fade * (2 * order + 1) / (4 * np.pi) * np.outer(vector, ringing)
    return motion
