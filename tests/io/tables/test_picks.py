import gzip
import pickle
import zipfile

import numpy as np
import obspy
import pytest
from obspy.core import event as quakeml

from seisjax.errors import InputError, InputWarning
from seisjax.io.tables.picks import read_pick_labels, read_picks
from seisjax.io.waveforms.segments import read_request_table, requests_of

ORIGIN = obspy.UTCDateTime("2019-07-04T23:59:50")
P, S = ORIGIN + 8.25, ORIGIN + 12.5
EXPECTED = [("SLA", "P", P.ns), ("SLA", "S", S.ns)]
P_TEXT, S_TEXT = "2019-07-04 23:59:58.25", "2019-07-05 00:00:02.5"
TABLES = {
    "two_columns": "sta,phase,date,time\nSLA,P,2019-07-04,23:59:58.25\nSLA,S,2019/07/05,0:00:02.5",
    "compact_date": "sta,phase,date,time\nSLA,P,20190704,235958.25\nSLA,S,20190705,000002.5",
    "parts": "sta phase yr mo dy hr mn sec\nSLA P 19 7 4 23 59 58.25\nSLA S 19 7 5 0 0 2.5",
    "two_mm": "sta phase yyyy mm dd hh mm ss\nSLA P 2019 7 4 23 59 58.25\nSLA S 2019 7 5 0 0 2.5",
    "julian": "sta,phase,year,jday,hrmn,sec\nSLA,P,2019,185,2359,58.25\nSLA,S,2019,186,0,2.5",
    "two_digit_years": "sta,phase,time\nSLA,IP,190704235958.25\nSLA,Sg,190705000002.50",
    "one_date_a_row": "Station;Date;P time;S time\nSLA;04.07.2019;23:59:58,25;00:00:02,5\nB;;-1;-",
    "eqtransformer": "file_name,network,station,instrument_type,event_start_time,p_arrival_time,"
    f"p_probability,p_snr,s_arrival_time,s_probability\nx,CI,SLA ,HH,{ORIGIN},{P_TEXT},1,9,,\n"
    f"x,CI,SLA ,HH,{ORIGIN},None,,,{S_TEXT},0.9",
    "phasenet": "file_name,begin_time,station_id,phase_index,phase_time,phase_score,phase_type\n"
    f"SLA.mseed,{ORIGIN},SLA.mseed,825,{P},1,P\nx,{ORIGIN},CI.SLA..HH,1250,{S},1,S",
    "seisbench": "trace_id,start_time,end_time,peak_time,peak_value,phase\n"
    f"CI.SLA.,{P - 1},{P + 1},{P},1,P\nCI.SLA.,{S - 1},{S + 1},{S},1,S",
    "seisbench_metadata": "station_code,trace_start_time,trace_sampling_rate_hz,"
    f"trace_P_arrival_sample,trace_S_arrival_sample\nSLA,{ORIGIN},100,825,1250\nB,{ORIGIN},100,,-1",
    "quakemigrate": "Station,Phase,ModelledTime,PickTime,PickError\n"
    f"SLA,P,{ORIGIN},{P},0.1\nSLA,S,{ORIGIN},{S},0.1\nB,S,{ORIGIN},-1,-1",
    "gamma": f"id\ttimestamp\ttype\tevent_idx\nCI.SLA..HH\t{P}\tp\t-1\nCI.SLA..HH\t{S}\ts\t-1",
    "pyocto_with_events": "idx,time,event_idx,station,phase,time_pick\n"
    f"0,{ORIGIN},0,CI.SLA.,P,{P.timestamp:.2f}\n0,{ORIGIN},0,CI.SLA.,S,{S.timestamp:.2f}",
    "offsets_beside_times": f"sta,phase,phase_time,time\nSLA,P,8.25,{P}\nSLA,S,12.5,{S}",
    "nonlinloc": "SLA ? HHZ i P U 20190704 2359 58.2500 GAU 0.05 -1 -1 -1\n"
    "CI_SLA ? HHN ? S ? 20190704 2359 62.5000 GAU 0.1 -1 -1 -1",
    "snuffler": f"# Snuffler Markers File Version 0.2\nphase: {P_TEXT} 0 CI.SLA..HHZ None None "
    f"None P None False\nphase: {S_TEXT} 0 CI.SLA..HHN None None None S None False",
}


def arrivals(source):
    return list(read_picks(source)[["station", "phase", "time_ns"]].itertuples(index=False))


