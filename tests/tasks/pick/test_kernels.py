import jax
import numpy as np
import pytest
import scipy.signal
import scipy.stats

from seisjax.learn.cascade import running_maxima
from seisjax.signal.close_ups import aic, close_up_features
from seisjax.signal.modulus import vector_modulus
from seisjax.signal.offset_filter import high_pass
from seisjax.signal.onset_features import LABEL_WIDTH, band_filters, onset_features
from seisjax.signal.onset_network import discriminant, onset_curve
from seisjax.signal.scan_features import scan_features
from seisjax.tasks.pick import band_unet, default
from seisjax.tasks.pick.model import load_picker
from seisjax.tasks.pick.paper import OnsetPicker
from seisjax.tasks.pick.paper_training import initial_weights, onsets_of
from seisjax.tasks.pick.picker import Block, Curves
from tests.kernel_checks import assert_lowers
from tests.local_records import RELEASE_MODEL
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
    inputs = load_picker("default").parameters, jax.jit(scan_features)(MOTION[:, None], LIVE)
    scan = jax.jit(default.scanned, static_argnums=2)
    np.testing.assert_allclose(scan(*inputs, True)[0], scan(*inputs, False)[0], atol=1e-4)


def test_the_scanner_sees_band_energies_over_their_running_geometric_mean():
    filtered = [[scipy.signal.lfilter(f, 1, MOTION) for f in part] for part in band_filters()]
    # The top band is read at every fourth sample, and the one at 6.5 Hz at every eighth.
    for band, step in ((5, 4), (2, 8)):
        power = (np.array(filtered)[:, band, :, step - 1 :: step] ** 2).sum(axis=0)
        vertical, *horizontals = power.reshape(3, -1, 16 // step).mean(axis=2)
        background = np.exp(np.log((vertical + sum(horizontals) / 2) / 2)[24:64].mean())
        ours = jax.jit(scan_features)(MOTION[:, None], LIVE).frames[0, 59, band]
        assert ours == pytest.approx(0.5 * np.log(vertical[59] / background + 0.02), abs=0.01)


def test_aic_equals_its_formula_and_is_least_at_the_onset():
    energy = MOTION[0, 800:1000] ** 2
    expected = [
        k * np.log(energy[:k].mean()) + (200 - k) * np.log(energy[k:].mean()) for k in range(1, 200)
    ]
    ours = np.asarray(jax.jit(aic)(energy))
    np.testing.assert_allclose(200 * ours[1:], expected, rtol=1e-4)
    assert abs(ours.argmin() - 100) <= 2


def test_running_maxima_look_back_16_48_and_96_frames():
    values = np.abs(MOTION[0, :200])
    expected = [[values[max(t + 1 - n, 0) : t + 1].max() for n in (16, 48, 96)] for t in range(200)]
    np.testing.assert_array_equal(jax.jit(running_maxima)(values[None, :, None])[0], expected)


def test_a_density_gives_its_centre_its_area_and_its_spread_once():
    def bell(centre, area):
        return area * scipy.stats.norm.pdf(np.arange(default.CORE), centre, 3)

    # Two peaks of the scanner's lead to one S, a weaker P lies on it, and a faint S follows.
    frames, phases = np.array([50, 55, 50, 90]), np.array([1, 1, 0, 1])
    densities = np.array([bell(100.3, 0.8), bell(21, 0.6), bell(105, 0.5), bell(70, 0.1)])
    findings = default.Findings(None, frames, phases, densities)
    found = default.CascadePicker(None, 0.4, 0.2).arrivals(None, Curves(None, findings))
    np.testing.assert_allclose(np.ravel(found), [46 * 16 + 100.3, 1, 0.8, 3], atol=0.03)


def test_an_arrival_depends_on_nothing_beyond_the_stated_reach():
    picker, onset = load_picker("default", 0.05), 9600
    steps = np.random.default_rng(1).normal(size=(3, 12288)).astype(np.float32)
    steps[0, onset:] *= 1 + 3 / (1 + np.arange(12288 - onset) / 200)
    changed = steps.copy()
    changed[:, : onset - picker.before] *= 300
    changed[:, onset + picker.after :] *= 300
    near = []
    for block in (Block(each, np.ones(steps.shape, bool), 1.0) for each in (steps, changed)):
        found = picker.arrivals(block, picker.curves(block))
        near.append(np.array(found.take(np.abs(found.sample - onset) < 30)))
    assert near[0].size
    np.testing.assert_allclose(*near, rtol=1e-6)


def test_a_bell_gives_its_centre_its_area_and_its_extra_width():
    samples, spread = np.arange(400) * 4 + 1.5, 6.0
    width = np.hypot(LABEL_WIDTH, spread)
    curve = 0.8 * LABEL_WIDTH / width * np.exp(-0.5 * ((samples - 803.3) / width) ** 2)
    output = np.stack([0.7 * curve, curve], axis=1)
    found = band_unet.UNetPicker(None, 0.5).arrivals(None, Curves(None, output))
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
    assert_lowers(default.block_features, MOTION, LIVE[:, 0], 1.0)
    assert_lowers(close_up_features, MOTION[:, None, :416], LIVE[..., :104])
    assert_lowers(jax.jit(default.trial_run), load_picker("default").parameters)
    assert_lowers(band_unet.block_features, MOTION, LIVE[:, 0], 1.0)
    old = load_picker(RELEASE_MODEL).parameters
    assert_lowers(band_unet.arrival_curves, old, features(MOTION[:, None], LIVE))
