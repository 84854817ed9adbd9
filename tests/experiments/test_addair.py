import json

from configs.addair import quick
from experiments.addair import main as addair
from seisjax.io.tables import read_table


def test_quick_config_makes_every_figure_and_table(tmp_path):
    addair.run(quick.get_config(), tmp_path)
    captions = json.loads((tmp_path / "comparison.json").read_text())["captions"]
    assert set(captions) == {"fig01.png", "fig02.png", "table2.csv", "effects.csv"}
    assert all((tmp_path / name).stat().st_size for name in captions)
    assert read_table(tmp_path / "table2.csv").numbers("accuracy").mean() > 60
