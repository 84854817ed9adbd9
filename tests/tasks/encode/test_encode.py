import json
import shutil

import numpy as np
import pandas as pd
import pytest

from experiments.datasets.surface_windows import small_simulated_halves
from seisjax.cli.main import run
from seisjax.errors import InputError
from seisjax.io.stores.encodings import read_encodings
from seisjax.learn.subspaces import principal_component_errors
from seisjax.tasks.encode.api import encode, search
from seisjax.tasks.encode.model import encoder_folder, load_encoder
from seisjax.tasks.encode.run import POOR_FIT
from seisjax.tasks.encode.search import WaveformIndex
from tests.event_examples import example, write_folder

SECOND_EVENT = "=two $x^$ <b>"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    root = tmp_path_factory.mktemp("encode")
    write_folder(root / "archive" / "one", *example())
    stream, inventory, event = example(3)
    verticals = stream.select(channel="LHZ")
    verticals[1].data[:] = 0
    verticals[2].data = np.random.default_rng(0).normal(0, 1e4, len(verticals[2])).astype(np.int32)
    write_folder(root / "archive" / SECOND_EVENT, verticals, inventory, event)
    assert run(["encode", str(root / "archive"), f"--out={root / 'out'}"]) == 0
    return root / "out"


@pytest.fixture(scope="module")
def arrays(result):
    with np.load(result / "encodings.npz") as stored:
        return dict(stored)


def test_every_channel_gets_a_row_and_only_usable_ones_an_encoding(result, arrays):
    table = pd.read_csv(result / "traces.csv")
    assert len(table) == 27
    assert arrays["waveform"].shape == arrays["reconstruction"].shape == (26, 512)
    assert arrays["encoding"].shape == (26, 32)
    good, dead, noise = table[table.event != "one"].itertuples()
    assert good.accepted and good.score > 0.5
    assert not dead.accepted and np.isnan(dead.score) and dead.reason
    assert not noise.accepted and noise.score < 0.5 and noise.reason == POOR_FIT
    np.testing.assert_allclose(table.error.dropna(), arrays["error"], rtol=1e-6)


def test_the_result_folder_decodes_its_own_encodings(result, arrays):
    decoded = load_encoder(result).decode(arrays["encoding"], arrays["scale"])
    np.testing.assert_allclose(
        decoded / arrays["scale"][:, None], arrays["reconstruction"], atol=1e-5
    )
    residual = arrays["reconstruction"] - arrays["waveform"]
    np.testing.assert_allclose(0.5 * np.sum(residual**2, axis=1), arrays["error"], rtol=1e-4)
    np.testing.assert_allclose(abs(arrays["waveform"]).max(axis=1), 1)


def test_a_stream_gives_what_its_folder_gave(arrays):
    table = encode(*example())
    np.testing.assert_allclose(table.error, arrays["error"][arrays["event"] == "one"], rtol=1e-3)
    assert load_encoder().decode(table.encoding, table.scale_m).shape == (24, 512)


@pytest.mark.parametrize("model", ["default", "paper"])
def test_errors_ignore_gain_order_and_broken_neighbours(model, arrays):
    encoder, windows = load_encoder(model), np.float64(arrays["waveform"])
    expected = encoder.errors(windows)
    changed = windows[::-1] * np.logspace(-60, 60, len(windows))[:, None]
    changed[0], changed[1, 5], changed[2, 7] = 0, np.nan, np.inf
    errors = encoder.errors(changed)
    assert np.isnan(errors[:3]).all()
    np.testing.assert_allclose(errors[3:], expected[::-1][3:], rtol=1e-3)
    assert encoder.errors(np.zeros((0, 512))).shape == (0,)
    with pytest.raises(InputError, match=r"\(n, 512\)"):
        encoder.errors(np.ones((2, 500)))


def test_the_default_code_halves_the_error_of_principal_components(arrays):
    training = small_simulated_halves()[0].good.waveform
    unseen = arrays["event"] == "one"
    baseline = principal_component_errors(training, arrays["waveform"][unseen], 32)
    assert arrays["error"][unseen].mean() < 0.5 * baseline.mean()


