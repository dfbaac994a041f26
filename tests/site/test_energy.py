import itertools
import json

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from nlfk_fast.cli import energy as commands
from nlfk_fast.errors import InputError, ModelWarning
from nlfk_fast.site import annual_energy, power_matrix, read_matrix, read_site, weights, write_sam
from nlfk_fast.tables import write_csv

PM = 0.8572225370549112
"""Te / Tp of Pierson-Moskowitz: Gamma(5/4) / (5/4)^(1/4)."""


def result(swept="energy", seeds=(1,), heights=(1.0, 2.0, 3.0), periods=(6.0, 8.0, 10.0)):
    """A sweep whose power, 1000 Hs Te averaged over the seeds, is exact under bilinear interpolation."""
    rows = []
    for height, period, seed in itertools.product(heights, periods, seeds):
        energy = period if swept == "energy" else period * PM
        rows.append(
            {
                "case": len(rows),
                "wave_significant_height": height,
                "wave_peak_period": energy / PM,
                "wave_energy_period": energy,
                "wave_gamma": 1.0,
                "wave_seed": seed,
                "pto_damping": 5e4,
                "status": "ok",
                "flags": "",
                "mean_power": 1000 * height * energy + 100 * (seed - np.mean(seeds)),
            }
        )
    return pd.DataFrame(rows)


def sea(*states, period="Te"):
    return pd.DataFrame(states, columns=["Hs", period, "weight"])


@pytest.fixture
def nlfk():
    app = typer.Typer()
    app.command()(commands.energy)
    app.command()(commands.matrix)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


@pytest.mark.filterwarnings("ignore::nlfk_fast.errors.ModelWarning")
@pytest.mark.parametrize("name", ["sam_scatter_calwave.csv", "sam_scatter_plain.csv"])
def test_sams_matrix_at_calwave(public, nlfk, name):
    words = (
        "energy",
        public / "site/sam_power_matrix.csv",
        "--site",
        public / "site" / name,
        "--power-unit",
        "kW",
    )
    row = json.loads(nlfk(*words, "--json"))
    assert row["mean_power"] * 0.998 == pytest.approx(74610, abs=5)  # The reference has four digits.
    assert row["annual_energy_kwh"] == pytest.approx(row["mean_power"] * 8.766)
    assert row["capacity_factor"] == pytest.approx(row["mean_power"] / 286e3)
    assert (row["uncovered"], row["occurrence_total"]) == (0, pytest.approx(99.8))
    assert "655.4 MWh in 8,766 hours" in nlfk(*words)


@pytest.mark.filterwarnings("ignore::nlfk_fast.errors.ModelWarning")
def test_a_hindcast_matches_scipys_interpolation(public):
    from scipy.interpolate import RegularGridInterpolator

    matrix, site = public / "site/sam_power_matrix.csv", public / "site/hindcast_1996_hs_te.csv"
    cells = np.loadtxt(matrix, delimiter=",")
    power = RegularGridInterpolator((cells[1:, 0], cells[0, 1:]), cells[1:, 1:])
    expected = 1000 * power(np.loadtxt(site, delimiter=",", skiprows=1, usecols=(1, 2))).mean()
    assert annual_energy(matrix, site, power_unit="kW").mean_power[0] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:.*is converted")
@pytest.mark.parametrize("swept", ["energy", "peak"])
@pytest.mark.parametrize(("named", "factor"), [("Te", 1), ("Tp", 1 / PM)])
def test_the_same_sea_gives_the_same_power_by_either_period(swept, named, factor):
    site = sea((1.3, 6.5 * factor, 1), (2.9, 8.2 * factor, 3), period=named)
    expected = 1000 * (1.3 * 6.5 + 3 * 2.9 * 8.2) / 4
    table = result(swept, seeds=(1, 2, 7)).sample(frac=1, random_state=0)
    assert power_matrix(table).columns.name == f"wave_{swept}_period"
    assert annual_energy(table, site).mean_power[0] == pytest.approx(expected)
    assert weights(table, read_site(site)) @ table.mean_power == pytest.approx(expected)


def test_a_conversion_is_reported():
    with pytest.warns(ModelWarning, match=r"Te = 0\.8572 Tp.*gamma = 1 "):
        row = annual_energy(result(), sea((2, 9, 1), period="Tp")).iloc[0]
    assert (row.matrix_period, row.site_period, row.gamma) == ("energy", "peak", 1)


def test_the_outer_bins_reach_half_a_step_and_no_further():
    with pytest.warns(ModelWarning, match="50.0% of the occurrence"):
        row = annual_energy(result(), sea((3.5, 11, 1), (0.5, 5, 1), (3.6, 8, 1), (2, 4.9, 1))).iloc[0]
    assert (row.mean_power, row.uncovered) == pytest.approx(((30e3 + 6e3) / 4, 0.5))
    with pytest.raises(InputError, match="no power for any sea state"):
        annual_energy(result(), sea((9, 15, 1)))


