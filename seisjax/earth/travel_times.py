"""First arrivals at the surface of flat layers: the direct wave, or an earlier head wave."""

import dataclasses

import numpy as np
from jaxtyping import Float, Int

from seisjax.io.earth_models import Layers

_RAYS = np.sin(np.linspace(0, np.pi / 2, 240))
# Below the sources, gradients become this many steps down to a quarter of the longest distance.
_DEEP_STEPS = 40
# Depth in km, Vp and Vs (Kennett & Engdahl 1991).
_IASP91 = (
    *((0, 5.8, 3.36), (20, 5.8, 3.36), (20, 6.5, 3.75), (35, 6.5, 3.75)),
    *((35, 8.04, 4.47), (120, 8.05, 4.5), (210, 8.3, 4.52), (410, 9.03, 4.87)),
)


@dataclasses.dataclass(frozen=True)
class TravelTimes:
    """P and S times on a square grid of distance, and of depth below the stations' level."""

    step_km: float
    seconds: Float[np.ndarray, "2 distance depth"]
    surface_km_s: tuple[float, float]

    def at(
        self, phase: Int[np.ndarray, " n"], distance_km: Float[np.ndarray, " n"], depth_km: float
    ) -> Float[np.ndarray, " n"]:
        """Interpolated. `phase` is 0 for P and 1 for S."""
        x, z = distance_km / self.step_km, depth_km / self.step_km
        column = np.minimum(x.astype(int), self.seconds.shape[1] - 2)
        row = min(int(z), self.seconds.shape[2] - 2)
        near, far = (
            self.seconds[phase, each, row : row + 2] @ (1 + row - z, z - row)
            for each in (column, column + 1)
        )
        return near + (x - column) * (far - near)


def iasp91() -> Layers:
    """Its speeds down to 410 km. Density and Q are unknown."""
    depth_km, vp, vs = np.array(_IASP91, float).T
    return Layers(depth_km, vp, vs, *np.full((3, len(vp)), np.nan))


def first_arrivals(
    layers: Layers, distance_km: float, depth_km: float, step_km: float, level_km: float = 0.0
) -> TravelTimes:
    """For stations `level_km` above the model's zero. Its first layer reaches up to them."""
    distances, depths = (
        np.arange(np.ceil(km / step_km) + 2) * step_km for km in (distance_km, depth_km)
    )
    knots = layers.depth_km + level_km
    deep = np.linspace(depths[-1], depths[-1] + distance_km / 4, _DEEP_STEPS)
    tops = np.unique(np.concatenate([depths, deep, knots[(knots > 0) & (knots < deep[-1])]]))
    thickness = np.diff(tops, append=tops[-1] + step_km)
    vp, vs = (np.interp(tops + thickness / 2, knots, speeds) for speeds in (layers.vp, layers.vs))
    sources = np.searchsorted(tops, depths)
    seconds = [_table(thickness, 1 / speeds, sources, distances) for speeds in (vp, vs)]
    return TravelTimes(step_km, np.array(seconds), (float(vp[0]), float(vs[0])))


def _table(
    thickness: np.ndarray, slowness: np.ndarray, sources: np.ndarray, distances: np.ndarray
) -> Float[np.ndarray, "distance depth"]:
    """`sources` are the layers at whose tops they lie."""
    times = np.empty((len(distances), len(sources)))
    for row, source in enumerate(sources):
        # The direct wave's time is the greatest of p x + tau(p) over the rays that leave upwards.
        rays = _RAYS * slowness[: max(source, 1)].min()
        delays = np.sqrt(slowness[:source] ** 2 - rays[:, None] ** 2) @ thickness[:source]
        times[:, row] = (distances[:, None] * rays + delays).max(axis=1)
    for layer in np.flatnonzero(slowness[1:] < np.minimum.accumulate(slowness)[:-1] * 0.99999) + 1:
        ray, above = slowness[layer], sources[sources <= layer]
        vertical = np.sqrt(slowness[:layer] ** 2 - ray**2)
        delay, offset = (
            np.append(0, np.cumsum(thickness[:layer] * each)) for each in (vertical, ray / vertical)
        )
        head = distances[:, None] * ray + 2 * delay[-1] - delay[above]
        head[distances[:, None] < 2 * offset[-1] - offset[above]] = np.inf
        times[:, : len(above)] = np.minimum(times[:, : len(above)], head)
    return times
