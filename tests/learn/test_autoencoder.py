import functools

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from seisjax.learn import autoencoder, crbm
from seisjax.learn import autoencoder_training as training
from seisjax.learn.adaptive_rate import scale_by_adaptive_rate
from seisjax.learn.logistic_units import to_activity
from tests.kernel_checks import assert_lowers
from tests.twins import autoencoder as twin

SIZES = (12, 7, 3)
KEY = jax.random.key(0)
RNG = np.random.default_rng(0)
ROWS = np.tanh(RNG.normal(size=(20, 3)) @ RNG.normal(size=(3, 12)) / 2).astype(np.float32)
WEIGHTS = RNG.uniform(0.2, 2, 20).astype(np.float32)
SMALL = {"layer_sizes": SIZES, "crbm_iterations": 30, "blocks": 2, "block_iterations": 10}


def rough_machine(visible, hidden):
    """Far from the first weights, so that every factor of the equations counts."""
    rng = np.random.default_rng(visible)
    return crbm.Machine(
        rng.normal(0, 0.6, (hidden, visible)),
        rng.normal(0, 0.3, hidden),
        rng.uniform(0.5, 2, hidden),
        rng.normal(0, 0.3, visible),
        rng.uniform(0.5, 2, visible),
    )


PARAMS = jax.tree.map(np.float32, autoencoder.unroll([rough_machine(12, 7), rough_machine(7, 3)]))


def first_machine(depth, *sizes):
    init = jax.jit(lambda key: crbm.init(training.machine_keys(key, depth)[0], *sizes))
    return tuple(map(np.asarray, init(KEY)))


def layers(params):
    names = ("weights", "bias", "sensitivity")
    ordered = autoencoder.layers_in_order(params)
    return [tuple(np.asarray(layer[name], float) for name in names) for layer in ordered]


def assert_close(actual, expected, atol=1e-5):
    for ours, theirs in zip(jax.tree.leaves(actual), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=atol, rtol=1e-4)


def test_a_noisy_weighted_cd_step_follows_the_equations():
    machine = rough_machine(12, 7)
    noise = crbm.UnitNoise(*(RNG.normal(0, 0.3, (units, 20)) for units in (7, 12, 7)))
    ours, _ = jax.jit(crbm.step)(machine, to_activity(ROWS), WEIGHTS, 0.3, noise)
    assert_close(ours, twin.cd_step(machine, ROWS.T, WEIGHTS, 0.3, noise))


def test_autodiff_gives_the_back_propagation_rules():
    gradient, error = jax.jit(jax.grad(training.weighted_error, has_aux=True))(
        PARAMS, to_activity(ROWS), WEIGHTS
    )
    assert_close((layers(gradient), error), twin.gradients(layers(PARAMS), ROWS.T, WEIGHTS))


def test_the_whole_recipe_follows_the_twin():
    state, history = training.fit(KEY, ROWS, WEIGHTS, ROWS[:5], **SMALL)
    starts = [first_machine(0, 12, 7), first_machine(1, 7, 3)]
    pretrained = twin.pretrain(starts, ROWS.T, WEIGHTS, 30)
    expected, errors = twin.fine_tune(pretrained, ROWS.T, WEIGHTS, 20)
    assert_close((layers(state.params), history.training_error), (expected, errors), atol=1e-4)
    assert history.monitoring_error[-1] == pytest.approx(twin.error(expected, ROWS[:5].T), 1e-3)


def test_vmap_over_seeds_rates_and_noise_gives_each_its_own_run():
    def errors(seed, rate, noise):
        rates = training.Rates(crbm_noise=noise, maximum_rate=rate, input_noise=noise)
        sizes = SMALL | {"layer_sizes": (12, 3)}
        return training.fit(jax.random.key(seed), ROWS, WEIGHTS, ROWS, rates, **sizes)[1][0]

    together = jax.jit(jax.vmap(errors))(
        np.array([0, 1, 0, 0]), np.array([0.5, 0.5, 0.1, 0.5]), np.array([0.0, 0.0, 0.0, 0.3])
    )
    pretrained = twin.pretrain([first_machine(0, 12, 3)], ROWS.T, WEIGHTS, 30)
    assert_close(together[0], twin.fine_tune(pretrained, ROWS.T, WEIGHTS, 20, eta=0.5)[1], 1e-4)
    assert all(not np.allclose(together[0], other) for other in together[1:])


def test_the_adaptive_rate_climbs_to_its_cap_and_halves_after_a_rise():
    optimiser = optax.chain(optax.identity(), scale_by_adaptive_rate(0.5, 0.1, levels=4))
    state, rates = optimiser.init(0.0), []
    for error in (9, 8, 7, 6, 5, 4, 4, 5, 6, 3):
        update, state = optimiser.update(jnp.ones(()), state, value=error)
        rates.append(-float(update))
    assert rates == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5, 0.5, 0.5, 0.3, 0.2, 0.3])
    assert state[1].setbacks == 2


def test_output_derivatives_are_the_product_of_eq_44():
    values, product = twin.forward(layers(PARAMS), ROWS[:1].T)[0], np.eye(12)
    for (w, _, a), x in zip(layers(PARAMS), values[1:], strict=True):
        product = a[:, None] * (x + 1.1) * (1.1 - x) / 2.2 * w @ product
    assert_close(autoencoder.output_derivatives(PARAMS, ROWS[0]), product)


def test_kernels_lower_for_accelerators():
    noisy = training.Rates(crbm_noise=0.1, input_noise=0.1)
    assert_lowers(functools.partial(training.fit, **SMALL), KEY, ROWS, WEIGHTS, ROWS, noisy)
    assert_lowers(lambda p, x: autoencoder.decode(p, autoencoder.encode(p, x)), PARAMS, ROWS)
    assert_lowers(autoencoder.output_derivatives, PARAMS, ROWS[0])
