"""python -m experiments.benchmark --config=configs/benchmark.py --workdir=DIR

For some jobs or parts only, add --config.rows=pick,detect.archive. With --config.page=FILE, the
rows that are measured replace their namesakes in that Markdown file.
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    jobs = ("detect", "select", "audit", "invert", "encode", "pick", "screen", "classify", "sweep")
    return ConfigDict({"jobs": jobs, "rows": "", "page": ""})
