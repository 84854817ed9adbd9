"""The papers' networks and update rules for any data, with no seismology in them.

The names in `__all__` are public. Each is imported on first use, and changes no setting of JAX.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seisjax.learn import autoencoder_training, committee_training, crbm
    from seisjax.learn.adaptive_rate import scale_by_adaptive_rate
    from seisjax.learn.metrics import auc
    from seisjax.learn.recipes import fit_autoencoder, fit_committee
    from seisjax.learn.shannon import scale_by_shannon_weight
    from seisjax.learn.subspaces import principal_component_errors
    from seisjax.learn.sweep import ShardedKernel, grid_points, random_points

__all__ = [
    "scale_by_shannon_weight",
    "scale_by_adaptive_rate",
    "fit_committee",
    "fit_autoencoder",
    "committee_training",
    "crbm",
    "autoencoder_training",
    "ShardedKernel",
    "grid_points",
    "random_points",
    "auc",
    "principal_component_errors",
]

_MODULE_OF = {
    "scale_by_shannon_weight": "shannon",
    "scale_by_adaptive_rate": "adaptive_rate",
    **dict.fromkeys(("fit_committee", "fit_autoencoder"), "recipes"),
    **dict.fromkeys(("ShardedKernel", "grid_points", "random_points"), "sweep"),
    "auc": "metrics",
    "principal_component_errors": "subspaces",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f"{__name__}.{_MODULE_OF.get(name, name)}")
    return getattr(module, name) if name in _MODULE_OF else module


def __dir__() -> list[str]:
    return __all__
