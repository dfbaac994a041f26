import numpy as np
import pandas as pd
import pytest
from reference import DATA, SPHERE_MASS, SPHERE_STIFFNESS, Tables, sphere_heave
from scipy.integrate import simpson

import nlfk_fast
from nlfk_fast import pressure_load, simulate, sweep
from nlfk_fast.bench.yardstick import Yardstick
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.study.cases import Cases

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

STEADY = pd.concat([pd.read_csv(DATA / name) for name in ("steady.csv", "best_known.csv")], ignore_index=True)


def harmonic(row, dof):
    return row[f"{dof}_harmonic"] * np.exp(1j * row[f"{dof}_phase"])


@pytest.mark.parametrize("method", [None, "rk2"])
@pytest.mark.parametrize("case", range(len(STEADY)))
def test_steady_motion_matches_harmonic_balance(sweeps, case, method):
    known = STEADY.iloc[case]
    keys = ("wave.height", "wave.period", "pto.stiffness", "pto.damping")
    study = nlfk_fast.load(sweeps / f"{known.study}.toml")
    row = sweep(study.replace({key: known[key.replace(".", "_")] for key in keys} | {"solver.method": method})).iloc[0]
    assert row.status == "ok"
    assert row.mean_power == pytest.approx(known.mean_power, rel=0.015)
    for dof in study.dofs:
        for measure in ("amplitude", "peak"):
            assert row[f"{dof}_{measure}"] == pytest.approx(known[f"{dof}_{measure}"], rel=0.01)
        assert harmonic(row, dof) == pytest.approx(harmonic(known, dof), rel=0.012)  # 1 % in size, and as much in phase
        assert row[f"{dof}_mean"] == pytest.approx(known[f"{dof}_mean"], abs=0.005 * known[f"{dof}_amplitude"])


@pytest.mark.parametrize("model", ["nonlinear", "linear"])
def test_small_waves_give_the_frequency_domain_response_with_surge_and_pitch_coupled(sphere, model):
    dofs, periods = ["surge", "heave", "pitch"], [3.5, 4.4, 6.0, 9.0, 14.0]
    stiffness, damping = np.diag([2e4, 0, 0]), np.diag([3e4, 1.6e5, 4e5])
    study = sphere.replace(
        {
            "body.dofs": dofs,
            "wave.height": 0.002,
            "hydrodynamics.froude_krylov": model,
            "sweep": {"wave.period": periods},
        }
        | {"mooring": {"stiffness": {"surge": 2e4}, "damping": {"surge": 3e4, "pitch": 4e5}}}
    )
    tables, mass = Tables("sphere", dofs), np.diag([SPHERE_MASS, SPHERE_MASS, 1.7e6])
    for (_, row), period in zip(sweep(study).iterrows(), periods, strict=True):
        true = tables.response(2 * np.pi / period, mass, stiffness + np.diag(list(SPHERE_STIFFNESS.values())), damping)
        # The file's panels displace 0.3 % less than the sphere does, which resonance magnifies.
        assert [harmonic(row, dof) / 0.001 for dof in dofs] == pytest.approx(true, rel=0.015)


def test_a_drifting_dof_keeps_its_true_harmonic(sphere):
    study = sphere.replace({"body.dofs": ["surge"], "pto": [], "hydrodynamics.froude_krylov": "linear"})
    row = sweep(study.replace({"initial.surge_velocity": 0.5})).iloc[0]
    true = Tables("sphere", ["surge"]).response(2 * np.pi / 6, SPHERE_MASS, 0.0)[0]
    assert (row.status, row["flags"]) == ("ok", "drift")
    assert harmonic(row, "surge") == pytest.approx(true, rel=0.005)


@pytest.mark.parametrize(("damping", "period"), [(2e7, 13.0), (1e9, 5.0)])
def test_a_very_stiff_damper_is_stepped_stably(sphere, damping, period):
    row = sweep(sphere.replace({"pto.damping": damping, "wave.period": period, "wave.height": 0.01})).iloc[0]
    omega = 2 * np.pi / period
    amplitude = 0.005 * abs(sphere_heave(omega, damping=damping))
    assert row.heave_harmonic == pytest.approx(amplitude, rel=0.01)
    assert row.mean_power == pytest.approx(damping * (omega * amplitude) ** 2 / 2, rel=0.015)


@pytest.mark.parametrize(("method", "order", "steps"), [("rk2", 2, (100, 200)), ("rk4", 4, (24, 48))])
def test_each_method_converges_at_its_order(iswec, method, order, steps):
    def end_state(method, count):
        solver = {"method": method, "steps_per_period": count, "periods": 4, "load_tolerance": 1e-7}
        last = simulate(iswec.replace({"solver": solver})).iloc[-1]
        return np.array([last.heave, last.heave_velocity, 10 * last.pitch, 10 * last.pitch_velocity])

    true = end_state("rk4", 1000)
    coarse, fine = (np.linalg.norm(end_state(method, count) - true) for count in steps)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2)


