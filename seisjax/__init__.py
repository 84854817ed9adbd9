"""Tells which seismograms are worth using and what is in them.

The names in `__all__` are the public API. `import seisjax` is quick and starts no JAX.
"""

import importlib
from typing import TYPE_CHECKING, Any

from seisjax.errors import InputError, InputWarning, UsageError
from seisjax.tasks.audit.api import audit
from seisjax.tasks.classify.api import classify, evaluate_classify, train_classify
from seisjax.tasks.demo.api import demo, example
from seisjax.tasks.detect.api import detect, trigger_curves
from seisjax.tasks.encode.api import encode, search, train_encode
from seisjax.tasks.fetch.api import fetch
from seisjax.tasks.invert.api import invert
from seisjax.tasks.label.api import label
from seisjax.tasks.pick.api import evaluate_pick, pick, pick_curves, train_pick
from seisjax.tasks.screen.api import evaluate_screen, screen, screen_pairs, train_screen
from seisjax.tasks.select.api import evaluate_select, select, selected_windows, train_select
from seisjax.tasks.simulate.api import simulate
from seisjax.tasks.synth.api import synthesize

if TYPE_CHECKING:
    from seisjax.learn.adaptive_rate import scale_by_adaptive_rate
    from seisjax.learn.shannon import scale_by_shannon_weight
    from seisjax.tasks.encode.model import load_encoder
    from seisjax.tasks.encode.search import WaveformIndex
    from seisjax.tasks.pick.live import LivePicker

__version__ = "0.2.0"

# These need JAX, so each is imported on first use.
_MODULE_OF = {
    "load_encoder": "seisjax.tasks.encode.model",
    "WaveformIndex": "seisjax.tasks.encode.search",
    "LivePicker": "seisjax.tasks.pick.live",
    "scale_by_shannon_weight": "seisjax.learn.shannon",
    "scale_by_adaptive_rate": "seisjax.learn.adaptive_rate",
}

# Commands are listed by `seisjax --help` in this order.
__all__ = [
    "demo",
    "example",
    "select",
    "selected_windows",
    "train_select",
    "evaluate_select",
    "invert",
    "audit",
    "synthesize",
    "simulate",
    "encode",
    "train_encode",
    "load_encoder",
    "search",
    "WaveformIndex",
    "pick",
    "pick_curves",
    "LivePicker",
    "train_pick",
    "evaluate_pick",
    "detect",
    "trigger_curves",
    "screen",
    "screen_pairs",
    "train_screen",
    "evaluate_screen",
    "classify",
    "train_classify",
    "evaluate_classify",
    "label",
    "fetch",
    "scale_by_shannon_weight",
    "scale_by_adaptive_rate",
    "InputError",
    "InputWarning",
    "UsageError",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'seisjax' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
