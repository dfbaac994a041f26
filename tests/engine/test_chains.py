"""Catenary lines, against their textbook equations and against MoorPy."""

import math

import numpy as np
import pytest
from chain_reference import pulls
from reference import SPHERE_MASS, G
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from nlfk_fast import Study, simulate, sweep
from nlfk_fast._kernels.forces.catenary import IN_A_RUN, pulls_at
from nlfk_fast.model.model import model_of
from nlfk_fast.model.surfaces import in_lanes

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

SIX = ["surge", "sway", "heave", "roll", "pitch", "yaw"]
PROMISED = 0.002
CHAIN = 200.0, 1000.0, 5e8


def found(chain, floor, poses, guesses=0.0):
    """As a run finds them, from (poses, 3) of reach and levels."""
    table = in_lanes(np.column_stack([poses, np.zeros((len(poses), 2)) + guesses]))
    pulls_at(chain, floor, IN_A_RUN, table)
    table = table.transpose(0, 2, 1).reshape(-1, 5)[: len(poses)]
    return table[:, :3], table[:, 3:]


def keys_of(chain):
    return {"kind": "catenary"} | dict(zip(("length", "weight", "axial_stiffness"), chain, strict=True))


def tension(chain, anchor, fairlead, floor):
    h, _, down, _ = pulls(*chain, math.dist(anchor[:2], fairlead[:2]), anchor[2], fairlead[2], floor)
    return math.hypot(h, down)


@pytest.mark.parametrize("floor", [-0.4, -1.5, -math.inf])
@pytest.mark.parametrize(
    "chain", [CHAIN, (200.0, 0.5, 1e9), (200.0, 2000.0, 2e6), (3.0, 0.5, 1e5)], ids=["steel", "light", "soft", "tank"]
)
def test_the_pulls_are_right_at_any_pose_from_any_guess(chain, floor):
    draw, count, (length, weight, _) = np.random.default_rng(0), 200, chain
    floor, half = floor * length, lambda: draw.random(count) < 0.5
    anchor = max(floor, -length) + half() * draw.uniform(0, 0.4 * length, count)
    nearly_straight = 1 + draw.choice([-1, 1], count) * 10 ** draw.uniform(-6, -1, count)
    apart = length * np.where(half(), draw.random(count), nearly_straight)
    slope = np.where(half() & half(), np.pi / 2 - 10 ** draw.uniform(-16, 0, count), draw.uniform(-1.5, 1.5, count))
    poses = np.column_stack([apart * np.cos(slope), anchor, np.maximum(anchor + apart * np.sin(slope), floor)])
    true = np.array([pulls(*chain, *pose, floor)[:3] for pose in poses])
    roots = found(chain, floor, poses)[1]
    wild = 10 ** draw.uniform([-11, -8], [4, 1.4], (count, 2)) * [weight * length, 1]
    # The last guesses are so near that one step is taken for enough.
    for guesses in 0.0, wild, roots * 1.05, roots * (1 + 0.99 * IN_A_RUN), roots * (1 - 0.99 * IN_A_RUN):
        error = np.abs(found(chain, floor, poses, guesses)[0] - true).max(axis=1)
        assert (error < PROMISED * np.hypot(true[:, 0], true[:, 2]) + 1e-8 * weight * length).all()


