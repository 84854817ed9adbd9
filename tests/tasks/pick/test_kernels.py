import jax
import numpy as np
import pytest
import scipy.signal

from seisjax.learn.unet import UNet
from seisjax.signal.modulus import vector_modulus
from seisjax.signal.offset_filter import high_pass
from seisjax.signal.onset_features import band_filters, onset_features
from seisjax.signal.onset_network import discriminant, onset_curve
from seisjax.tasks.pick.default import LABEL_WIDTH, PhasePicker, arrival_curves, block_features
from seisjax.tasks.pick.model import load_picker
from seisjax.tasks.pick.paper import OnsetPicker
from seisjax.tasks.pick.paper_training import initial_weights, onsets_of
from seisjax.tasks.pick.picker import Curves
from tests.kernel_checks import assert_lowers
from tests.twins import dai_macbeth

MOTION = np.random.default_rng(0).normal(size=(3, 1536)).astype(np.float32)
MOTION[:, 900:] *= 8
LIVE = np.ones((3, 1, 384), bool)
features = jax.jit(onset_features)


def test_high_pass_is_a_causal_butterworth_filter():
    walk = MOTION.astype(float).cumsum(axis=1)
    expected = scipy.signal.sosfilt(scipy.signal.butter(2, 1, "high", fs=100, output="sos"), walk)
    np.testing.assert_allclose(jax.jit(high_pass)(MOTION), expected, atol=2e-4)


@pytest.mark.parametrize("inputs", [20, 30, 40])
def test_discriminant_equals_the_network_on_each_window(inputs):
    weights = jax.tree.map(lambda w: 4 * w, initial_weights(1, inputs))
    expected = dai_macbeth.discriminant(weights, MOTION)
    ours = jax.jit(lambda w, motion: discriminant(w, vector_modulus(motion)))(weights, MOTION)
    whole = np.isfinite(expected)
    assert np.ptp(expected[whole]) > 0.01
    np.testing.assert_allclose(np.asarray(ours)[whole], expected[whole], atol=1e-5)


def test_features_equal_band_energies_over_their_running_geometric_mean():
    filtered = [[scipy.signal.lfilter(f, 1, MOTION) for f in part] for part in band_filters()]
    power = (np.array(filtered)[..., 3::4] ** 2).sum(axis=0)
    vertical, horizontal = power[:, 0], power[:, 1:].mean(axis=1)
    both = ((vertical + horizontal) / 2).reshape(8, -1, 4).mean(axis=2)
    level = np.log(both + 1e-5 * both[6:].sum(axis=0))
    # The last fine frame of coarse frame 14, whose background is frames 6 to 15.
    frame, background = 15 * 16 - 1, np.exp(level[:, 6 * 4 : 16 * 4].mean(axis=1))
    ratios = np.concatenate([vertical[:, frame] / background, horizontal[:, frame] / background])
    ours = features(MOTION[:, None], LIVE).fine[0, frame]
    np.testing.assert_allclose(ours, 0.5 * np.log(ratios + 0.2), atol=1e-3)


def test_features_ignore_gain_polarity_and_azimuth():
    turn = np.array([[-1, 0, 0], [0, 0.6, -0.8], [0, 0.8, 0.6]], np.float32)
    turned = features((1e4 * turn @ MOTION)[:, None], LIVE)
    for ours, expected in zip(turned[:3], features(MOTION[:, None], LIVE)[:3], strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-3)


def test_the_network_is_the_same_in_training_and_in_use():
    inputs = load_picker("default").parameters, *features(MOTION[:, None], LIVE)
    training, use = (jax.jit(UNet(training=flag).apply)(*inputs) for flag in (True, False))
    np.testing.assert_allclose(training, use, atol=1e-4)


def test_a_bell_gives_its_centre_its_area_and_its_extra_width():
    samples, spread = np.arange(400) * 4 + 1.5, 6.0
    width = np.hypot(LABEL_WIDTH, spread)
    curve = 0.8 * LABEL_WIDTH / width * np.exp(-0.5 * ((samples - 803.3) / width) ** 2)
    output = np.stack([0.7 * curve, curve], axis=1)
    found = PhasePicker(None, 0.5).arrivals(None, Curves(None, output))
    assert found.phase.tolist() == [1]
    np.testing.assert_allclose(np.ravel(found), [803.3, 1, 0.8, spread], atol=0.05)


def test_the_paper_picker_rejects_spikes_but_not_onsets():
    weights, spiked = load_picker("paper").parameters, MOTION.copy()
    spiked[0, 400] = 60
    kept, every = (
        onsets_of(OnsetPicker(weights, reject_spikes=reject), spiked)[0].sample
        for reject in (True, False)
    )
    assert np.abs(every - 400).min() <= 20 < np.abs(kept - 400).min()
    assert np.abs(kept - 900).min() <= 5


def test_kernels_lower():
    assert_lowers(onset_curve, load_picker("paper").parameters, MOTION, 1.0)
    assert_lowers(block_features, MOTION, LIVE[:, 0], 1.0)
    features = block_features(MOTION, LIVE[:, 0], 1.0)[1]
    assert_lowers(arrival_curves, load_picker("default").parameters, features)
