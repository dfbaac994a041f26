import numpy as np
import pytest
from reference import RHO, SPHERE_MASS, G, Tables
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from nlfk_fast import Study, simulate, sweep

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

SIX = ["surge", "sway", "heave", "roll", "pitch", "yaw"]
FINE = {"method": "rk4", "time_step": 0.002}


def attitude(series):
    return Rotation.from_euler("ZYX", series[["yaw", "pitch", "roll"]].to_numpy())


def rates(series, of):
    """Central differences of fourth order, so that no velocity is taken from the engine. Two rows go at each end."""
    return (of[:-4] - 8 * of[1:-3] + 8 * of[3:-1] - of[4:]) / (12 * series.time[1])


def energy_and_momenta(series, bodies):
    """`bodies` holds each one's mass, inertia, cog positions and rotation matrices."""
    energy = linear = angular = 0
    for mass, inertia, cog, turn in bodies:
        velocity, skew = rates(series, cog), rates(series, turn) @ turn[2:-2].mT
        spin = skew[:, [2, 0, 1], [1, 2, 0]]
        own = np.einsum("tij,tj->ti", turn[2:-2] @ np.diag(inertia) @ turn[2:-2].mT, spin)
        energy += (mass * velocity**2 + own * spin).sum(axis=1) / 2
        linear, angular = linear + mass * velocity, angular + own + mass * np.cross(cog[2:-2], velocity)
    return energy, linear, angular


def test_a_tumbling_body_follows_eulers_equations():
    inertia, spin = np.array([[2.0, 0.1, 0], [0.1, 3, -0.2], [0, -0.2, 4]]), np.array([0.3, 2.0, 0.2])
    initial = {f"{dof}_velocity": value for dof, value in zip(SIX, [1, 0, 2, *spin], strict=True)}
    series = simulate(
        Study(
            body={"mass": 5, "cog": [1, 2, 3], "inertia": inertia, "dofs": SIX},
            initial=initial,
            solver=FINE | {"duration": 12},
        )
    )

    def slopes(_, state):
        own, turn = state[:3], state[3:].reshape(3, 3)
        return np.r_[np.linalg.solve(inertia, np.cross(inertia @ own, own)), np.cross(turn, own).ravel()]

    true = solve_ivp(slopes, (0, 12.001), np.r_[spin, np.eye(3).ravel()], t_eval=series.time, rtol=1e-11, atol=1e-12).y
    assert np.ptp(true[1]) > 3  # It flips over, about its middle axis.
    assert attitude(series).as_matrix().reshape(-1, 9) == pytest.approx(true[3:].T, abs=1e-7)
    assert series.heave.to_numpy() == pytest.approx(2 * series.time - G / 2 * series.time**2, abs=1e-6)


def test_a_double_pendulum_follows_lagranges_equations():
    def link(name, parent, top):
        joint = {"kind": "hinge", "parent": parent, "axis": [0, 1, 0], "point": [0, 0, top]}
        return {"name": name, "mass": 2, "cog": [0, 0, top - 1], "inertia": [0.1, 0.1, 0.1], "joint": joint}

    bodies = [
        {"name": "frame", "mass": 1, "cog": [0, 0, 0], "dofs": []},
        link("lower", "upper", -1.5),
        link("upper", "frame", 0),
    ]
    series = simulate(Study(body=bodies, initial={"upper": 1.4, "lower": -0.6}, solver=FINE | {"duration": 6}))

    def slopes(_, state):
        a, b, da, db = state
        mass = [[2.1 + 2 * 1.5**2, 3 * np.cos(a - b)], [3 * np.cos(a - b), 2.1]]
        force = [-3 * np.sin(a - b) * db**2 - 5 * G * np.sin(a), 3 * np.sin(a - b) * da**2 - 2 * G * np.sin(b)]
        return da, db, *np.linalg.solve(mass, force)

    true = solve_ivp(slopes, (0, 6.001), [1.4, 0.8, 0, 0], t_eval=series.time, rtol=1e-11, atol=1e-12).y
    assert series.upper.to_numpy() == pytest.approx(true[0], abs=1e-6)
    assert series.lower.to_numpy() == pytest.approx(true[1] - true[0], abs=1e-6)


