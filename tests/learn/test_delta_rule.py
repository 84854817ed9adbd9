import jax
import numpy as np
import pytest

from seisjax.learn import delta_rule
from seisjax.learn.delta_rule import DeltaRule, SigmoidNetwork
from tests.kernel_checks import assert_lowers
from tests.twins import dai_macbeth


@pytest.fixture(scope="module")
def problem():
    patterns = np.random.default_rng(0).uniform(size=(18, 30)).astype(np.float32)
    patterns[::2, :9] *= 0.1
    targets = np.tile(np.eye(2, dtype=np.float32), (9, 1))
    return SigmoidNetwork().init(jax.random.key(0), patterns), patterns, targets


def test_follows_the_delta_rule_pattern_by_pattern(problem):
    trained = delta_rule.fit(*problem, DeltaRule(0.4, 0.6, max_iterations=7))
    assert trained.iterations == 7 and not trained.converged
    expected = dai_macbeth.delta_rule(*problem, 0.4, 0.6, 7)
    for ours, theirs in zip(dai_macbeth.layers(trained.parameters), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_stops_at_the_first_iteration_within_the_papers_errors(problem):
    trained = delta_rule.fit(*problem, DeltaRule())
    assert trained.converged and trained.system_error <= 2.5e-5 and trained.pattern_error <= 1e-4
    sooner = DeltaRule(max_iterations=int(trained.iterations) - 1)
    assert not delta_rule.fit(*problem, sooner).converged


def test_a_sweep_over_rates_equals_single_runs(problem):
    rates = np.array([0.3, 0.9], np.float32)
    swept = jax.vmap(lambda rate: delta_rule.fit(*problem, DeltaRule(rate)))(rates)
    alone = [int(delta_rule.fit(*problem, DeltaRule(float(r))).iterations) for r in rates]
    np.testing.assert_allclose(swept.iterations, alone, atol=2)
    assert alone[0] > alone[1]


def test_lowers(problem):
    assert_lowers(delta_rule.fit, *problem, DeltaRule())
