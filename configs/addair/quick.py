"""A smoke test of Addair's experiments, in seconds. Its numbers mean nothing.

python -m experiments.addair --config=configs/addair/quick.py --workdir=DIR
"""

from ml_collections import ConfigDict

from configs.addair import full


def get_config() -> ConfigDict:
    config = full.get_config()
    config.smoke = True
    config.data = "simulated"
    config.simulated_count = 400
    config.folds = config.effect_folds = config.search_folds = 2
    return config
