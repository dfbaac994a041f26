"""Optima against closed forms, dense sweeps and stored answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import nlfk_fast
from nlfk_fast import InputError, ModelWarning, optimise, simulate, sweep
from nlfk_fast.cli import app
from nlfk_fast.model.model import model_of

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

BEST_KNOWN = pd.read_csv(Path(__file__).parent.parent / "data" / "best_known.csv", comment="#")
SPRING_AND_DAMPER = {"pto.stiffness": [-1.2e8, 1.2e8], "pto.damping": [1e5, 2e8]}
DAMPER = {"pto.damping": [1e5, 2e8]}


@pytest.fixture(scope="module")
def floater(sweeps):
    return nlfk_fast.load(sweeps / "iswec_control_map.toml").replace({"sweep": {}})


def at_setting(study, row):
    return study.replace({key: row[key.replace(".", "_")] for key in study.optimise.vary})


def oscillator(study):
    """Stiffness, inertia, radiation damping and wave force of a study with one dof."""
    model, omega = model_of(study), np.array([2 * np.pi / study.wave.period])
    added_mass, damping = model.hydrodynamics.radiation_at(omega)
    forces = model.hydrodynamics.wave_forces(omega, 0.0)[0]
    force = abs(forces[0] + forces[2]).item() * study.wave.height / 2
    return model.stiffness.item(), (model.dry_mass + added_mass).item(), damping.item(), force, omega.item()


def linear(floater, period, vary, **limits):
    changes = {"hydrodynamics.froude_krylov": "linear", "floater.dofs": ["pitch"], "wave.height": 1.0}
    return floater.replace(changes | {"wave.period": period, "optimise": {"vary": vary, "limits": limits}})


# The radiation fit and the step each move the linear model by a few parts in a thousand.
@pytest.mark.parametrize("limit", [np.inf, 0.05])
@pytest.mark.parametrize("period", [6.0, 9.0, 12.0])
def test_linear_optimum_is_the_closed_form(floater, period, limit):
    """Resonance, with damping b = B or as much more as holds the amplitude (Evans 1981)."""
    study = linear(floater, period, SPRING_AND_DAMPER, **({} if limit == np.inf else {"pitch_amplitude": limit}))
    stiffness, inertia, radiation, force, omega = oscillator(study)
    amplitude = min(force / (2 * omega * radiation), limit)
    damping = force / (omega * amplitude) - radiation
    row = optimise(study).iloc[0]
    assert row.mean_power == pytest.approx(damping * (omega * amplitude) ** 2 / 2, rel=0.01)
    assert row.pto_damping == pytest.approx(damping, rel=0.02)
    assert row.pto_stiffness == pytest.approx(omega**2 * inertia - stiffness, abs=0.03 * omega * (damping + radiation))
    assert row.pitch_amplitude <= limit
    assert (row.binding_limits, row.on_bound) == ("" if limit == np.inf else "pitch_amplitude", "")


def test_best_damper_matches_the_impedance_magnitude(floater):
    study = linear(floater, 8.0, {"pto.damping": [0.0, 1e9]})
    stiffness, inertia, radiation, _, omega = oscillator(study)
    exact = np.hypot(radiation, omega * inertia - stiffness / omega)
    assert optimise(study).pto_damping[0] == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("period", [4.5, 6.0])
def test_eight_keys_reach_the_most_that_four_coupled_dofs_can_absorb(sphere, period):
    """That is F* B^-1 F / 8, at the velocity B^-1 F / 2 (Evans 1980), which a spring and damper on each dof give.

    Surge and pitch radiate the same wave, so drag keeps B regular, and the optimum lies on a ridge between them.
    """
    drag, heading = {"surge": 2e4, "sway": 2e4, "heave": 0.0, "pitch": 3e5}, 0.7
    springs = {"surge": [1e4, 2e6], "sway": [1e4, 2e6], "heave": [-7e5, 2e6], "pitch": [-4e6, 1.2e7]}
    vary = {f"{dof}_pto.stiffness": bounds for dof, bounds in springs.items()}
    vary |= {f"{dof}_pto.damping": [3e4, 3e7] if dof == "pitch" else [3e3, 3e6] for dof in drag}
    study = sphere.replace(
        {
            "body.dofs": list(drag),
            "hydrodynamics.froude_krylov": "linear",
            "wave": {"kind": "regular", "height": 0.02, "period": period, "heading": heading},
            "pto": [{"name": f"{dof}_pto", "dof": dof} for dof in drag],
            "drag": [{"dof": dof, "linear": value} for dof, value in drag.items()],
            "optimise": {"vary": vary},
        }
    )
    hydrodynamics, omega = model_of(study).hydrodynamics, np.array([2 * np.pi / period])
    damping = hydrodynamics.radiation_at(omega)[1][0] + np.diag(list(drag.values()))
    forces = hydrodynamics.wave_forces(omega, heading)[0]
    force = (forces[0] + forces[2]) * study.wave.height / 2
    velocity = np.linalg.solve(damping, force) / 2
    row = optimise(study, jobs=1).iloc[0]
    assert row.mean_power == pytest.approx((force.conj() @ velocity).real / 4, rel=0.005)
    assert (row.binding_limits, row.on_bound) == ("", "")


def test_best_inertia_brings_resonance(floater):
    """A key that rebuilds the model."""
    study = linear(floater, 6.0, {"floater.inertia.y": [3.6e7, 1.1e8]}).replace({"pto.damping": 5e6})
    stiffness, inertia, _, _, omega = oscillator(study)
    exact = study.body[0].inertia[1] + stiffness / omega**2 - inertia
    assert optimise(study).floater_inertia_y[0] == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("known", list(BEST_KNOWN.itertuples()), ids=lambda row: str(row.Index))
def test_best_known_power_is_reached_and_simulates(floater, known):
    limit = np.radians(known.pitch_limit_deg)
    waves = {"wave.height": known.wave_height, "wave.period": known.wave_period}
    study = floater.replace(waves | {"optimise.limits": {"pitch_peak": limit}})
    row = optimise(study).iloc[0]
    assert row.status == "ok"
    assert row.mean_power >= 0.98 * known.mean_power  # The stated accuracy.
    assert row.pitch_peak <= limit
    assert row.binding_limits == ("pitch_peak" if known.pitch_limit_deg == 15 else "")
    series = simulate(at_setting(study, row))
    assert series.attrs["summary"]["mean_power"] == pytest.approx(row.mean_power, rel=1e-6)
    last = series[series.time >= series.time.iloc[-1] - known.wave_period - 1e-9]
    assert last.power[1:].mean() == pytest.approx(row.mean_power, rel=3e-3)  # Settled to 0.1 % in amplitude.


@pytest.mark.parametrize(
    ("name", "height", "period"),
    [("iswec_control_map", 4.0, 12.0), ("iswec_control_map", 3.5, 8.5), ("iswec_gyro", 2.0, 7.0)],
)
def test_no_dense_sweep_does_better(sweeps, name, height, period):
    study = nlfk_fast.load(sweeps / f"{name}.toml").replace({"sweep": {}, "wave.height": height, "wave.period": period})
    (softest, stiffest), (least, most) = study.optimise.vary.values()
    grid = {"pto.stiffness": np.linspace(softest, stiffest, 80), "pto.damping": np.geomspace(least, most, 40)}
    dense = sweep(study.replace({"sweep": grid})).query("status == 'ok'")
    for column, limit in study.optimise.limits.items():
        dense = dense[dense[column] <= limit]
    assert optimise(study).mean_power[0] >= 0.999 * dense.mean_power.max()  # The noise of settling.


def test_a_row_depends_on_no_other_wave_and_no_worker_count(floater):
    study = floater.replace({"optimise.limits": {"pitch_peak": 0.3}})
    many = study.replace({"sweep": {"wave.height": [0.5, 2.0, 4.0], "wave.period": np.linspace(4, 12, 12)}})
    together = optimise(many, jobs=1)
    pd.testing.assert_frame_equal(optimise(many, jobs=3), together, check_exact=True)
    for _, row in together.iloc[[3, 22, 24, 33]].iterrows():
        alone = optimise(study.replace({"wave.height": row.wave_height, "wave.period": row.wave_period})).iloc[0]
        pd.testing.assert_series_equal(alone[row.index][1:], row[1:], check_exact=True, check_names=False)


def test_rows_without_an_optimum_say_why(floater):
    study = floater.replace({"sweep": {"wave.height": [0.1, 2.0, 5.0]}, "optimise.limits": {"heave_amplitude": 0.2}})
    rows = optimise(study)
    assert list(rows.status) == ["ok", "infeasible", "skipped"]
    assert list(rows.binding_limits) == ["", "heave_amplitude", ""]
    assert list(rows.runs > 0) == [True, True, False]
    assert rows.loc[1:, ["mean_power", "pitch_peak", "pto_stiffness", "pto_damping"]].isna().all(axis=None)
    assert set(rows) - set(sweep(study)) == {"binding_limits", "on_bound", "runs"}


def test_a_hull_that_topples_at_rest_does_not_count(floater):
    toppling = -1.02 * model_of(floater).stiffness[1, 1]
    study = floater.replace({"wave.height": 0.25, "pto.stiffness": toppling, "optimise": {"vary": DAMPER}})
    study = study.replace({"pto.end_stop": 0.2, "pto.end_stop_stiffness": 1e9})
    assert sweep(study).status[0] == "ok"
    row = optimise(study).iloc[0]
    assert (row.status, row.binding_limits) == ("infeasible", "stability")
    assert "unstable_at_rest" in row["flags"]


def test_an_avoided_flag_rules_runs_out_and_is_named(floater):
    study = floater.replace({"wave.period": 7.0, "optimise.avoid": ["wet_deck"]})
    (softest, stiffest), (least, most) = study.optimise.vary.values()
    grid = {"pto.stiffness": np.linspace(softest, stiffest, 60), "pto.damping": np.geomspace(least, most, 40)}
    dense = sweep(study.replace({"sweep": grid})).query("status == 'ok'")
    dry = dense[dense["flags"] == ""].mean_power.max()
    assert dry < 0.95 * dense.mean_power.max()
    row = optimise(study).iloc[0]
    assert (row.status, row["flags"], row.binding_limits) == ("ok", "", "wet_deck")
    assert row.mean_power >= 0.997 * dry  # No model sees the edge of a flag.


def test_a_flag_that_no_setting_avoids_makes_the_row_infeasible(floater):
    changes = {"wave.height": 3.0, "optimise.vary": {"pto.damping": [1e7, 2e7]}, "optimise.avoid": "wet_deck"}
    row = optimise(floater.replace(changes)).iloc[0]
    assert (row.status, row.binding_limits, row["flags"]) == ("infeasible", "wet_deck", "wet_deck")


@pytest.mark.parametrize("limit", [-1e7, -1e-3, 0.0, 1e-3])
def test_a_limit_near_or_under_zero_on_a_column_with_a_sign_is_met_and_binds(floater, limit):
    """So short a wave asks for a positive spring. Held off resonance, the best damper is the impedance's magnitude."""
    study = linear(floater, 4.5, SPRING_AND_DAMPER, pto_stiffness=limit)
    stiffness, inertia, radiation, force, omega = oscillator(study)
    impedance = np.hypot(radiation, omega * inertia - (stiffness + limit) / omega)
    row = optimise(study).iloc[0]
    assert limit - 1e5 < row.pto_stiffness <= limit
    assert row.mean_power == pytest.approx(force**2 / (4 * (radiation + impedance)), rel=0.01)
    assert row.binding_limits == "pto_stiffness"


