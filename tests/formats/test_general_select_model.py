"""Layout 2 of a `select` model: classes that share the weights of a scorer for any class."""

from pathlib import Path

import pytest

import seisjax
from seisjax.tasks.select.model import load_scorers

MODEL = Path(__file__).parent / "v2" / "models" / "select_general"


def test_it_keeps_its_settings_and_gives_the_score_that_it_gave():
    [scorer] = load_scorers(MODEL).values()
    assert (scorer.wave_class.name, scorer.threshold, scorer.noise_allowance) == (
        "rayleigh",
        0.84,
        1,
    )
    own = {
        "name": "own",
        "corner_frequencies_hz": [0.008, 0.0125, 0.05, 0.0667],
        "start": {"phase": "S", "offset_s": -60},
        "end": {"phase": "S", "offset_s": 120},
    }
    table = seisjax.select(*seisjax.example(), model=MODEL, wave_classes=[own])
    assert table.score.tolist() == pytest.approx([0.9928], abs=2e-3)