def test_a_cell_with_a_failed_seed_is_not_covered():
    table = result(seeds=(1, 2))
    table.loc[17, ["status", "mean_power"]] = "capsized", np.nan
    with pytest.warns(ModelWarning) as caught:
        row = annual_energy(table, sea((3, 10, 1), (2, 10, 3))).iloc[0]
    assert "1 capsized" in str(caught[0].message)
    assert (row.mean_power, row.uncovered) == pytest.approx((15e3, 0.25))


def test_cases_at_a_sites_own_sea_states_cover_it():
    table, site = result().iloc[[0, 4, 8]], sea((1, 6, 1), (2, 8, 1), (3, 10, 2))
    assert annual_energy(table, site).mean_power[0] == pytest.approx((6e3 + 16e3 + 60e3) / 4)
    assert weights(table, read_site(site)).tolist() == [0.25, 0.25, 0.5]


def test_the_rated_power_caps_the_cells_and_sets_the_capacity_factor():
    site = sea((1, 6, 1), (3, 10, 1))
    for row in (
        annual_energy(result(), site, rated_power="20 kW").iloc[0],
        annual_energy(power_matrix(result(), rated_power=20e3), site).iloc[0],
    ):
        assert (row.mean_power, row.capacity_factor) == pytest.approx((13e3, 0.65))
    with pytest.warns(ModelWarning, match='"20 kW"'):
        power_matrix(result(), rated_power=20)
    with pytest.raises(InputError, match="rated power"):
        power_matrix(result(), rated_power=-1)


def test_electrical_power_is_preferred_and_named():
    table = result().eval("mean_electrical_power = 0.5 * mean_power")
    row = annual_energy(table, sea((2, 8, 1))).iloc[0]
    assert (row.mean_power, row.power_column) == (8e3, "mean_electrical_power")


@pytest.mark.filterwarnings("ignore:.*unsettled or flagged")
def test_the_share_of_energy_from_flagged_rows_is_given(tmp_path, nlfk):
    table, site = result(seeds=(1, 3)), sea((1, 6, 1), (3, 10, 1))
    assert annual_energy(table.assign(flags=np.nan), site).flagged_share[0] == 0
    table.loc[[2, 17], "flags"] = "any_word"  # A sea that the site lacks, and one seed of its larger sea.
    share = (30_100 / 2) / (6000 + 30_000)
    assert annual_energy(power_matrix(table), site).flagged_share[0] == pytest.approx(share)
    assert annual_energy(table, site, rated_power=6e3).flagged_share[0] == pytest.approx(30_100 / 60_000 / 2)
    assert np.isnan(annual_energy(table.drop(columns="flags"), site).flagged_share[0])
    write_csv(table, tmp_path / "result.csv")
    write_csv(site.assign(depth=50), tmp_path / "site.csv")
    report = nlfk("energy", tmp_path / "result.csv", "--site", tmp_path / "site.csv")
    assert "41.8 % of the energy comes from flagged rows" in report
    assert "the occurrence is 'weight'" in report and "not used: 'depth'" in report


def test_several_settings_in_a_cell_are_refused():
    with pytest.raises(InputError, match=r"differ in pto_damping;.*nlfk best.*nlfk optimise"):
        power_matrix(pd.concat([result(), result().assign(pto_damping=1.0, heave_rms=2.0)]))


def test_regular_waves_are_not_sea_states(tmp_path):
    table = pd.DataFrame({"wave_height": [1], "wave_period": [8], "status": ["ok"], "mean_power": [5.0]})
    write_csv(table, tmp_path / "regular.csv")
    with pytest.raises(InputError, match="regular waves"):
        annual_energy(tmp_path / "regular.csv", sea((1, 8, 1)), power_unit="W")


@pytest.mark.filterwarnings("ignore::nlfk_fast.errors.ModelWarning")
@pytest.mark.parametrize("name", ["result.csv", "result.parquet"])
def test_a_result_goes_out_in_sams_layout_and_comes_back(tmp_path, nlfk, name):
    table, path, out = result("peak", seeds=(1, 2)), tmp_path / name, tmp_path / "sam.csv"
    write_csv(table, path) if name.endswith("csv") else table.to_parquet(path)
    nlfk("matrix", path, "-o", out)
    cells = np.loadtxt(out, delimiter=",")
    np.testing.assert_allclose(cells[0], np.array([0, 6, 8, 10]) * PM)
    np.testing.assert_allclose(cells[1:, 1:], np.outer([1, 2, 3], cells[0, 1:]))
    for matrix, unit in ((path, None), (out, "kW")):
        assert annual_energy(matrix, sea((2.5, 7, 1)), power_unit=unit).mean_power[0] == pytest.approx(17500)


def test_sam_bins_are_those_of_sams_sample(public, tmp_path):
    write_sam(power_matrix(result()), tmp_path / "sam.csv", sam_bins=True)
    ours, sample = (np.loadtxt(p, delimiter=",") for p in (tmp_path / "sam.csv", public / "site/sam_power_matrix.csv"))
    assert (ours[0] == sample[0]).all() and (ours[:, 0] == sample[:, 0]).all()
    assert (ours[3, 8], ours[-1, 8]) == pytest.approx((1.25 * 7.5, 0))


