"""python -m experiments.reproduce --config=configs/reproduce.py:full --workdir=DIR

`:full` uses the real records that it finds, and simulates the rest. `:quick` is a smoke test.
"""

from ml_collections import ConfigDict

from seisjax.errors import UsageError


def get_config(size: str = "quick") -> ConfigDict:
    if size not in ("quick", "full"):
        raise UsageError(f"expected :quick or :full after the config's name, got {size!r}")
    config = ConfigDict()
    config.size = size
    config.papers = (
        "valentine_woodhouse_2010",
        "valentine_trampert_2012",
        "dai_macbeth_1995",
        "romeo_1994",
        "addair",
    )
    config.data = ""  # If given, it replaces each paper's: shared, simulated, PATH or PATH,LABELS.
    config.manual = ""  # A page to rewrite, from a run on real data and one on simulated data.
    return config
