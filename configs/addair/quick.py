"""Addair's experiments on simulated faults, in seconds.

python -m experiments.addair --config=configs/addair/quick.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    return ConfigDict(
        {"simulated_count": 108, "folds": 2, "search_folds": 2, "repeats": 1, "seed": 0}
    )
