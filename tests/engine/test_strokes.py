"""PTOs between points."""

import math

import numpy as np
import pandas as pd
import pytest
from reference import SPHERE_MASS, G
from scipy.integrate import cumulative_simpson
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from nlfk_fast import InputError, Study, check, load, optimise, plots, rao, simulate, sweep
from nlfk_fast.model.model import model_of
from nlfk_fast.study.units import unit_of

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

SIX = ["surge", "sway", "heave", "roll", "pitch", "yaw"]
UPRIGHT = {"anchor": [0, 0, -40], "fairlead": [0, 0, -5]}
STILL = {"wave": {"kind": "still"}, "solver.duration": 20}
HEAVE_STIFFNESS = 1025 * G * 25 * math.pi


@pytest.fixture(scope="module")
def tethers(sweeps):
    return load(sweeps / "sphere_tethers.toml")


def doubts(study):
    found = check(study)
    return list(found.message[found.level.isin(["serious", "fault"])])


def figures(study, quantity):
    found = check(study)
    return dict(found.loc[found.quantity == quantity, ["subject", "value"]].to_numpy())


def test_the_sphere_on_two_tethers_matches_small_steps_on_dense_loads(tethers):
    row = sweep(tethers).iloc[0]
    true = {"mean_power": 83842, "surge_amplitude": 0.99088, "heave_amplitude": 0.71235, "pitch_amplitude": 0.074072}
    true |= {"fore_stroke_amplitude": 0.84688, "aft_stroke_amplitude": 0.53842}
    assert dict(row[list(true)]) == pytest.approx(true, rel=0.015)
    assert row.status == "ok"


@pytest.mark.parametrize(
    "keys",
    [
        {"stiffness": -2e5, "quadratic_damping": 1e5, "efficiency": 0.8},
        {"force_limit": 6e4},
        {"friction": 5e4},
        {"end_stop": 0.5, "end_stop_stiffness": 2e7, "end_stop_damping": 1e5},
        {"latch_time": 0.8},
        {"declutch_time": 0.8},
        {"policy": "best-damping", "damping": 0},
        {"policy": "complex-conjugate", "damping": 0},
        "sphere_hydraulic",
    ],
    ids=lambda keys: keys if isinstance(keys, str) else next(iter(keys)),
)
def test_an_upright_ram_is_a_pto_on_heave_with_any_key(sphere, sweeps, keys):
    study = load(sweeps / f"{keys}.toml") if isinstance(keys, str) else sphere
    pto = study.tables()["pto"][0] | ({} if isinstance(keys, str) else keys)
    study = study.replace({"wave.height": 0.5} if pto["policy"] else {})
    on_dof, ram = (sweep(study.replace({"pto": [pto | more]})).iloc[0] for more in ({}, UPRIGHT | {"dof": None}))
    # Only rounding differs, but that may move the period in which a run is found to have settled.
    numbers = on_dof.index.drop(["status", "flags", "reason", "simulated_time"], errors="ignore")
    assert dict(ram[numbers]) == pytest.approx(dict(on_dof[numbers]), rel=2e-3, abs=1e-3)
    assert (ram.status, ram["flags"]) == (on_dof.status, on_dof["flags"])
    assert ram.pto_stroke_amplitude == pytest.approx(ram.heave_amplitude)


def carrying(sphere, joint, cog):
    weight = {"name": "weight", "mass": 4e4, "cog": cog, "inertia": [1e4] * 3, "dry": True}
    hull = sphere.tables()["body"][0] | {"mass": "balanced", "dofs": ["heave", "pitch"]}
    return sphere.replace({"body": [hull, weight | {"joint": joint | {"parent": "buoy"}}], "wave.period": 4})


def test_a_ram_along_a_slider_is_a_pto_on_that_slider(sphere):
    study = carrying(sphere, {"kind": "slider", "axis": [1, 0, 0]}, [0, 0, -2]).replace({"wave.height": 0.5})
    ram = {"anchor_body": "buoy", "anchor": [-4, 1, -1], "body": "weight", "fairlead": [0.5, 1, -1]}
    own = {"stiffness": 3e5, "damping": 5e4}
    on_joint, between = (sweep(study.replace({"pto": [own | at]})).iloc[0] for at in ({"dof": "weight"}, ram))
    assert on_joint.weight_amplitude > 0.02
    assert between.mean_power == pytest.approx(on_joint.mean_power, rel=1e-3)  # What settling leaves.


