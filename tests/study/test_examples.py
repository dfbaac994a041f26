"""The ready studies, as a user gets them from `nlfk example`."""

import numpy as np
import pytest
from typer.testing import CliRunner
from validation.jointed_cases import PLANAR, frequency_domain, harmonics

from nlfk_fast import load, optimise, simulate, sweep
from nlfk_fast.bem import compute
from nlfk_fast.bench import studies
from nlfk_fast.cli import app
from nlfk_fast.study import examples

RHO, G = 1025.0, 9.81

pytestmark = pytest.mark.filterwarnings("ignore:The radiation fit")


def one_case(study):
    return study.replace({"sweep": {}})


def ready(name):
    return one_case(load(examples.path_of(name)))


def most_power(study):
    """What a body absorbs at best in surge and heave together: the flux over 3 / k, here in deep water."""
    wave = study.wave
    if wave.kind == "regular":
        variance, period = wave.height**2 / 8, wave.period
    else:
        variance, period = wave.significant_height**2 / 16, wave.peak_period or wave.energy_period
    return 3 * RHO * G**3 * variance * (period / (2 * np.pi)) ** 3 / 2


@pytest.mark.parametrize("name", examples.summaries())
def test_each_example_runs_from_an_empty_folder(name, tmp_path, monkeypatch):
    if name == "wavebob_chains":
        # Its BEM data takes minutes. A wave of 7 s cannot feel a floor 200 m down, so that of wavebob_like will do.
        solve = compute.compute_bem
        monkeypatch.setattr(compute, "compute_bem", lambda *given, **named: solve(*given, **named | {"depth": np.inf}))
    assert CliRunner().invoke(app, ["example", name, str(tmp_path)]).exit_code == 0
    study = one_case(load(tmp_path / f"{name}.toml"))
    row = sweep(study).iloc[0]
    assert row["status"] == "ok"
    assert not {"drift", "unstable_at_rest", "outside_bem_band", "clear_of_water"} & set(row["flags"].split(","))
    assert not (row["flags"] and name in ("tethered_disc", "float_on_arm", "wavebob_chains"))
    assert 0.01 < max(row[f"{dof}_amplitude"] for dof in study.dofs) < 3
    if study.pto:
        assert 0.005 < row["mean_power"] / most_power(study) < 1


@pytest.mark.parametrize("name", ["wavebob_like", "floating_flaps", "bottom_flap"])
def test_a_jointed_example_optimises_to_more_power_within_its_limits(name):
    study = ready(name)
    best = optimise(study).iloc[0]
    assert best["status"] == "ok"
    assert best["mean_power"] > sweep(study)["mean_power"][0]
    assert all(best[column] <= limit for column, limit in study.optimise.limits.items())


@pytest.mark.parametrize("name", ["buoy_g1", "buoy_g2"])
def test_the_moored_buoys_float_at_their_drafts_with_the_papers_pretension(name):
    series = simulate(ready(name).replace({"wave": {"kind": "still"}, "solver.duration": 2}))
    # The drafts are given to a millimetre.
    assert series["heave"].abs().max() < 5e-4
    np.testing.assert_allclose(series["line_tension"], 31.2, atol=0.05)


@pytest.mark.parametrize("name", ["buoy_g1", "buoy_g2"])
def test_the_moored_buoys_ride_their_three_long_waves(name):
    rows = sweep(examples.path_of(name))
    np.testing.assert_allclose(1 / rows["wave_peak_period"], [0.3578, 0.4, 0.4382], rtol=1e-4)
    assert set(rows["status"]) == {"ok"}
    # The waves are over ten diameters long, so a buoy rises with the crest and stretches its line by as much.
    np.testing.assert_allclose(rows["heave_peak"], 0.25, rtol=0.1)
    np.testing.assert_allclose(rows["line_tension_peak"], 31.2 + 67 * 0.25, rtol=0.05)


def small_waves(study, periods):
    """The motions for each metre of a wave so low that drag and nonlinear pressure vanish."""
    small = {"wave.height": 0.002, "solver.ramp_periods": 20, "sweep": {"wave.period": periods}}
    rows = sweep(study.replace(small))
    assert set(rows["status"]) == {"ok"}
    return rows