def test_a_free_branching_tree_keeps_its_energy_and_momentum():
    axis, pivot, slide = np.array([0, 0.6, 0.8]), np.array([1.0, 0, 0.5]), np.array([1.0, 0, 0])
    cogs = {
        "base": np.zeros(3),
        "arm": np.array([2.0, 0.3, 0.5]),
        "bead": np.array([2.5, 0, 1]),
        "tail": np.array([-2.0, 0, 0]),
    }
    masses, inertia = {"base": 9, "arm": 2, "bead": 1, "tail": 3}, [1.0, 1.5, 2.0]
    joints = {
        "arm": {"kind": "hinge", "parent": "base", "axis": axis, "point": pivot},
        "bead": {"kind": "slider", "parent": "arm", "axis": slide},
        "tail": {"kind": "hinge", "parent": "base", "axis": [0, 0, 1], "point": [-1, 0, 0]},
    }
    bodies = [
        {"name": n, "mass": masses[n], "cog": cogs[n], "inertia": inertia}
        | ({"joint": joints[n]} if n in joints else {"dofs": SIX})
        for n in cogs
    ]
    initial = {
        "roll_velocity": 0.5,
        "yaw_velocity": 1.0,
        "sway_velocity": 0.3,
        "arm_velocity": 2.0,
        "tail_velocity": -1.0,
        "bead": 0.3,
        "pitch": 0.4,
    }
    study = Study(
        body=bodies,
        water={"gravity": 0},
        pto={"dof": "bead", "stiffness": 20},
        initial=initial,
        solver=FINE | {"duration": 8},
    )
    series = simulate(study)

    base, origin = attitude(series), series[SIX[:3]].to_numpy()
    arm = base * Rotation.from_rotvec(np.outer(series.arm, axis))
    tail = base * Rotation.from_rotvec(np.outer(series["tail"], [0, 0, 1]))
    placed = {
        "base": (origin, base),
        "arm": (origin + base.apply(pivot) + arm.apply(cogs["arm"] - pivot), arm),
        "bead": (origin + base.apply(pivot) + arm.apply(cogs["bead"] - pivot + np.outer(series.bead, slide)), arm),
        "tail": (origin + base.apply([-1, 0, 0]) + tail.apply([-1, 0, 0]), tail),
    }
    kinetic, linear, angular = energy_and_momenta(
        series, [(masses[n], inertia, cog, turn.as_matrix()) for n, (cog, turn) in placed.items()]
    )
    assert np.ptp(kinetic) > 0.5
    for kept in (kinetic + 10 * series.bead[2:-2].to_numpy() ** 2, linear, angular):
        assert np.ptp(kept, axis=0).max() < 1e-6 * np.abs(kept).max()


@pytest.mark.parametrize("dofs", [SIX[3:], ["roll", "pitch"]], ids=["quaternion", "two hinges"])
def test_springs_on_the_angles_keep_energy(dofs):
    body = {"mass": 1, "cog": [0, 0, 0], "inertia": [2, 3, 4], "dofs": dofs}
    initial = dict(zip(dofs, [0.6, -0.5, 0.8], strict=False))
    series = simulate(
        Study(body=body, mooring={"stiffness": [0, 0, 0, 5, 7, 9]}, initial=initial, solver=FINE | {"duration": 6})
    )
    series = series.assign(yaw=series.get("yaw", 0.0))
    kinetic = energy_and_momenta(series, [(1, [2, 3, 4], np.zeros((len(series), 3)), attitude(series).as_matrix())])[0]
    total = kinetic + (series[SIX[3:]][2:-2] ** 2 @ [5, 7, 9]).to_numpy() / 2
    assert np.ptp(total) < 1e-7 * total[0]
    assert rates(series, series.roll.to_numpy()) == pytest.approx(series.roll_velocity[2:-2], abs=1e-7)


def test_a_line_pulls_like_a_spring_and_goes_slack():
    body = {"mass": 2, "cog": [0, 0, 0], "dofs": ["heave"]}
    line = {"anchor": [0, 0, 10], "fairlead": [0, 0, 0], "stiffness": 50, "pretension": 2 * G}
    series = simulate(Study(body=body, line=line, initial={"heave": -1.0}, solver=FINE | {"duration": 3}))
    stretch = 2 * G / 50
    assert series.line_tension.to_numpy() == pytest.approx(50 * np.maximum(stretch - series.heave, 0))
    # All that the line held at the start goes into lifting the weight.
    assert series.heave.max() == pytest.approx(25 * (1 + stretch) ** 2 / (2 * G) - 1, abs=1e-4)
    assert series.attrs["summary"]["flags"] == "slack_line"


