"""The bundled `default` screening model.

python -m experiments.train_bundled --config=configs/train_bundled/screen_default.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict({"job": "screen", "name": "default", "seed": 0, "folds": 5})
    config.extra_a_set = 200
    config.valid_variants = {"global": 16, "local": 2, "extra": 2}
    config.artifact_variants = 10
    # Good labels that nobody checked for artifacts count for less.
    config.valid_weights = {"global": 1.0, "local": 0.15, "extra": 0.15}
    config.fit = {"members": 4, "steps": 1500, "simulated_share": 0.35}
    return config
