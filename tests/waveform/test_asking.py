"""What a waveform refuses, and its rows in the other commands."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from nlfk_fast import InputError, ModelWarning, load, optimise, read_result, simulate
from nlfk_fast.cli import app

TWO_PTOS = [{"dof": "heave", "name": "a"}, {"dof": "heave", "name": "b"}]
JONSWAP = {"kind": "jonswap", "significant_height": 2.0, "peak_period": 8.0}
SHORT = {"discard": 40.0, "duration": 80.0}


@pytest.fixture(scope="module")
def study(sweeps):
    return load(sweeps / "sphere_waveform.toml")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pto.friction": 1e3}, "friction of PTO 'pto'"),
        ({"sweep": {"pto.friction": [0.0, 1e3, 0.0]}}, "friction of PTO 'pto'"),
        ({"pto.latch_time": 1.0}, "latch_time"),
        ({"pto.declutch_time": 1.0}, "declutch_time"),
        ({"wave": {"kind": "still"}}, "waves that repeat"),
        ({"wave": {"kind": "focused", "amplitude": 1.0, "peak_period": 8.0}}, "focused"),
        ({"wave": JONSWAP | {"theory": "spectral"}}, "spectral"),
        ({"wave": {"kind": "components", "amplitude": [1, 0.5], "omega": [1, 1.4142136]}, "solver": SHORT}, "multiple"),
        ({"wave": JONSWAP, "solver.duration": 20_000.0}, "shorten solver.duration"),
        ({"optimise.limits": {}}, "no limit bounds"),
        ({"optimise.limits": {"heave_rms": 1.0}}, "peak alone"),
        ({"optimise.limits": {"haeve_peak": 1.0}}, "heave_peak"),
        ({"optimise.limits": {"heave_peak": 0.0}}, "above 0"),
        ({"optimise.objective": "heave_rms"}, "cannot maximise"),
        ({"optimise.vary": {"pto.damping": [1, 2]}}, "both waveform and vary"),
        ({"optimise.avoid": ["wet_deck"]}, "deck_immersion_peak"),
        ({"optimise.waveform": {"pto": "ptoo", "harmonics": 3}}, "names no PTO"),
        ({"optimise.waveform": {"harmonics": 0}}, "harmonics"),
        ({"pto": TWO_PTOS, "optimise.waveform": {"harmonics": 3}}, "several PTOs"),
        ({"pto": []}, "no PTO"),
        ({"optimise": {"limits": {"heave_peak": 1.0}}}, "needs vary"),
    ],
)
def test_what_cannot_be_covered_is_refused_by_name(study, changes, words):
    with pytest.raises(InputError, match=words):
        optimise(study.replace(changes), jobs=1)


def test_a_law_is_refused(study, sweeps):
    with pytest.raises(InputError, match="law of PTO"):
        simulate(load(sweeps / "sphere_hydraulic.toml").replace({"optimise": study.tables()["optimise"]}))


def test_harmonics_that_stop_short_of_the_waves_draw_a_warning(study):
    with pytest.warns(ModelWarning, match="of its variance lies higher"):
        optimise(study.replace({"wave": JONSWAP, "solver": SHORT}), jobs=1)


def test_rows_do_not_depend_on_their_neighbours(study):
    with pytest.warns(ModelWarning, match="too_steep"):
        rows = optimise(study.replace({"sweep": {"wave.height": [1.0, 2.0, 30.0]}}), jobs=2)
    assert list(rows.status) == ["ok", "ok", "skipped"]
    alone = optimise(study, jobs=1)
    pd.testing.assert_series_equal(rows.iloc[1, 1:], alone.iloc[0, 1:], check_names=False, check_exact=True)


def test_seeds_are_each_optimised_and_then_averaged(study):
    sea = study.replace({"wave": JONSWAP, "solver": SHORT, "optimise.waveform.harmonics": 12})
    both, each = (optimise(sea.replace(one), jobs=1) for one in ({"wave.seeds": 2}, {"sweep": {"wave.seed": [0, 1]}}))
    assert both.mean_power[0] == pytest.approx(each.mean_power.mean())
    assert set(both.binding_limits[0].split(",")) == set(",".join(each.binding_limits).split(","))


def test_the_commands_take_its_rows_and_series(sweeps, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = f"""
        extends = "{(sweeps / "sphere.toml").as_posix()}"
        wave = {{ kind = "jonswap", significant_height = 1.0, energy_period = 7.0 }}
        solver = {{ discard = 40.0, duration = 80.0 }}
        sweep = {{ "wave.significant_height" = [1.0, 2.0], "wave.energy_period" = [7.0, 9.0] }}
        optimise = {{ waveform = {{ harmonics = 12 }}, limits = {{ heave_peak = 1.0 }} }}
    """
    (tmp_path / "study.toml").write_text(text)
    (tmp_path / "site.csv").write_text("Hs/Te,7,9\n1,25,25\n2,25,25\n")

    def run(line):
        result = CliRunner().invoke(app, line.split())
        assert result.exit_code == 0, result.output
        return result.output

    assert "4 ok" in run("optimise study.toml -o rows.parquet --jobs 1")
    assert "already holds" in run("optimise study.toml -o rows.parquet --jobs 1")
    rows = read_result("rows.parquet")
    run("matrix rows.parquet -o matrix.csv")
    assert f"{rows.mean_power.mean() / 1e3:.4g} kW" in run("energy rows.parquet --site site.csv")
    run("plot rows.parquet -o rows.png")
    run("simulate study.toml -o series.parquet")
    assert read_result("series.parquet").power[:-1].mean() == pytest.approx(rows.mean_power[0])
    run("plot series.parquet -o series.png")
    # The limits are a part of this series, unlike any other's.
    (tmp_path / "study.toml").write_text(text.replace("heave_peak = 1.0", "heave_peak = 0.5"))
    run("simulate study.toml -o series.parquet")
    assert read_result("series.parquet").heave.abs().max() == pytest.approx(0.5, rel=2e-3)