@pytest.fixture(scope="module")
def moored(sphere):
    mooring = {"stiffness": {"surge": 1e5, "sway": 1e5}, "damping": {"surge": 1e5, "sway": 1e5}}
    return sphere.replace({"body.dofs": SIX, "mooring": mooring})


def test_a_planar_case_with_six_dofs_free_gives_the_planar_result(moored):
    solver = {"solver": {"periods": 20, "steps_per_period": 40, "method": "rk4", "load_tolerance": 1e-5}}
    six, planar = (sweep(moored.replace(solver | more)).iloc[0] for more in ({}, {"body.dofs": SIX[::2]}))
    for column in ("mean_power", "surge_amplitude", "heave_amplitude", "pitch_amplitude", "pitch_phase"):
        assert six[column] == pytest.approx(planar[column], rel=1e-4)  # Ten times the load tolerance.
    assert six.status == planar.status == "ok"
    assert max(six.sway_peak, six.roll_peak, six.yaw_peak) < 1e-8


def test_turning_the_device_and_the_wave_together_changes_nothing(moored):
    def run(heading):
        turn = Rotation.from_euler("z", heading)
        line = {
            "anchor": turn.apply([-40, 15, -30]),
            "fairlead": turn.apply([-3, 2, -3]),
            "stiffness": 5e4,
            "pretension": 1e4,
        }
        inertia = turn.as_matrix() @ np.diag([1.7e6, 2.0e6, 2.6e6]) @ turn.as_matrix().T
        changes = {"line": [line], "wave.heading": heading, "body.inertia": inertia, "mooring.damping.yaw": 0.0}
        initial = dict.fromkeys(SIX, 0.0)
        series = simulate(moored.replace(changes | {"initial": initial, "solver": {"duration": 40, "time_step": 0.05}}))
        return (
            turn.inv().apply(series[SIX[:3]]),
            (turn.inv() * attitude(series) * turn).as_rotvec(),
            series.line_tension / 5e4,
        )

    for straight, turned in zip(run(0.0), run(2.2), strict=True):
        assert np.abs(straight).max() > 0.1
        # The two runs may choose different rules, each within the load tolerance.
        assert np.asarray(turned) == pytest.approx(np.asarray(straight), abs=2e-3)


def test_the_wave_can_be_met_at_the_rest_position(moored):
    far = moored.replace({"body.dofs": ["surge", "heave"], "mooring": {}, "initial.surge": 14.05, "wave.height": 0.01})
    displaced, at_rest = (
        simulate(far.replace({"hydrodynamics.wave_position": where, "solver": {"duration": 12, "time_step": 0.1}}))
        for where in ("displaced", "rest")
    )
    home = simulate(far.replace({"initial.surge": 0, "solver": {"duration": 12, "time_step": 0.1}}))
    assert at_rest.heave.to_numpy() == pytest.approx(home.heave, abs=1e-5)
    assert np.abs(displaced.heave - home.heave).max() > 1e-3


def test_bodies_that_do_not_float_alone_start_from_their_equilibrium(sphere):
    joint = {"kind": "slider", "parent": "buoy", "axis": [0, 0, 1]}
    weight = {"name": "weight", "mass": 5e4, "cog": [0, 0, -1], "dry": True, "joint": joint}
    line = {"body": "weight", "anchor": [0, 0, 50], "fairlead": [0, 0, -1], "stiffness": 1e5}
    light = 1025 * np.pi * 4**2 * (15 - 4) / 3  # A cap 4 m deep.
    bodies = [sphere.tables()["body"][0] | {"mass": light}, weight]
    series = simulate(
        sphere.replace(
            {
                "body": bodies,
                "line": [line],
                "wave": {"kind": "still"},
                "solver": {"duration": 20, "load_tolerance": 1e-5},
            }
        )
    )
    assert series.heave.to_numpy() == pytest.approx(1.0, abs=1e-4)
    assert series.weight.to_numpy() == pytest.approx(-1.0 - 5e4 * G / 1e5, abs=1e-4)


