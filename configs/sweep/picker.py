"""The onset network's size, rate and momentum.

python -m experiments.sweep --config=configs/sweep/picker.py --workdir=DIR
"""

from ml_collections import ConfigDict

from experiments.sweep.subject import base_config


def get_config() -> ConfigDict:
    config = base_config("picker")
    config.fixed.max_iterations = 2000
    config.grid.hidden = (5, 10)
    config.grid.learning_rate = (0.1, 0.3, 0.9)
    config.grid.momentum = (0.0, 0.7)
    config.grid.seed = (0, 1, 2, 3)
    return config
