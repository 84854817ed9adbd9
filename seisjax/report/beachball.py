"""A moment tensor's lower-hemisphere, equal-area plot."""

from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform

from seisjax.earth.source import Tensor, as_matrix
from seisjax.report.figures import GOOD


def first_motion(tensor: Tensor, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """The P amplitude at points of the unit disc; positive is compression."""
    squared = east**2 + north**2
    stretch = np.sqrt(np.maximum(2 - squared, 0))
    ray = np.stack([squared - 1, -north * stretch, east * stretch], axis=-1)
    return np.sum(ray @ as_matrix(tensor / np.abs(tensor).max()) * ray, axis=-1)


def draw_beachball(axis: Axes, tensor: Tensor, colour: str = GOOD) -> None:
    add_beachball(axis, tensor, axis.transData, colour, 1.2)
    axis.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
    axis.set_axis_off()


def mark_beachball(
    axis: Axes, tensor: Tensor, x: float, y: float, inches: float, colour: str = GOOD
) -> None:
    """One of a fixed radius at a point of any plot."""
    size = Affine2D().scale(inches) + axis.figure.dpi_scale_trans
    shift = ScaledTranslation(x, y, axis.transData)  # type: ignore[arg-type]
    add_beachball(axis, tensor, size + shift, colour, 0.5)


def add_beachball(
    axis: Axes, tensor: Tensor, transform: Transform, colour: str, linewidth: float
) -> None:
    """Filled outlines, which unlike a filled contour plot are drawn with smooth edges."""
    grid = np.linspace(-1, 1, 161)
    east, north = np.meshgrid(grid, grid)
    outlines = contour_generator(
        grid, grid, first_motion(tensor, east, north), fill_type="OuterCode"
    )
    style: dict[str, Any] = {"transform": transform, "zorder": 4, "linewidth": linewidth}
    axis.add_artist(Circle((0, 0), 1, facecolor="white", **style))
    for points, codes in zip(*outlines.filled(0, 1e9), strict=True):
        inside = points / np.maximum(np.hypot(*points.T), 1)[:, None]
        axis.add_artist(
            PathPatch(Path(inside, codes), facecolor=colour, **style | {"linewidth": linewidth / 2})
        )
    axis.add_artist(Circle((0, 0), 1, fill=False, **style))
