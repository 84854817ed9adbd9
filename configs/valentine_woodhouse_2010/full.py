"""Valentine & Woodhouse 2010 at full size: on real records if there are any, or else simulated.

python -m experiments.valentine_woodhouse_2010 \
    --config=configs/valentine_woodhouse_2010/full.py --workdir=DIR

For your own event folders and window labels, add --config.data=PATH,LABELS.
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.data = "auto"
    config.needs = "global"
    config.seed = 2010_000  # of the simulated events
    config.repeats = config.simulated_repeats = 8  # how many committees of each kind
    config.simulated_events = 32
    config.labelled_stations = 12
    config.real_events = ("20150916_illapel", "20170122_bougainville", "20171119_loyalty_islands")
    # The depths of the paper's events, of which two are at 15 km.
    config.simulated_depths_km = (162, 45, 608, 15)
    config.inverted_stations = 30
    # The paper's four, and the 1.0 that its text suggests.
    config.thresholds = (0.4, 0.8, 1.0, 1.2, 1.4)
    config.cleaned_thresholds = (0.8, 1.2)
    # Figs 11 and 12 show these events, counted from 0.
    config.example_events = {"body": 2, "mantle": 1}
    return config
