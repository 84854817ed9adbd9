import io

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisjax.augment.simulator import random_source
from seisjax.earth import source as sources
from seisjax.earth.source_formats import as_obspy_event, cmtsolution_text, from_obspy_event
from seisjax.errors import InputError
from seisjax.report.beachball import first_motion


def test_double_couples_follow_aki_and_richards():
    np.testing.assert_allclose(sources.double_couple(0, 45, 90), [1, 0, -1, 0, 0, 0], atol=1e-12)
    np.testing.assert_allclose(sources.double_couple(0, 90, 0), [0, 0, 0, 0, 0, -1], atol=1e-12)


def test_illapel_has_its_published_magnitude_and_plane():
    tensor = np.array([1.95, -0.044, -1.91, 0.742, -2.48, 0.094]) * 1e21
    assert sources.moment_magnitude(tensor) == pytest.approx(8.27, abs=0.01)
    assert sources.nodal_planes(tensor)[0] == pytest.approx((7, 19, 109), abs=1)


@given(st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))
def test_both_nodal_planes_give_the_tensor_back(strike, dip, rake):
    tensor = sources.double_couple(strike, dip, rake)
    for plane in sources.nodal_planes(tensor):
        np.testing.assert_allclose(sources.double_couple(*plane), tensor, atol=1e-6)


@pytest.mark.parametrize(
    ("other", "angle"), [((30, 90, 0), 30), ((90, 90, 180), 0), ((0, 90, 180), 90)]
)
def test_kagan_angle(other, angle):
    pair = sources.double_couple(0, 90, 0), sources.double_couple(*other, 5e20)
    assert sources.kagan_angle(*pair) == pytest.approx(angle, abs=1e-4)


def test_a_left_lateral_fault_that_strikes_north_is_dark_in_the_north_east():
    east, north = np.array([[0.5, 0.5, -0.5, -0.5], [0.5, -0.5, -0.5, 0.5]])
    assert list(np.sign(first_motion(sources.double_couple(0, 90, 0), east, north))) == [
        1,
        -1,
        1,
        -1,
    ]


@pytest.mark.parametrize("format_name", ["CMTSOLUTION", "QUAKEML"])
def test_obspy_reads_back_what_is_written(format_name):
    source, file = random_source(np.random.default_rng(3)), io.BytesIO()
    if format_name == "QUAKEML":
        as_obspy_event(source, "<é>").write(file, "QUAKEML", validate=True)
    else:
        file.write(cmtsolution_text(source, "two\nlines é", "somewhere\n").encode())
    file.seek(0)
    read = from_obspy_event(obspy.read_events(file, format_name)[0])
    np.testing.assert_allclose(read.tensor, source.tensor, rtol=1e-6)
    assert (read.hypocentre, read.centroid) == (source.hypocentre, source.centroid)
    assert read.half_duration_s == source.half_duration_s


def test_an_event_without_a_tensor_is_refused():
    with pytest.raises(InputError, match="no moment tensor"):
        from_obspy_event(obspy.read_events()[0])