def test_a_ram_across_a_hinge_is_a_rotary_damper_in_small_waves(sphere):
    hinge, anchor, fairlead = np.array([[0, 0, -1], [3, 0, 0], [0, 0, -3.0]])
    study = carrying(sphere, {"kind": "hinge", "axis": [0, 1, 0], "point": hinge}, fairlead)
    lever = np.cross(fairlead - hinge, fairlead - anchor)[1] / math.dist(anchor, fairlead)
    ram = {"anchor_body": "buoy", "anchor": anchor, "body": "weight", "fairlead": fairlead, "damping": 1e5}
    damper = {"dof": "weight", "damping": 1e5 * lever**2}
    rotary, between = (study.replace({"pto": [pto], "wave.height": 0.02}) for pto in (damper, ram))
    row, linear = sweep(between).iloc[0], rao(between, 4).iloc[0]
    assert row.mean_power == pytest.approx(sweep(rotary).mean_power[0], rel=2e-3)
    assert linear.pto_stroke_rao == pytest.approx(abs(lever) * rao(rotary, 4).weight_rao[0], rel=1e-6)
    assert row.pto_stroke_harmonic == pytest.approx(0.01 * linear.pto_stroke_rao, rel=0.015)  # The fit's error.


def test_the_work_of_all_forces_balances_the_energy_in_six_dofs():
    axis, inertia, masses = np.array([0.6, 0, 0.8]), np.array([20.0, 30.0, 40.0]), (50.0, 10.0)
    joint = {"kind": "slider", "parent": "base", "axis": axis}
    bodies = [
        {"name": "base", "mass": masses[0], "cog": [0, 0, 0], "inertia": inertia, "dofs": SIX},
        {"name": "bead", "mass": masses[1], "cog": [0, 0, 0], "inertia": [1, 1, 1], "joint": joint},
    ]
    inside = {"anchor_body": "base", "anchor": [-2, 0.5, -3], "body": "bead", "fairlead": [0, 0.2, 0]}
    rope = {"anchor": [1, 2, 5], "fairlead": [0.3, 0.4, 0.5], "pretension": 300, "slack": True, "stiffness": 6e3}
    ram = {"anchor": [-3, -1, 4], "fairlead": [-0.5, 0, 0.2], "pretension": 250, "friction": 20, "force_limit": 150}
    ptos = [
        rope | {"name": "rope", "damping": 30},
        ram | {"name": "ram", "stiffness": 500, "end_stop": 0.2, "end_stop_stiffness": 5e3},
        inside | {"name": "inner", "stiffness": 600, "quadratic_damping": 10},
    ]
    line = inside | {"anchor": [2, 0, 3], "stiffness": 300, "pretension": 60}
    solver = {"method": "rk4", "time_step": 5e-4, "duration": 4, "discard": 0}
    initial = {"heave_velocity": -2.5, "yaw_velocity": 1.0, "bead_velocity": 1.0}
    series = simulate(Study(body=bodies, pto=ptos, line=line, initial=initial, solver=solver))

    time, turn = series.time.to_numpy(), Rotation.from_euler("ZYX", series[["yaw", "pitch", "roll"]].to_numpy())
    cogs = {"base": series[SIX[:3]].to_numpy()}
    cogs["bead"] = cogs["base"] + turn.apply(np.outer(series.bead, axis))
    spin = (turn.as_matrix().mT @ np.gradient(turn.as_matrix(), time, axis=0, edge_order=2))[:, [2, 0, 1], [1, 2, 0]]
    energy = spin**2 @ (inertia + 1) / 2
    for mass, cog in zip(masses, cogs.values(), strict=True):
        energy += mass * ((np.gradient(cog, time, axis=0, edge_order=2) ** 2).sum(axis=1) / 2 + G * cog[:, 2])
    work = 0.0
    for one in [*ptos, line]:
        anchor = cogs["base"] + turn.apply(one["anchor"]) if "anchor_body" in one else one["anchor"]
        length = np.linalg.norm(cogs[one.get("body", "base")] + turn.apply(one["fairlead"]) - anchor, axis=1)
        name = one.get("name", "line")
        if one is not line:
            assert series[f"{name}_stroke"].to_numpy() == pytest.approx(length - length[0], abs=1e-9)
        power = -series[f"{name}_tension"].to_numpy() * np.gradient(length, time, edge_order=2)
        work += cumulative_simpson(power, x=time, initial=0)
    assert np.abs(energy - energy[0] - work).max() < 1e-3 * np.ptp(energy)  # Friction jumps between samples.
    assert series.rope_tension.min() == 0
    assert {"slack_line", "end_stop"} <= set(series.attrs["summary"]["flags"].split(","))


