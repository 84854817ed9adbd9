import json

import pandas as pd

from configs import inversion_accuracy as accuracy_config
from configs.valentine_woodhouse_2010 import quick
from experiments.inversion_accuracy import main as inversion_accuracy
from experiments.valentine_woodhouse_2010 import main as valentine_woodhouse_2010


def test_the_smoke_test_makes_every_figure_and_table(tmp_path):
    valentine_woodhouse_2010.run(quick.get_config(), tmp_path)
    summary = json.loads((tmp_path / "comparison.json").read_text())
    figures = [f"fig{number:02d}.png" for number in range(1, 13) if number != 8]
    assert set(summary["captions"]) == {
        *figures,
        "table1.csv",
        "table2.csv",
        "shannon.png",
        "shannon.csv",
    }
    assert (
        summary["kind"] == "simulated" and summary["smoke"] and (tmp_path / "index.html").exists()
    )
    first, second = (pd.read_csv(tmp_path / f"table{number}.csv") for number in (1, 2))
    assert second.misfit.iloc[-1] < first.misfit.iloc[-1] and second.kagan_deg.iloc[-1] < 15


def test_accuracy_is_measured_for_each_selection(tmp_path):
    config = accuracy_config.get_config()
    config.update(
        events=(), depths_km=(300,), station_count=12, models=("none", "snr"), methods=("plain",)
    )
    table = inversion_accuracy.run(config, tmp_path).set_index("selection")
    assert table.windows["snr"] < table.windows["none"]
