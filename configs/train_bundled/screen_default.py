"""The bundled `default` screening model.

python -m experiments.train_bundled --config=configs/train_bundled/screen_default.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict({"job": "screen", "name": "default", "seed": 0, "seeds": 3})
    config.unjudged_a_set = 100
    config.variants = {"artifact": 8, "judged": 8, "norway": 2, "unjudged": 3, "slow": 8}
    # Good labels that nobody checked for artifacts count for less.
    config.weights = {"artifact": 1.0, "judged": 1.0, "norway": 0.25, "unjudged": 0.3, "slow": 0.7}
    config.fit = {"members": 4, "steps": 2500, "simulated_share": 0.55}
    return config
