import numpy as np
import pytest

from seisjax.augment.faults import ALL_KINDS, add_fault

TIME = np.arange(4000)
RECORD = 700 + 100 * np.sin(2 * np.pi * TIME / 80) * np.exp(-(((TIME - 2000) / 900) ** 2))
PEAK = np.abs(RECORD - np.median(RECORD)).max()


@pytest.mark.parametrize("time_scale", [3, 100])
@pytest.mark.parametrize("kind", ALL_KINDS)
def test_fault_is_seeded_and_stays_in_its_stated_span(kind, time_scale):
    before = RECORD.copy()
    faulted, fault = add_fault(RECORD, kind, time_scale=time_scale, seed=1)
    again, same_fault = add_fault(RECORD, kind, time_scale=time_scale, seed=1)
    changed = np.flatnonzero(faulted != RECORD)
    assert fault.start <= changed[0] and changed[-1] < fault.end <= len(RECORD)
    assert str(fault) == str(same_fault) and np.array_equal(faulted, again, equal_nan=True)
    assert np.array_equal(RECORD, before)


@pytest.mark.parametrize(
    "kind", ["spike", "step", "pulse", "calibration", "monochromatic", "other_earthquake", "tilt"]
)
def test_added_faults_have_the_stated_height(kind):
    faulted, _ = add_fault(RECORD, kind, time_scale=40, seed=2, size=3, start=500)
    assert np.abs(faulted - RECORD).max() == pytest.approx(3 * PEAK, rel=0.01)


@pytest.mark.parametrize("kind", ["clipping", "nonlinearity"])
def test_saturation_takes_the_stated_share_of_the_peak(kind):
    faulted, _ = add_fault(RECORD, kind, time_scale=80, seed=0, size=0.6)
    assert np.abs(faulted - RECORD).max() == pytest.approx(0.6 * PEAK, rel=0.01)


@pytest.mark.parametrize("size", [0.5, -0.5])
def test_clock_error_moves_the_signal(size):
    faulted, _ = add_fault(RECORD, "clock", time_scale=100, seed=0, size=size)
    assert np.argmax(faulted) - np.argmax(RECORD) == size * 100


def test_a_gap_and_noise_have_the_stated_size():
    gapped, _ = add_fault(RECORD, "gap", time_scale=40, seed=0, size=2, start=500)
    assert np.flatnonzero(np.isnan(gapped)).tolist() == list(range(500, 580))
    noisy, _ = add_fault(RECORD, "noise", time_scale=40, seed=0, size=0.5)
    assert (noisy - RECORD).std() == pytest.approx(0.5 * PEAK)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": "spikes"}, "fault kind"),
        ({"kind": "clipping", "size": 2}, "between 0 and 1"),
        ({"kind": "burst", "size": 2}, "no size"),
        ({"start": 4000}, "start"),
        ({"time_scale": 0}, "time scale"),
        ({"samples": [1.0, np.nan]}, "finite"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    arguments = {"samples": RECORD, "kind": "spike", "time_scale": 10, "seed": 0} | changes
    with pytest.raises(ValueError, match=message):
        add_fault(**arguments)
