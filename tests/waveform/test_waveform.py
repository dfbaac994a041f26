"""The best waveform, against closed forms, another optimiser, the stepper, and the best spring and damper."""

import numpy as np
import pandas as pd
import pytest
from reference import DATA, SPHERE_MASS, SPHERE_STIFFNESS, sphere_tables
from scipy.interpolate import CubicSpline

from nlfk_fast import Plant, load, optimise, simulate, sweep
from nlfk_fast.waveform import ascent

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

LINEAR = {"hydrodynamics.froude_krylov": "linear"}
OMEGA = np.pi / 4
SEA = {"kind": "components", "omega": [0.6, 0.8, 1.0, 1.4], "amplitude": [0.4, 0.7, 0.5, 0.2], "phase": [0, 1, 4, 2]}


@pytest.fixture(scope="module")
def study(sweeps):
    return load(sweeps / "sphere_waveform.toml")


def asking(harmonics, pto=None, **limits):
    return {"optimise": {"waveform": {"harmonics": harmonics, "pto": pto}, "limits": limits}}


def best(study, changes=None):
    return optimise(study.replace(changes or {}), jobs=1).iloc[0]


def force_and_damping(omega):
    return np.abs(sphere_tables().excitation(omega)[..., 0]), sphere_tables().damping(omega)[..., 0, 0]


def test_linear_forces_give_the_complex_conjugate_power_and_motion(study):
    row, (force, damping) = best(study, LINEAR | asking(3)), force_and_damping(OMEGA)
    assert (row.status, row.binding_limits) == ("ok", "")
    # Both take the same tables, so only the solver's tolerance is left.
    assert row.mean_power == pytest.approx(force**2 / (8 * damping), rel=1e-4)
    assert row.heave_harmonic == pytest.approx(force / (2 * damping * OMEGA), rel=1e-3)
    # The velocity is in phase with the force, so the motion lags it by a quarter turn.
    assert row.heave_phase == pytest.approx(np.angle(1j * sphere_tables().excitation(OMEGA)[0]), abs=1e-3)


@pytest.mark.parametrize("stroke", [0.1, 1.0, 3.0])
def test_one_harmonic_meets_the_closed_form_for_a_limited_stroke(study, stroke):
    row, (force, damping) = best(study, LINEAR | asking(1, heave_peak=stroke)), force_and_damping(OMEGA)
    speed = OMEGA * stroke
    # The solver keeps 1e-4 of the limit clear.
    assert row.mean_power == pytest.approx((force * speed - damping * speed**2) / 2, rel=3e-4)
    assert (row.status, row.binding_limits) == ("ok", "heave_peak")


def test_each_wave_of_a_linear_sea_gives_its_own_complex_conjugate_power(study):
    omega, amplitude = np.array([0.6, 0.9, 1.5]), np.array([0.3, 0.5, 0.2])
    wave = {"kind": "components", "omega": omega.tolist(), "amplitude": amplitude.tolist(), "phase": [0, 1, 2]}
    row, (force, damping) = best(study, LINEAR | {"wave": wave} | asking(5)), force_and_damping(omega)
    assert row.simulated_time == pytest.approx(2 * np.pi / 0.3)
    assert row.mean_power == pytest.approx(((amplitude * force) ** 2 / (8 * damping)).sum(), rel=1e-4)


def test_with_losses_one_harmonic_meets_the_best_linear_impedance(study):
    row = best(study, LINEAR | {"pto.efficiency": 0.7} | asking(1))
    own = sphere_tables().dynamic_stiffness(OMEGA, SPHERE_MASS, SPHERE_STIFFNESS["heave"])[0, 0]
    spring, damper = np.meshgrid(np.linspace(-5e5, 0, 300), np.geomspace(5e4, 1e6, 300))
    amplitude = force_and_damping(OMEGA)[0] / np.abs(own + spring - 1j * OMEGA * damper)
    # The power swings about its mean, and is negative for an angle of twice `back` in each of its cycles.
    mean, swing = (OMEGA * amplitude**2 / 2 * part for part in (OMEGA * damper, np.hypot(spring, OMEGA * damper)))
    back = np.arccos(mean / swing)
    returned = (swing * np.sin(back) - mean * back) / np.pi
    sinusoid = (0.7 * (mean + returned) - returned / 0.7).max()
    # The collocation points meet the corners of the power to about this.
    assert row.mean_electrical_power == pytest.approx(sinusoid, rel=2e-3)
    assert row.mean_power > row.mean_electrical_power / 0.7


