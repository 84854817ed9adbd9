"""Valentine & Woodhouse 2010 on the real events in SEISJAX_DATA and on simulated ones.

python -m experiments.valentine_woodhouse_2010 \
    --config=configs/valentine_woodhouse_2010/full.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.seed = 2010_000
    config.simulated_events = 32
    config.labelled_stations = 12
    config.ablation_repeats = 10
    config.real_events = ("20150916_illapel", "20170122_bougainville", "20171119_loyalty_islands")
    # The depths of the paper's events 062100A and 042300B.
    config.simulated_depths_km = (15, 608)
    config.inverted_stations = 40
    # The paper's four, and the 1.0 that its text suggests.
    config.thresholds = (0.4, 0.8, 1.0, 1.2, 1.4)
    config.cleaned_thresholds = (0.8, 1.2)
    # Figs 11 and 12 show these events, counted through the real ones and then the simulated.
    config.example_events = {"body": 2, "mantle": 1}
    return config
