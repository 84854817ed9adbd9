import bz2
import gzip
import io
import lzma
import os
import pickle
import tempfile
import tracemalloc
import warnings

import h5py
import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisjax import InputError, InputWarning
from seisjax.io import archives, files, packing
from seisjax.io.file_kinds import file_kind, sort_files
from seisjax.io.files import find_files, read_bytes
from seisjax.io.overrides import Overrides
from seisjax.io.packing import tarfile, zipfile, zstd
from seisjax.io.waveforms.continuous.pieces import pieces_of_file
from seisjax.io.waveforms.reading import read_waveform_file
from tests.event_examples import OBSPY

CONTENT = {"a/one.txt": b"one", "a/b/two [x].txt": b"two" * 9000, "z.txt": b"last"}
ZIPS = {"stored": 0, "deflate": 8, "bzip2": 12, "lzma": 14, "zstandard": 93}


def packed(content, kind="gz"):
    buffer = io.BytesIO()
    if kind in ZIPS:
        with zipfile.ZipFile(buffer, "w", ZIPS[kind]) as archive:
            for name, data in content.items():
                archive.writestr(name, data)
        return buffer.getvalue()
    with tarfile.open(fileobj=buffer, mode=f"w:{kind}") as archive:
        for name, data in content.items():
            info = tarfile.TarInfo(name)
            if isinstance(data, str):
                info.type, info.linkname, data = tarfile.SYMTYPE, data, b""
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def found_in(top, **options):
    return {str(p.relative_to(top)): read_bytes(p) for p in find_files(top, **options)}


def encoded(thing, format_name):
    buffer = io.BytesIO()
    thing.write(buffer, format_name)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["", "gz", "bz2", "xz", "zst", *ZIPS])
def test_an_archive_of_any_name_reads_as_its_folder_and_leaves_nothing(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(archives, "_IN_MEMORY_BYTES", 100)
    clutter = {"a/.hidden": b"x", "__MACOSX/a/one.txt": b"x"}
    path = write(tmp_path / "data", packed(CONTENT | clutter, kind))
    assert found_in(path) == CONTENT and list(found_in(path)) == sorted(CONTENT)
    with files.open_file(path / "a/b/two [x].txt") as file:
        file.seek(26_996)
        assert file.read() == b"otwo"
    assert files.file_status(path / "z.txt") == (4, path.stat().st_mtime_ns)
    assert os.listdir(tmp_path) == ["data"]


def test_paths_into_an_archive_can_be_named_and_excluded(tmp_path):
    path = write(tmp_path / "event.tar.gz", packed(CONTENT))
    assert list(found_in(path / "a")) == ["b/two [x].txt", "one.txt"]
    assert find_files([path / "z.txt", path])[0] == path / "z.txt"
    assert len(find_files([path / "z.txt", path])) == 3
    assert list(found_in(path, overrides=Overrides.of(["b", "z*"]))) == ["a/one.txt"]
    assert files.is_folder(path) and files.is_folder(path / "a")
    assert not files.is_folder(path / "z.txt") and files.folder_name(path) == "event"
    with pytest.raises(InputError, match="no such file"):
        find_files(path / "missing")


def test_no_name_or_link_leads_out_of_an_archive(tmp_path):
    write(tmp_path / "outside.txt", b"outside")
    content = {"../up.txt": b"up", "/root.txt": b"root", "out": "../outside.txt", "in": "up.txt"}
    path = write(tmp_path / "data.tar", packed(content))
    with pytest.warns(InputWarning, match="the link out leads to no file in the archive"):
        assert found_in(path) == {"up.txt": b"up", "root.txt": b"root", "in": b"up"}


def test_archives_in_archives_to_a_limit(tmp_path):
    content = packed({"b.tgz": packed({"c.zip": packed({"x.gz": gzip.compress(b"x")}, "lzma")})})
    assert found_in(write(tmp_path / "a", content)) == {"b.tgz/c.zip/x.gz": b"x"}
    with pytest.warns(InputWarning, match="over 3 levels deep"):
        assert not found_in(write(tmp_path / "deeper", packed({"a": content}, "deflate")))


@pytest.mark.parametrize("kind", ["", "gz"])
def test_a_cut_off_tar_gives_the_files_before_the_cut(tmp_path, kind):
    content = packed({"first": b"one", "second": os.urandom(200_000)}, kind)
    with pytest.warns(InputWarning, match="damaged or cut off at or after second"):
        assert found_in(write(tmp_path / "cut", content[:150_000]))["first"] == b"one"


def test_a_damaged_zip_costs_only_itself_or_its_damaged_file(tmp_path):
    content = packed(CONTENT, "stored")
    write(tmp_path / "cut.zip", content[:-30])
    write(tmp_path / "flipped.zip", content.replace(b"last", b"lost"))
    with pytest.warns(InputWarning, match="cut.zip: a zip archive that is damaged or cut off"):
        first, _, last = find_files(tmp_path)
    assert read_bytes(first) == CONTENT["a/b/two [x].txt"]
    assert "Bad CRC" in file_kind(last).format


def test_limits_on_what_an_archive_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "MAX_UNPACKED_BYTES", 10_000)
    large = find_files(write(tmp_path / "a.zip", packed(CONTENT, "deflate")))[0]
    assert file_kind(large) == ("other", "over the limit of 10,000 bytes unpacked")
    with pytest.warns(InputWarning, match=r"two \[x\].txt is over the limit"):
        assert len(find_files(write(tmp_path / "a.tgz", packed(CONTENT)))) == 2
    monkeypatch.setattr(archives, "MAX_PACKED_TAR_BYTES", 20_000)
    with pytest.warns(InputWarning, match="for a compressed tar archive. Unpack it first"):
        assert not find_files(write(tmp_path / "b.tgz", packed(CONTENT)))


