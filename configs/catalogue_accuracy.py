"""`seisjax pick --associate` against two networks' catalogues, and on simulated picks.

python -m experiments.catalogue_accuracy --config=configs/catalogue_accuracy.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.parts = ("ridgecrest", "nepal", "simulated")
    config.workers = 1
    # The bundled picker was trained on Ridgecrest's records, and never on Nepal's.
    config.ridgecrest = ConfigDict({"model": "default", "within_s": 2.0, "within_km": 15.0})
    # This bulletin is preliminary, and its locations are loose.
    config.nepal = ConfigDict({"model": "default", "within_s": 5.0, "within_km": 50.0})
    config.seeds = 1
    return config
