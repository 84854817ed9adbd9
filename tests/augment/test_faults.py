import numpy as np
import pytest

from seisjax.augment.faults import FAULT_KINDS, add_fault, add_random_fault

TIME = np.arange(4000)
RECORD = 700 + 100 * np.sin(2 * np.pi * TIME / 80) * np.exp(-(((TIME - 2000) / 900) ** 2))
PEAK = np.abs(RECORD - np.median(RECORD)).max()


@pytest.mark.parametrize("time_scale", [3, 100])
@pytest.mark.parametrize("kind", FAULT_KINDS)
def test_fault_is_seeded_and_stays_in_its_stated_span(kind, time_scale):
    before = RECORD.copy()
    faulted, fault = add_fault(RECORD, kind, time_scale=time_scale, seed=1)
    again, same_fault = add_fault(RECORD, kind, time_scale=time_scale, seed=1)
    changed = np.flatnonzero(faulted != RECORD)
    assert fault.start <= changed[0] and changed[-1] < fault.end <= len(RECORD)
    assert fault == same_fault and np.array_equal(faulted, again)
    assert np.array_equal(RECORD, before)


@pytest.mark.parametrize(
    "kind", ["spike", "step", "pulse", "calibration", "monochromatic", "other_earthquake"]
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


def test_random_fault_keeps_to_the_given_kinds():
    kinds = ("gain", "step")
    drawn = {add_random_fault(RECORD, time_scale=9, seed=s, kinds=kinds)[1].kind for s in range(20)}
    assert drawn == set(kinds)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": "spikes"}, "fault kind"),
        ({"kind": "clipping", "size": 2}, "between 0 and 1"),
        ({"start": 4000}, "start"),
        ({"time_scale": 0}, "time scale"),
        ({"samples": [1.0, np.nan]}, "finite"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    arguments = {"samples": RECORD, "kind": "spike", "time_scale": 10, "seed": 0} | changes
    with pytest.raises(ValueError, match=message):
        add_fault(**arguments)