def test_the_work_of_all_forces_is_the_change_in_kinetic_energy(iswec):
    series = simulate(iswec.replace({"wave.height": 3.0, "pto.stiffness": -1e7, "solver.periods": 6}))
    mass = {"heave": pressure_load(iswec.replace({"wave.height": 0}), np.zeros(6), 0)[2] / 9.81, "pitch": 5.4e7}
    absorbed = simpson(series.power, x=series.time)
    work = sum(
        simpson(series[f"{dof}_{force}_force"] * series[f"{dof}_velocity"], x=series.time)
        for dof in mass
        for force in ("froude_krylov", "diffraction", "radiation")
    )
    kinetic = sum(mass[dof] * series[f"{dof}_velocity"].iloc[-1] ** 2 / 2 for dof in mass)
    assert work - absorbed == pytest.approx(kinetic, abs=2e-3 * absorbed)  # The step's own error.


@pytest.mark.parametrize("rule", ["gauss", "trapezoid"])
def test_a_hull_at_rest_stays_at_rest(iswec, rule):
    changes = {"wave": {"kind": "still"}, "body.dofs": ["surge", "heave", "pitch"], "solver.quadrature": rule}
    series = simulate(iswec.replace(changes | {"solver.duration": 200}))
    assert series[["surge", "heave", "pitch"]].abs().max().max() < 1e-9


def test_a_heavy_hull_starts_where_it_floats(sphere):
    mass = 1025 * np.pi * 6**2 * (15 - 6) / 3  # A cap 6 m deep.
    series = simulate(sphere.replace({"wave": {"kind": "still"}, "body.mass": mass, "solver.load_tolerance": 1e-6}))
    assert series.heave.to_numpy() == pytest.approx(-1.0, abs=1e-5)


def test_the_series_is_the_sweeps_case(iswec):
    row, series = sweep(iswec).iloc[0], simulate(iswec)
    last = series[series.time > series.time.iloc[-1] - 6 + 1e-9]
    assert series.attrs["summary"]["mean_power"] == row.mean_power
    assert last.power.mean() == pytest.approx(row.mean_power, rel=1e-3)
    assert np.ptp(last.pitch) / 2 == pytest.approx(row.pitch_amplitude, rel=1e-3)
    assert last.pto_force.abs().max() == pytest.approx(row.pto_force_peak, rel=2e-3)
    assert last.elevation.to_numpy() == pytest.approx(np.cos(2 * np.pi / 6 * last.time.to_numpy()), abs=1e-3)


def test_the_yardstick_solves_the_same_problem(iswec):
    known = STEADY.query("study == 'iswec_like' and wave_height == 2 and pto_stiffness == 0").iloc[0]
    assert Yardstick.run(*Yardstick(iswec).regular()) == pytest.approx(known.mean_power, rel=0.015)


def mixed_cases(study, count):
    random = np.random.default_rng(5)
    ranges = {"wave.height": (0.01, 4), "wave.period": (4, 12), "pto.stiffness": (-1.1e8, 5e7), "pto.damping": (0, 3e7)}
    return Cases(study, {key: random.uniform(*bounds, count) for key, bounds in ranges.items()}, count)


def test_a_case_does_not_depend_on_its_neighbours(iswec):
    cases = mixed_cases(iswec, 300)
    together = pd.DataFrame(evaluate(cases))
    assert {0, 2, 4} <= set(together.status)
    order = np.random.default_rng(6).permutation(300)
    for rows in np.split(order, [1, 2, 9, 60]):
        apart = pd.DataFrame(evaluate(cases[rows]), index=rows)
        pd.testing.assert_frame_equal(apart, together.loc[rows], check_exact=True)


def test_a_settled_case_is_the_same_after_hundreds_more_periods(iswec):
    cases = mixed_cases(iswec, 400)
    early = pd.DataFrame(evaluate(cases))
    late = pd.DataFrame(evaluate(Cases(iswec.replace({"solver.periods": 400}), cases.changes, cases.count)))
    settled = early.status == 0
    assert settled.sum() > 250
    assert (late.status[settled] == 0).all()
    # Settling allows 0.1 % of amplitude, as estimated from the rate of decay; three times that covers the estimate.
    assert early.pitch_amplitude[settled].to_numpy() == pytest.approx(late.pitch_amplitude[settled], rel=3e-3)
    assert early.heave_amplitude[settled].to_numpy() == pytest.approx(late.heave_amplitude[settled], rel=3e-3)