def test_the_sphere_meets_the_reference_and_has_the_columns_of_a_sweep(study):
    row, known = best(study), pd.read_csv(DATA / "controlled.csv").query("study == 'sphere_waveform'")
    np.testing.assert_allclose(row[known.column].astype(float), known.value, rtol=2e-3)
    assert (row.status, row["flags"], row.binding_limits) == ("ok", "", "pto_force_peak")
    assert set(row.index) - set(sweep(study, jobs=1)) == {"reason", "binding_limits", "iterations"}
    assert set(sweep(study, jobs=1)) <= set(row.index)


@pytest.mark.parametrize(
    "limits",
    [
        {"heave_peak": 1.0, "pto_force_peak": 4e5},
        {"heave_peak": 4.0, "deck_immersion_peak": -3.5},
        {"pto_force_peak": 1e2},
    ],
)
def test_limits_hold_between_the_collocation_points(study, limits):
    series = simulate(study.replace(asking(9, **limits)))
    summary, times = series.attrs["summary"], np.linspace(0, 8, 20_001)
    heave, force = (
        CubicSpline(series.time, series[name], bc_type="periodic")(times) for name in ("heave", "pto_force")
    )
    peaks = {
        "heave_peak": np.abs(heave).max(),
        "pto_force_peak": np.abs(force).max(),
        "deck_immersion_peak": (np.cos(OMEGA * times) - heave - 5.0).max(),
    }
    shares = {name: (peaks[name] - limit) / abs(limit) for name, limit in limits.items()}
    assert -1e-3 < max(shares.values()) < 5e-4
    assert summary["binding_limits"].split(",") == [name for name, share in shares.items() if share > -0.01]
    assert np.abs(np.fft.rfft(series.pto_force[:-1])[10:]).max() < 1e-9 * np.abs(force).sum()
    assert series.power[:-1].mean() == pytest.approx(summary["mean_power"])


def test_a_force_limit_of_the_pto_is_a_limit_like_any_other(study):
    row = best(study, {"pto.force_limit": 6e5} | asking(5))
    assert row.mean_power == pytest.approx(best(study).mean_power, rel=1e-4)
    assert row.binding_limits == "pto_force_limit"


def played(study, pto, coordinate, repeats, spring, damper):
    """The optimum's row, and the stepper's power and last repeat with its force, held to its orbit by feedback."""
    study = study.replace({"solver.load_tolerance": 9e-5})  # So both take float64, and share a compiled kernel.
    series = simulate(study)
    period = series.time.iloc[-1]
    count = round(period / 0.04)
    step, names = period / count, [f"{pto}_force", coordinate, f"{coordinate}_velocity"]
    orbit = CubicSpline(series.time, series[names])
    forces, wanted = orbit((np.arange(count) + 0.5) * step)[:, 0], orbit(np.arange(count) * step)[:, 1:]
    plant = Plant(study.replace({f"pto.{pto}.damping": 0.0, f"pto.{pto}.stiffness": 0.0}), step)
    seen, history = plant.reset(), []
    for i in range(repeats * count):
        history.append(seen)
        off = wanted[i % count] - [seen[name][0] for name in names[1:]]
        seen = plant.step({pto: float(forces[i % count] + off @ [spring, damper])})
    last = pd.DataFrame([{name: values[0] for name, values in one.items()} for one in history[-count:]])
    return series.attrs["summary"], (seen["energy"][0] - last.energy[0]) / period, last


PENDULUM = {"name": "bob", "mass": 3e4, "cog": [0, 0, -4], "inertia": [1e4] * 3, "dry": True}
PENDULUM["joint"] = {"kind": "hinge", "parent": "buoy", "axis": [0, 1, 0], "point": [0, 0, -2]}


def in_six_dofs(study):
    """A pendulum in a moored hull with drag, in waves from the side too, which turn it every way."""
    hull = {"mass": SPHERE_MASS - 3e4, "dofs": ["surge", "sway", "heave", "roll", "pitch", "yaw"]}
    hull["morison"] = [{"point": [1, 0, -4], "drag_area": [20, 20, 20]}]
    rates = {"surge": 2e5, "sway": 2e5, "roll": 1e6, "pitch": 1e6, "yaw": 2e6}
    changes = {"body": [study.tables()["body"][0] | hull, PENDULUM], "pto": [{"dof": "bob"}], "wave.period": 5.0}
    changes |= {"wave.heading": 0.6, "mooring": {"stiffness": rates, "damping": rates}}
    return study.replace(changes | asking(5, bob_peak=0.6))


