import json

import numpy as np
import pandas as pd
import pytest

from configs.addair import quick
from experiments.addair import main as addair
from seisjax.tasks.screen import paper_training
from seisjax.tasks.screen.paper_training import Labelled, Recipe


def test_the_smoke_test_makes_every_figure_and_no_row_is_at_chance(tmp_path):
    addair.run(quick.get_config(), tmp_path)
    captions = json.loads((tmp_path / "comparison.json").read_text())["captions"]
    assert set(captions) == {"fig01.png", "fig02.png", "table2.csv", "effects.csv"}
    assert all((tmp_path / name).stat().st_size for name in captions)
    table = pd.read_csv(tmp_path / "table2.csv").query("method != @addair.RULES")
    # Two standard deviations above guessing, on a balanced set of that size.
    assert len(table) == 8 and (table.accuracy > 50 + 100 / np.sqrt(table.segments)).all()


@pytest.mark.parametrize("another_set", [False, True])
def test_no_scored_row_takes_part_in_its_own_search(monkeypatch, another_set):
    rng, searched, checked = np.random.default_rng(0), set(), []
    train, other = (
        Labelled(rng.random((20, 2)), np.arange(20) % 2 == 0, first + np.arange(20))
        for first in (0, 100)
    )

    def search(data, recipe):
        searched.clear()
        searched.update(data.groups)
        return recipe

    def predict(known, asked, recipe):
        assert searched and searched.isdisjoint(asked.groups)
        checked.extend(asked.groups)
        return np.zeros(len(asked.groups))

    for module in (addair, paper_training):
        monkeypatch.setattr(module, "grid_search", search)
        monkeypatch.setattr(module, "predict", predict)
    test = other if another_set else train
    addair.svm_scores(train, test, Recipe(), folds=4)
    assert sorted(checked) == list(test.groups)
