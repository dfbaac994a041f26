"""What physics demands of any device, on devices drawn at random. NLFK_DRAWS=100 draws a hundred times as many."""

import math
import os
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from random_devices import SIX, Draw, write_scaled_bem
from reference import SPHERE_MASS
from scipy.spatial.transform import Rotation

from nlfk_fast import rao, simulate
from nlfk_fast.engine import symmetry
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.model.forces import KINDS, Forces
from nlfk_fast.model.forces.second_order import SecondOrderForce
from nlfk_fast.model.model import model_of
from nlfk_fast.outcomes import Flag, Status
from nlfk_fast.study.bodies import rigid_matrix
from nlfk_fast.study.cases import Cases

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

COUNT = int(os.environ.get("NLFK_DRAWS", 1))
LIMITS = {
    "mirrored": {},
    "turned": {"hulls": ("sphere",), "free": SIX, "unloaded": ("surge", "sway", "roll", "pitch", "yaw")},
    "yawed": {"hulls": ("sphere",), "free": SIX, "unloaded": ("surge", "sway", "yaw"), "grounded": False},
    "scaled": {},
    "locked": {"free": SIX[:5], "unloaded": SIX[:3], "smooth": True, "seas": ("regular",)},
    "balanced": {},
    "linear": {"smooth": True, "seas": ("regular",)},
    "one wave": {"seas": ("regular",)},
}
SMALL = 1e-3
"""A wave's height [m] at which quadratic drag is a thousandth of the linear forces."""


@pytest.fixture(autouse=True)
def short_twins(monkeypatch):
    """They would take most of the time, and change no number."""
    monkeypatch.setattr(symmetry, "TWIN_PERIODS", 8)


def draws(name):
    found = [Draw((list(LIMITS).index(name), seed), **LIMITS[name]) for seed in range(COUNT)]
    return pytest.mark.parametrize("draw", found, ids=range(COUNT))


def period_of(study):
    return study.wave.period if study.wave.kind == "regular" else study.wave.peak_period


def brief(study, **solver):
    """A run too short for chaos to part two that are the same but for rounding."""
    return study.replace({"solver": {"duration": 6 * period_of(study), "discard": 2 * period_of(study)} | solver})


def stepped(study):
    return brief(study, method="rk4", steps_per_period=150)


def row_of(study):
    """Every device here is passive, so every run tests that too."""
    row = {name: values[0] for name, values in evaluate(Cases(study.with_laws(), {}, 1)).items()}
    assert row["status"] <= Status.UNSETTLED
    assert min(value for name, value in row.items() if name.endswith("mean_power")) >= -1e-4 * row["mean_power"]
    return row


def assert_same(found, expected, share, kinds=("power", "width", "tension_peak", "heave_rms")):
    """Each column to a share of the largest of its kind."""
    for kind in kinds:
        own = {name: value for name, value in expected.items() if name.endswith(kind)}
        allowed = share * max(map(abs, own.values()), default=0.0) + 1e-6  # The seed of a hidden motion gives that.
        assert {name: found[name] for name in own} == pytest.approx(own, abs=allowed)


def skip_if_toppled(row):
    if row["flags"] & Flag.UNSTABLE_AT_REST:
        pytest.skip("a rail on a pendulum has toppled it, so no motion is small, and the row says so")


def test_every_kind_of_force_is_drawn():
    drawn = {SecondOrderForce}  # It needs a BEM run for each wave, so it has tests of its own.
    for number, limits in enumerate(LIMITS.values()):
        study = Draw((number, 0), **limits).study().with_laws()
        drawn |= set(map(type, Forces(model_of(study), Cases(study, {}, 1)).acting))
    assert drawn == set(KINDS), "draw it in random_devices.py"


@draws("mirrored")
def test_mirroring_device_and_wave_changes_nothing(draw):
    study = draw.study()
    # The prism's BEM data has one heading.
    across = study.body[0].hull.kind == "prism" or draw.seed[1] % 2
    mirrored = replace(draw, axes=np.diag([1, -1, 1] if across else [-1, 1, 1])).study()
    # The points of the pressure integral are not mirrored, so its tolerance shows.
    assert_same(row_of(stepped(mirrored)), row_of(stepped(study)), 0.005)


@draws("turned")
def test_turning_device_and_wave_changes_nothing(draw):
    turned = replace(draw, axes=Rotation.from_euler("z", 1 + draw.seed[1]).as_matrix()).study()
    assert_same(row_of(stepped(turned)), row_of(stepped(draw.study())), 0.005)


@draws("yawed")
def test_a_round_hull_that_starts_yawed_with_the_wave_moves_the_same(draw):
    study, yaw = stepped(draw.study()), 2.0 + draw.seed[1]
    yawed = study.replace({"initial.yaw": yaw, "wave.heading": (study.wave.heading + yaw) % math.tau})
    assert_same(row_of(yawed), row_of(study), 0.005)


