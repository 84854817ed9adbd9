import json

from configs.valentine_trampert_2012.quick import get_config
from experiments.valentine_trampert_2012 import main as valentine_trampert_2012


def test_quick_config_draws_every_figure_and_compares_with_pca(tmp_path):
    valentine_trampert_2012.run(get_config(), tmp_path)
    expected = {f"fig{number:02d}.png" for number in (1, 4, *range(6, 18))}
    expected |= {"pretraining.png", "code_length.png", "code_length.csv", "index.html"}
    assert expected <= {path.name for path in tmp_path.iterdir()}
    summary = json.loads((tmp_path / "comparison.json").read_text())
    assert "SIMULATED" in summary["data"] and "Reduced" in summary["captions"]["fig15.png"]
    ours = " ".join(row["ours"] for row in summary["comparisons"])
    assert "PCA" in ours and "nan" not in ours
