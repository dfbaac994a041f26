import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nlfk_fast
from nlfk_fast import InputError, ModelWarning, site, to_xarray

xarray = pytest.importorskip("xarray")
pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

FORMAT_1 = Path(__file__).parent.parent / "data" / "format_1"
SWEEP = {"wave.period": [8.0, 6.0], "wave.height": [1.0], "pto.damping": {"from": 1e6, "to": 3e7, "count": 3}}


@pytest.fixture(scope="module")
def swept(iswec):
    return nlfk_fast.sweep(iswec.replace({"sweep": SWEEP}), jobs=1)


def converted(result, folder):
    """The Dataset, once it has come back whole from NetCDF with units on everything."""
    data = to_xarray(result)
    data.to_netcdf(folder / "result.nc")
    xarray.testing.assert_identical(xarray.load_dataset(folder / "result.nc", decode_timedelta=False), data)
    assert [name for name, one in data.variables.items() if "units" not in one.attrs] == []
    return data


def test_each_row_lands_in_its_cell_whatever_the_order(swept, tmp_path):
    data = converted(swept.sample(frac=1, random_state=0), tmp_path)
    assert data.mean_power.dims == ("wave_period", "wave_height", "pto_damping")
    assert list(data.wave_period) == [8, 6] and data.pto_stiffness.dims == ()
    for row in swept.itertuples():
        cell = data.sel(wave_period=row.wave_period, wave_height=1, pto_damping=row.pto_damping)
        assert (cell.mean_power, cell.status, cell.case) == (row.mean_power, row.status, row.case)
    assert (data.mean_power.units, data.pto_damping.units, data.pitch_peak.units) == ("W", "N m s/rad", "rad")
    assert nlfk_fast.Study(**json.loads(data.attrs["study"])).sweep == SWEEP


def test_an_unfinished_run_has_its_final_shape_and_a_selection_its_own(swept, tmp_path):
    part = swept[:2].copy()
    assert to_xarray(part).mean_power.shape == (1, 1, 2)
    part.attrs["unfinished"] = 4
    data = converted(part, tmp_path)
    assert data.mean_power.values.ravel() == pytest.approx([*part.mean_power, *[np.nan] * 4], nan_ok=True)
    assert list(data.status.values.ravel()) == ["ok"] * 2 + [""] * 4


def test_a_table_of_cases_is_one_dimension_and_words_are_another(iswec, tmp_path):
    (tmp_path / "cases.csv").write_text("wave.height,wave.period\n1,6\n2,7\n1,8\n")
    sweep = {"wave.theory": ["wheeler", "airy"], "cases": str(tmp_path / "cases.csv")}
    rows = nlfk_fast.sweep(iswec.replace({"sweep": sweep}), jobs=1)
    data = converted(rows, tmp_path)
    assert dict(data.sizes) == {"table_row": 3, "wave_theory": 2}
    assert list(data.coords["wave_period"]) == [6, 7, 8]
    expected = rows.query("wave_theory == 'airy'").mean_power
    assert list(data.mean_power.sel(wave_theory="airy")) == list(expected)


def test_a_chosen_setting_is_a_variable(iswec, swept, tmp_path):
    study = iswec.replace({"sweep": {"wave.period": [8.0, 6.0]}, "optimise": {"vary": {"pto.damping": [1e6, 1e8]}}})
    for rows in (nlfk_fast.best(swept), nlfk_fast.optimise(study, jobs=1)):
        data = converted(rows, tmp_path)
        assert "pto_damping" in data.data_vars and data.pto_damping.dims[0] == "wave_period"
        assert list(data.pto_damping.values.ravel()) == list(rows.pto_damping)
    assert to_xarray(nlfk_fast.best(swept, by="pto.damping")).sizes["pto_damping"] == 3


def test_a_value_that_is_swept_twice_has_one_cell(iswec):
    assert list(to_xarray(nlfk_fast.sweep(iswec.replace({"sweep": {"wave.period": [6, 7, 6]}}))).wave_period) == [6, 7]


@pytest.mark.parametrize("name", ["sweep.parquet", "sweep.csv"])
def test_results_of_format_1(name, tmp_path):
    data = converted(FORMAT_1 / name, tmp_path)
    assert data.status.dims == ("wave_height", "pto_damping")
    assert data.status.values.tolist()[1] == ["skipped"] * 2 and data.mean_power.sel(wave_height=12).isnull().all()


def test_a_series_an_analysis_and_a_matrix(iswec, tmp_path):
    series = nlfk_fast.read_result(FORMAT_1 / "series.parquet")
    data = converted(series, tmp_path)
    assert data.heave.dims == ("time",) and data.time.units == "s" and list(data.heave) == list(series.heave)
    assert dict(converted(nlfk_fast.rao(iswec, [5.0, 6.0]), tmp_path).sizes) == {"wave_period": 2}
    states = {"wave_significant_height": [1.0, 1, 2], "wave_energy_period": [6.0, 8, 6], "mean_power": [1e4, 2e4, 3e4]}
    matrix = converted(site.power_matrix(pd.DataFrame(states)), tmp_path)
    assert matrix.mean_power.sel(wave_significant_height=1, wave_energy_period=8) == 2e4


def test_a_table_with_no_description_keeps_its_grid_and_guesses_no_unit(swept):
    with pytest.warns(ModelWarning, match="no units for .*pto_damping"):
        data = to_xarray(pd.DataFrame(swept.to_dict()))
    assert dict(data.sizes) == {"wave_period": 2, "pto_damping": 3}
    assert data.mean_power.units == "W" and "units" not in data.pto_damping.attrs


def test_the_extra_is_named(swept, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(InputError, match=r"nlfk_fast\[xarray\]"):
        to_xarray(swept)
