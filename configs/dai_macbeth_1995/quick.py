"""Dai & MacBeth (1995) on simulated records, in seconds.

python -m experiments.dai_macbeth_1995 --config=configs/dai_macbeth_1995/quick.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.data = "simulated"
    config.records = 30  # For training, and in each of two groups.
    config.high_quality_records = (12, 9)
    config.trials = 4  # Swaps tried in choosing the pairs.
    config.seed = 0
    return config