@pytest.fixture(scope="module")
def tank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tank")
    for name in ("sphere", "iswec_like"):
        write_scaled_bem(name, 1 / 64, folder)
    return {"scale": 1 / 64, "folder": folder}


@draws("scaled")
def test_a_tank_model_follows_froudes_law(draw, tank):
    """With the engine's own step and checks, where a constant with a unit would show."""
    full, model = row_of(brief(draw.study())), row_of(brief(replace(draw, **tank).study()))
    for kind, exponent in {"power": 3.5, "width": 1, "tension_peak": 3, "heave_rms": 1}.items():
        model |= {name: value / tank["scale"] ** exponent for name, value in model.items() if name.endswith(kind)}
    assert_same(model, full, 0.01)
    assert Flag(int(model["flags"])) == Flag(int(full["flags"]))


def with_locked_mass(study, offset, share=0.2):
    """The same device, with a share of the hull's mass on a locked hinge at `offset` from its cog."""
    tables, hull = study.tables(), study.body[0]
    mass, own, shift = share * hull.mass, 0.01 * hull.inertia_matrix()[1, 1], -share / (1 - share) * np.array(offset)
    spread = sum(m * (r @ r * np.eye(3) - np.outer(r, r)) for m, r in ((mass, offset), (hull.mass - mass, shift)))
    inertia, cog = hull.inertia_matrix() - spread - own * np.eye(3), hull.cog + offset
    joint = {"kind": "hinge", "parent": hull.name, "axis": [0, 1, 0], "point": cog}
    lump = {"name": "lump", "mass": mass, "cog": cog, "inertia": [own] * 3, "dry": True, "joint": joint}
    left = {"mass": hull.mass - mass, "cog": hull.cog + shift, "inertia": inertia, "bem_centre": hull.cog}
    # The mooring stays where it was.
    moved = np.block([[np.eye(3), np.cross(np.eye(3), shift)], [np.zeros((3, 3)), np.eye(3)]])
    mooring = {key: moved.T @ rigid_matrix(getattr(study.mooring, key)) @ moved for key in ("stiffness", "damping")}
    lock = {"name": "lock", "dof": "lump", "stiffness": 50 * own}
    return study.replace(
        {
            "body": [tables["body"][0] | left, *tables["body"][1:], lump],
            "mooring": mooring,
            "pto": [*tables["pto"], lock],
            "drag": [*tables.get("drag", ()), {"dof": "lump", "linear": 3 * own}],
        }
    )


@draws("locked")
def test_moving_mass_onto_a_locked_joint_changes_nothing_in_a_small_wave(draw):
    study = stepped(draw.study().replace({"wave.height": SMALL}))
    # With its cog off the axis, the sphere's data is no longer turned to other headings.
    level = study.wave.heading == 0
    offset = np.random.default_rng(draw.seed).uniform(-2, 2, 3) * [level, level and "sway" in study.dofs, 1]
    skip_if_toppled(whole := row_of(study))
    # Each has a radiation fit of its own.
    assert_same(row_of(with_locked_mass(study, offset)), whole, 0.015, ["power"])


def test_in_a_steep_wave_only_radiation_and_diffraction_tell_where_the_cog_is(sphere, sweeps, tmp_path):
    """They act at the hull's own cog: a limit in docs/theory.md, with figures in docs/design-notes.md."""
    data = xr.load_dataset(sweeps / "sphere.nc")
    data = data.assign({name: 1e-4 * data[name] for name in ("added_mass", "radiation_damping", "diffraction_force")})
    data.assign(excitation_force=data.diffraction_force + data.Froude_Krylov_force).to_netcdf(tmp_path / "bare.nc")
    line = {"fairlead": [0, 0, -2], "stiffness": 1.5e5, "damping": 5e4, "pretension": 5e5}
    buoy = {"body.dofs": SIX[::2], "body.mass": SPHERE_MASS, "pto": [{"dof": "pitch", "damping": 1e6}]}
    buoy["line"] = [line | {"name": name, "anchor": [x, 0, -2]} for name, x in (("fore", -30), ("aft", 30))]

    def change(file, depth):
        study = sphere.replace(buoy | {"hydrodynamics.file": file, "wave.height": 2.0, "wave.period": 4.0})
        moved = with_locked_mass(study, np.array([0, 0, -depth]), 0.3)
        return row_of(moved)["mean_power"] / row_of(study)["mean_power"] - 1

    assert change(sweeps / "sphere.nc", 2.0) == pytest.approx(-0.03, abs=0.005)
    assert abs(change(sweeps / "sphere.nc", 0.0)) < 0.003  # The lock gives a little, and the step differs.
    assert abs(change(tmp_path / "bare.nc", 2.0)) < 0.003


