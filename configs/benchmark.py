"""python -m experiments.benchmark --config=configs/benchmark.py --workdir=DIR

For some jobs or parts only, add --config.rows=pick,detect.archive. With
--config.manual=docs/benchmarks.md the results are written into that page: a whole run replaces
its tables, and a part of one only its own rows.
"""

from ml_collections import ConfigDict

from experiments.benchmark import JOBS


def get_config() -> ConfigDict:
    return ConfigDict({"jobs": JOBS, "rows": "", "manual": ""})
