"""A short grid over the autoencoder's rate and the noise in its CRBMs.

python -m experiments.sweep --config=configs/sweep/autoencoder.py --workdir=DIR
"""

from ml_collections import ConfigDict

from experiments.sweep.subject import base_config


def get_config() -> ConfigDict:
    config = base_config("autoencoder")
    config.fixed.crbm_iterations = 200
    config.fixed.iterations = 500
    config.grid.maximum_rate = (0.03, 0.1, 0.3)
    config.grid.crbm_noise = (0.0, 0.1)
    return config
