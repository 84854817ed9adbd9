"""A moment tensor's lower-hemisphere, equal-area plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from seisjax.earth.source import Tensor, as_matrix
from seisjax.report.figures import GOOD


def first_motion(tensor: Tensor, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """The P amplitude at points of the unit disc; positive is compression."""
    squared = east**2 + north**2
    stretch = np.sqrt(2 - squared)
    ray = np.stack([squared - 1, -north * stretch, east * stretch], axis=-1)
    return np.sum(ray @ as_matrix(tensor / np.abs(tensor).max()) * ray, axis=-1)


def draw_beachball(axis: Axes, tensor: Tensor, colour: str = GOOD) -> None:
    radius, azimuth = np.meshgrid(np.linspace(0, 1, 80), np.linspace(0, 2 * np.pi, 241))
    east, north = radius * np.sin(azimuth), radius * np.cos(azimuth)
    motion = first_motion(tensor, east, north)
    axis.contourf(east, north, motion, [-np.inf, 0, np.inf], colors=["white", colour])
    axis.add_patch(Circle((0, 0), 1, fill=False, linewidth=1.2))
    axis.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
    axis.set_axis_off()
