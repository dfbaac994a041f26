import numpy as np
import openpyxl
import pandas as pd
import pytest

from nlfk_fast.errors import InputError, ModelWarning
from nlfk_fast.site import read_site

CLEAN = "Hs/Te,6.5,7.5,8.5\n0.5,10,20,0\n1.5,0,30.5,39.5\n"
STATES = [(0.5, 6.5, 0.1), (0.5, 7.5, 0.2), (1.5, 7.5, 0.305), (1.5, 8.5, 0.395)]
FRAME = pd.DataFrame(STATES, columns=["Hs", "Te", "weight"])


@pytest.fixture
def site(tmp_path):
    def read(content, **options):
        path = tmp_path / "site.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_site(path, **options)

    return read


def states(site):
    return np.array(sorted(zip(site.height, site.period, site.weight, strict=True)))


def listed(header, form):
    return "\n".join([header, *(form(*state) for state in STATES)])


SAVED = {
    "clean": CLEAN,
    "utf-16, decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode("utf-16"),
    "spaces, decimal commas": CLEAN.replace(",", "  ").replace(".", ",").replace("Hs/Te", "Hs (m) \\ Te (s)"),
    "no corner": "Te in columns\n6.5 7.5 8.5\n0.5 10 20 0\n1.5 0 30.5 39.5\n",
    "title and notes": "Site 4, 2019\nDepth,50\nPosition,44.5,124.2\n\n" + CLEAN + "\nSource: buoy 46097\n",
    "commented header": "# by us\n# " + CLEAN,
    "a title that names both": "Scatter of Hs (m), Te (s)\n" + CLEAN,
    "names above a bare corner": "Hs,Te,,\n" + CLEAN.replace("Hs/Te", ""),
    "details that name both": "Name,Hs,Te,Sea bed\nNorth,9,14,sand\n" + CLEAN,
    "named bins": CLEAN.replace("Hs/Te,6.5,7.5,8.5", "Hs,Te=6.5,Te=7.5,Te=8.5"),
    "a row of units": "Hs/Te,6.5,7.5,8.5\ncm,s,s,s\n50,10,20,0\n150,0,30.5,39.5\n",
    "list of ranges": listed("Hs,Te,%", lambda h, t, w: f"{h - 0.5}-{h + 0.5},{t - 0.5}-{t + 0.5},{100 * w}"),
    "aligned list": listed("Wave height   Energy period  Weight", lambda h, t, w: f"{h}   {t}  {w}"),
    "transposed": "Te/Hs,0.5,1.5\n6.5,10,0\n7.5,20,30.5\n8.5,0,39.5\n",
    "two rows of edges": CLEAN.replace("Hs/Te,6.5,7.5,8.5", "Te from,6,7,8\nto,7,8,9"),
    "two rows of periods": "Tp,7.2,8.3,9.4\n" + CLEAN,
    "falling bins": "HS\\TE,8.5,7.5,6.5\n1.5,39.5,30.5,\n0.5,-,20,10\n",
    "ranges": "Hs/Te,6-7,7 \u2013 8,8 to 9\n0-1 m,10%,20%,0%\n1-2 m,0%,30.5%,39.5%\n",
    "open ends": "Hs/Te,<7,7-8,>8\n0-1,10,20,0\n1+,0,30.5,39.5\n",
    "intervals": 'Hs/Te,"(6, 7]","(7, 8]","(8, 9]"\n"(0, 1]",10,20,0\n"(1, 2]",0,30.5,39.5\n',
    "totals": "Hs/Te,6.5,7.5,8.5,Total\n0.5,10,20,0,30\n1.5,0,30.5,39.5,70\nSum,10,50.5,39.5,100\n",
    "bare totals": "Hs/Te,6.5,7.5,8.5,\n0.5,10,20,0,30\n1.5,0,30.5,39.5,70\n,10,50.5,39.5,100\n",
    "axis titles": ",,Energy period (s),,\n,,6.5,7.5,8.5\nHm0 (m),0.5,10,20,0\n,1.5,0,30.5,39.5\n",
    "centimetres": "Hs (cm) / Te (s),6.5,7.5,8.5\n50,10,20,0\n150,0,30.5,39.5\n",
    "counts": 'Hs/Te,6.5,7.5,8.5\n0.5,"1,000","2,000",0\n1.5,0,"3,050","3,950"\n',
    "pivot as parquet": FRAME.pivot(index="Hs", columns="Te", values="weight").to_parquet(),
    "list": FRAME.to_csv(),
    "list as parquet": FRAME.to_parquet(),
    "list in words": listed(
        "Occurrence [%];Energy Period (s);Significant Wave Height (cm)",
        lambda h, t, w: f"{w * 100};{t};{h * 100}",
    ),
    "list of edges": listed(
        "Hs_min,Hs_max,Te_from,Te_to,hours",
        lambda h, t, w: f"{h - 0.5},{h + 0.5},{t - 0.5},{t + 0.5},{w * 8766}",
    ),
    "list with a total": listed("H_m0,T_e,Hmax,count", lambda h, t, w: f"{h},{t},9,{w * 200}") + "\nTotal,,,200",
    "units in the cells": listed("Hs,Te,probability", lambda h, t, w: f"{h} m,{t} s,{w * 100} %"),
    "two weights": listed("Hs Te count percent", lambda h, t, w: f"{h} {t} {w * 400} {w * 100}"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED)
def test_a_scatter_table_is_the_same_however_it_is_saved(site, form):
    read = site(SAVED[form])
    assert read.period_kind == "energy"
    np.testing.assert_allclose(states(read), STATES)


@pytest.mark.parametrize("corner", ["", "Hs/Te"])
def test_heights_along_the_top_are_noticed(site, corner):
    with pytest.warns(ModelWarning) as caught:
        read = site(SAVED["transposed"].replace("Te/Hs", corner))
    assert any("taken as periods" in str(warning.message) for warning in caught)
    np.testing.assert_allclose(states(read), STATES)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (CLEAN.replace("Te", "Tp"), "peak"),
        (CLEAN.replace("Te", "Tz"), "zero-crossing"),
        ("Occurrence by height and peak period\n" + CLEAN.replace("Hs/Te", ""), "peak"),
        ("swh,pp1d,weight\n1,8,1\n", "peak"),
        ("VHM0,VTM02,VTM10,weight\n1,6,8,1\n", "energy"),
        ("Hs,Period (Tp),weight\n1,8,1\n", "peak"),
        ('Hs,"Tm-1,0",weight\n1,8,1\n', "energy"),
    ],
)
def test_the_kind_of_period_is_read(site, text, kind):
    assert site(text).period_kind == kind


