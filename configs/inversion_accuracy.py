"""`seisjax invert` on four real events and on simulated ones of every depth.

python -m experiments.inversion_accuracy --config=configs/inversion_accuracy.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.events = (
        "20041226_sumatra",
        "20150916_illapel",
        "20170122_bougainville",
        "20171119_loyalty_islands",
    )
    config.depths_km = (12, 15, 20, 30, 50, 100, 200, 300, 400, 500, 600, 650)
    config.station_count = 30
    # No bundled model was trained on these seeds.
    config.seed = 7_000_000
    config.models = ("none", "paper", "default")
    config.methods = ("plain", "robust")
    config.use_weights = False
    return config