def bulletin():
    origin = quakeml.Origin(time=ORIGIN, latitude=35.7, longitude=-117.5, depth=1e4)
    event = quakeml.Event(origins=[origin], preferred_origin_id=origin.resource_id)
    event.magnitudes.append(quakeml.Magnitude(mag=4.0, magnitude_type="ML"))
    for phase, time in (("P", P), ("S", S)):
        stream = quakeml.WaveformStreamID("CI", "SLA", "", "HHZ")
        pick = quakeml.Pick(time=time, phase_hint=phase, waveform_id=stream)
        event.picks.append(pick)
        origin.arrivals.append(
            quakeml.Arrival(pick_id=pick.resource_id, phase=phase, time_weight=1)
        )
    return obspy.Catalog([event])


@pytest.mark.parametrize("form", TABLES)
def test_every_table_gives_the_same_picks(tmp_path, form):
    (tmp_path / "picks").write_text(TABLES[form] + "\n")
    assert arrivals(tmp_path / "picks") == EXPECTED
    assert "-1" not in set(read_picks(tmp_path / "picks")["event_id"])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("form", ["QUAKEML", "SCML", "NORDIC", "HYPODDPHA", "CSZ"])
def test_every_bulletin_gives_the_same_picks(tmp_path, form):
    path = tmp_path / f"bulletin [1].{form.lower()}"
    bulletin().write(str(path), form)
    assert arrivals(path) == EXPECTED
    assert read_picks(path).equals(read_picks(path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_bulletin_may_have_a_byte_order_mark(tmp_path, encoding):
    bulletin().write(str(tmp_path / "a"), "HYPODDPHA")
    for text in ((tmp_path / "a").read_text(), TABLES["nonlinloc"]):
        (tmp_path / "a").write_text(text, encoding=encoding)
        assert arrivals(tmp_path / "a") == EXPECTED


def test_only_the_preferred_origin_counts():
    [event] = catalog = bulletin()
    earlier = bulletin()[0]
    for pick in earlier.picks:
        pick.time += 0.7
    event.picks += earlier.picks
    event.origins.insert(0, earlier.origins[0])
    assert arrivals(catalog) == EXPECTED
    event.origins = []
    assert len(arrivals(catalog)) == 4


def test_a_folder_is_read_whole_and_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (open, (str(tmp_path / "unpickled"), "w"))

    folder = tmp_path / "labels"
    folder.mkdir()
    (folder / "a.gz").write_bytes(gzip.compress(f"station,phase,time\nSLA,P,{P}\n".encode()))
    (folder / "b.csv").write_text(f"station,phase,time\nSLA,S,{S}\n")
    (folder / "c.pickle").write_bytes(pickle.dumps(Trap()))
    with zipfile.ZipFile(tmp_path / "labels.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, path.name)
    for source in (folder, tmp_path / "labels.zip"):
        with pytest.warns(InputWarning, match=r"1 file.*c\.pickle"):
            assert arrivals(source) == EXPECTED
    assert not (tmp_path / "unpickled").exists()


def test_sac_headers_give_each_arrival_once(tmp_path):
    for early_s, component in enumerate("ZNE"):
        start = ORIGIN - early_s
        header = {"station": "SLA", "channel": f"HH{component}", "starttime": start}
        sac = {"a": P - start, "ka": "IPU0", "t0": S - start, "t1": P - start + 3, "kt1": "P"}
        trace = obspy.Trace(np.zeros(99, np.float32), header | {"sac": sac | {"t5": 1.0}})
        trace.write(str(tmp_path / component), "SAC", byteorder="<><"[early_s])
    with pytest.warns(InputWarning, match="markers t5 are left out"):
        assert arrivals(tmp_path) == EXPECTED


def test_a_list_of_files_may_have_a_column_p():
    [request] = requests_of(read_request_table({"file": ["a.sac"], "p": [0.9]}), 1, 1)
    assert request.file == "a.sac"


def test_times_cut_by_a_spreadsheet_are_named():
    table = {"station": list("ABC"), "phase": list("PPP"), "time": ["2019-07-04 23:59"] * 3}
    with pytest.raises(InputError, match=r"row 1: time .* has no seconds"):
        read_picks(table)
    with pytest.warns(InputWarning, match="whole minute"):
        read_pick_labels(table | {"time": ["2019-07-04 23:59:00"] * 3})


@pytest.mark.parametrize("form", ["eqtransformer", "nonlinloc", "parts", "phasenet"])
def test_any_picks_can_ask_for_segments(tmp_path, form):
    (tmp_path / "picks").write_text(TABLES[form] + "\n")
    requests = requests_of(read_request_table(tmp_path / "picks"), 1, 1)
    assert [request.pick_ns for request in requests] == [P.ns, S.ns]
    assert all(".SLA." in request.trace_id for request in requests)