def test_a_slack_chain_pulls_with_the_weight_that_hangs_and_a_straight_one_with_its_stretch():
    (slack, above, flat), _ = found(CHAIN, -50.0, [[100, -50, -10], [0, -50, 151], [201, -50, -50]])
    assert slack == pytest.approx([0, 0, 40e3], abs=2)  # It stretches by 40 parts in a million.
    assert above == pytest.approx([0, 1e5 - 2.5e6, 1e5 + 2.5e6], abs=250)
    assert flat == pytest.approx([2.5e6, 0, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("reach", "rise", "clearance"),
    [(100, 60, 0), (170, 60, 0), (186, 60, 0), (190, 60, 0), (192, 60, 0), (180, 30, 10), (150, 30, 100)],
    ids=["hanging", "lying", "mostly lifted", "lifting its anchor", "taut", "anchored above the floor", "clear"],
)
def test_the_pulls_match_moorpy(reach, rise, clearance):
    catenary = pytest.importorskip("moorpy.Catenary").catenary
    length, weight, stiffness = CHAIN
    _, on_anchor, across, on_fairlead, _ = catenary(reach, rise, length, stiffness, weight, CB=-clearance, Tol=1e-8)
    theirs = -np.array([across, on_anchor, on_fairlead])
    ours = found(CHAIN, -float(clearance), [[reach, 0, rise]])[0][0]
    assert ours == pytest.approx(theirs, abs=PROMISED * math.hypot(across, on_fairlead))


def test_a_weight_that_snaps_its_chain_taut_is_stepped_to_one_per_cent():
    chain, mass, top = (10.0, 20.0, 2e6), 100.0, np.zeros(3)
    study = Study(
        water={"depth": 50},
        body={"mass": mass, "cog": [6, 0, -3], "dofs": ["surge", "heave"]},
        line=keys_of(chain) | {"anchor": top, "fairlead": [6, 0, -3]},
        solver={"duration": 1.6, "discard": 0},
    )

    def slopes(_, state):
        h, _, down, _ = pulls(*chain, abs(state[0]), 0, state[1], -50)
        return *state[2:], -np.sign(state[0]) * h / mass, -down / mass - G

    path = solve_ivp(slopes, (0, 1.6), [6, -3, 0, 0], rtol=1e-8, atol=1e-9, dense_output=True).sol
    places = path(np.linspace(0, 1.6, 20001))[:2].T
    x, z = places[np.hypot(*places.T).argmax()]
    peak = tension(chain, top, [x, 0, z], -50)
    assert peak > 30 * mass * G
    assert sweep(study)["line_tension_peak"][0] == pytest.approx(peak, rel=0.01)


def test_a_chain_between_two_bodies_pulls_both():
    chain, masses = (12.0, 30.0, 1e5), np.array([200.0, 50.0])
    carriage = {"kind": "slider", "parent": "frame", "axis": [1, 0, 0]}
    bodies = [
        {"name": "frame", "mass": 1, "cog": [0, 0, 0], "dofs": []},
        {"name": "left", "mass": masses[0], "cog": [0, 0, 0], "joint": carriage},
        {"name": "right", "mass": masses[1], "cog": [10, 0, 2], "joint": carriage},
    ]
    ends = {"anchor_body": "left", "anchor": [0, 0, 0], "body": "right", "fairlead": [10, 0, 2]}
    series = simulate(Study(body=bodies, line=keys_of(chain) | ends, solver={"duration": 2, "time_step": 0.01}))

    def slopes(_, state):
        return *state[2:], *pulls(*chain, 10 + state[1] - state[0], 0, 2, -math.inf)[0] * np.array([1, -1]) / masses

    true = solve_ivp(slopes, (0, 2.001), np.zeros(4), t_eval=series.time, rtol=1e-8).y
    assert true[1, -1] < -2
    assert series[["left", "right"]].to_numpy() == pytest.approx(true[:2].T, abs=1e-3)


def spread(reach, length):
    turns = Rotation.from_euler("z", [[0.3], [0.3 + math.tau / 3], [0.3 - math.tau / 3]])
    ends = zip("abc", turns.apply([reach, 0, -200]), turns.apply([4, 0, -3]), strict=True)
    return [keys_of((length, 500.0, 3e8)) | {"name": name, "anchor": a, "fairlead": f} for name, a, f in ends]


@pytest.fixture(scope="module")
def moored(sphere):
    damping = [1e5, 1e5, 0, 5e5, 5e5, 5e5]
    changes = {"body.dofs": SIX, "body.mass": "balanced", "water.depth": 200, "mooring.damping": damping}
    return sphere.replace(changes | {"line": spread(500, 560.0)})


@pytest.mark.parametrize(("reach", "length"), [(500, 560.0), (300, 360.0), (200, 394.0)])
def test_every_row_of_a_series_has_the_tension_of_its_pose(moored, reach, length):
    series = simulate(moored.replace({"line": spread(reach, length), "wave.height": 3, "solver.duration": 30}))[::7]
    turned, cog = Rotation.from_euler("ZYX", series[["yaw", "pitch", "roll"]].to_numpy()), np.array([0, 0, -2])
    for line in spread(reach, length):
        fairleads = cog + series[SIX[:3]].to_numpy() + turned.apply(line["fairlead"] - cog)
        true = [tension((length, 500.0, 3e8), line["anchor"], fairlead, -200) for fairlead in fairleads]
        assert series[f"{line['name']}_tension"].to_numpy() == pytest.approx(true, rel=PROMISED)


def test_a_balanced_hull_bears_its_chains_and_has_their_stiffness(moored):
    model = model_of(moored)
    (h, _, down, _), wider, higher = (
        np.array(pulls(560.0, 500.0, 3e8, 496 + dx, -200, -3 + dz, -200)) for dx, dz in [(0, 0), (1e-4, 0), (0, 1e-4)]
    )
    assert model.bodies.masses[0] == pytest.approx(SPHERE_MASS - 3 * down / G, rel=1e-6)
    assert np.abs(model.equilibrium).max() < 1e-9
    surge, heave = 1.5 * ((wider[0] - h) / 1e-4 + h / 496), 3 * (higher[2] - down) / 1e-4 + 1025 * G * 25 * np.pi
    assert np.diag(model.stiffness)[[0, 1, 2, 5]] == pytest.approx([surge, surge, heave, 12 * h * 500 / 496], rel=1e-4)


def test_a_hull_that_is_not_balanced_starts_where_its_chains_hold_it(moored):
    lopsided = {"body.mass": "equilibrium", "a.length": 550, "wave": {"kind": "still"}, "solver.duration": 20}
    poses = simulate(moored.replace(lopsided))[SIX]
    assert poses.surge[0] > 1
    assert poses.heave[0] < -0.5
    assert np.ptp(poses, axis=0).max() < 2e-3  # The run's rule for the pressure is not that of the statics.


def test_a_chain_that_snaps_in_waves_is_stepped_to_one_per_cent(moored):
    short = keys_of((198.0, 100.0, 3e8)) | {"anchor": [0, 0, -200], "fairlead": [0, 0, -2.5]}
    study = moored.replace({"body.dofs": ["heave"], "line": [short], "sweep": {"wave.height": [0.5, 1.5, 2.0, 3.0]}})
    own, fine = sweep(study), sweep(study.replace({"solver": {"method": "rk4", "steps_per_period": 1536}}))
    assert fine.line_tension_peak[3] > 20 * fine.line_tension_peak[0]
    for column in "mean_power", "line_tension_peak", "line_tension_mean":
        assert own[column].to_numpy() == pytest.approx(fine[column], rel=0.01)


def test_rows_on_chains_do_not_depend_on_their_neighbours(moored):
    grid = {"a.length": [541.0, 560.0], "wave.height": [0.2, 1, 3], "wave.period": [5, 9]}
    study = moored.replace({"solver.max_periods": 15, "body.dofs": SIX[::2]})
    rows = sweep(study.replace({"sweep": grid}))
    assert rows.a_tension_mean[0] > rows.a_tension_mean[6]
    for _, row in rows[::5].iterrows():
        alone = sweep(study.replace({key: row[key.replace(".", "_")] for key in grid})).iloc[0]
        columns = ["mean_power", "a_tension_peak", "surge_mean"]
        assert list(alone[columns]) == list(row[columns])
