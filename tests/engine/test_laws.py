"""Users' laws, latching and declutching, against built-in forces, closed forms and other codes."""

import math

import numba
import numpy as np
import pandas as pd
import pytest
from validation.sphere_cases import oes_sphere

import nlfk_fast
from nlfk_fast import load, optimise, simulate, sweep

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:The radiation fit")

DAMPING = 1.6e5
SAME = 0.003
"""Two runs that settle apart, or take other steps, agree to this."""
RANDOM = {"kind": "jonswap", "significant_height": 1.5, "peak_period": 7.0}


def damper(now, p, s):
    return -p.damping * now.velocity


def with_law(study, law, changes=None, **keys):
    return study.replace({"pto": [{"dof": study.pto[0].dof, "law": law, **keys}]} | (changes or {}))


def power(study):
    rows = sweep(study, jobs=1)
    assert set(rows.status) == {"ok"}
    return rows.mean_power.to_numpy()


@pytest.mark.filterwarnings("error::nlfk_fast.ModelWarning")
@pytest.mark.parametrize(
    ("name", "expected", "share"),
    [
        # Small Heun steps on dense loads with radiation by convolution; for the sampled law, harmonic balance.
        ("hydraulic", {"mean_power": 1.004e5, "heave_amplitude": 0.67155, "pto_pressure_mean": 4.4771e6}, 0.015),
        ("sampled", {"mean_power": 289.82, "heave_amplitude": 0.051136}, 0.015),
        ("latching", {"mean_power": 1.0761e5, "heave_amplitude": 1.3655}, 0.025),
    ],
)
def test_the_controlled_spheres_meet_independent_results_and_draw_no_warning(sweeps, name, expected, share):
    study = load(sweeps / f"sphere_{name}.toml")
    assert sweep(study).iloc[0][list(expected)].to_dict() == pytest.approx(expected, rel=share)
    assert not {"serious", "fault"} & set(nlfk_fast.check(study).level)


def test_declutching_meets_wec_sim(public):
    curve = pd.read_csv(public / "validation/wecsim_controls/mean_power.csv").query("control == 'declutching'")
    study = oes_sphere(public, wave={"kind": "regular", "height": 1.0, "period": 3.5}, pto=[{"dof": "heave"}])
    changes = {"hydrodynamics.froude_krylov": "linear", "pto.damping": 232_020.0, "body.mass": "equilibrium"}
    found = power(study.replace(changes | {"sweep": {"pto.declutch_time": curve.hold_s.to_numpy()}}))
    np.testing.assert_allclose(found, curve.mean_power_W, rtol=0.03)


def test_the_shipped_damper_is_the_built_in_one(sphere, sweeps):
    grid = {"wave.period": [4.0, 6.0, 9.0], "wave.height": [0.5, 1.5]}
    law = with_law(sphere, f"{sweeps}/laws.py:damper", parameters={"damping": 0})
    found = power(law.replace({"sweep": grid | {"pto.parameters.damping": [5e4, 1e6]}}))
    np.testing.assert_allclose(found, power(sphere.replace({"sweep": grid | {"pto.damping": [5e4, 1e6]}})), rtol=SAME)


def enclosing(gain):
    def resist(speed):
        return -gain * speed

    return lambda now, p, s: resist(now.heave_velocity)


@numba.njit
def jitted(now, p, s, gain=DAMPING / 2, *, times=2):
    return -gain * times * now.velocity


def tabulated(now, p, s):
    force = np.interp(now.velocity, p.speeds, p.table[1], left=0.0)
    return np.clip(np.where(force > 0, force, 1.0 * force), None, 1e9)


TABLES = {"speeds": np.array([-5, 0, 1, 5]), "table": [[0, 0, 0, 0], [8e5, 0, -1.6e5, -8e5]]}


