import json

import numpy as np

from configs.dai_macbeth_1995.quick import get_config
from experiments.dai_macbeth_1995 import main as dai_macbeth_1995
from experiments.dai_macbeth_1995 import scores, trial


def test_the_smoke_test_draws_every_figure_and_detects_most_p_waves(tmp_path):
    dai_macbeth_1995.run(get_config(), tmp_path)
    expected = {f"fig{number:02d}.png" for number in range(3, 17)} | {"table1.csv", "index.html"}
    assert expected <= {path.name for path in tmp_path.iterdir()}
    summary = json.loads((tmp_path / "comparison.json").read_text())
    assert summary["kind"] == "simulated" and summary["smoke"]
    first = summary["claims"][0]
    assert not first["variant"] and float(first["ours"].split("/")[0]) > 50
    assert {trial.GROWTH, trial.STA_LTA} <= {claim["variant"] for claim in summary["claims"]}


def test_the_growth_test_keeps_only_onsets_where_the_motion_grows_by_half():
    motion = np.tile(np.repeat([1.0, 1.4, 2.2, 1.0], 200), (3, 1))
    assert scores.growing(np.array([0.0, 200, 400, 600, 799]), motion).tolist() == [400]
