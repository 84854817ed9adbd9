import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from seisjax.learn import committee, committee_training
from seisjax.learn.committee_training import Rates
from seisjax.learn.holdout import balanced_rows
from seisjax.learn.shannon import scale_by_shannon_weight
from tests.kernel_checks import assert_lowers
from tests.twins import committee as twin

INPUTS = np.random.default_rng(0).dirichlet(np.ones(17), 1000).astype(np.float32)
IS_GOOD = INPUTS[:, :4].sum(axis=1) > 0.28


@pytest.fixture(scope="module")
def start():
    return committee_training.init(jax.random.key(0))


def test_starts_as_ten_different_17_60_2_networks_on_minus_one_to_one(start):
    kernel = start.members["hidden"]["kernel"]
    assert kernel.shape == (10, 17, 60)
    assert start.members["output"]["kernel"].shape == (10, 60, 2)
    assert -1 <= kernel.min() < -0.99 and 0.99 < kernel.max() <= 1
    assert not np.allclose(kernel[0], kernel[1])


@pytest.mark.parametrize("shannon", [True, False])
def test_training_follows_the_twin_step_for_step(start, shannon):
    rates = Rates(shannon_strength=float(shannon))
    trained, errors = committee_training.fit(start, INPUTS, IS_GOOD, rates)
    networks, twin_errors = twin.train(twin.networks_of(start.members), INPUTS, IS_GOOD, shannon)
    np.testing.assert_allclose(errors, twin_errors, rtol=2e-3, atol=2e-4)
    for ours, theirs in zip(twin.networks_of(trained.members), networks, strict=True):
        np.testing.assert_allclose(ours[0], theirs[0], atol=1e-3)
        np.testing.assert_allclose(ours[1], theirs[1], atol=1e-3)
    scores = [twin.quality_score(networks, example) for example in INPUTS[:64]]
    np.testing.assert_allclose(
        committee.quality_score(trained.members, INPUTS[:64]), scores, atol=1e-3
    )


def test_with_a_shuffle_each_member_follows_the_twin_in_an_order_of_its_own(start):
    key, count = jax.random.key(1), 100
    trained, errors = committee_training.fit(start, INPUTS[:count], IS_GOOD[:count], shuffle=key)
    assert trained.step == count and trained.class_counts[0] == 1 + IS_GOOD[:count].sum()
    for member, own in enumerate(jax.random.split(key, 10)):
        order = np.asarray(jax.random.permutation(own, count))
        alone = [twin.networks_of(start.members)[member]]
        [expected], its_errors = twin.train(alone, INPUTS[order], IS_GOOD[order])
        np.testing.assert_allclose(errors[:, member], its_errors[:, 0], rtol=2e-3, atol=2e-4)
        np.testing.assert_allclose(
            twin.networks_of(trained.members)[member][1], expected[1], atol=1e-3
        )


def test_two_halves_give_the_weights_of_one_run(start):
    whole, _ = committee_training.fit(start, INPUTS, IS_GOOD)
    half, _ = committee_training.fit(start, INPUTS[:500], IS_GOOD[:500])
    halves, _ = committee_training.fit(half, INPUTS[500:], IS_GOOD[500:])
    assert halves.class_counts.tolist() == [1 + IS_GOOD.sum(), 1 + (~IS_GOOD).sum()]
    jax.tree.map(np.testing.assert_array_equal, halves, whole)


def test_shannon_weight_is_the_information_of_the_running_frequency():
    weighting = scale_by_shannon_weight(3)
    state, weights = weighting.init(0.0), []
    for label in (0, 0, 2):
        update, state = weighting.update(jnp.ones(()), state, label=label)
        weights.append(float(update))
    np.testing.assert_allclose(weights, -np.log2([2 / 4, 3 / 5, 2 / 6]), rtol=1e-6)


def test_shannon_weight_chains_with_any_optimiser():
    optimiser = optax.chain(scale_by_shannon_weight(), optax.sgd(0.1))
    params = {"w": jnp.ones(3)}
    updates, _ = optimiser.update(params, optimiser.init(params), params, label=1)
    np.testing.assert_allclose(updates["w"], 0.1 * np.log2(2 / 3), rtol=1e-6)


def test_balanced_subset_has_every_rare_example_and_as_many_common_ones():
    subset = balanced_rows(IS_GOOD, np.random.default_rng(0))
    assert len(set(subset)) == len(subset) == 2 * IS_GOOD.sum() == 2 * IS_GOOD[subset].sum()


def test_kernels_lower_for_accelerators(start):
    assert_lowers(committee_training.fit, start, INPUTS, IS_GOOD)
    assert_lowers(committee_training.fit, start, INPUTS, IS_GOOD, Rates(), jax.random.key(0))
    assert_lowers(committee.quality_score, start.members, INPUTS)
