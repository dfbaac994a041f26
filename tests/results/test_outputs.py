"""Results on other people's machines: other versions of pandas, no file locks, and files that are held open."""

import errno
import os
from pathlib import Path, PureWindowsPath

import pyarrow as pa
import pytest

from nlfk_fast import InputError, read_result
from nlfk_fast.results.outputs import Output
from nlfk_fast.scheduler.tasks import _from_common_folder

TEXTS = ["ok", "", 'a "b",\nc', "=1+1", "NA", "007"]


def output_at(path, study="a", kind="simulate"):
    return Output(path, kind, {"study_digest": study, "engine_digest": "", "input_files": {}}, False)


def write(path, table, study="a"):
    with output_at(path, study).claimed() as output:
        output.write(iter([pa.table(table)]), {"kind": "simulate", "study_digest": study, "engine_digest": ""})


@pytest.mark.parametrize("name", ["r.csv", "r.parquet"])
@pytest.mark.parametrize(
    "kind", [pa.string(), pa.large_string(), pa.string_view(), pa.dictionary(pa.int32(), pa.string())]
)
def test_any_table_comes_back_as_it_was_written(tmp_path, name, kind):
    numbers = [0.1 + 0.2, 5e-324, 1.7976931348623157e308, float("-inf"), 2.0, 1 / 3]
    columns = {"case": list(range(6)), "status": TEXTS, "a,\nb": numbers, "true": [True, False] * 3}
    write(tmp_path / name, columns | {"status": pa.array(TEXTS, kind), "gaps": pa.array([None] * 6, pa.float64())})
    found = read_result(tmp_path / name)
    assert {name: list(found[name]) for name in columns} == columns
    assert found.gaps.isna().all() and [found[name].dtype.kind for name in ("case", "true", "gaps")] == ["i", "b", "f"]


def test_a_file_that_is_held_open_is_named_and_keeps_its_description(tmp_path, monkeypatch):
    path, replace = tmp_path / "s.csv", os.replace
    write(path, {"time": [1.0]})

    def as_on_windows(source, target):
        if Path(target) == path:
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        with pytest.raises(InputError, match=r"close s\.csv"):
            write(path, {"time": [2.0]}, study="b")
    assert read_result(path).attrs["study_digest"] == "a"
    write(path, {"time": [2.0]}, study="b")
    assert [read_result(tmp_path / name).time[0] for name in ("s.csv", "s.previous.csv")] == [2.0, 1.0]


def test_without_locks_a_killed_run_blocks_nobody(tmp_path, no_locks, capsys):
    (folder := tmp_path / "r.parquet.parts").mkdir()
    for name in ("_lock", "_writer"):
        (folder / name).write_text("1\nanother-node\n")
    write(tmp_path / "r.parquet", {"time": [1.0]})
    assert "no file locks" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [tmp_path / "r.parquet"]


def test_without_locks_two_runs_never_mix_their_cases(tmp_path, no_locks):
    path, table = tmp_path / "r.parquet", pa.table({"case": [0]})
    with output_at(path, "a").claimed() as earlier, output_at(path, "b").claimed() as later:
        later.parts.save((0, 1), table)
        for change in (
            lambda: earlier.parts.save((1, 2), table),
            earlier.parts.clear,
            lambda: earlier.write(iter([table]), {}),
        ):
            with pytest.raises(InputError, match="another run has taken over"):
                change()
        assert later.parts.stretches() == [(0, 1)] and not path.exists()


@pytest.mark.parametrize(
    ("paths", "names"),
    [(["C:/a/x.nc", "C:/a/b/y.nc"], ["x.nc", "b/y.nc"]), (["C:/a/x.nc", "D:/a/x.nc"], ["C:/a/x.nc", "D:/a/x.nc"])],
)
def test_swept_files_are_named_from_their_common_folder_if_they_have_one(paths, names):
    assert list(_from_common_folder({path: PureWindowsPath(path) for path in paths}).values()) == names
