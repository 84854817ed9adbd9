"""python -m experiments.reproduce --config=configs/reproduce.py:full --workdir=DIR

`:full` needs the data in SEISJAX_DATA. `:quick` runs on built-in and simulated data.
"""

from ml_collections import ConfigDict

from seisjax.errors import UsageError


def get_config(size: str = "quick") -> ConfigDict:
    if size not in ("quick", "full"):
        raise UsageError(f"expected :quick or :full after the config's name, got {size!r}")
    papers = (
        "valentine_woodhouse_2010",
        "valentine_trampert_2012",
        "dai_macbeth_1995",
        "romeo_1994",
        "addair",
    )
    return ConfigDict({"size": size, "papers": papers})