def tethered(study, sweeps):
    return load(sweeps / "sphere_tethers.toml").replace(
        {"wave.height": 1.0, "pto.fore.slack": True, "drag": [{"dof": "pitch", "linear": 1e6}]}
        | asking(5, "fore", fore_stroke_peak=0.8, aft_tension_peak=5.4e5)
    )


@pytest.mark.parametrize("kind", ["sphere", "irregular", "jointed", "tethered"])
def test_the_stepper_takes_the_same_power_from_the_force(study, sweeps, kind):
    given = {
        "sphere": lambda: (study, "pto", "heave", 8, 2e5, 5e5),
        "irregular": lambda: (study.replace({"wave": SEA} | asking(15, heave_peak=1.5)), "pto", "heave", 3, 2e5, 5e5),
        "jointed": lambda: (in_six_dofs(study), "pto", "bob", 14, 1e5, 2e5),
        "tethered": lambda: (tethered(study, sweeps), "fore", "fore_stroke", 16, 1e5, 3e5),
    }[kind]()
    row, power, last = played(*given)
    assert row["status"] == "ok"
    # The stepper has the radiation fit, and a force that is held for a step.
    assert power == pytest.approx(row["mean_power"], rel=0.01)
    for dof in given[0].dofs:
        assert np.ptp(last[dof]) / 2 == pytest.approx(row[f"{dof}_amplitude"], rel=0.02, abs=2e-4)


def test_it_is_never_below_the_best_spring_and_damper(study):
    waves, limits = {"sweep": {"wave.height": [1, 4], "wave.period": [5.5, 10]}}, {"heave_peak": 3.0}
    vary = {"pto.stiffness": [-7.5e5, 1e6], "pto.damping": [1e4, 3e6]}
    tuned = optimise(study.replace(waves | {"optimise": {"vary": vary, "limits": limits}}), jobs=1)
    bound = optimise(study.replace(waves | asking(7, **limits)), jobs=1)
    assert set(tuned.status) == set(bound.status) == {"ok"}
    assert (bound.mean_power > tuned.mean_power).all()


def test_a_gyroscope_with_few_limits_takes_what_its_hull_could(sweeps):
    """Without losses in between, a PTO on precession can put any moment on pitch."""
    changes = LINEAR | {"wave.height": 0.2, "sweep": {}} | asking(1)
    direct, through = (best(load(sweeps / f"iswec_{name}.toml"), changes) for name in ("like", "gyro"))
    assert through.mean_power == pytest.approx(direct.mean_power, rel=1e-4)


def test_a_free_dof_is_kept_in_place_and_flagged(study):
    row = best(study, {"body.dofs": ["surge", "heave"]})
    assert (row.status, row["flags"]) == ("ok", "drift")
    assert abs(row.surge_mean) < 1e-6 < 0.5 < row.surge_amplitude


@pytest.mark.parametrize(("inertia", "grows"), [(3.35e7, True), (1.5e7, False)])
def test_parametric_roll_about_the_best_orbit_is_flagged(study, inertia, grows):
    """With the first inertia the roll's natural period is twice the wave's. The stepper shows what it then does."""
    rolling = {"body.dofs": ["heave", "roll"], "body.inertia": [inertia, 1.7e6, 2.6e6], "initial.roll": 0.01}
    row, _, last = played(study.replace(rolling), "pto", "heave", 12, 2e5, 5e5)
    assert row["roll_peak"] < 1e-4
    assert (last.roll.abs().max() > 0.02) == grows == ("unstable_mode" in row["flags"])


def test_limits_that_no_force_can_keep_are_infeasible(study):
    row = best(study, asking(5, heave_peak=0.2, pto_force_peak=1e5))
    assert (row.status, row.binding_limits) == ("infeasible", "heave_peak,pto_force_peak")
    assert np.isnan(row.mean_power) and "passes a limit" in row.reason


def test_a_solver_that_is_cut_short_says_so(study, monkeypatch):
    monkeypatch.setattr(ascent, "MOST_ITERATIONS", 1)
    row = best(study)
    assert row.status == "unsettled" and "stopped short" in row.reason
