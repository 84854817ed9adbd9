"""Romeo (1994) on simulated records, in seconds.

python -m experiments.romeo_1994 --config=configs/romeo_1994/quick.py --workdir=DIR
"""

from ml_collections import ConfigDict

from experiments.romeo_1994.classification import settings


def get_config() -> ConfigDict:
    config = settings()
    config.sine_learning_rate = 0.5
    config.recipes = ("paper",)
    config.own_classes = ()
    config.real_data = False
    config.simulated_per_class = 24
    config.steps = 500
    config.folds = 2
    return config
