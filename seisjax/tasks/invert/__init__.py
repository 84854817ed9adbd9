"""Automatic centroid moment tensors from selected long-period windows."""

from seisjax.tasks.invert.api import invert
from seisjax.tasks.invert.solving import Solution

__all__ = ["Solution", "invert"]
