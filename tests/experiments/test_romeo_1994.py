import json

import pandas as pd

from configs.romeo_1994 import quick
from experiments.romeo_1994 import main as romeo_1994


def test_the_quick_config_makes_every_figure(tmp_path):
    romeo_1994.run(quick.get_config(), tmp_path)
    summary = json.loads((tmp_path / "comparison.json").read_text())
    assert {f"fig{number:02}.png" for number in (8, 10, 11, 12, 13)} <= set(summary["captions"])
    assert all((tmp_path / name).stat().st_size for name in summary["captions"])
    assert "simulated" in summary["data"]
    assert 100 < int(summary["comparisons"][0]["ours"]) < 400
    model, *baselines = pd.read_csv(tmp_path / "table2.csv")["accuracy"]
    assert model > 2 * max(baselines)
