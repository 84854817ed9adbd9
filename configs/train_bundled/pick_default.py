"""The bundled `default` picker. Needs SEISJAX_DATA, and the repository's history.

python -m experiments.train_bundled --config=configs/train_bundled/pick_default.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.job = "pick"
    config.name = "default"
    config.seed = 0
    # Release 0.1. Its picker gives the first weights and the automatic labels, and is a baseline.
    config.start_commit = "fec09fd"
    # The card's model is trained without these sets, which that picker never saw either.
    config.held_out = ("antilles_voila", "stead_mix", "micro_kj", "guangdong")
    config.held_out_steps = 4500
    config.held_out_learning_rate = 0.005
    # The bundled weights go on from there, with all sets.
    config.steps = 1500
    config.learning_rate = 0.002
    return config
