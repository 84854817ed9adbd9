"""python -m experiments.data --config=configs/data.py --config.service=NAME --workdir=out/data

For some events only, add --config.events="('20150916_illapel', '20171119_loyalty_islands')".
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.service = ""  # ObsPy's name for a data centre, or a URL
    config.events = ()  # by default all
    config.after_s = 17_400.0
    config.pause_s = 0.5
    config.timeout_s = 120.0
    return config
