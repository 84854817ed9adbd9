"""`seisjax.learn` on data that are not seismograms. The manual's examples run in test_project."""

import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits

from seisjax import InputError, InputWarning, UsageError, learn

IMAGES, DIGITS = load_digits(return_X_y=True)
ROWS, LABELS = [[0, 5], [1, 5], [8, 5], [9, 5]], [0, 0, 1, 1]


@pytest.fixture(scope="module")
def committee():
    return learn.fit_committee(ROWS, LABELS, hidden_units=4, member_count=3, passes=100)


def test_every_name_is_in_the_manual_and_using_them_changes_no_setting():
    manual = (Path(__file__).parents[2] / "docs" / "learn.md").read_text(encoding="utf-8")
    assert [name for name in learn.__all__ if f"`{name}`" not in manual] == []
    script = (
        "import os, sys; from seisjax import learn; assert 'jax' not in sys.modules; import jax;"
        "before = dict(jax.config.values), dict(os.environ);"
        "assert all(getattr(learn, name).__doc__ for name in learn.__all__);"
        "assert all(jax.config.values[name] == value for name, value in before[0].items());"
        "assert dict(os.environ) == before[1]"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_lists_and_tables_of_any_width_serve_and_learning_goes_on_as_if_unbroken(committee):
    low, high = committee.score(pd.DataFrame([[0.5, 5], [8.5, 5]]))
    assert low < 0.3 and high > 1.1
    half = learn.fit_committee(ROWS, LABELS, hidden_units=4, member_count=3, passes=40)
    rest = learn.fit_committee(ROWS, LABELS, passes=60, start=half)
    jax.tree.map(np.testing.assert_array_equal, rest, committee)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.score([1, 5]), r"got shape \(2,\). Give one example as \[row\]"),
        (lambda c: c.score(np.transpose(ROWS)), "expected 2 values .* has 4 .* transposed"),
        (lambda c: c.score([[1, 5], [1]]), "rows of one length"),
        (lambda c: learn.fit_committee(ROWS, LABELS[1:]), "each of 4 examples"),
        (lambda c: learn.fit_committee(ROWS, [0, 1, 2, 3]), "two classes"),
        (lambda c: learn.fit_committee(ROWS, list("aabb")), "labels as numbers"),
        (lambda c: learn.fit_committee(ROWS, LABELS, rate=1), "no setting rate"),
        (lambda c: learn.fit_autoencoder([[0, 1], [np.nan, 1]], 1), "NaN .* first in 1"),
        (lambda c: learn.fit_autoencoder(IMAGES.reshape(-1, 8, 8), 4), "Flatten"),
        (lambda c: learn.fit_autoencoder(ROWS, (2, 0)), r"hidden_sizes\[1\]"),
        (lambda c: learn.committee_training.fit(c.state, IMAGES, DIGITS > 4), "expected 2 values"),
        (lambda c: learn.auc([1, 2], [True]), "a label for each score"),
    ],
)
def test_a_wrong_argument_is_named(committee, call, message):
    with pytest.raises((InputError, UsageError), match=message):
        call(committee)


def test_the_digits_diverge_aloud_in_the_bare_kernel_and_learn_through_the_recipe():
    rows, sizes = np.float32(IMAGES[:600] / 8 - 1), {"crbm_iterations": 200}
    with pytest.warns(InputWarning, match="diverged.*crbm_rate"):
        learn.autoencoder_training.fit(
            jax.random.key(0), rows, np.ones(600), rows, layer_sizes=(64, 32, 8), blocks=2, **sizes
        )
    trained = learn.fit_autoencoder(rows.tolist(), [32, 8], iterations=50, **sizes)
    residual = trained.decode(trained.encode(rows)) - rows
    np.testing.assert_allclose(trained.errors(rows), 0.5 * (residual**2).sum(axis=1), rtol=1e-3)
    assert trained.errors(rows).mean() < 0.5 * (0.5 * rows.var(axis=0).sum())


def test_a_committee_that_diverges_warns():
    with pytest.warns(InputWarning, match="diverged"):
        learn.fit_committee(ROWS, LABELS, hidden_units=4, member_count=3, passes=9, output_rate=9.0)
