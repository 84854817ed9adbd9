"""Addair's experiments on the labelled real segments in SEISJAX_DATA.

python -m experiments.addair --config=configs/addair/full.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    return ConfigDict(
        {"simulated_count": 0, "folds": 10, "search_folds": 5, "repeats": 3, "seed": 0}
    )