@pytest.mark.parametrize("keys", [{"damping": 3e5}, {"damping": 3e5, "friction": 3e4}, {"latch_time": 1.0}], ids=str)
def test_a_rope_never_pushes_and_is_flagged_when_slack(sphere, keys):
    rope = UPRIGHT | {"slack": True, "pretension": 1e5, "damping": 5e4} | keys
    study = sphere.replace({"body.mass": "balanced", "pto": [rope]})
    rows = sweep(study.replace({"sweep": {"wave.height": [0.1, 2.0]}}))
    assert ["slack_line" in flags for flags in rows["flags"]] == [False, True]
    assert simulate(study).pto_tension.min() == pytest.approx(0, abs=1e-6)


def test_a_rope_with_a_spring_is_an_elastic_line(tethers):
    ends = [{key: pto[key] for key in ("name", "anchor", "fairlead")} for pto in tethers.tables()["pto"]]
    own, run = {"pretension": 5e4, "stiffness": 2e5}, {"solver": {"duration": 40, "time_step": 0.02}}
    ropes = simulate(tethers.replace(run | {"pto": [one | own | {"slack": True} for one in ends]}))
    lines = simulate(tethers.replace(run | {"pto": [], "line": [one | own for one in ends]}))
    assert lines.fore_tension.min() == 0
    assert ropes.fore_tension.to_numpy() == pytest.approx(lines.fore_tension, abs=1e-3 * lines.fore_tension.max())


@pytest.mark.parametrize("keys", [{"friction": 5e6}, {"latch_time": 1.5}], ids=str)
def test_slanting_rams_that_hold_stand_still(tethers, keys):
    both = {f"{name}.{key}": value for name in ("fore", "aft") for key, value in keys.items()}
    series = simulate(tethers.replace(both | {"solver.duration": 30}))
    held = series[series.fore_stroke_latch_force != 0] if "latch_time" in keys else series
    assert len(held) > len(series) / 4
    assert held.fore_stroke_velocity.abs().quantile(0.9) < 0.005  # The waves move at 1 m/s.


def test_a_ram_at_its_dead_point_runs_but_has_no_policy(sphere):
    level = {"name": "level", "anchor": [-7, 0, 0], "fairlead": [-5, 0, 0], "damping": 2e7, "friction": 1e4}
    study = sphere.replace({"pto": [level]})
    own, fine = (sweep(study.replace({"solver": s})).iloc[0] for s in ({}, {"steps_per_period": 4000}))
    assert own.mean_power == pytest.approx(fine.mean_power, rel=0.01)
    with pytest.raises(InputError, match="pto 'level' has a policy, but no small motion"):
        sweep(study.replace({"level.policy": "best-damping"}))


def test_the_best_damping_of_a_slanting_tether_is_best(tethers):
    small = tethers.replace({"wave.height": 0.02, "mooring.damping": {"surge": 1e5, "pitch": 5e5}})
    best = sweep(small.replace({"fore.policy": "best-damping"})).iloc[0]
    others = sweep(small.replace({"sweep": {"fore.damping": [0.8 * best.fore_damping, 1.25 * best.fore_damping]}}))
    assert (others.fore_mean_power < best.fore_mean_power).all()


def test_anchors_and_pretensions_can_be_swept_and_varied(tethers):
    grid = {"fore.anchor.z": [-30.0, -20.0], "fore.pretension": [3e5, 4e5], "aft.stiffness": [5e4, 2e5]}
    rows = sweep(tethers.replace({"sweep": grid}))
    assert rows.mean_power.nunique() == 8
    assert sweep(tethers.replace({key: values[1] for key, values in grid.items()})).mean_power[0] == rows.mean_power[7]
    ram = tethers.replace({"body.dofs": ["heave"], "pto": [UPRIGHT | {"damping": 1e5}]})
    # So weak a damper does best where its leverage is greatest.
    best = optimise(ram.replace({"optimise": {"vary": {"pto.anchor.x": [-10, 20]}}})).iloc[0]
    assert abs(best.pto_anchor_x) < 2


