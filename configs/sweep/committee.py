"""1,000 committees at random rates, with and without Shannon weighting.

python -m experiments.sweep --config=configs/sweep/committee.py --workdir=DIR
"""

from ml_collections import ConfigDict

from experiments.sweep.subject import base_config


def get_config() -> ConfigDict:
    config = base_config("committee")
    config.fixed.hidden_units = 60
    config.count = 500
    config.random.seed = ("integer", 0, 10**6)
    config.random.hidden_rate = ("log_uniform", 0.05, 2.0)
    config.random.output_rate = ("log_uniform", 0.01, 0.4)
    config.random.minimum_rate = ("log_uniform", 0.002, 0.1)
    config.grid.shannon_strength = (0.0, 1.0)
    return config
