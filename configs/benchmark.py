"""python -m experiments.benchmark --config=configs/benchmark.py --workdir=DIR

For some jobs only, add --config.jobs="('pick', 'detect')".
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    jobs = ("select", "invert", "encode", "pick", "detect", "screen", "classify", "sweep")
    return ConfigDict({"jobs": jobs})
