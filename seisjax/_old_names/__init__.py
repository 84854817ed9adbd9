"""Modules that a release's manual named and that have since moved.

A package adds its folder here to its `__path__`, so the old imports work and clutter nothing.
"""

from pathlib import Path


def folder(name: str) -> str:
    return str(Path(__file__).with_name(name))