def test_an_unnamed_period_is_assumed_aloud_or_given(site):
    with pytest.warns(ModelWarning, match="Te is assumed.*--site-period peak"):
        assert site(CLEAN.replace("Hs/Te", "0")).period_kind == "energy"
    assert site(CLEAN.replace("Hs/Te", "0"), period="Tp").period_kind == "peak"
    with pytest.raises(InputError, match="names its period as energy"):
        site(CLEAN, period="peak")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("30.5", "#REF!"), "line 3.*'#REF!'"),
        (CLEAN.replace("30.5", "-3"), "line 3.*negative"),
        (CLEAN.replace("30.5", "30,5"), "line 3.*beyond the last bin"),
        (CLEAN.replace("1.5,0", "l.5,0"), "line 3.*neither a bin nor a total"),
        (CLEAN.replace("8.5", "8.x"), "'8.x' is neither"),
        (CLEAN.replace("7.5", "6.5"), "comes twice"),
        (CLEAN.replace("7.5", "7..5"), "'7..5' is a range that does not rise"),
        (CLEAN.replace("7.5", "7-9"), "'7-9' is a range that covers other bins"),
        (CLEAN.replace("1.5,", "1.5S,"), "the unit in the label '1.5S'"),
        (CLEAN.replace("0.5,10", "O.5,10"), "line 2.*'O.5' is not a bin"),
        (CLEAN.replace("6.5", ""), "column 2 has no label"),
        (CLEAN.replace("7.5", ""), "column 3 has no label"),
        (CLEAN.replace("8.5", ""), "column 4 has no label"),
        ("shww,shts,mwp,weight\n1,2,7,1\n", "each only a part of the sea"),
        (CLEAN[:-6], "line 3.*fewer"),
        (CLEAN + "\nWinter\n" + CLEAN, "one table"),
        (CLEAN.replace("0.5,10", "50,10").replace("1.5,0", "150,0"), r"Hs \(cm\)"),
        (CLEAN.replace("Te", "Tm"), "could be Te, Tm01 or Tz"),
        (CLEAN.replace("Te", "Direction"), "not binned by"),
        ("Hs,Te,time\n1,7,30\n2,8,50\n3,9,20\n", "if 'time' is the occurrence"),
        ("Hs/Te,<7,<8,<9\n1,1,2,3\n", "cumulative"),
        ("Hs/Te,6,7\n1,0,0\n", "zero or empty"),
        ("1,6,10\n2,7,20\n3,8,70\n", "columns named Hs"),
        ("Hs,Te,Anteil\n1,7,30\n2,8,70\n", "if 'Anteil' is the occurrence"),
        ("Hs,Te,Winter %,Summer %\n1,7,30,70\n2,8,70,30\n", "could each be the occurrence"),
        ("Hs_0,Hs_1,Te,weight\n1,2,7,1\n", "could each be the significant height"),
        ("Hs,Te,weight\n150,7,1\n", r"line 2: Hs is 150"),
        ("Hs,Mean period,weight\n1,7,1\n", "could be Te, Tm01 or Tz"),
        ("Hs,Te,weight\n1,7,1\nHs,Tp,weight\n2,9,1\n", "line 3"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_site_in_doubt_is_refused_with_the_cause(site, text, cause):
    with pytest.raises(InputError, match=cause):
        site(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Hs/Te,6,8\n0,10,20\n1,30,40\n", "look like the lower edges"),
        ("Hs,Te,%\n0,6,10\n0,8,20\n1,6,70\n", "look like the lower edges"),
        ("Hs/Te,8,9\n0.5,1,2\n1.5,1,2\n2..5,1,2\n", "'2..5' is read as a range"),
        (CLEAN.replace("0.5,10", ",10"), "line 2 is read as the bins along the top, though line 1"),
        ("Hs/Te,5,7,9,51\n1,1,2,3,4\n", "'51' is out of step"),
        ("Hs/Te,5,17,9,11\n1,1,2,3,4\n", "'17' is out of step"),
        ("Hs/Te,6,8\n1,10,20\n2,30,9999\n", "9999 counts as an occurrence"),
    ],
)
def test_a_bin_in_doubt_draws_a_warning(site, text, cause):
    with pytest.warns(ModelWarning, match=cause):
        site(text)


