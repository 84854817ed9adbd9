import json

from configs.dai_macbeth_1995.quick import get_config
from experiments.dai_macbeth_1995 import main as dai_macbeth_1995


def test_quick_config_draws_every_figure_and_detects_most_p_waves(tmp_path):
    dai_macbeth_1995.run(get_config(), tmp_path)
    expected = {f"fig{number:02d}.png" for number in range(3, 17)} | {"table1.csv", "index.html"}
    assert expected <= {path.name for path in tmp_path.iterdir()}
    summary = json.loads((tmp_path / "comparison.json").read_text())
    assert "SIMULATED" in summary["data"]
    assert float(summary["comparisons"][0]["ours"].split("/")[0]) > 50
