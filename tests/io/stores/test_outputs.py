import json
import os
import shutil

import jax
import numpy as np
import pytest

from seisjax import InputError, InputWarning, UsageError
from seisjax.io.stores.checkpoints import restore_checkpoint, save_checkpoint
from seisjax.io.stores.models import load_model, save_model
from seisjax.io.stores.outputs import output_folder, resume_folder, safe_name, write_run_record


def write(out, text, **options):
    with output_folder(out, **options) as folder:
        (folder / "table").write_text(text)
        write_run_record(folder, "select", {})
        if text == "fail":
            raise OSError("No space left on device")


def test_a_result_is_replaced_only_on_request_and_only_by_a_whole_one(tmp_path):
    write(tmp_path / "out", "first")
    with pytest.raises(InputError, match="--overwrite"):
        write(tmp_path / "out", "second")
    with pytest.raises(OSError, match="No space"):
        write(tmp_path / "out", "fail", overwrite=True)
    assert (tmp_path / "out" / "table").read_text() == "first"
    write(tmp_path / "out", "second", overwrite=True)
    assert (tmp_path / "out" / "table").read_text() == "second"
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_users_folders_and_inputs_are_never_replaced(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(InputError, match="seisjax did not write"):
        write(tmp_path, "result", overwrite=True)
    write(tmp_path / "out", "first")
    with pytest.raises(UsageError, match="holds the input"):
        write(tmp_path / "out", "second", overwrite=True, inputs=[tmp_path / "out" / "table"])


def test_names_stay_in_their_folder_and_stay_distinct():
    names = [safe_name(text) for text in ("../../x", "..", "a/b", "a_b", "", "-rf", "x" * 999)]
    assert len(set(names)) == len(names)
    assert not any("/" in name or name[0] in ".-" or len(name) > 200 for name in names)
    assert safe_name("IU.ANMO..BHZ") == "IU.ANMO..BHZ"


def test_a_model_opens_whole_and_a_wrong_one_is_named(tmp_path):
    save_model(tmp_path, "select", {"rate": 2}, {"a": {"b": np.arange(3)}}, "card")
    stored = load_model("select", tmp_path)
    assert (stored.settings, stored.arrays["a"]["b"].tolist()) == ({"rate": 2}, [0, 1, 2])
    with pytest.raises(InputError, match="for `select`, not for `pick`"):
        load_model("pick", tmp_path)
    with pytest.raises(InputError, match="neither a bundled select model"):
        load_model("select", "papr")
    (tmp_path / "weights.npz").write_bytes(b"PK\x03\x04")
    with pytest.raises(InputError, match="damaged"):
        load_model("select", tmp_path)
    (tmp_path / "model.json").write_text(json.dumps({"format_version": 99, "job": "select"}))
    with pytest.raises(InputError, match="format 99"):
        load_model("select", tmp_path)


def test_the_latest_whole_checkpoint_is_restored(tmp_path):
    like = {"weights": jax.numpy.zeros(2)}
    assert restore_checkpoint(tmp_path, like) == (0, like)
    for step in (9, 10):
        save_checkpoint(tmp_path, step, {"weights": jax.numpy.full(2, 1.0 * step)})
    (tmp_path / "v1-step-11.orbax-checkpoint-tmp").mkdir()
    step, state = restore_checkpoint(tmp_path, like)
    assert (step, state["weights"].tolist()) == (10, [10, 10])


@pytest.mark.parametrize("parts", [0, 1])
def test_a_failure_keeps_finished_parts_and_nothing_else(tmp_path, parts):
    resume = resume_folder(tmp_path / "out")
    with pytest.raises(InputError), output_folder(tmp_path / "out"):
        resume.mkdir()
        for number in range(parts):
            (resume / str(number)).mkdir()
        raise InputError("stopped")
    assert list(tmp_path.iterdir()) == [resume] * parts


def test_another_programs_model_json_is_not_ours(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    for name in ("model.json", "run.json"):
        (out / name).write_text('{"class_name": "Sequential", "job": "select"}')
    with pytest.raises(InputError, match="seisjax did not write"):
        write(out, "result", overwrite=True)
    assert sorted(os.listdir(out)) == ["model.json", "run.json"]


def test_overwrite_keeps_what_the_user_added(tmp_path):
    out = tmp_path / "out"
    with output_folder(out) as folder:
        (folder / "accepted" / "a").mkdir(parents=True)
        (folder / "accepted" / "a" / "old.mseed").write_text("old")
        write_run_record(folder, "select", {})
    (out / "accepted" / "notes.txt").write_text("mine")
    (out / "table").write_text("also mine")
    with pytest.warns(InputWarning, match="in the way"):
        write(out, "new", overwrite=True)
    assert os.listdir(out / "accepted") == ["notes.txt"]
    assert [path.read_text() for path in sorted(out.glob("table*"))] == ["new", "also mine"]
    assert os.listdir(tmp_path) == ["out"]


def test_a_record_with_no_list_of_files_goes_by_its_command(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "run.json").write_text('{"program": "seisjax", "command": "detect"}')
    for name in ("triggers.csv", "thesis.tex"):
        (out / name).write_text("x")
    write(out, "new", overwrite=True)
    assert sorted(os.listdir(out)) == ["run.json", "table", "thesis.tex"]


def test_a_mount_point_is_filled_in_place(tmp_path, monkeypatch):
    out = tmp_path / "out"
    (out / "lost+found").mkdir(parents=True)
    monkeypatch.setattr(os.path, "ismount", lambda path: path == out)
    before = out.stat().st_ino
    write(out, "first")
    write(out, "second", overwrite=True)
    assert (out / "table").read_text() == "second" and out.stat().st_ino == before
    assert sorted(os.listdir(out)) == ["lost+found", "run.json", "table"]
    assert os.listdir(tmp_path) == ["out"]


def test_a_second_run_is_told_of_the_first(tmp_path):
    with output_folder(tmp_path / "out"), pytest.raises(InputError, match="another run"):
        write(tmp_path / "out", "second", overwrite=True)


def test_what_a_kill_leaves_is_finished_or_removed_by_the_rerun(tmp_path):
    write(tmp_path / "out", "first")
    write(tmp_path / "finished", "second")
    (tmp_path / "finished").rename(tmp_path / ".out.ready")
    shutil.copytree(tmp_path / "out", tmp_path / ".out.writing")
    (tmp_path / ".out.writer").touch()
    with pytest.raises(InputError, match="--overwrite"):
        write(tmp_path / "out", "third")
    assert (tmp_path / "out" / "table").read_text() == "second"
    assert os.listdir(tmp_path) == ["out"]
