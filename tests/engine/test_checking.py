"""Rows that could pass as `ok` and be wrong: each must be right, or flagged."""

import contextlib
import math

import numpy as np
import pytest
import xarray as xr
from random_devices import SIX
from reference import (
    DATA,
    RHO,
    SPHERE_MASS,
    SPHERE_STIFFNESS,
    SWEEPS,
    G,
    Tables,
    sphere_heave,
    sphere_tables,
    wavenumber,
)

from nlfk_fast import ModelWarning, Study, prescribed_forces, simulate, sweep
from nlfk_fast.checks.notices import model_warnings
from nlfk_fast.engine.batches import Batches
from nlfk_fast.engine.seas.realisation import Extent
from nlfk_fast.model.model import model_of

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

MOORED = {"stiffness": {"surge": 1e5, "sway": 1e5}, "damping": {"surge": 6e4, "sway": 6e4, "yaw": 3e6}}
TETHERED = {
    "body.mass": 247957.0,
    "line": {"anchor": [0, 0, -60], "fairlead": [0, 0, -5], "stiffness": 3e7, "pretension": 2e5},
}
STOPPED = {"pto.end_stop": 0.25, "pto.end_stop_stiffness": 1e8, "pto.end_stop_damping": 5e6}


def flagged(rows, flag):
    return [flag in flags.split(",") for flags in rows["flags"]]


def random_sea(height, period, kind="jonswap"):
    return {"kind": kind, "significant_height": height, "peak_period": period}


def density(omega, height, period, gamma):
    """JONSWAP at even frequencies that cover all of it."""
    ratio = omega * period / math.tau
    shape = ratio**-5 * np.exp(-1.25 * ratio**-4)
    shape *= gamma ** np.exp(-((ratio - 1) ** 2) / (2 * np.where(ratio < 1, 0.07, 0.09) ** 2))
    return shape * height**2 / 16 / np.trapezoid(shape, omega)


def linear_power(tables, mass, stiffness, damping, omega, spectrum):
    """Of a damper on one dof."""
    added, radiating, force = (part(omega).ravel() for part in (tables.added_mass, tables.damping, tables.excitation))
    speed = np.abs(force / (damping + radiating + 1j * (stiffness / omega - omega * (mass + added))))
    return damping * np.trapezoid(speed**2 * spectrum, omega)


def record(folder, times, elevation):
    table = np.column_stack([times, elevation])
    np.savetxt(folder / "record.csv", table, delimiter=",", header="time (s),elevation (m)", comments="")
    return {"wave": {"kind": "record", "file": folder / "record.csv"}}