def test_an_optimum_on_the_edge_of_toppling_says_so(floater):
    """The motion lags the wave most with a spring that all but topples the hull."""
    study = linear(floater, 12.0, {"pto.stiffness": [-2e8, 0.0]}).replace({"pto.damping": 1e8})
    row = optimise(study.replace({"optimise.objective": "pitch_phase"})).iloc[0]
    assert row.pto_stiffness == pytest.approx(-oscillator(study)[0], rel=0.01)
    assert row.binding_limits == "stability"


def test_an_optimum_beyond_a_bound_sits_on_it(floater):
    row = optimise(floater.replace({"optimise.vary": SPRING_AND_DAMPER | {"pto.stiffness": [0.0, 1e8]}})).iloc[0]
    assert (row.pto_stiffness, row.on_bound) == (0.0, "pto_stiffness")


def test_losses_on_reactive_power_call_for_heavier_damping(floater):
    study = floater.replace({"wave.period": 9.0, "pto.efficiency": 0.8})
    electrical, absorbed = (
        optimise(study).iloc[0],
        optimise(study.replace({"optimise.objective": "mean_power"})).iloc[0],
    )
    assert electrical.mean_electrical_power > 1.05 * absorbed.mean_electrical_power
    assert electrical.pto_damping > 1.5 * absorbed.pto_damping