def test_search_finds_the_exact_neighbours_and_draws_them(result, arrays, tmp_path, capsys):
    like = "one/SY.S001..LHZ"
    assert run(["search", str(result), f"--like={like}", "--count=5", f"--out={tmp_path}/s"]) == 0
    row = np.flatnonzero((arrays["event"] == "one") & (arrays["trace_id"] == "SY.S001..LHZ"))[0]
    exact = 0.5 * np.sum((arrays["waveform"] - arrays["waveform"][row]) ** 2, axis=1)
    exact[row] = np.inf
    table = pd.read_csv(tmp_path / "s" / "neighbours.csv")
    assert table.row.tolist() == np.argsort(exact)[:5].tolist()
    assert table.correlation[0] == pytest.approx(1) and not table.event[0].startswith("=")
    assert SECOND_EVENT in capsys.readouterr().out
    assert (tmp_path / "s" / "neighbours.png").stat().st_size > 10_000


def test_search_takes_samples_and_gives_no_more_than_there_are(result, arrays):
    table = search(WaveformIndex.open(result), 1e-7 * arrays["waveform"][9], count=100)
    assert len(table) == 26 and table.row[0] == 9 and table.difference.is_monotonic_increasing


def test_a_compressed_file_of_codes_alone_can_be_searched(tmp_path):
    codes = np.random.default_rng(0).normal(size=(500, 32))
    ids = np.array([f"XX.S{number}..LHZ" for number in range(500)])
    np.savez_compressed(tmp_path / "a.npz", event=np.full(500, "e"), trace_id=ids, encoding=codes)
    table = search(tmp_path / "a.npz", "xx.s7..lhz", out=tmp_path / "out")
    assert table.row.tolist() == np.argsort(np.sum((codes - codes[7]) ** 2, axis=1))[1:11].tolist()


@pytest.mark.parametrize(
    ("like", "message"),
    [
        ("SY.S001..LHZ", "is in 2 events"),
        ("three/SY.S001..LHZ", "is not in event 'three'"),
        ("SY.S001.LHZ", "Did you mean SY.S001..LHZ"),
    ],
)
def test_an_unclear_id_is_explained(result, like, message, capsys):
    assert run(["search", str(result), f"--like={like}"]) == 1
    assert message in capsys.readouterr().err


def test_damaged_indexes_are_named(result, arrays, tmp_path):
    path = tmp_path / "encodings.npz"
    path.write_bytes((result / "encodings.npz").read_bytes()[:5000])
    with pytest.raises(InputError, match="not a whole encodings file"):
        read_encodings(path)
    for change, message in [
        ({"format_version": 2}, "format 2"),
        ({"event": arrays["event"][:3]}, "did not expect event"),
        ({"event": arrays["event"].astype(object)}, "not a whole encodings file"),
    ]:
        np.savez(path, **(arrays | change))
        with pytest.raises(InputError, match=message):
            read_encodings(path)


@pytest.mark.parametrize("model", ["default", "paper"])
def test_a_damaged_model_is_named(model, tmp_path):
    shutil.copytree(encoder_folder(model), tmp_path / "m")
    with np.load(tmp_path / "m" / "weights.npz") as stored:
        weights = dict(stored)
    name = next(name for name in weights if name.endswith(("basis", "weights")))
    np.savez(tmp_path / "m" / "weights.npz", **(weights | {name: weights[name][:-1]}))
    with pytest.raises(InputError, match="damaged model folder"):
        load_encoder(tmp_path / "m")


def test_nothing_usable_leaves_a_table_of_reasons_and_an_empty_index(tmp_path, capsys):
    stream, inventory, event = example(1)
    stream.trim(endtime=stream[0].stats.starttime + 3000)
    write_folder(tmp_path / "short", stream, inventory, event)
    assert run(["encode", str(tmp_path / "short"), f"--out={tmp_path / 'out'}"]) == 1
    assert "too short" in capsys.readouterr().err
    assert read_encodings(tmp_path / "out" / "encodings.npz")["encoding"].shape == (0, 32)
    assert json.loads((tmp_path / "out" / "run.json").read_text())["command"] == "encode"
    assert run(["search", str(tmp_path / "out"), "--like=SY.S001..LHZ"]) == 1
    assert "holds no encodings" in capsys.readouterr().err
