import h5py
import numpy as np
import pytest

from seisjax import InputWarning
from seisjax.io.waveforms import seisbench

LEVELS = {"Z": 1.0, "N": 2.0, "E": 3.0}


def levels_read(folder, stored, column, shared=None, channels_last=False):
    with h5py.File(folder / "waveforms.hdf5", "w") as file:
        for index, order in enumerate(stored):
            samples = np.outer([LEVELS[letter] for letter in order], np.ones(50))
            file[f"data/t{index}"] = samples.T if channels_last else samples
        if shared:
            file["data_format/component_order"] = shared
    rows = "".join(f"t{index},100,{order}\n" for index, order in enumerate(column))
    header = "trace_name,trace_sampling_rate_hz,trace_component_order\n"
    (folder / "metadata.csv").write_text(header + rows, encoding="utf-8")
    streams = [stream for _, stream in seisbench.read_traces(folder)]
    return [{trace.id[-1]: trace.data[-1] for trace in stream} for stream in streams]


@pytest.mark.parametrize("channels_last", [False, True])
def test_each_trace_has_its_own_component_order(tmp_path, channels_last):
    column = ["enz", "\"['N', 'Z', 'E']\"", "N"]
    found = levels_read(tmp_path, ["ENZ", "NZE", "N"], column, channels_last=channels_last)
    assert found == [LEVELS, LEVELS, {"N": 2.0}]


def test_the_column_outranks_the_file_and_the_conflict_is_named(tmp_path):
    with pytest.warns(InputWarning, match="is ENZ where the HDF5 file has ZEN"):
        assert levels_read(tmp_path, ["ENZ", "ZEN"], ["ENZ", ""], "ZEN") == [LEVELS, LEVELS]


def test_an_order_that_is_only_assumed_is_named(tmp_path):
    with pytest.warns(InputWarning, match="not stated; taken as ZNE"):
        assert levels_read(tmp_path, ["ZNE"], [""]) == [LEVELS]