@pytest.mark.parametrize(
    ("law", "keys"),
    [
        (enclosing(160_000), {}),
        (jitted, {}),
        (tabulated, {"parameters": TABLES}),
        (lambda now, p, s: 0, {"damping": DAMPING}),
    ],
    ids=["closure", "njit with defaults", "tables", "an int"],
)
def test_a_damper_may_be_written_in_many_ways(sphere, law, keys):
    assert power(with_law(sphere, law, **keys)) == pytest.approx(power(sphere), rel=SAME)


def test_the_force_limit_holds_a_law_and_the_built_in_terms_together(sphere):
    law = with_law(sphere, damper, parameters={"damping": 1e5}, damping=6e4, force_limit=1e5)
    assert power(law) == pytest.approx(power(sphere.replace({"pto.force_limit": 1e5})), rel=SAME)


def test_a_law_acts_on_a_dof_that_turns_and_its_columns_have_no_false_units(iswec):
    law = with_law(iswec, damper, {"sweep": {"pto.parameters.damping": [2e7]}}, parameters={"damping": 0})
    assert power(law) == pytest.approx(power(iswec), rel=SAME)
    named = with_law(iswec, lambda now, p, s: 0, states={"period": 1.0}, damping=2e7)
    units = sweep(law).attrs["units"] | sweep(named).attrs["units"] | simulate(named).attrs["units"]
    assert units["pto_force_peak"] == "N m"
    assert units["pto_parameters_damping"] == units["pto_period"] == units["pto_period_peak"] == ""


def sensing(now, p, s):
    s.surface, s.push, s.clock, s.other = now.elevation, now.excitation, now.time, now.heave
    return 0.0


@pytest.mark.parametrize(
    "wave",
    [
        {"kind": "regular", "height": 1.0, "period": 6.0},
        RANDOM,
        {"kind": "focused", "amplitude": 0.5, "peak_period": 7.0, "focus_time": 40.0},
        {"kind": "components", "amplitude": [0.3, 0.2], "omega": [0.8, 1.2], "phase": [0.0, 1.0]},
        {"kind": "still"},
    ],
    ids=["regular", "random", "focused", "components", "still"],
)
@pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")
def test_a_law_senses_the_waves_the_time_and_other_dofs(iswec, wave):
    changes = {"wave": wave, "solver.duration": 60.0, "hydrodynamics.froude_krylov": "linear", "initial.heave": 0.1}
    states = dict.fromkeys(("surface", "push", "clock", "other"), 0.0)
    series = simulate(with_law(iswec, sensing, changes, states=states, sample_time=0.25, damping=2e7))
    sampled = series[np.isclose(series.time, series.pto_clock)]
    assert len(sampled) == 241
    np.testing.assert_allclose(sampled.pto_other, sampled.heave, atol=1e-12)
    # A table's error is 1e-3 of the draft at most.
    np.testing.assert_allclose(sampled.pto_surface, sampled.elevation, atol=3e-3)
    # With the hull's stiffness taken out, the linear model's force is the wave's alone.
    stiffness = nlfk_fast.check(iswec).query("quantity == 'stiffness' and unit == 'N m/rad'").value.iloc[-1]
    force = sampled.pitch_froude_krylov_force + sampled.pitch_diffraction_force + stiffness * sampled.pitch
    np.testing.assert_allclose(sampled.pto_push, force, atol=1e-4 * np.abs(force).max() + 10.0)


@pytest.mark.parametrize(
    "changes",
    [
        {"wave": RANDOM, "solver.duration": 200.0},
        {"wave.theory": "stream-function"},
        {"hydrodynamics.radiation": "convolution"},
    ],
    ids=["random", "stream function", "convolution"],
)
def test_a_law_gives_the_built_in_power_in_other_models(sphere, changes):
    if "wave.theory" in changes:
        pytest.importorskip("raschii")
    law = with_law(sphere, lambda now, p, s: -DAMPING * now.velocity + 0 * now.excitation, changes)
    assert power(law) == pytest.approx(power(sphere.replace(changes)), rel=SAME)


