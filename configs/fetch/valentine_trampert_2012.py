"""The selection of Valentine & Trampert (2012): magnitude 6.5+ in 2000, at 40 to 140 degrees.

seisjax fetch --config=configs/fetch/valentine_trampert_2012.py --service=EARTHSCOPE \
    --event_service=USGS --out=DIR

The paper drew 6000 of these traces at random. Its "IRIS/IDA global networks" are read as both
halves of the Global Seismographic Network.
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.start, config.end = "2000-01-01", "2001-01-01"
    config.min_magnitude = 6.5
    config.networks = "II,IU"
    config.channels = "LH?"
    config.min_distance_deg, config.max_distance_deg = 40.0, 140.0
    config.after_s = 10_800.0
    return config
