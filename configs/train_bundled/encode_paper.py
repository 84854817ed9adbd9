"""The bundled `paper` encoder. Needs SEISJAX_DATA.

python -m experiments.train_bundled --config=configs/train_bundled/encode_paper.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.job = "encode"
    config.name = "paper"
    config.seed = 0
    config.windows = 1000  # Simulated windows fill up what the real ones leave.
    # Wider than the paper's 40-140°, as networks are; all distances would be too many for it.
    config.distances_deg = (35, 155)
    return config