def test_an_archive_beside_its_unpacked_copy_is_read_once(tmp_path):
    write(tmp_path / "event.zip", packed(CONTENT, "deflate"))
    for name, data in CONTENT.items():
        write(tmp_path / "event" / name, data)
    with pytest.warns(InputWarning, match="the same files lie unpacked in"):
        assert sorted(found_in(tmp_path)) == sorted(f"event/{name}" for name in CONTENT)
    assert len(found_in(tmp_path, overrides=Overrides.of("event"))) == 3


def test_a_spreadsheet_is_no_archive(tmp_path):
    path = write(tmp_path / "a.xlsx", packed({"[Content_Types].xml": b"x"}, "deflate"))
    assert find_files(tmp_path) == [path] and file_kind(path).role == "other"


@pytest.mark.parametrize("module", [gzip, bz2, lzma, zstd])
def test_a_packed_file(tmp_path, module):
    content = np.random.default_rng(0).bytes(1_000_000)
    whole = write(tmp_path / "whole", module.compress(content))
    assert read_bytes(whole) == content
    with pytest.warns(InputWarning, match="cut off"):
        part = read_bytes(write(tmp_path / "cut", whole.read_bytes()[:950_000]))
    assert len(part) > 800_000 and content.startswith(part)


@pytest.mark.filterwarnings("ignore::seisjax.errors.InputWarning")
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["", "gz", "xz", "stored", "deflate", "lzma"]),
    st.lists(st.tuples(st.integers(-250, 250), st.integers(0, 255)), max_size=5),
)
def test_any_damage_to_an_archive_gives_files_or_reasons(tmp_path_factory, kind, edits):
    content = bytearray(packed({"a/b": b"\x89PNG one", "c": b"\x89PNG two"}, kind))
    for place, value in edits:
        content[place % len(content)] = value
    top = write(tmp_path_factory.mktemp("drawn") / "data", content)
    for path in find_files(top):
        assert path.is_relative_to(top) and file_kind(path).role == "other"