def test_a_pendulum_inside_a_hull_matches_the_frequency_domain(sphere):
    mass, length, own = 3e4, 2.0, 1e4
    joint = {"kind": "hinge", "parent": "buoy", "axis": [0, 1, 0], "point": [0, 0, -2]}
    bob = {"name": "bob", "mass": mass, "cog": [0, 0, -2 - length], "inertia": [own] * 3, "dry": True, "joint": joint}
    hull = sphere.tables()["body"][0] | {"mass": SPHERE_MASS - mass, "dofs": ["pitch"]}
    row = sweep(
        sphere.replace(
            {"body": [hull, bob], "pto": [{"dof": "bob", "damping": 1e5}], "wave.height": 0.02, "wave.period": 4}
        )
    ).iloc[0]
    omega, tables, swing = (
        np.pi / 2,
        Tables("sphere", ["pitch"]),
        mass * G * length - (np.pi / 2) ** 2 * (own + mass * length**2),
    )
    matrix = np.full((2, 2), swing, complex) + np.diag(
        [tables.dynamic_stiffness(omega, 1.7e6, SPHERE_MASS * G * 2)[0, 0], -1e5j * omega]
    )
    true = np.linalg.solve(matrix, [0.01 * tables.excitation(omega)[0], 0])
    found = [row[f"{dof}_harmonic"] * np.exp(1j * row[f"{dof}_phase"]) for dof in ("pitch", "bob")]
    assert found == pytest.approx(true, rel=0.015)


@pytest.mark.parametrize("wave", ["regular", "table", "summed"])
def test_morison_drag_follows_the_flow_past_the_body(sphere, wave):
    omega = np.array([1.0]) if wave == "regular" else np.linspace(0.6, 1.5, 12 if wave == "table" else 3)
    sea = {"kind": "components", "amplitude": 0.9 / len(omega) + 0 * omega, "omega": omega}
    sea = {"kind": "regular", "height": 1.8, "period": 2 * np.pi} if wave == "regular" else sea
    changes = {
        "body.dofs": ["surge", "heave"],
        "body.morison": [{"drag_area": [30, 0, 60], "point": [1, 0, -4]}],
        "wave": sea,
    }
    series = simulate(sphere.replace(changes | {"solver": {"duration": 30, "time_step": 0.1, "ramp_periods": 0}}))
    k, x = omega**2 / G, 1 + series.surge.to_numpy()[:, None]
    waves = 0.9 / len(omega) * np.exp(1j * (k * x - omega * series.time.to_numpy()[:, None]))
    flow = (omega * waves * np.exp(k * (series.heave.to_numpy() - 4 - waves.real.sum(axis=1))[:, None])).sum(axis=1)
    for dof, area, water in (("surge", 30, flow.real), ("heave", 60, flow.imag)):
        past = water - series[f"{dof}_velocity"].to_numpy()
        true = RHO / 2 * area * np.abs(past) * past
        assert series[f"{dof}_drag_force"].to_numpy() == pytest.approx(true, abs=0.01 * np.abs(true).max())


def test_a_spar_rolls_parametrically_at_half_its_natural_period_and_not_elsewhere():
    hull = {"kind": "revolution", "start": [0, -20], "outline": [{"to": [3, -20]}, {"to": [3, 12]}, {"to": [0, 12]}]}
    body = {
        "mass": "equilibrium",
        "cog": [0, 0, -10.9],
        "inertia": [4e7, 4e7, 3e6],
        "dofs": ["heave", "roll", "pitch"],
        "hull": hull,
    }
    drag = [{"dof": "heave", "linear": 8e4}, {"dof": "roll", "linear": 4e5}, {"dof": "pitch", "linear": 2e7}]
    spar = Study(body=body, drag=drag, wave={"kind": "still"}, initial={"roll": 0.01}, solver={"duration": 200})
    decay = simulate(spar)
    natural = 2 * np.diff(decay.time[np.sign(decay.roll).diff().fillna(0) != 0]).mean()
    wave = {"kind": "regular", "height": 3, "period": natural / 2}
    # No disturbance is given: the engine must find the instability by itself.
    table = sweep(
        spar.replace(
            {
                "wave": wave,
                "initial": {},
                "solver": {"max_periods": 600},
                "sweep": {"wave.period": [0.35 * natural, 0.5 * natural, 0.7 * natural]},
            }
        )
    )
    assert list(table.roll_peak > 0.05) == [False, True, False]
    assert table.roll_peak[[0, 2]].max() < 1e-6
    assert table.status[1] == "unsettled" or "subharmonic" in table["flags"][1]
