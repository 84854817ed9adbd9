"""Dai & MacBeth (1995) on real records from Ridgecrest and Sichuan. Needs SEISJAX_DATA.

python -m experiments.dai_macbeth_1995 --config=configs/dai_macbeth_1995/full.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.data = "shared"
    config.high_quality_records = (120, 90)
    config.trials = 150  # Swaps tried in choosing the pairs.
    config.seed = 0
    return config