def test_sac_version_7_and_sac_that_is_cut_off(tmp_path):
    trace = obspy.Trace(np.arange(9, dtype=np.float32))
    content = encoded(trace, "SAC")
    newer = content[:304] + (7).to_bytes(4, "little") + content[308:] + bytes(176)
    assert read_waveform_file(write(tmp_path / "7", newer))[0].data.tolist() == list(range(9))
    with pytest.raises(InputError, match="do not fit the 9 samples"):
        read_waveform_file(write(tmp_path / "cut", content[:-4]), headonly=True)


@pytest.mark.parametrize(
    "names",
    [
        ["sh/tests/data/QFILE-TEST.QHD", "sh/tests/data/QFILE-TEST.QBN"],
        [
            "css/tests/data/test_css.wfdisc",
            *(f"css/tests/data/201101311155.10.{e}e.w" for e in "bl"),
        ],
        ["reftek/tests/data/225051000_00008656"],
        ["gse2/tests/data/loc_RJOB20050831023349.z"],
        ["sac/tests/data/testxy.sac"],
    ],
)
def test_formats_that_need_a_file_or_two_read_from_an_archive(tmp_path, names):
    sources = [OBSPY / "io" / name for name in names]
    path = write(tmp_path / "a.zip", packed({p.name: p.read_bytes() for p in sources}, "deflate"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        [member] = sort_files(find_files(path)).waveforms
        assert not caught
        expected = [trace.data.tolist() for trace in obspy.read(sources[0])]
        assert [piece.samples().tolist() for piece in pieces_of_file(member)] == expected


def test_a_pickle_is_never_loaded(tmp_path, monkeypatch):
    paths = [write(tmp_path / str(n), pickle.dumps(obspy.read(), n)) for n in (0, 2, 5)]
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    for path in paths:
        assert "pickle" in file_kind(path).format
        with pytest.raises(InputError):
            read_waveform_file(path)


@pytest.mark.parametrize(("size", "reason"), [(2**31 + 1, "over the limit"), (2**28, "not wave")])
def test_a_huge_stray_file_costs_no_memory(tmp_path, size, reason):
    file_kind(write(tmp_path / "warm", b"loads the readers"))
    os.truncate(write(tmp_path / "huge", b""), size)
    tracemalloc.start()
    kind, peak = file_kind(tmp_path / "huge"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert reason in kind.format and peak < 2**23


def test_unrelated_files_get_one_warning(tmp_path):
    for index in range(12):
        write(tmp_path / f"note{index:02}.txt", b"changed the battery")
    write(tmp_path / "z.mseed", b"")
    with pytest.warns(InputWarning) as caught:
        assert len(sort_files(find_files(tmp_path)).other) == 13
    [message] = [str(warning.message) for warning in caught]
    assert "z.mseed: the file is empty" in message and "note04.txt and 7 more" in message


def test_folders_are_read_to_a_stated_depth(tmp_path):
    kept = write(tmp_path.joinpath(*"d" * 64, "kept"), b"x")
    write(tmp_path.joinpath(*"d" * 200, "lost"), b"x")
    with pytest.warns(InputWarning, match="over 64 levels deep"):
        assert find_files(tmp_path) == [kept]


def test_a_file_named_by_an_id_with_no_network_is_not_hidden(tmp_path):
    for name in (".SLA..HHZ.sac", "._CI.SLA..HHZ.sac", ".CI.SLA..HHZ.sac.x1Yz", ".DS_Store"):
        write(tmp_path / name, b"x")
    assert list(found_in(tmp_path)) == [".SLA..HHZ.sac"]


def test_links(tmp_path):
    write(tmp_path / "shared" / "stations.xml", b"x")
    for name in ("one", "two"):
        (tmp_path / "in" / name).mkdir(parents=True)
        (tmp_path / "in" / name / "meta").symlink_to(tmp_path / "shared")
        (tmp_path / "in" / name / "loop").symlink_to(tmp_path / "in")
    (tmp_path / "in" / "zlatest").symlink_to("two")
    assert list(found_in(tmp_path / "in")) == ["one/meta/stations.xml"]
    in_each = ["one/meta/stations.xml", "two/meta/stations.xml"]
    assert list(found_in(tmp_path / "in", once=False)) == in_each


def write_asdf(path, tagged, inventory=None, catalogue=None):
    """As the ASDF definition lays it out."""
    with h5py.File(path, "w") as file:
        file.attrs["file_format"] = np.bytes_("ASDF")
        file["QuakeML"] = np.frombuffer(encoded(catalogue, "QUAKEML") if catalogue else b"", "i1")
        for tag, stream in tagged.items():
            for trace in stream:
                stats = trace.stats
                group = file.require_group(f"Waveforms/{stats.network}.{stats.station}")
                times = "__".join(str(time)[:19] for time in (stats.starttime, stats.endtime))
                item = group.create_dataset(f"{trace.id}__{times}__{tag}", data=trace.data)
                item.attrs.update(starttime=stats.starttime.ns, sampling_rate=stats.sampling_rate)
                if inventory and "StationXML" not in group:
                    own = inventory.select(stats.network, stats.station)
                    group["StationXML"] = np.frombuffer(encoded(own, "STATIONXML"), "i1")
    return path


@pytest.mark.filterwarnings("ignore:.*valid QuakeML URI")
@pytest.mark.parametrize("in_zip", [False, True])
def test_asdf_gives_waveforms_stations_and_events(tmp_path, in_zip):
    stream = obspy.read().sort()
    metadata = obspy.read_inventory(), obspy.read_events()
    path = write_asdf(tmp_path / "a.h5", {"raw_recording": stream}, *metadata)
    if in_zip:
        path = write(tmp_path / "a.zip", packed({"a.h5": path.read_bytes()}, "deflate"))
    waveforms, [stations], [events], other = sort_files(find_files(path))
    assert not other and len(obspy.read_events(io.BytesIO(read_bytes(events)))) == 3
    assert obspy.read_inventory(io.BytesIO(read_bytes(stations)))[0][0].code == "RJOB"
    for member, trace in zip(waveforms, stream, strict=True):
        [piece] = pieces_of_file(member)
        assert (piece.trace_id, piece.start_ns) == (trace.id, trace.stats.starttime.ns)
        np.testing.assert_array_equal(piece.samples(), trace.data)


def test_asdf_tags_are_not_mixed(tmp_path):
    raw, rotated = obspy.read(), obspy.read()[:1]
    rotated[0].stats.channel = "EHT"
    later = obspy.read()[:1]
    later[0].stats.starttime += 999
    tagged = {"a_copy": raw[:1], "processed": rotated, "raw_recording": raw, "raw_later": later}
    path = write_asdf(tmp_path / "a.h5", tagged)

    def tags(*exclude):
        return {p.name.rpartition("__")[2] for p in find_files(path, Overrides.of(exclude))}

    with pytest.warns(InputWarning, match="using raw_later, raw_recording and not a_copy, proc"):
        assert tags() == {"raw_recording", "raw_later"}
    with pytest.warns(InputWarning, match="give --units"):
        assert tags("*__raw*", "*__a_copy") == {"processed"}


def test_asdf_gaps_are_masked_and_other_files_are_not_followed(tmp_path):
    path = write_asdf(
        tmp_path / "a.h5", {"raw": [obspy.Trace(np.array([1, -9, 3]), {"station": "A"})]}
    )
    with h5py.File(path, "a") as file:
        next(iter(file["Waveforms"].values())).visititems(lambda _, d: d.attrs.create("mask", -9))
        file["Waveforms/XX.B/StationXML"] = h5py.ExternalLink("other.h5", "x")
    with pytest.warns(InputWarning, match="StationXML is not data that lie in this file"):
        [member] = find_files(path)
    assert read_waveform_file(member)[0].data.tolist() == [1, None, 3]