def test_labels_that_are_said_to_be_edges_are_moved_by_half_a_step(site):
    with pytest.warns(ModelWarning, match="read as lower edges"):
        read = site("Labels are lower bin edges\nHs/Te,6,7,8\n0,10,20,0\n1,0,30.5,39.5\n")
    np.testing.assert_allclose(states(read), STATES)


def test_a_formula_that_was_never_computed_is_not_a_blank(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Hs/Te", 6, 7], [1, 50, "=100-B2"]):
        book.active.append(row)
    book.save(tmp_path / "site.xlsx")
    with pytest.raises(InputError, match="=100-B2"):
        read_site(tmp_path / "site.xlsx")


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%MZ",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%y %H:%M",
        "%d %b %Y %H:%M",
        "%Y/%m/%d %H:%M",
    ],
)
def test_a_faster_sampled_spell_counts_for_its_time_only(site, spelling):
    calm = pd.date_range("2020-01-01", periods=40, freq="3h")
    rough = pd.date_range("2020-01-06", periods=120, freq="1h")
    rows = [f"{time:{spelling}},{height},8" for times, height in ((calm, 1), (rough, 3)) for time in times]
    with pytest.warns(ModelWarning) as caught:
        read = site("\n".join(["Date,Hs,Te", *rows]))
    assert read.weight @ read.height == pytest.approx(2)
    assert any("2020-01-01 to 2020-01-10" in str(warning.message) for warning in caught)


def test_gaps_are_left_out_but_calms_and_repeats_count_once(site):
    records = ["00,2,8", "01,99.00,99.00", "02,-999,8", "03,,", "04,0,99", "05,4,9", "05,4,9"]
    with pytest.warns(ModelWarning) as caught:
        read = site("\n".join(["YY,MM,DD,hh,WVHT,DPD", *(f"98,1,1,{record}" for record in records)]))
    assert any("3 of 7 rows" in str(warning.message) for warning in caught)
    assert read.weight @ read.height == pytest.approx(2)


@pytest.mark.filterwarnings("ignore::nlfk_fast.errors.ModelWarning")
@pytest.mark.parametrize(
    ("name", "options", "height", "period", "kind"),
    [
        ("hindcast_1995_hs_tp_dir.csv", {}, "significant_wave_height_0", "peak_period_0", "peak"),
        ("hindcast_1996_hs_te.csv", {}, "significant_wave_height_0", "energy_period_0", "energy"),
        (
            "sam_timeseries_oregon_2010.csv",
            {"skiprows": 2},
            "Significant Wave Height",
            "Energy Period",
            "energy",
        ),
        ("ndbc_stdmet_46097h201908qc.txt", {"sep": r"\s+", "skiprows": [1]}, "WVHT", "DPD", "peak"),
        ("pacwave_cluster_32.csv", {}, "Hm0", "Te", "energy"),
    ],
)
def test_public_lists_match_pandas(public, name, options, height, period, kind):
    table = pd.read_csv(public / "site" / name, **options).query(f"`{height}` < 99")
    read = read_site(public / "site" / name)
    assert read.period_kind == kind
    expected = np.average(table[height] ** 2 * table[period], weights=table.get("weights"))
    assert read.weight @ (read.height**2 * read.period) == pytest.approx(expected)


def test_the_public_workbook_and_spectra_are_sites(public):
    with pytest.warns(ModelWarning):
        toy = read_site(public / "site" / "wecsim_waveStatistic.xlsx")
        month = read_site(public / "site" / "ndbc_swden_2018_01.txt")
    np.testing.assert_allclose(states(toy), [(h, t, 0.25) for h in (1.5, 2.5) for t in (6, 8)])
    assert month.weight @ month.height == pytest.approx(3.43213, rel=1e-6)  # MHKiT's mean.