def test_a_balanced_mass_counts_pretensions_and_passengers(tethers, sphere):
    mass = SPHERE_MASS - 2 * 4e5 * 27 / math.hypot(21, 27) / G
    assert figures(tethers, "mass")["buoy"] == pytest.approx(mass, rel=1e-6)
    assert doubts(tethers) == []
    laden = carrying(sphere, {"kind": "hinge", "axis": [0, 1, 0], "point": [0, 0, -1]}, [0, 0, -3])
    assert model_of(laden).bodies.masses[0] == pytest.approx(SPHERE_MASS - 4e4, rel=1e-6)


def test_a_balanced_float_on_an_arm_balances_the_moments_about_its_hinge(sphere):
    joint = {"kind": "hinge", "parent": "pier", "axis": [0, 1, 0], "point": [20, 0, 5]}
    arm = sphere.tables()["body"][0] | {"mass": "balanced", "dofs": None, "joint": joint}
    ram = {"body": "buoy", "anchor": [15, 0, -10], "fairlead": [15, 0, 3], "pretension": 4e5}
    pier = {"name": "pier", "mass": 1, "cog": [20, 0, 0], "dofs": [], "dry": True}
    model = model_of(sphere.replace({"pto": []}).replace({"body": [pier, arm], "pto": [ram]}))
    assert model.bodies.masses[1] == pytest.approx(SPHERE_MASS - 4e5 * 5 / 20 / G, rel=1e-6)
    assert abs(model.equilibrium[0]) < 1e-9


def test_each_case_starts_where_its_own_spring_lets_it_rest(sphere):
    springs = [0.0, 2e5, 3e6]
    study = sphere.replace(STILL | {"pto": [UPRIGHT | {"pretension": 8e5, "stiffness": 2e5}]})
    rows = sweep(study.replace({"sweep": {"pto.stiffness": springs}}))
    true = [brentq(lambda z, k=k: HEAVE_STIFFNESS * (z - z**3 / 75) + k * z + 8e5, -5, 0) for k in springs]
    # The pressure is integrated to a thousandth.
    assert rows.heave_mean.to_numpy() == pytest.approx(true, abs=1e-3)
    assert rows.heave_amplitude.max() < 1e-3
    assert figures(study, "rest position")["heave"] == pytest.approx(true[1], abs=1e-3)


@pytest.mark.parametrize("share", [0.0, 0.95, 1.0], ids=["by its spring", "nearly balanced", "balanced"])
def test_a_submerged_buoy_on_a_tether_swings_as_a_pendulum(sweeps, share):
    disc, volume = load(sweeps / "tethered_disc.toml"), math.pi * (36 * 4 + 12 * 2 * math.pi + 32 / 3)
    lift, spring = 1025 * G * volume - 5e5 * G, 3e7
    rope = {"anchor": [0, 0, -40], "fairlead": [0, 0, -8], "slack": True, "stiffness": spring}
    study = disc.replace({"disc.mass": 5e5, "pto": [rope | {"pretension": share * lift}], "mooring.stiffness.yaw": 1e6})
    stretch = (1 - share) * lift / spring
    assert doubts(study) == []
    assert figures(study, "rest position")["heave"] == pytest.approx(stretch, abs=1e-5)
    assert figures(study, "stiffness")["surge"] == pytest.approx(lift / (32 + stretch), rel=1e-4)
    row = sweep(study.replace(STILL)).iloc[0]
    assert (row.status, row["flags"]) == ("ok", "")
    assert row.pto_tension_peak == pytest.approx(lift, rel=1e-3)