@pytest.mark.parametrize(
    "text",
    [
        "Power (kW)\nHs/Te,6,8\n1,5,7\n2,9,\n",
        "A 750 kW device at 9.5 W; flux in kW/m; power in MW\nHs/Te,6,8\n1,0.005,0.007\n2,0.009,\n",
        "Hs/Te [W];6;8\n1;5000,0;7000\n2;9000;\n",
        "Hs/Te,6,8\n1,5,7\n2,9,\nAll values in kilowatts\n",
        "Rated power (MW),1.5\nPower (kW)\nHs/Te,6,8\n1,5,7\n2,9,\n",
        "Power matrix (kW) of a buoy in a multi MW farm\nHs/Te,6,8\n1,5,7\n2,9,\n",
        "Generator output per device, kW\nHs/Te,6,8\n1,5,7\n2,9,\n",
        "Units,kW\nHs/Te,6,8\n1,5,7\n2,9,\nGrid limit in MW\n",
        "Te,Hs,power_kW\n6,1,5\n8,1,7\n6,2,9\n",
        "Hs,Te,Power\nm,s,KW\n1,6,5\n1,8,7\n2,6,9\n",
        "wave_significant_height,wave_energy_period,mean_power (kW)\n1,6,5\n1,8,7\n2,6,9\n",
        "Hs,Te,status,mean_power (kW)\n1,6,ok,5\n1,8,ok,7\n2,6,ok,9\n",
    ],
)
def test_a_matrix_that_names_its_unit_needs_no_option(tmp_path, text):
    (tmp_path / "matrix.csv").write_text(text)
    np.testing.assert_allclose(read_matrix(tmp_path / "matrix.csv"), [[5e3, 7e3], [9e3, np.nan]])


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("Hs/Te,6,8\n1,5,7\n", None, "pass --power-unit"),
        ("A 750 kW device\nHs/Te,6,8\n1,5,7\n", None, "pass --power-unit"),
        ("Power (MW)\nHs/Te,6,8\n1,5,7\n", "kW", "says that it is in MW"),
        ("Hs/Te,6,8\n1,5,7\n", "kWh", "not a unit of power"),
        ("Hs,Te,power\n1,6,5\n1,6,7\n", "kW", "line 3.*another power"),
        ("Hs,Te,weight\n1,6,5\n", "kW", "not a power matrix"),
    ],
)
def test_a_matrix_in_doubt_is_refused_with_the_cause(tmp_path, text, unit, cause):
    (tmp_path / "matrix.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_matrix(tmp_path / "matrix.csv", power_unit=unit)


@pytest.mark.parametrize(
    "title",
    [
        "Power matrix; rated power (MW): 1.5",
        "Rated power,MW,1.5",
        "Generator rating,1.5,MW",
        "One buoy of a multi MW farm",
        "A MW-class device",
        "Array capacity in MW",
        "Cost per MW",
        "Park (MW),12",
    ],
)
def test_the_watts_of_a_rating_or_a_remark_are_not_those_of_the_cells(tmp_path, title):
    (tmp_path / "matrix.csv").write_text(f"{title}\nHs/Te,6,8\n1,5,7\n")
    with pytest.raises(InputError, match="pass --power-unit"):
        read_matrix(tmp_path / "matrix.csv")
    assert read_matrix(tmp_path / "matrix.csv", power_unit="kW").iloc[0, 0] == 5000


@pytest.mark.filterwarnings("ignore::nlfk_fast.errors.ModelWarning")
def test_the_cells_add_up_to_the_year_and_are_drawn(nlfk, tmp_path):
    rows = result()
    rows.loc[4, ["status", "mean_power"]] = "capsized", np.nan
    states = sea((1.0, 6.0, 3), (1.5, 7.0, 1))
    row = annual_energy(rows, states)
    cells = pd.DataFrame(json.loads(json.dumps(row.attrs["cells"], allow_nan=False)))
    assert len(cells) == 4 and cells.hours.sum() == pytest.approx(8766)
    assert cells.energy_kwh.sum() == pytest.approx(row.annual_energy_kwh[0]) and cells.energy_kwh.isna().sum() == 1
    assert len(pd.concat([row, annual_energy(rows, sea((1.0, 6.0, 1)))])) == 2

    matrix, site, picture = (tmp_path / name for name in ("matrix.csv", "site.csv", "energy.png"))
    matrix.write_text("Hs/Tz,5,7\n1,10,20\n2,30,\n")
    site.write_text("Hs/Tz,5,7\n1,4,3\n2,2,1\n")
    said = nlfk("energy", matrix, "--site", site, "--power-unit", "kW", "--json", "--plot", picture)
    assert json.loads(said)["mean_power"] == pytest.approx(16e3) and picture.read_bytes().startswith(b"\x89PNG")
