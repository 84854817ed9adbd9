"""`seisjax pick --associate` against two networks' catalogues, and on simulated picks.

python -m experiments.catalogue_accuracy --config=configs/catalogue_accuracy.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.parts = ("ridgecrest", "nepal", "simulated")
    config.workers = 1
    config.model = "default"
    # How near a match must be, and the fewest picks that `--associate` takes on this network.
    config.ridgecrest = ConfigDict({"within_s": 2.0, "within_km": 15.0, "baseline_picks": 8})
    # This bulletin is preliminary, and its locations are loose.
    config.nepal = ConfigDict({"within_s": 5.0, "within_km": 50.0, "baseline_picks": 5})
    config.seeds = 2
    return config
