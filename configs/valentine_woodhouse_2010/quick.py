"""A smoke test of Valentine & Woodhouse 2010, too small for its numbers to mean anything.

python -m experiments.valentine_woodhouse_2010 \
    --config=configs/valentine_woodhouse_2010/quick.py --workdir=DIR
"""

from ml_collections import ConfigDict

from configs.valentine_woodhouse_2010 import full


def get_config() -> ConfigDict:
    config = full.get_config()
    config.simulated_events = 4
    config.data = "simulated"
    config.smoke = True
    config.simulated_repeats = 1
    config.simulated_depths_km = (100,)
    config.inverted_stations = 16
    config.thresholds = (0.4,)
    config.cleaned_thresholds = (0.4,)
    config.example_events = {"body": 0, "mantle": 0}
    return config
