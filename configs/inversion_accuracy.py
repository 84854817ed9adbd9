"""`seisjax invert` on teleseismic and regional events, against published or true tensors.

python -m experiments.inversion_accuracy --config=configs/inversion_accuracy.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    # The others are "regional", "thinned" and "simulated".
    config.parts = ("teleseismic",)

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

    # The regional rules were set on the first seven, and revised with all of these in view.
    config.regional_events = (
        "20190716_byron",
        "20090407_anchorage",
        "20160627_mexico",
        "20201030_samos",
        "20080918_cook_inlet",
        "20130212_dprk",
        "20210809_barry_arm_landslide",
        "20180330_mexico",
        "19971122_long_valley",
        "20190712_ridgecrest",
        "20210908_mexico",
        "20091222_kyrgyzstan",
        "20120411_nenana",
        "20180812_mexico",
        "20061009_dprk",
        "20090525_dprk",
        "20170903_dprk",
        "20170903_dprk_collapse",
    )
    config.magnitude_error = 0.3
    config.regional_models = ("default", "none")
    config.regional_methods = ("robust", "plain", "full")
    config.analysts = True
    config.station_counts = (4, 5, 6, 8)
    config.simulated_count = 30
    # No rule was set on the stations or events that this seed draws.
    config.regional_seed = 9_000_000
    return config
