"""Results describe themselves, and those of every format version so far still open."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from processes import study_file

import nlfk_fast
from nlfk_fast import InputError, read_result, sweep
from nlfk_fast.cli.summary import summary
from nlfk_fast.jobs.sweep import SWEEP
from nlfk_fast.results import parts, tables
from nlfk_fast.scheduler.running import run

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

FORMAT_1 = Path(__file__).parent.parent / "data" / "format_1"
GRID = '[sweep]\n"wave.height" = [0.3, 1.0, 9.0]\n"wave.theory" = ["wheeler", "airy"]\n"pto.stiffness" = [-1e7, 0]'


def test_every_format_version_has_its_fixtures():
    folders = {path.name for path in FORMAT_1.parent.glob("format_*")}
    assert folders == {f"format_{version + 1}" for version in range(tables.FORMAT_VERSION)}


@pytest.mark.parametrize("name", ["sweep.parquet", "sweep.csv"])
def test_a_sweep_of_format_1_opens(name):
    table = read_result(FORMAT_1 / name)
    assert list(table.case) == [0, 1, 2, 3]
    assert list(table.pto_damping) == [1.6e5, 3.2e5] * 2
    assert list(table.status) == ["ok", "ok", "skipped", "skipped"]
    assert list(table["flags"]) == ["", "", "too_steep", "too_steep"]
    assert list(table.mean_power.isna()) == [False, False, True, True]
    # A damper's mean power in harmonic motion. Higher harmonics add under 1 % in this small wave.
    harmonic = table.pto_damping * (2 * np.pi / table.wave_period * table.heave_harmonic) ** 2 / 2
    np.testing.assert_allclose(table.mean_power, harmonic, rtol=0.01)
    about = table.attrs
    assert (about["format_version"], about["kind"], about["units"]["mean_power"]) == (1, "sweep", "W")
    assert nlfk_fast.Study(**about["study"]) == nlfk_fast.load(FORMAT_1 / "study.toml")


def test_a_time_series_of_format_1_opens():
    series = read_result(FORMAT_1 / "series.parquet")
    np.testing.assert_allclose(series.time, np.arange(8 * 24 + 1) * 0.25)
    np.testing.assert_allclose(series.power, 1.6e5 * series.heave_velocity**2)
    assert (series.attrs["kind"], series.attrs["units"]["heave"]) == ("simulate", "m")
    assert series.attrs["summary"]["status"] == "ok"


@pytest.mark.parametrize("name", ["sweep.parquet", "sweep.csv"])
def test_a_result_of_format_1_is_known_for_its_study_though_keys_have_been_added(tmp_path, name):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    study = nlfk_fast.load(FORMAT_1 / "study.toml")
    assert set(read_result(FORMAT_1 / name).attrs["study"]["pto"][0]) < set(study.tables()["pto"][0])
    with pytest.warns(nlfk_fast.ModelWarning, match="another version of the engine"):
        assert "already holds the finished result" in summary(run(SWEEP, study, tmp_path / name))
    reordered = {"sweep": dict(reversed(study.sweep.items()))}
    for change in ({"pto.latch_time": 0.5}, {"wave.period": 7.0}, reordered):
        with pytest.raises(InputError, match="a different study"):
            sweep(study.replace(change), tmp_path / name)


def test_a_stopped_run_of_format_1_is_known_for_its_study(tmp_path):
    stopped = parts.Parts(tmp_path / "sweep.parquet")
    stopped.folder.mkdir()
    stopped.describe(read_result(FORMAT_1 / "sweep.parquet").attrs)
    shutil.copy(FORMAT_1 / "sweep.parquet", stopped.path((0, 4)))
    with pytest.raises(InputError, match="unfinished work of another version of the engine"):
        sweep(FORMAT_1 / "study.toml", tmp_path / "sweep.parquet")


def test_a_new_result_has_all_that_format_1_has(tmp_path, sweeps):
    old = read_result(FORMAT_1 / "sweep.parquet")
    study = nlfk_fast.load(FORMAT_1 / "study.toml").replace({"hydrodynamics.file": sweeps / "sphere.nc"})
    new = sweep(study, tmp_path / "new.parquet")
    assert set(old.attrs) <= set(new.attrs)
    assert old.dtypes.to_dict().items() <= new.dtypes.to_dict().items()
    assert old.attrs["units"].items() <= new.attrs["units"].items()


@pytest.mark.parametrize("name", ["a.parquet", "a.csv", "no_ending"])
def test_the_file_holds_what_the_function_returns(tmp_path, name, monkeypatch):
    monkeypatch.setattr(parts, "BLOCK", 5)
    study = study_file(tmp_path, GRID)
    returned, written = sweep(study), sweep(study, tmp_path / "deep" / "down" / name)
    pd.testing.assert_frame_equal(written, returned, check_exact=True)
    assert written.attrs == returned.attrs
    if name == "a.csv":
        plain = pd.read_csv(tmp_path / "deep" / "down" / name, float_precision="round_trip").fillna({"flags": ""})
    else:
        plain = pd.read_parquet(tmp_path / "deep" / "down" / name)
        assert plain.attrs == returned.attrs
    pd.testing.assert_frame_equal(plain, returned, check_exact=True)


def test_a_csv_that_has_been_through_a_spreadsheet_opens_without_its_description(tmp_path):
    original = read_result(FORMAT_1 / "sweep.csv")
    shutil.copy(FORMAT_1 / "sweep.csv.json", tmp_path)
    original.to_csv(tmp_path / "sweep.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    saved = read_result(tmp_path / "sweep.csv")
    pd.testing.assert_frame_equal(saved, original, check_dtype=False)
    assert saved.attrs == {}


def test_a_later_format_a_damaged_file_and_a_missing_one_are_plain_messages(tmp_path):
    table = pq.read_table(FORMAT_1 / "sweep.parquet")
    about = json.loads(table.schema.metadata[b"nlfk_fast"]) | {"format_version": tables.FORMAT_VERSION + 1}
    pq.write_table(tables.described(table, about), tmp_path / "later.parquet")
    (tmp_path / "cut.parquet").write_bytes((FORMAT_1 / "sweep.parquet").read_bytes()[:-100])
    for name, message in {"later": "upgrade", "cut": "cannot be read as Parquet", "absent": "does not exist"}.items():
        with pytest.raises(InputError, match=message):
            read_result(tmp_path / f"{name}.parquet")
