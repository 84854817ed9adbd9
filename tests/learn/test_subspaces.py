import functools

import jax
import numpy as np
import pytest
from sklearn.decomposition import PCA

from seisjax.learn import neighbours, subspace_training, subspaces
from tests.kernel_checks import assert_lowers

KEY = jax.random.key(0)
SIZES = {"code_size": 8, "subspace_count": 12, "batches": 4}


def wave_packets(count, seed):
    rng, time = np.random.default_rng(seed), np.arange(128)
    centre, phase = rng.uniform(15, 100, (count, 1)), rng.uniform(0, 7, (count, 1))
    return np.float32(np.exp(-(((time - centre) / 8) ** 2)) * np.cos(0.7 * time + phase))


TRAINING, HELD_OUT = wave_packets(200, 0), wave_packets(60, 1)


@pytest.fixture(scope="module")
def state():
    first = subspace_training.init(KEY, TRAINING, **SIZES)
    return subspace_training.step(first, jax.random.key(1), TRAINING, batches=4)


def round_trip(model, waveforms):
    return np.asarray(subspaces.decode(model, subspaces.encode(model, waveforms)))


def test_the_code_is_the_best_of_all_projections(state):
    bases = [np.float64(state.model.basis) @ np.float64(frame) for frame in state.model.frames]
    for waveform, ours in zip(HELD_OUT, round_trip(state.model, HELD_OUT), strict=True):
        best = min(np.sum((basis @ (basis.T @ waveform) - waveform) ** 2) for basis in bases)
        assert np.sum((ours - waveform) ** 2) == pytest.approx(best, abs=1e-4)


def test_moving_packets_beat_principal_components_of_the_same_length(state):
    errors = 0.5 * np.sum((round_trip(state.model, HELD_OUT) - HELD_OUT) ** 2, axis=1)
    pca = PCA(8, svd_solver="full").fit(TRAINING)
    expected = 0.5 * np.sum(
        (pca.inverse_transform(pca.transform(HELD_OUT)) - HELD_OUT) ** 2, axis=1
    )
    baseline = jax.jit(subspaces.principal_component_errors, static_argnums=2)(
        TRAINING, HELD_OUT, 8
    )
    np.testing.assert_allclose(baseline, expected, rtol=0.01, atol=1e-3)
    assert errors.mean() < 0.2 * expected.mean()


def test_finishing_keeps_reconstructions_and_orders_subspaces_by_time(state):
    model = subspace_training.finish(state)
    before, after = round_trip(state.model, HELD_OUT), round_trip(model, HELD_OUT)
    np.testing.assert_allclose(after, before, atol=1e-4)
    numbers = np.asarray(subspaces.encode(model, HELD_OUT))[:, 0]
    assert np.corrcoef(numbers, abs(HELD_OUT).argmax(axis=1))[0, 1] > 0.9


def test_distances_to_codes_are_distances_to_their_decodings(state):
    encodings = subspaces.encode(state.model, HELD_OUT)
    exact = 0.5 * np.sum((round_trip(state.model, HELD_OUT) - TRAINING[0]) ** 2, axis=1)
    distances, rows = neighbours.nearest_decodings(state.model, encodings, TRAINING[0], 5)
    assert rows.tolist() == np.argsort(exact)[:5].tolist()
    np.testing.assert_allclose(distances, np.sort(exact)[:5], atol=1e-4)


def test_kernels_lower_for_accelerators(state):
    def fit(key, waveforms):
        first = subspace_training.init(key, waveforms, **SIZES)
        model = subspace_training.finish(subspace_training.step(first, key, waveforms, batches=4))
        return subspaces.decode(model, subspaces.encode(model, waveforms))

    codes = np.zeros((9, 8), np.float32)
    assert_lowers(fit, KEY, TRAINING)
    assert_lowers(functools.partial(neighbours.nearest_codes, count=3), codes, codes[0])
    nearest = functools.partial(neighbours.nearest_decodings, count=3)
    assert_lowers(nearest, state.model, codes, TRAINING[0])
