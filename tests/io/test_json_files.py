import pytest

from seisjax.errors import InputError, UsageError
from seisjax.io.json_files import MAX_DEPTH, read_json, read_toml
from seisjax.io.tables.config_files import read_config


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_marked_encodings_read_the_same(tmp_path, encoding):
    (tmp_path / "a.json").write_text('{"name": "café"}', encoding=encoding)
    (tmp_path / "a.toml").write_text('name = "café"\r\n', encoding=encoding)
    assert read_config(tmp_path / "a.json") == read_config(tmp_path / "a.toml") == {"name": "café"}


@pytest.mark.parametrize("depth", [MAX_DEPTH + 1, 100_000])
def test_depth_has_a_limit(tmp_path, depth):
    path = tmp_path / "deep"
    path.write_text("[" * MAX_DEPTH + "1" + "]" * MAX_DEPTH)
    assert read_json(path)
    for read, text in (
        (read_json, "[" * depth + "]" * depth),
        (read_toml, "a = " + "[" * depth + "]" * depth),
        (read_toml, "a." * depth + "a = 1"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=f"limit of {MAX_DEPTH} levels"):
            read(path)


def test_damage_is_named(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_json(tmp_path / "a.json")
    (tmp_path / "a.json").write_text('{"a": ')
    with pytest.raises(UsageError, match=r"a\.json: cannot be read as JSON .*line 1"):
        read_config(tmp_path / "a.json")
