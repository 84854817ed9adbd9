import shutil
from pathlib import Path

from seisjax.io.stores.pick_store import PickStore
from seisjax.io.tables.picks import read_picks


def test_moved_deleted_and_restored_picks_stay_so(tmp_path):
    store = shutil.copy(Path(__file__).parent / "v2" / "labels.sqlite", tmp_path)
    picks = read_picks(store)
    assert picks[
        ["file", "network", "station", "location", "phase", "time_ns"]
    ].values.tolist() == [
        ["in/a.mseed", "NA", "1E5", "00", phase, 10**18 + seconds * 10**9]
        for phase, seconds in (("P", 6), ("S", 9))
    ]
    assert [answer.label for answer in PickStore(store).answers().values()] == ["done"]
