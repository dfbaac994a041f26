"""Choosing each wave's best row from a finished sweep."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import nlfk_fast
from nlfk_fast import InputError, best
from nlfk_fast.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

COLUMNS = ["wave_height", "pto_damping", "status", "flags", "mean_power", "pitch_peak"]
ROWS = pd.DataFrame(
    [
        (1.0, 1.0, "ok", "", 9.0, 0.9),
        (1.0, 2.0, "ok", "subharmonic", 7.0, 0.5),
        (1.0, 3.0, "ok", "", 5.0, 0.1),
        (2.0, 1.0, "unsettled", "", 30.0, 0.1),
        (2.0, 2.0, "ok", "wet_deck,unstable_at_rest", 20.0, 0.1),
        (2.0, 3.0, "ok", "", 10.0, 0.1),
        (3.0, 1.0, "capsized", "", np.nan, np.nan),
        (3.0, 2.0, "ok", "", 40.0, 0.8),
        (4.0, 1.0, "capsized", "", np.nan, np.nan),
        (5.0, 1.0, "skipped", "too_steep", np.nan, np.nan),
    ],
    columns=COLUMNS,
)


def test_only_settled_stable_rows_within_the_limits_compete():
    rows = best(ROWS, {"pitch_peak": "30 deg"})
    assert list(rows.status) == ["ok", "ok", "infeasible", "infeasible", "skipped"]
    np.testing.assert_array_equal(rows.mean_power, [7, 10, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(rows.pto_damping, [2, 3, np.nan, np.nan, np.nan])
    assert list(rows.binding_limits) == ["pitch_peak", "", "pitch_peak", "stability", ""]
    assert list(rows.on_bound) == ["", "pto_damping", "", "", ""]
    assert list(rows.runs) == [3, 3, 2, 1, 0]


def test_avoided_flags_rule_rows_out_and_are_named_where_they_did():
    rows = best(ROWS, {"pitch_peak": "30 deg"}, avoid=["subharmonic", "wet_deck"])
    np.testing.assert_array_equal(rows.mean_power[:2], [5, 10])
    assert list(rows.binding_limits[:2]) == ["pitch_peak,subharmonic", ""]
    only = best(ROWS.iloc[[1, 6]].assign(wave_height=1.0), avoid="subharmonic")
    assert (only.status[0], only.binding_limits[0]) == ("infeasible", "subharmonic")


@pytest.mark.parametrize(("limit", "power"), [(0.0, 7), (-0.1, 7), (-0.3, 5), (-1.0, np.nan)])
def test_a_limit_may_be_zero_or_negative(limit, power):
    rows = best(ROWS[:3].assign(deck_immersion_peak=[0.4, -0.1, -0.6]), {"deck_immersion_peak": limit})
    np.testing.assert_array_equal(rows.mean_power, [power])
    assert rows.binding_limits[0] == "deck_immersion_peak"


def test_the_order_and_index_of_rows_do_not_matter():
    shuffled = best(ROWS.sample(frac=1, random_state=1).set_axis([0] * len(ROWS)))
    pd.testing.assert_frame_equal(shuffled.sort_values("wave_height", ignore_index=True), best(ROWS))


def test_the_model_is_not_a_choice_but_the_device_is_unless_kept_apart():
    both = pd.concat([ROWS[:3], ROWS[:3].assign(mean_power=[1.0, 2.0, 3.0])])
    for name, by, powers in [
        ("hydrodynamics_froude_krylov", (), [9, 3]),
        ("floater_mass", (), [9]),
        ("floater_mass", "floater.mass", [9, 3]),
    ]:
        table = both.assign(**{name: np.repeat([1, 2], 3)})[[name, *COLUMNS]]
        assert list(best(table, by=by).mean_power) == powers


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((ROWS, {"pich_peak": 1}), "did you mean 'pitch_peak'"),
        ((ROWS, {"pitch_peak": "steep"}), "give a number"),
        ((ROWS, None, "power"), "did you mean 'mean_power'"),
        ((ROWS.drop(columns="status"),), "not a sweep"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        best(*arguments)


def test_a_flag_that_cannot_be_avoided_is_named():
    with pytest.raises(InputError, match="did you mean 'wet_deck'"):
        best(ROWS, avoid=["wet"])
    with pytest.raises(InputError, match="no column 'flags'"):
        best(ROWS.drop(columns="flags"), avoid=["wet_deck"])


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_stored_sweep_brings_its_limits_and_the_command_overrides_them(sweeps, tmp_path, suffix):
    grid = {"wave.period": [8.0, 10.0], "pto.stiffness": [-8e7, -6e7, -4e7], "pto.damping": [1e7, 3e7, 9e7]}
    study = nlfk_fast.load(sweeps / "iswec_control_map.toml").replace({"optimise.limits": {"pitch_peak": 0.2}})
    source, output = tmp_path / f"sweep.{suffix}", tmp_path / f"best.{suffix}"
    swept = nlfk_fast.sweep(study.replace({"sweep": grid}), source).query("status == 'ok'")
    for options, limit in [([], 0.2), (["--limit", "pitch_peak=60 deg"], np.pi / 3)]:
        assert CliRunner().invoke(app, ["best", str(source), "-o", str(output), *options]).exit_code == 0
        expected = swept[swept.pitch_peak <= limit].groupby("wave_period").mean_power.max()
        assert list(nlfk_fast.read_result(output).mean_power) == list(expected)


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_flags_to_avoid_come_from_the_command_or_the_stored_study(sweeps, tmp_path, suffix):
    study = nlfk_fast.load(sweeps / "iswec_control_map.toml").replace({"optimise.avoid": ["wet_deck"]})
    source, output = tmp_path / f"sweep.{suffix}", tmp_path / f"best.{suffix}"
    swept = nlfk_fast.sweep(study.replace({"wave.height": 2.5, "sweep": {"pto.damping": [3e7, 2e8]}}), source)
    assert list(swept["flags"]) == ["wet_deck", ""]
    for options, row in [([], 1), (["--avoid", "drift"], 0), (["--avoid", "drift", "--avoid", "wet_deck"], 1)]:
        assert CliRunner().invoke(app, ["best", str(source), "-o", str(output), *options]).exit_code == 0
        assert nlfk_fast.read_result(output).case[0] == row
    assert best(source, avoid=[]).case[0] == 0
