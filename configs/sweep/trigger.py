"""The adaptive trigger's rate and averaging times, at random.

python -m experiments.sweep --config=configs/sweep/trigger.py --workdir=DIR
"""

from ml_collections import ConfigDict

from experiments.sweep.subject import base_config


def get_config() -> ConfigDict:
    config = base_config("trigger")
    config.count = 40
    config.random.learning_rate = ("log_uniform", 0.003, 0.5)
    config.random.short_s = ("log_uniform", 0.2, 5.0)
    config.random.long_s = ("uniform", 5.0, 30.0)
    return config
