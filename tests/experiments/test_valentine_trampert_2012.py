import json

import jax
import numpy as np

from configs.valentine_trampert_2012.quick import get_config
from experiments.valentine_trampert_2012 import adam, main, scores
from seisjax.tasks.encode.model import load_encoder


def test_the_smoke_test_draws_every_figure_and_compares_with_pca(tmp_path):
    main.run(get_config(), tmp_path)
    expected = {f"fig{number:02d}.png" for number in (1, 4, *range(6, 18))}
    expected |= {"pretraining.png", "code_length.png", "code_length.csv", "fig17.csv", "index.html"}
    assert expected <= {path.name for path in tmp_path.iterdir()}
    summary = json.loads((tmp_path / "comparison.json").read_text())
    assert summary["kind"] == "simulated" and summary["smoke"]
    assert {"", scores.ADAM, scores.PCA} <= {claim["variant"] for claim in summary["claims"]}
    assert "none" not in [claim["ours"] for claim in summary["claims"]]


def test_a_network_trained_at_full_size_decodes_unit_codes_to_nearly_orthogonal_waveforms():
    """Waveforms of 32 degrees of freedom drawn at random would give about 0.14."""
    matrix = main.unit_products(load_encoder("paper"))
    assert abs(matrix[np.eye(32) == 0]).mean() < 0.14


def test_the_variant_flips_and_delays_and_changes_nothing_else():
    spike = np.eye(512, dtype=np.float32)[[200]]
    batch = np.asarray(adam.varied(jax.random.key(0), spike))
    delays = abs(batch).argmax(axis=1) - 200
    assert set(batch.sum(axis=1)) == {-1, 1} and (np.count_nonzero(batch, axis=1) == 1).all()
    assert -adam.LONGEST_DELAY <= delays.min() < -8 and 8 < delays.max() <= adam.LONGEST_DELAY
