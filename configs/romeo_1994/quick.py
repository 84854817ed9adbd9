"""A smoke test of the Romeo (1994) experiment, in seconds. Its numbers mean nothing.

python -m experiments.romeo_1994 --config=configs/romeo_1994/quick.py --workdir=DIR
"""

from ml_collections import ConfigDict

from configs.romeo_1994 import full


def get_config() -> ConfigDict:
    config = full.get_config()
    config.smoke = True
    config.data = "simulated"
    config.records = 8
    config.own_classes = ()
    config.simulated_per_class = 24
    config.steps = 500
    config.folds = 2
    return config