def test_threads_change_no_bit(sweeps):
    grid = {"pto.parameters.area": np.linspace(0.02, 0.08, 70), "pto.states.pressure": [0.0, 1e6]}
    study = load(sweeps / "sphere_hydraulic.toml").replace({"sweep": grid})
    pd.testing.assert_frame_equal(sweep(study, jobs=2), sweep(study, jobs=1), check_exact=True)


def test_optimise_finds_the_built_in_dampers_best(sphere):
    law = with_law(sphere, damper, parameters={"damping": 1})
    found = optimise(law.replace({"optimise": {"vary": {"pto.parameters.damping": [1e4, 1e7]}}}), jobs=1)
    best = optimise(sphere.replace({"optimise": {"vary": {"pto.damping": [1e4, 1e7]}}}), jobs=1)
    assert found.mean_power[0] == pytest.approx(best.mean_power[0], rel=SAME)
    assert found.pto_parameters_damping[0] == pytest.approx(best.pto_damping[0], rel=0.05)  # The peak is flat.


@pytest.mark.parametrize(
    ("name", "key", "low", "high"),
    [
        ("sphere_latching", "latch_time", 2.05, 2.15),
        ("sphere", "declutch_time", 0.5, 0.6),
        ("sphere_sampled", "sample_time", 0.12, 0.14),
    ],
)
def test_power_is_smooth_in_each_time(sweeps, name, key, low, high):
    found = power(load(sweeps / f"{name}.toml").replace({"sweep": {f"pto.{key}": np.linspace(low, high, 21)}}))
    # Many of these times fall within one step, so snapping would give flats and jumps.
    rises = np.diff(found)
    assert np.abs(np.diff(rises)).max() < 0.25 * np.abs(rises).min()


def test_two_laws_keep_their_own_sample_times(sphere):
    ptos = [
        {"name": name, "dof": "heave", "law": damper, "parameters": {"damping": 1e5}, "sample_time": time}
        for name, time in (("fast", 0.1), ("slow", 0.37))
    ]
    small = sphere.replace({"wave.height": 0.1})
    row = sweep(small.replace({"pto": ptos})).iloc[0]
    # A hold of T is the gain sinc(omega T / 2) and a delay of T / 2, which makes a damper partly a spring.
    omega, held = math.tau / 6, []
    for pto in ptos:
        half = omega * pto["sample_time"] / 2
        gain = 1e5 * math.sin(half) / half
        keys = {"damping": gain * math.cos(half), "stiffness": gain * omega * math.sin(half)}
        held.append({"name": pto["name"], "dof": "heave"} | keys)
    expected, columns = sweep(small.replace({"pto": held})).iloc[0], ["fast_mean_power", "slow_mean_power"]
    assert list(row[columns]) == pytest.approx(list(expected[columns]), rel=2 * SAME)


def lagging(now, p, s):
    s.effort_rate = (-DAMPING * now.velocity - s.effort) / p.lag
    return s.effort


def test_a_very_fast_state_gets_its_step(sphere):
    law = with_law(sphere, lagging, parameters={"lag": 3e-4}, states={"effort": 0})
    assert power(law) == pytest.approx(power(sphere), rel=SAME)


@pytest.mark.parametrize(
    ("law", "built_in"),
    [
        (lambda now, p, s: -2e7 * now.velocity, {"damping": 2e7}),
        (lambda now, p, s: -1e9 * now.velocity * abs(now.velocity), {"quadratic_damping": 1e9}),
        (lambda now, p, s: -2.5e5 * math.tanh(now.velocity / 1e-3), {"damping": 2.5e8, "force_limit": 2.5e5}),
        (
            lambda now, p, s: -DAMPING * now.velocity - 1e9 * (now.position - min(max(now.position, -0.5), 0.5)),
            {"damping": DAMPING, "end_stop": 0.5, "end_stop_stiffness": 1e9},
        ),
    ],
    ids=["damper", "quadratic", "friction", "end stop"],
)
@pytest.mark.filterwarnings("ignore:The case is flagged")
def test_a_stiff_law_gets_its_step(sphere, law, built_in):
    expected = power(sphere.replace({"pto": [{"dof": "heave"} | built_in]}))
    assert power(with_law(sphere, law)) == pytest.approx(expected, rel=2 * SAME)


