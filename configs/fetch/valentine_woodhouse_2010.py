"""The selection of Valentine & Woodhouse (2010): IRIS/IDA stations, magnitude 6+ in 2000.

seisjax fetch --config=configs/fetch/valentine_woodhouse_2010.py --service=EARTHSCOPE \
    --event_service=USGS --out=DIR

The paper used 65 such events and does not list them all; this takes every one. Its "IRIS/IDA
stations" are read as both halves of the Global Seismographic Network, since its tables count over
300 traces an event.
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.start, config.end = "2000-01-01", "2001-01-01"
    config.min_magnitude = 6.0
    config.networks = "II,IU"
    config.channels = "LH?"
    config.after_s = 17_400.0
    return config