def kinetic_energy(study, last):
    """From the bodies' poses a moment before and after."""

    def poses(ahead):
        at = dict.fromkeys(SIX, 0.0) | {dof: last[dof] + ahead * last[f"{dof}_velocity"] for dof in study.dofs}
        turn, pivot = Rotation.from_euler("ZYX", [at["yaw"], at["pitch"], at["roll"]]), np.array(study.body[0].cog)
        offset = pivot + [at[dof] for dof in SIX[:3]] - turn.apply(pivot)
        for body in study.body:  # Each hangs from the one before.
            along = np.multiply(body.joint.axis, at[body.name]) if body.joint else np.zeros(3)
            if body.joint and body.joint.kind == "hinge":
                turned = turn * Rotation.from_rotvec(along)
                turn, offset = turned, offset + turn.apply(body.joint.point) - turned.apply(body.joint.point)
            else:
                offset = offset + turn.apply(along)
            yield offset + turn.apply(body.cog), turn

    energy = study.gyroscope.inertia * last.precession_velocity**2 / 2 if study.gyroscope else 0.0
    for body, before, after in zip(study.body, poses(-5e-6), poses(5e-6), strict=True):
        velocity, spin = (after[0] - before[0]) / 1e-5, (before[1].inv() * after[1]).as_rotvec() / 1e-5
        energy += (body.mass * velocity @ velocity + spin @ body.inertia_matrix() @ spin) / 2
    return energy


@draws("balanced")
def test_the_work_of_all_forces_is_the_gain_in_kinetic_energy(draw):
    study = draw.study()
    study = brief(study, method="rk4", steps_per_period=1000, discard=0.0)
    series = simulate(study)
    speeds = {name.removesuffix("_velocity"): series[name] for name in series if name.endswith("_velocity")}
    if set(SIX[3:]) <= set(study.dofs):  # Moments are then about the world's axes.
        roll, pitch, yaw = (speeds[dof] for dof in SIX[3:])
        level, up = (roll * np.cos(series.pitch) + 1j * pitch) * np.exp(1j * series.yaw), roll * np.sin(series.pitch)
        speeds |= {"roll": np.real(level), "pitch": np.imag(level), "yaw": yaw - up}
    absorbed, works = 0.0, []
    for name, speed in speeds.items():
        forces = series.filter(regex=f"^{name}_.*_force$")
        works += list(np.trapezoid(forces.mul(speed, axis=0), series.time, axis=0))
    for pto in study.pto:
        stroke, speed = series[pto.coordinate], series[f"{pto.coordinate}_velocity"]
        works += [np.trapezoid((series[f"{pto.name}_force"] - pto.pretension) * speed, series.time)]
        spring = np.clip(-pto.stiffness * stroke, -pto.force_limit, pto.force_limit)
        spring = np.minimum(spring, pto.pretension) if pto.slack else spring
        absorbed += np.trapezoid((spring - series[f"{pto.name}_force"]) * speed, series.time)
    # The trapezoid rule is of first order at a force's jumps.
    assert sum(works) == pytest.approx(kinetic_energy(study, series.iloc[-1]), abs=0.002 * np.abs(works).max())
    assert series.attrs["summary"]["mean_power"] * series.time.iloc[-1] == pytest.approx(absorbed, rel=0.01, abs=1e-3)


@draws("linear")
def test_in_a_small_wave_the_stepper_agrees_with_the_linear_model(draw):
    study = draw.study().replace({"wave.height": SMALL})
    row, linear = row_of(study), rao(study, study.wave.period).iloc[0]
    skip_if_toppled(row)
    found, expected = (
        np.array([draw.levers[dof] * of[f"{dof}_{size}"] * np.exp(1j * of[f"{dof}_phase"]) for dof in study.dofs])
        for of, size in ((row, "harmonic"), (linear, "rao"))
    )
    assert row["status"] == Status.OK
    assert not row["flags"] & Flag.UNSTABLE_MODE
    # The radiation fit, and the BEM code's panels, are good to about this.
    assert found / (SMALL / 2) == pytest.approx(expected, abs=0.02 * np.abs(expected).max() + 1e-4)


@draws("one wave")
def test_one_wave_gives_one_result_however_it_is_given(draw, tmp_path):
    study = draw.study()
    period, amplitude, omega = study.wave.period, study.wave.height / 2, math.tau / study.wave.period
    study = brief(study, duration=22 * period, discard=10 * period)
    # The wave force at any time needs the surface a little later, so the record runs on.
    times = np.arange(0, 25.3 * period, 0.2)
    table = np.column_stack([times, amplitude * np.cos(omega * times)])
    np.savetxt(tmp_path / "record.csv", table, delimiter=",", header="time (s),elevation (m)", comments="")
    parts = {"kind": "components", "amplitude": [amplitude] * 2, "omega": [omega] * 2, "phase": [np.pi / 3, -np.pi / 3]}
    regular = row_of(study)
    for wave in (parts, {"kind": "record", "file": tmp_path / "record.csv"}):
        assert_same(row_of(study.replace({"wave": wave | {"heading": study.wave.heading}})), regular, 0.015)