def failing(now, p, s):
    if p.kind == 2 and now.time > 10.3:
        raise ValueError("too late")
    room = 0.3 if p.kind == 1 else 9.0
    return -DAMPING * now.velocity + 0 * math.sqrt(room - now.position) * p.table[3 if p.kind == 3 else 0]


@pytest.mark.parametrize("keys", [{}, {"sample_time": 0.1}], ids=["continuous", "sampled"])
def test_a_nan_or_an_exception_fails_its_case_alone(sphere, keys):
    study = with_law(sphere, failing, parameters={"kind": 0, "table": [1.0]}, force_limit=1e6, **keys)
    rows = sweep(study.replace({"sweep": {"pto.parameters.kind": [1, 0, 2, 3]}}))
    assert list(rows.status) == ["failed", "ok", "failed", "failed"]
    assert ["failing" in reason for reason in rows.reason] == list(rows.mean_power.isna()) == [True, False, True, True]
    assert rows.mean_power[1] == power(study)[0]
    with pytest.warns(nlfk_fast.ModelWarning, match="failed at 10.[34].*failing"):
        simulate(study.replace({"pto.parameters.kind": 2}))


def overheating(now, p, s):
    """A damper that gives way once it is past 90 degrees. It warms towards `p.warmest`, whatever the motion."""
    s.temperature_rate = (p.warmest - s.temperature) / p.lag
    return -DAMPING * (1 - 0.4 * (1 + math.tanh((s.temperature - 90) / 3))) * now.velocity


def warming(sphere, lag, changes=None, **keys):
    parameters = {"warmest": 120.0, "lag": lag}
    return with_law(sphere, overheating, changes, parameters=parameters, states={"temperature": 20.0}, **keys)


@pytest.mark.parametrize("keys", [{}, {"sample_time": 0.02}])
def test_a_run_waits_for_a_state_that_has_yet_to_show_in_the_motion(sphere, keys):
    row = sweep(warming(sphere, 200.0, **keys)).iloc[0]
    assert (row.status, row["flags"]) == ("ok", "")
    assert row.pto_temperature_mean == pytest.approx(120, rel=0.002)  # It may stop with 0.1 % to go.
    assert row.mean_power == pytest.approx(power(sphere.replace({"pto.damping": 0.2 * DAMPING}))[0], rel=SAME)


@pytest.mark.filterwarnings("ignore:.*short_record")
@pytest.mark.parametrize("changes", [{}, {"solver.periods": 30}, {"solver.duration": 300.0}, {"wave": RANDOM}])
def test_a_state_that_is_still_creeping_at_the_end_is_flagged(sphere, changes):
    rows = sweep(warming(sphere, 1.0, changes | {"sweep": {"pto.parameters.lag": [5.0, 5000.0]}}))
    assert list(rows["flags"]) == ["", "short_record"]


def metering(now, p, s):
    force = -DAMPING * now.velocity
    s.energy_rate = -force * now.velocity
    s.usual_rate = (abs(force) - s.usual) / 1e4
    s.fading_rate = -s.fading / 2
    return force * (1 + s.fading)


@pytest.mark.parametrize("changes", [{}, {"wave": RANDOM}])
def test_counters_and_a_state_that_fades_to_nothing_hold_up_no_run(sphere, changes):
    row = sweep(with_law(sphere, metering, changes, states={"energy": 0, "usual": 0, "fading": 1})).iloc[0]
    assert (row.status, row["flags"]) == ("ok", "")
    assert row.simulated_time < 2 * sweep(sphere.replace(changes)).simulated_time[0]
