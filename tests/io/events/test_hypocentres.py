import obspy
import pytest

from seisjax import InputError, InputWarning
from seisjax.io.events.hypocentres import Event, choose_event, from_sac_header, read_events
from tests.event_examples import OBSPY

NDK = OBSPY / "io/ndk/tests/data/C200604092050A.ndk"
TIME = obspy.UTCDateTime("2006-04-09T20:50:46")
HYPOCENTRE = (TIME.ns, -20.45, -70.24, 34.6)


def place(event):
    return pytest.approx(
        (event.time_ns, event.latitude, event.longitude, event.depth_km), rel=1e-12
    )


def test_every_format_gives_the_hypocentre_and_together_one_event(tmp_path):
    catalogue = obspy.read_events(str(NDK))
    catalogue.write(str(tmp_path / "quakeml"), "QUAKEML")
    catalogue.write(str(tmp_path / "cmtsolution"), "CMTSOLUTION")
    (tmp_path / "comma").write_text("time,lat,lon,depth\n2006-04-09T20:50:46Z,-20.45,-70.24,34.6\n")
    spreadsheet = (
        "Date;Time;Latitude;Longitude;Depth (km)\r\n2006-04-09;20:50:46;-20,45;-70,24;34,6"
    )
    (tmp_path / "spreadsheet").write_text(spreadsheet, encoding="utf-16")
    files = [NDK, *tmp_path.iterdir()]
    for chosen in [*([path] for path in files), files]:
        [event] = read_events(chosen)
        assert place(event) == HYPOCENTRE


@pytest.mark.parametrize(("evdp", "depth_km"), [(34600, 34.6), (34.6, 34.6), (690, 690), (-2, -2)])
def test_sac_headers_with_a_late_start_and_a_depth_in_either_unit(evdp, depth_km):
    sac = {"evla": -20.45, "evlo": -70.24, "evdp": evdp, "b": 130.0, "o": 30.0}
    event = from_sac_header(obspy.core.Stats({"starttime": TIME + 100, "sac": sac}))
    assert place(event) == (*HYPOCENTRE[:3], depth_km)


def test_a_bad_row_of_a_catalogue_is_named(tmp_path):
    rows = "time,latitude,longitude,depth\n2006-04-09T20:50:46,1,2,3\n2006-04-10T20:50:46,1,2,34600"
    (tmp_path / "events.csv").write_text(rows)
    with pytest.raises(InputError, match="events.csv, row 3: expected an event depth"):
        read_events([tmp_path / "events.csv"])


def test_a_catalogues_event_is_chosen_by_name_or_by_the_records_time():
    first, second, third = (
        Event(TIME.ns + seconds * 10**9, 0, 0, 10, name=name)
        for name, seconds in (("a", 0), ("b", 86400), ("c", 87000))
    )
    events = [first, second, third]
    assert choose_event(events, "c", TIME.ns) is third
    assert choose_event(events, "folder", TIME.ns - 300 * 10**9) is first
    with pytest.warns(InputWarning, match="2 events fit"):
        assert choose_event(events, "folder", second.time_ns) is second
    with pytest.raises(InputError, match="none of the 3 events is near"):
        choose_event(events, "folder", 0)
