"""A smoke test of the Dai & MacBeth (1995) experiment, in seconds. Its numbers mean nothing.

python -m experiments.dai_macbeth_1995 --config=configs/dai_macbeth_1995/quick.py --workdir=DIR
"""

from ml_collections import ConfigDict

from configs.dai_macbeth_1995 import full


def get_config() -> ConfigDict:
    config = full.get_config()
    config.smoke = True
    config.data = "simulated"
    config.records = 30
    config.high_quality_records = (12, 9)
    config.trials = 4
    return config