def measured_sea(seconds, height, period, gamma=3.3):
    """Times, a surface that repeats once in them, and its frequencies and density."""
    times, omega = np.arange(0, seconds, 0.25), math.tau / seconds * np.arange(seconds // 50, seconds * 0.9)
    spectrum, phase = density(omega, height, period, gamma), np.random.default_rng(1).uniform(0, math.tau, len(omega))
    return times, np.cos(phase - np.outer(times, omega)) @ np.sqrt(2 * spectrum * math.tau / seconds), omega, spectrum


def test_friction_on_pitch_absorbs_the_same_facing_either_way(sphere):
    device = {"body.dofs": SIX, "mooring": MOORED, "pto": [{"dof": "pitch", "friction": 1e5}]}
    run = {"wave.height": 1.5, "wave.period": 5.0, "solver": {"duration": 100.0, "discard": 50.0}}
    rows = sweep(sphere.replace(device | run | {"sweep": {"initial.yaw": [0, math.pi]}}))
    assert rows.mean_power[0] > 1e4
    assert rows.mean_power[1] == pytest.approx(rows.mean_power[0], rel=1e-4)


def test_the_best_damper_allows_for_a_damped_line(sphere):
    line = {"line.stiffness": 1e4, "line.damping": 5e5, "pto": [{"dof": "heave", "policy": "best-damping"}]}
    row = sweep(sphere.replace(TETHERED).replace(line | {"wave.height": 0.1, "wave.period": 4.4})).iloc[0]
    omega, spring = math.tau / 4.4, SPHERE_STIFFNESS["heave"] + 1e4
    met = sphere_tables().dynamic_stiffness(omega, 247957.0, spring, 5e5).item()
    best = abs(met) / omega
    speed = 0.05 * omega * abs(sphere_tables().excitation(omega).item() / (met - 1j * omega * best))
    assert row.pto_damping == pytest.approx(best, rel=0.002)
    assert row.mean_power == pytest.approx(best * speed**2 / 2, rel=0.015)  # The stated accuracy.


@pytest.mark.parametrize(
    "wave", [{"kind": "regular", "height": 1.5, "period": 10.0}, random_sea(1.5, 7.0)], ids=["regular", "random"]
)
@pytest.mark.parametrize("device", [TETHERED, STOPPED, {"pto.friction": 1e5}], ids=["snap", "end stop", "friction"])
def test_the_engines_step_is_within_a_hundredth_of_a_converged_one(sphere, device, wave):
    study = sphere.replace(device | {"wave": wave, "solver.duration": 80.0 if "peak_period" in wave else None})
    found = sweep(study).iloc[0]
    fine = sweep(study.replace({"solver.method": "rk4", "solver.steps_per_period": 3000})).iloc[0]
    columns = ["mean_power", *fine.filter(regex="(force|tension)_peak").index]
    assert (found.status, "step_error" in found["flags"]) == ("ok", False)
    assert list(found[columns]) == pytest.approx(list(fine[columns]), rel=0.01)


@pytest.mark.parametrize(("period", "as_record"), [(19.0, False), (26.0, True)])
def test_the_band_reaches_a_resonance_far_above_the_peak(sphere, tmp_path, period, as_record):
    _, elevation, omega, spectrum = measured_sea(1500, 0.6, period, gamma=1)
    sea = {"wave": random_sea(0.6, period, "pierson-moskowitz")}
    if as_record:
        sea = record(tmp_path, np.arange(0, 2000, 0.25), np.resize(elevation, 8000))
        sea |= {"solver": {"discard": 300.0, "duration": 1800.0}}
    expected = linear_power(sphere_tables(), SPHERE_MASS, SPHERE_STIFFNESS["heave"], 3e4, omega, spectrum)
    assert sweep(sphere.replace(sea | {"pto.damping": 3e4})).mean_power[0] == pytest.approx(expected, rel=0.015)


def test_a_sharp_resonance_lengthens_a_random_sea_or_is_flagged(sphere):
    device = {"body.dofs": ["surge"], "pto": [{"dof": "surge", "stiffness": 1.2e5, "damping": 1e3}]}
    run = {"hydrodynamics.froude_krylov": "linear", "wave": random_sea(0.3, 10.0), "sweep": {"wave.seed": [0, 1, 2]}}
    study, omega = sphere.replace(device | run), np.linspace(0.2, 6, 100_000)
    expected = linear_power(Tables("sphere", ["surge"]), SPHERE_MASS, 1.2e5, 1e3, omega, density(omega, 0.3, 10, 3.3))
    rows = sweep(study)
    assert list(rows.mean_power) == pytest.approx([expected] * 3, rel=0.01)
    assert not any(flagged(rows, "short_record"))
    assert all(flagged(sweep(study.replace({"solver": {"discard": 3000.0, "duration": 4000.0}})), "short_record"))


def test_forces_along_a_series_are_those_of_the_lengthened_sea_that_it_met(sphere):
    device = {"body.dofs": ["surge"], "pto": [{"dof": "surge", "stiffness": 1.2e5, "damping": 1e4}]}
    study = sphere.replace(device | {"wave": random_sea(0.01, 10.0)})
    series = simulate(study).query("time > 200").iloc[:2000:20]
    assert series.attrs["sea_extent"] != Extent()._asdict()
    table, met = prescribed_forces(study, series), series.surge_froude_krylov_force.to_numpy()
    for kind in ("linear", "nonlinear"):  # To the BEM data's panels, and the load's tolerance.
        assert table[f"surge_{kind}_force"].to_numpy() == pytest.approx(met, abs=0.02 * abs(met).max())


def test_a_band_that_ends_where_the_power_lies_is_flagged(sphere, tmp_path):
    xr.load_dataset(SWEEPS / "sphere.nc").sel(omega=slice(1.21)).to_netcdf(tmp_path / "short.nc")
    # Under 1 % of this swell's variance lies past 1.2 rad/s, and 6 % of the power.
    study = sphere.replace({"wave": random_sea(0.6, 19.0, "pierson-moskowitz"), "pto.damping": 3e4})
    assert flagged(sweep(study), "outside_bem_band") == [False]
    assert flagged(sweep(study.replace({"hydrodynamics.file": tmp_path / "short.nc"})), "outside_bem_band") == [True]


@pytest.mark.parametrize("kind", ["settled", "timed", "random"])
def test_a_pendulum_that_heave_would_swing_is_flagged_and_one_that_it_would_not_is_not(sphere, kind):
    """It swings at half the wave's frequency, where Mathieu's equation is unstable above a threshold."""
    joint = {"kind": "hinge", "parent": "buoy", "axis": [0, 1, 0], "point": [0, 0, -2]}
    bob = {"name": "bob", "mass": 1e4, "cog": [0, 0, -4.8], "inertia": [4.6e5] * 3, "dry": True, "joint": joint}
    device = {"body": [sphere.tables()["body"][0] | {"mass": SPHERE_MASS - 1e4}, bob], "pto.damping": 2e4}
    device["drag"] = [{"dof": "bob", "linear": 3e3, "quadratic": 2e4}]
    run = {"wave.period": 4.4, "sweep": {"wave.height": [0.02, 1.0]}}
    run["solver.duration"] = 400.0 if kind == "timed" else None
    if kind == "random":
        run = {
            "wave": random_sea(1.0, 4.4),
            "sweep": {"wave.significant_height": [0.02, 2.0]},
            "solver.duration": 500.0,
        }
    study = sphere.replace(device | run)
    assert flagged(sweep(study), "unstable_mode") == [False, True]
    assert list(sweep(study.replace({"initial.bob": 0.01})).bob_peak > 0.03) == [False, True]


@pytest.fixture
def drum():
    """Its roll period is twice its heave period."""
    hull = {"kind": "revolution", "start": [0, -2], "outline": [{"to": [2, -2]}, {"to": [2, 2]}, {"to": [0, 2]}]}
    return Study(
        body={"mass": "equilibrium", "cog": [0, 0, -1.3], "inertia": [2.5e5, 6e4, 2.2e5], "dofs": SIX, "hull": hull},
        hydrodynamics={"file": DATA / "drum.nc"},
        mooring={"stiffness": [1e4, 1e4, 0, 0, 0, 1e5], "damping": [8e3, 8e3, 0, 0, 0, 1e4]},
        pto={"dof": "heave", "damping": 1e4},
        drag=[{"dof": "pitch", "linear": 1e5}, {"dof": "roll", "linear": 1e3, "quadratic": 4e4}],
        wave=random_sea(1.0, 3.6),
    )


def test_parametric_roll_in_a_random_sea_is_flagged_from_an_upright_start(drum):
    rows = sweep(drum.replace({"sweep": {"initial.roll": [0, 0.01], "wave.significant_height": [0.1, 1.0]}}))
    assert flagged(rows, "unstable_mode")[:2] == list(rows.roll_peak[2:] > 0.5) == [False, True]


def test_a_case_that_never_settles_has_twins_only_if_its_roll_may_grow(drum, monkeypatch):
    run, twinned = Batches.run, []

    def spy(self, plan, rows, *more, twins=False, **keys):
        twinned.extend(rows if twins else ())
        return run(self, plan, rows, *more, twins=twins, **keys)

    monkeypatch.setattr(Batches, "run", spy)
    wave, solver = {"kind": "regular", "height": 0.8, "period": 3.6}, {"periods": 20}
    rows = sweep(drum.replace({"wave": wave, "solver": solver, "sweep": {"wave.period": [3.6, 2.5]}}), jobs=1)
    assert list(rows.status) == ["unsettled"] * 2
    assert flagged(rows, "unstable_mode") == [True, False]
    assert twinned == [0]


def test_second_order_forces_with_the_wave_met_at_rest_draw_a_message(sphere):
    study = sphere.replace({"body.dofs": ["surge", "heave"], "hydrodynamics.second_order": True})
    for position, told in (("displaced", False), ("rest", True)):
        messages = model_warnings(model_of(study.replace({"hydrodynamics.wave_position": position})))
        assert any("not the drift force" in message for message in messages) == told


def held(sphere, low, high, depth=math.inf, **changes):
    """A ball between two levels, which a stiff spring holds still. Its BEM data then plays no part."""
    middle, radius = (low + high) / 2, (high - low) / 2
    hull = {"kind": "revolution", "start": [0, low], "outline": [{"through": [radius, middle], "to": [0, high]}]}
    body = {"mass": "equilibrium", "cog": [0, 0, middle], "dofs": ["heave"], "hull": hull}
    pto = {"dof": "heave", "stiffness": 1e9, "damping": 1e7}
    study = Study(body=body, pto=pto, wave=sphere.wave, hydrodynamics=sphere.hydrodynamics, water={"depth": depth})
    return study.replace(changes)


def test_a_trough_that_uncovers_a_sunken_hull_is_flagged(sphere):
    rows = sweep(held(sphere, -5, -1, **{"wave.period": 9.0, "sweep": {"wave.height": [1.9, 2.1]}}))
    assert flagged(rows, "breaks_surface") == [False, True]
    assert not any(flagged(rows, "wet_deck"))


def test_deck_immersion_is_the_relative_motion_less_the_freeboard(sphere):
    omega = math.tau / 4.5
    row = sweep(sphere.replace({"wave.height": 0.4, "wave.period": 4.5})).iloc[0]
    assert row.deck_immersion_peak + 5 == pytest.approx(0.2 * abs(1 - sphere_heave(omega, damping=1.6e5)), rel=0.02)
    rows = sweep(held(sphere, -5, 0.5, **{"sweep": {"wave.height": [0.8, 1.4]}}))
    assert list(rows.deck_immersion_peak) == pytest.approx([-0.1, 0.2], abs=0.002)
    assert flagged(rows, "wet_deck") == [False, True]


@pytest.fixture
def any_depth(tmp_path):
    """Flags need no true coefficients."""
    xr.load_dataset(SWEEPS / "sphere.nc").drop_vars("water_depth").to_netcdf(tmp_path / "any.nc")
    return {"hydrodynamics.file": tmp_path / "any.nc"}


def test_linear_waves_past_an_ursell_number_of_26_are_flagged(sphere, any_depth):
    limit = 26 * 7**3 * (wavenumber(math.tau / 15, 7) / math.tau) ** 2
    waves = {"water.depth": 7.0, "wave.period": 15.0, "sweep": {"wave.height": [0.98 * limit, 1.02 * limit, 1.4]}}
    study = sphere.replace(any_depth | waves)
    assert flagged(sweep(study), "shallow_water") == [False, True, True]
    assert not any(flagged(sweep(study.replace({"wave.theory": "stream-function"})), "shallow_water"))


def test_a_keel_that_reaches_the_bed_is_flagged(sphere, any_depth):
    rows = sweep(sphere.replace(any_depth | {"water.depth": 5.5, "sweep": {"wave.height": [0.5, 2.0]}}))
    assert flagged(rows, "touches_bed") == list(rows.heave_amplitude - rows.heave_mean > 0.5) == [False, True]


def test_drag_points_in_the_air_take_no_drag(sphere):
    def power(*levels):
        points = [{"point": [0, 0, z], "drag_area": [20, 0, 0]} for z in levels]
        device = {"body.dofs": ["surge"], "body.morison": points, "mooring": {"stiffness": {"surge": 4e5}}}
        return sweep(
            sphere.replace(device | {"wave.height": 1.5, "pto": [{"dof": "surge", "damping": 5e4}]})
        ).mean_power[0]

    assert power(-3, -1, 2, 4) == pytest.approx(power(-3, -1), rel=1e-6)
    assert power(-3, -1, 0) < 0.95 * power(-3, -1)  # One on the waterline stands for a whole body.


@pytest.mark.parametrize("added", ["tide", "noise", "long wave"])
def test_what_a_gauge_adds_does_not_hide_the_waves(sphere, tmp_path, added):
    times, elevation, _, _ = measured_sea(900, 0.8, 8.0)
    level = sweep(sphere.replace(record(tmp_path, times, elevation))).iloc[0]
    noise = np.random.default_rng(0).normal(0, 0.15, len(times))
    noise = np.fft.irfft(np.fft.rfft(noise) * (np.fft.rfftfreq(len(times), 0.25) > 0.4))
    extra = {"tide": 0.45 * times / 900, "noise": noise, "long wave": 0.08 * np.sin(times / 10)}[added]
    with pytest.warns(ModelWarning, match="trend") if added == "tide" else contextlib.nullcontext():
        row = sweep(sphere.replace(record(tmp_path, times, elevation + extra))).iloc[0]
    assert row.mean_power == pytest.approx(level.mean_power, rel=0.01)


@pytest.mark.parametrize("phase", [0.0, 1.5])
def test_capture_width_is_the_same_for_one_wave_however_it_is_given(sphere, tmp_path, phase):
    omega, times = math.tau / 6.3, np.arange(0, 200, 0.25)
    power = 1.6e5 * (0.1 * omega * abs(sphere_heave(omega, damping=1.6e5))) ** 2 / 2
    parts = {"wave": {"kind": "components", "amplitude": [0.025] * 4, "omega": [omega] * 4}}
    for wave in (
        {"wave.height": 0.2, "wave.period": 6.3},
        parts,
        record(tmp_path, times, 0.1 * np.cos(omega * times + phase)),
    ):
        row = sweep(sphere.replace(wave)).iloc[0]
        assert row.capture_width == pytest.approx(power / (RHO * G**2 * 0.1**2 / (4 * omega)), rel=0.015)
        assert abs(row.heave_mean) < 0.002  # A record's level is its own, however it starts and ends.