def test_period_doubling_is_settled_flagged_and_averaged_whole(sweeps):
    table = sweep(
        nlfk_fast.load(sweeps / "iswec_sweep.toml").replace(
            {
                "sweep": {
                    "wave.height": [3.0],
                    "wave.period": [7.0, 8.0, 9.0],
                    "pto.stiffness": {"from": -9e7, "to": -5e7, "count": 21},
                    "pto.damping": [2e6, 4e6],
                }
            }
        )
    )
    row = table[(table.status == "ok") & table["flags"].str.contains("subharmonic")].iloc[0]
    keys = ("wave.height", "wave.period", "pto.stiffness", "pto.damping")
    case = {key: row[key.replace(".", "_")] for key in keys}
    series = simulate(nlfk_fast.load(sweeps / "iswec_like.toml").replace(case | {"solver.periods": 240}))
    each_period = (
        series.iloc[1:].groupby(np.ceil(series.time.iloc[1:] / row.wave_period - 1e-6)).power.mean().iloc[-12:]
    )
    assert each_period.std() > 0.01 * each_period.mean()
    assert row.mean_power == pytest.approx(each_period.mean(), rel=0.005)


def test_a_slowly_growing_mode_is_never_settled(sphere):
    """A mooring with negative damping feeds pitch by 0.3 % a period, while heave has long been steady."""
    study = sphere.replace(
        {"body.dofs": ["heave", "pitch"], "wave.heading": "90 deg", "hydrodynamics.froude_krylov": "linear"}
    )
    study = study.replace({"initial.pitch": 1e-3, "mooring.stiffness.pitch": -4.8e6})
    tables = Tables("sphere", ["pitch"])
    inertia = 1.7e6 + tables.added_mass(0.45)[0, 0]
    natural = np.sqrt((SPHERE_STIFFNESS["pitch"] - 4.8e6) / inertia)
    feeding = -tables.damping(natural)[0, 0] - 2 * inertia * 0.003 / 6
    assert sweep(study.replace({"mooring.damping.pitch": feeding})).status[0] == "unsettled"
    assert sweep(study.replace({"mooring.damping.pitch": 2e5})).status[0] == "ok"


def test_failed_cases_keep_their_rows(iswec):
    table = sweep(iswec.replace({"wave.period": 10, "sweep": {"wave.height": [3, 12], "pto.stiffness": [-3e8, 0]}}))
    assert list(table.status) == ["capsized", "ok", "skipped", "skipped"]
    assert list(table.mean_power.isna()) == [True, False, True, True]
    assert "unstable_at_rest" in table["flags"][0]
    assert (
        sweep(iswec.replace({"hydrodynamics.froude_krylov": "linear", "pto.stiffness": -3e8})).status[0] == "diverged"
    )


def test_doubtful_physics_is_flagged(iswec, sphere):
    def flags(study, changes):
        return sweep(study.replace(changes))["flags"][0].split(",")

    assert flags(iswec, {}) == [""]
    assert "wet_deck" in flags(iswec, {"wave.height": 6, "wave.period": 12, "pto.dof": "heave", "pto.stiffness": 1e8})
    assert "clear_of_water" in flags(sphere, {"wave.height": 12, "wave.period": 12, "pto.stiffness": 1e8})
    assert "outside_bem_band" in flags(sphere, {"wave.height": 0.01, "wave.period": 0.9})


def test_convolution_agrees_with_harmonic_balance(iswec):
    known = STEADY.query("study == 'iswec_like' and wave_height == 2 and pto_stiffness == 0").iloc[0]
    row = sweep(iswec.replace({"hydrodynamics.radiation": "convolution"})).iloc[0]
    assert row.mean_power == pytest.approx(known.mean_power, rel=0.015)
    assert harmonic(row, "heave") == pytest.approx(harmonic(known, "heave"), rel=0.012)


def test_a_run_of_set_length_averages_whole_periods_and_knows_if_it_settled(iswec):
    known = STEADY.query("study == 'iswec_like' and wave_height == 2 and pto_stiffness == 0").iloc[0]
    row = sweep(iswec.replace({"solver": {"duration": 100.0, "time_step": 0.07, "discard": 55}})).iloc[0]
    assert row.status == "ok"
    assert row.mean_power == pytest.approx(known.mean_power, rel=0.015)
    assert harmonic(row, "pitch") == pytest.approx(harmonic(known, "pitch"), rel=0.012)
    assert sweep(iswec.replace({"solver": {"duration": 24.0, "discard": 0}})).status[0] == "unsettled"
    assert sweep(iswec.replace({"solver.periods": 3})).status[0] == "unsettled"


@pytest.mark.parametrize("period", [9.0, 12.0])
def test_a_spring_that_cancels_most_of_the_buoyancy_does_not_magnify_the_rule_s_error(sphere, period):
    stiffness, damping, omega = -6e5, 2e4, 2 * np.pi / period
    changes = {"pto.stiffness": stiffness, "pto.damping": damping, "wave.period": period, "wave.height": 0.002}
    row = sweep(sphere.replace(changes)).iloc[0]
    amplitude = 0.001 * abs(sphere_heave(omega, stiffness=stiffness, damping=damping))
    assert row.mean_power == pytest.approx(damping * (omega * amplitude) ** 2 / 2, rel=0.012)