def test_natural_periods_count_a_tethers_spring_by_its_slant(sphere):
    slanting = {"anchor": [-30, 0, -45], "fairlead": [0, 0, -5], "stiffness": 1e6, "pretension": 5e5}
    study = sphere.replace({"body.mass": "balanced", "pto": [slanting]})
    along_heave = {"dof": "heave", "stiffness": 0.8**2 * 1e6 + 0.6**2 * 5e5 / 50}
    same = sphere.replace({"body.mass": SPHERE_MASS - 0.8 * 5e5 / G, "pto": [along_heave]})
    same = same.replace({"line": [UPRIGHT | {"stiffness": 1.0, "pretension": 1.0}], "body.mass": same.body[0].mass})
    name = "natural period with PTO springs"
    linear = {"hydrodynamics.froude_krylov": "linear"}
    assert figures(study.replace(linear), name) == pytest.approx(figures(same.replace(linear), name), rel=1e-5)


CHAIN = {"name": "bow", "kind": "catenary", "length": 300, "weight": 500, "axial_stiffness": 3e8}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"line": [CHAIN | UPRIGHT]}, "line 'bow' is a chain with no floor"),
        ({"line": [CHAIN | UPRIGHT], "water.depth": 30}, "line 'bow' has its anchor at z = -40 m, below the floor"),
        ({"line": [CHAIN | UPRIGHT | {"weight": None}], "water.depth": 40}, "bow.* needs weight"),
        ({"line": [CHAIN | UPRIGHT | {"stiffness": 1e5}], "water.depth": 40}, "bow.* has stiffness"),
        ({"water.depth": 25}, "pto 'fore' has its anchor at z = -30 m, below the floor"),
        ({"aft.anchor": [4, 0, -3]}, "aft.* has no length"),
        ({"aft.anchor_body": "buoy"}, "pto 'aft' has both ends on body 'buoy'"),
        ({"aft.body": "bouy"}, "pto 'aft' holds the unknown body 'bouy'.*'buoy'"),
        ({"aft.dof": "heave"}, "aft.* has a dof, and also anchor"),
        ({"aft.pretension": 4e6}, "body 'buoy' cannot be balanced"),
        (
            {
                "buoy.mass": 9e5,
                "aft.slack": True,
                "fore.slack": True,
                "buoy.dofs": ["heave"],
                "aft.stiffness": 0.0,
                "fore.stiffness": 0.0,
            },
            "nothing holds body 'buoy' in 'heave'",
        ),
    ],
)
def test_bad_rigging_is_named(tethers, changes, words):
    with pytest.raises(InputError, match=words):
        sweep(tethers.replace(changes))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ({"name": "bow", "stiffness": 1e4, "anchor": [0, 0, -250]}, "below the floor"),
        (CHAIN | {"length": 100, "axial_stiffness": 1e5, "anchor": [0, 0, -200]}, "drawn 195 m apart"),
    ],
)
def test_a_doubtful_line_runs_with_a_warning(sphere, line, words):
    study = sphere.replace({"water.depth": 200, "body.mass": "balanced", "line": [UPRIGHT | line]})
    with pytest.warns(UserWarning, match=f"Line 'bow'.*{words}"):
        assert sweep(study).status[0] == "ok"


def test_columns_have_their_units(tethers):
    units = {"fore_stroke": "m", "fore_stroke_velocity": "m/s", "fore_stroke_peak": "m", "fore_stroke_rao": "m/m"}
    units |= {"fore_tension_peak": "N", "fore_pretension": "N", "fore_anchor_x": "m", "fore_damping": "N s/m"}
    units |= {"fore_stroke_latch_force": "N", "bow_weight": "N/m", "bow_axial_stiffness": "N", "bow_length": "m"}
    assert {column: unit_of(column, tethers) for column in units} == units


def test_pictures_show_strokes_tethers_and_chains(tethers):
    series = simulate(tethers)
    labels = [line.get_label() for axes in plots.plot(series).axes for line in axes.lines]
    assert {"fore stroke", "aft tension"} <= set(labels)
    chain = CHAIN | {"anchor": [-180, 0, -200], "fairlead": [0, 0, -5]}
    figure = plots.hull(tethers.replace({"water.depth": 200, "line": [chain]}), pose={"heave": 1.0})
    drawn = pd.Series({line.get_label(): line.get_xydata() for line in figure.axes[0].lines})
    assert drawn["PTO"] == pytest.approx(np.array([[25, -30], [4, -2]]))
    assert drawn["mooring line"][[0, -1]] == pytest.approx(np.array([[-180, -200], [0, -4]]), abs=0.01)
    assert np.hypot(*np.diff(drawn["mooring line"], axis=0).T).sum() == pytest.approx(300, rel=1e-3)
