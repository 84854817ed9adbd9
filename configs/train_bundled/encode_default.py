"""The bundled `default` encoder. Needs SEISJAX_DATA.

python -m experiments.train_bundled --config=configs/train_bundled/encode_default.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.job = "encode"
    config.name = "default"
    config.seed = 0
    config.windows = 8000  # Simulated windows fill up what the real ones leave.
    config.distances_deg = (0, 180)
    return config