def flap_stiffness(width, thickness, hinge_depth, mass, cog_height):
    """About the hinge: the waterplane, the buoyant slab above, the half cylinder below, and the weight."""
    moments = thickness**3 / 12 + thickness * hinge_depth**2 / 2 - 2 / 3 * (thickness / 2) ** 3
    return G * (RHO * width * moments - mass * cog_height)


def test_the_bottom_flap_matches_the_frequency_domain():
    study, periods = ready("bottom_flap"), [5, 8, 12, 16]
    inertia, stiffness = 2e6 + 1.5e5 * 4.5**2, flap_stiffness(18, 3, 9.5, 1.5e5, 4.5)
    expected = frequency_domain(study, periods, inertia, stiffness, 4e7)
    # Here and below: 0.3 % for the fit, 0.2 % for the step, and the rest for panels against the true hull.
    np.testing.assert_allclose(harmonics(small_waves(study, periods), ["flap"]), expected, rtol=0.01)


def test_the_floating_flaps_match_the_frequency_domain():
    flap, slab, flap_volume = 1.792e5, 28 * 1.5 * 16, 19 * (18 + np.pi / 2)
    base = RHO * (slab + 2 * flap_volume) - 2 * flap
    # In so small a wave there is no drag, and slow swings in surge and heave would never die away.
    changes = {"base.mass": base, "mooring.damping": {"surge": 2e5, "heave": 2e5}}
    study, periods = ready("floating_flaps").replace(changes), [7, 9, 12]
    # The dofs are surge, heave, pitch, front and rear. The hinges are level with the base's cog.
    mass, stiffness = np.diag([base, base, 7.63e7, 0, 0]), np.diag([1e5, 0, -2.25 * RHO * G * slab, 0, 0])
    for x, own in (-12.5, np.eye(5)[3]), (12.5, np.eye(5)[4]):
        turn, rise = np.eye(5)[2] + own, np.array([0, 1, -x, 0, 0])
        along = np.eye(5)[0] + 4.75 * turn
        mass += flap * (np.outer(along, along) + np.outer(rise, rise)) + 1.3e6 * np.outer(turn, turn)
        stiffness += RHO * G * 38 * np.outer(rise, rise) + flap_stiffness(19, 2, 9, flap, 4.75) * np.outer(turn, turn)
    expected = frequency_domain(study, periods, mass, stiffness, np.diag([2e5, 2e5, 0, 4e7, 4e7]))
    found = harmonics(small_waves(study, periods), study.dofs)
    # Pitch all but cancels at some periods, so errors are measured against each dof's largest response.
    assert (np.abs(found - expected) < 0.02 * np.abs(expected).max(axis=0)).all()


def test_the_torus_on_its_spar_matches_the_frequency_domain():
    study, periods = ready("wavebob_like"), [5, 7, 10, 13]
    # The spar is a tank, a cone and a neck; the cone's centroid lies 11/7 m above its base.
    volumes, heights = np.pi * np.array([360, 84, 180, 165]), np.array([-29, -24 + 11 / 7, -10, -1.5])
    spar, torus = RHO * volumes[:3].sum(), RHO * volumes[3]
    # The dofs are surge, heave, pitch and torus.
    along, rise = np.array([1, 0, 25.5, 0]), np.array([0, 1, 0, 1])
    mass = np.diag([spar, spar, 1.6e8 + 1.1e7, 0]) + torus * (np.outer(along, along) + np.outer(rise, rise))
    righting = np.pi * 8**4 / 4 + volumes @ (heights - [-26, -26, -26, -0.5])
    stiffness = RHO * G * (np.diag([0, 9 * np.pi, righting, 0]) + 55 * np.pi * np.outer(rise, rise))
    expected = frequency_domain(
        study, periods, mass, stiffness + np.diag([1e5, 0, 0, 0]), np.diag([2e5, 0, 2.5e7, 1e6]), slice(0, 7, 2)
    )
    found = harmonics(small_waves(study, periods), [*PLANAR, "torus"])
    assert (np.abs(found - expected) < 0.01 * np.abs(expected).max(axis=0)).all()


@pytest.mark.parametrize("make", [studies.moored_buoy, studies.two_bodies])
def test_the_benchmarks_cases_all_run_for_the_same_time(make):
    rows = sweep(make(16))
    assert len(rows) == 16
    assert set(rows["status"]) <= {"ok", "unsettled"}
    assert rows["simulated_time"].nunique() == 1
