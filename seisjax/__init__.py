"""Tells which seismograms are worth using and what is in them.

The names in `__all__` are the public API. Each is imported on first use, so `import seisjax`
is quick and starts no JAX.
"""

import importlib
from typing import Any

from seisjax.errors import InputError, InputWarning, UsageError

__version__ = "0.1.0"

_MODULE_OF = {
    "example": "seisjax.tasks.demo.run",
    "select": "seisjax.tasks.select.api",
    "train_select": "seisjax.tasks.select.train",
    "evaluate_select": "seisjax.tasks.select.evaluate",
    "invert": "seisjax.tasks.invert.api",
    "synthesize": "seisjax.tasks.synth.run",
    "simulate": "seisjax.tasks.simulate.run",
    "encode": "seisjax.tasks.encode.api",
    "train_encode": "seisjax.tasks.encode.train",
    "load_encoder": "seisjax.tasks.encode.model",
    "search": "seisjax.tasks.encode.search",
    "WaveformIndex": "seisjax.tasks.encode.search",
    "pick": "seisjax.tasks.pick.api",
    "pick_curves": "seisjax.tasks.pick.api",
    "LivePicker": "seisjax.tasks.pick.live",
    "train_pick": "seisjax.tasks.pick.train",
    "evaluate_pick": "seisjax.tasks.pick.evaluate",
    "detect": "seisjax.tasks.detect.api",
    "trigger_curves": "seisjax.tasks.detect.api",
    "screen": "seisjax.tasks.screen.api",
    "screen_pairs": "seisjax.tasks.screen.pairs",
    "train_screen": "seisjax.tasks.screen.train",
    "evaluate_screen": "seisjax.tasks.screen.evaluate",
    "classify": "seisjax.tasks.classify.api",
    "train_classify": "seisjax.tasks.classify.train",
    "evaluate_classify": "seisjax.tasks.classify.evaluate",
    "label": "seisjax.tasks.label.api",
    "fetch": "seisjax.tasks.fetch.api",
    "scale_by_shannon_weight": "seisjax.learn.shannon",
    "scale_by_adaptive_rate": "seisjax.learn.adaptive_rate",
}

__all__ = ["InputError", "InputWarning", "UsageError", *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'seisjax' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
