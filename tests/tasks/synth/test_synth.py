import numpy as np
import obspy
import pandas as pd
import pytest

from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.cli.main import run
from seisjax.earth.source import Location, Source
from seisjax.earth.source_formats import cmtsolution_text
from seisjax.engine.windows import event_windows
from seisjax.errors import InputError, InputWarning, UsageError
from seisjax.io.events.data import open_events, open_stream
from seisjax.signal.wave_classes import BODY
from seisjax.tasks.simulate.run import write_event_folder
from seisjax.tasks.synth.api import synthesize
from seisjax.tasks.synth.run import read_source


@pytest.fixture(scope="module")
def event():
    return simulate_event(4, Scenario(3, distance_range_deg=(40, 140), heterogeneity=0))


@pytest.mark.parametrize("quantity", ["displacement", "acceleration"])
def test_the_written_folder_holds_the_motion_behind_the_raw_counts(event, tmp_path, quantity):
    write_event_folder(event, tmp_path / "in")
    event.stream[:6].write(str(tmp_path / "in/waveforms.mseed"), "MSEED")
    assert (
        run(["synth", str(tmp_path / "in"), f"--out={tmp_path / 'out'}", f"--quantity={quantity}"])
        == 0
    )
    (written,) = open_events(tmp_path / "out")
    assert written.simulated and len(pd.read_csv(tmp_path / "out/traces.csv")) == 6
    recorded = open_stream(event.clean[:6], event.inventory, event.event)
    ours, expected = (event_windows(data, [BODY])["body"] for data in (written, recorded))
    for windows in (ours, expected):
        assert windows.usable.all()
    ours, expected = (
        w.samples[np.argsort([i[:7] + i[-1] for i in w.trace_id])] for w in (ours, expected)
    )
    assert np.linalg.norm(ours - expected) < 0.02 * np.linalg.norm(expected)


def test_objects_give_a_stream(event):
    stream = synthesize(event.event, event.inventory, interval_s=10, quantity="velocity")
    assert [trace.id for trace in stream[:3]] == [f"SY.S001.SY.VX{letter}" for letter in "ZNE"]
    assert stream[0].stats.starttime == event.source.hypocentre.time - 600
    assert (len(stream), stream[0].stats.npts) == (9, 1860)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interval_s": 30}, "cannot hold 20 mHz"),
        ({"quantity": "counts"}, "must be displacement or"),
        ({"duration_s": -5}, "duration"),
        ({"max_frequency_mhz": 200}, "distances .km. of 0 to 2500"),
        ({"max_frequency_mhz": 2000}, "between 1 and 1000"),
        ({"earth_model": "ak135"}, "Mineos card"),
    ],
)
def test_bad_options_are_named(event, options, message):
    with pytest.raises((InputError, UsageError), match=message):
        synthesize(event.event, event.inventory, **options)


def test_missing_inputs_are_named(event, tmp_path):
    with pytest.raises(InputError, match="no station has coordinates"):
        synthesize(event.event, obspy.Inventory())
    with pytest.raises(InputError, match="expected one event"):
        synthesize(obspy.read_events(), event.inventory)
    with pytest.raises(InputError, match="no event found"):
        synthesize(tmp_path, event.inventory)
    assert run(["synth", f"--out={tmp_path / 'out'}"]) == 2


def test_subfaults_are_summed_with_their_own_places_times_and_durations(event, tmp_path):
    first = event.source
    place = first.centroid
    later = Location(place.time + 150, place.latitude + 2, place.longitude, place.depth_km + 20)
    second = Source(first.hypocentre, later, first.tensor[::-1] / 2, 40.0)
    (tmp_path / "finite").write_text("".join(cmtsolution_text(s, "F", "") for s in (first, second)))
    options = {"inventory": event.inventory, "interval_s": 10}
    with pytest.warns(InputWarning, match="2 point sources are taken as subfaults"):
        whole = np.array(synthesize(tmp_path / "finite", out=tmp_path / "out", **options))
    one, two = (np.array(synthesize(source, **options)) for source in (first, second))
    assert np.linalg.norm(whole - one - two) < 0.01 * min(map(np.linalg.norm, (one, two)))
    point = read_source(tmp_path / "out")
    np.testing.assert_allclose(point.tensor, first.tensor + second.tensor, rtol=1e-4)
    assert first.time_shift_s < point.time_shift_s < second.time_shift_s