@pytest.fixture(scope="module")
def sea(sweeps):
    short = {"solver.duration": 200.0, "solver.discard": 50.0, "optimise.vary": {"pto.damping": [5e6, 2e8]}}
    return nlfk_fast.load(sweeps / "iswec_power_matrix.toml").replace(short | {"sweep": {}, "optimise.confirm": 0})


def test_seeds_share_one_setting_that_no_sweep_beats(sea):
    study = sea.replace({"wave.seeds": 2})
    row, dense = optimise(study).iloc[0], sweep(study.replace({"sweep": {"pto.damping": np.geomspace(5e6, 2e8, 32)}}))
    assert row.mean_power >= 0.997 * dense.mean_power.max()  # The search stops within 0.2 %.
    assert row.mean_power == sweep(at_setting(study, row)).mean_power[0]
    assert row.mean_power_standard_error > 0


@pytest.mark.parametrize("limit", [1.0, 0.15])
def test_one_setting_is_best_for_a_whole_site(sea, tmp_path, limit):
    (tmp_path / "site.csv").write_text("Hs (m),Te (s),occurrence\n1,6,50\n1,9,20\n2,6,0\n2,9,30\n")
    seas = {"wave.significant_height": [1.0, 2.0], "wave.energy_period": [6.0, 9.0]}
    study = sea.replace(
        {"sweep": seas, "optimise.site": tmp_path / "site.csv", "optimise.limits": {"pitch_peak": limit}}
    )
    rows, shares = optimise(study, jobs=2), np.array([0.5, 0.2, 0.0, 0.3])
    dense = sweep(study.replace({"sweep": seas | {"pto.damping": np.geomspace(5e6, 2e8, 48)}}))
    allowed = (dense.pitch_peak.to_numpy().reshape(4, -1)[shares > 0] <= limit).all(axis=0)
    assert rows.pto_damping.nunique() == 1
    np.testing.assert_allclose(rows.site_weight, shares)
    assert (rows.pitch_peak[shares > 0] <= limit).all()
    assert shares @ rows.mean_power >= 0.997 * (shares @ dense.mean_power.to_numpy().reshape(4, -1))[allowed].max()
    assert nlfk_fast.annual_energy(rows, tmp_path / "site.csv").mean_power[0] == pytest.approx(shares @ rows.mean_power)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"optimise": None}, r"no \[optimise\] table"),
        ({"optimise.vary": {}}, "has 0 keys"),
        ({"optimise.vary": {"pto.damping": [2e8, 1e5]}}, r"reversed; write \[100000, 2e\+08\]"),
        ({"optimise.vary": {"pto.damping": [-1.0, 1e5]}}, "cannot reach its bound of -1"),
        ({"optimise.vary": {"pto.dampng": [1.0, 1e5]}}, "did you mean 'damping'"),
        ({"optimise.vary": {"floater.cog": [0.0, 1.0]}}, "not a single number"),
        ({"optimise.vary": {"floater.hull.width": [9.0, 20.0]}}, "changes the hull"),
        ({"optimise.vary": {"solver.load_tolerance": [1e-4, 1e-3]}}, "no optimum"),
        ({"optimise.vary": DAMPER | {"pto.pto.damping": [1, 2]}}, "sets the same thing"),
        ({"optimise.vary": {f"pto.{key}": [1, 2] for key in "abcdefghijklm"}}, "has 13 keys"),
        ({"optimise.avoid": ["wet_dek"]}, "avoid: names 'wet_dek', which is no flag; did you mean 'wet_deck'"),
        ({"optimise.confirm": -1}, "optimise.confirm"),
        ({"optimise.confirm": True}, "is a number of records"),
        ({"sweep": {"pto.damping": [1e6, 2e6]}}, "is also swept"),
        ({"pto.policy": "best-damping"}, "set by the PTO's policy"),
        ({"optimise.limits": {"pich_peak": 1.0}}, "did you mean 'pitch_peak'"),
        ({"optimise.limits": {"status": 1.0}}, "no numeric column"),
        ({"optimise.objective": "mean_pwer"}, "did you mean 'mean_power'"),
        (
            {"gyroscope": {"flywheel_inertia": 1, "flywheel_speed": 1, "inertia": 1}}
            | {"optimise.vary": {"gyroscope.units": [1, 4]}},
            "whole numbers",
        ),
    ],
)
def test_bad_input_is_refused_before_any_run(floater, monkeypatch, changes, message):
    monkeypatch.delattr("nlfk_fast.engine.simulation.Simulation.run")
    with pytest.raises(InputError, match=message):
        optimise(floater.replace(changes))


def test_degrees_typed_as_radians_are_pointed_out(floater):
    with pytest.warns(ModelWarning, match='write "60 deg"'):
        optimise(floater.replace({"optimise.limits": {"pitch_peak": 60}}))


@pytest.mark.parametrize("spelling", ["optimise", "optimize"])
def test_the_command_writes_what_the_function_returns(sweeps, tmp_path, spelling):
    study, output = sweeps / "iswec_gyro.toml", tmp_path / "map.parquet"
    assert CliRunner().invoke(app, [spelling, str(study), "-o", str(output)]).exit_code == 0
    pd.testing.assert_frame_equal(pd.read_parquet(output), getattr(nlfk_fast, spelling)(study))
