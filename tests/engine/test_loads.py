import numpy as np
import pandas as pd
import pytest
from reference import DATA, RHO, G, Tables, dense_load, extruded, polyline, revolved

import nlfk_fast
from nlfk_fast import Study, pressure_load

POSE = ["surge", "sway", "heave", "roll", "pitch", "yaw"]


def error_share(found, true, volume, reach):
    return np.abs((found - true) / (RHO * G * volume * np.repeat([1, reach], 3))).max()


@pytest.mark.parametrize("rule", ["gauss", "trapezoid"])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_loads_match_the_reference_table(sweeps, rule, tolerance):
    for _, row in pd.read_csv(DATA / "loads.csv").iterrows():
        study = nlfk_fast.load(sweeps / f"{row.study}.toml").replace(
            {"wave.height": row.wave_height, "wave.period": row.wave_period, "water.depth": row.water_depth}
            | {"solver.load_tolerance": tolerance, "solver.quadrature": rule}
        )
        weight, reach = {"iswec_like": (12050178, 11), "sphere": (2632458, 5)}[row.study]
        found = pressure_load(study, row[POSE].to_numpy(float), row.time)
        true = row[["fx", "fy", "fz", "mx", "my", "mz"]].to_numpy(float)
        assert error_share(found, true, weight / RHO / G, reach) < tolerance


def outlined(kind, corners, cog, wave, **hull):
    hull |= {"kind": kind, "start": corners[0], "outline": [{"to": corner} for corner in corners[1:]]}
    return Study(body={"mass": "equilibrium", "cog": cog, "dofs": [], "hull": hull}, wave=wave)


def regular(height, period, **more):
    return {"kind": "regular", "height": height, "period": period, **more}


RING = [(2, -3), (5, -3), (5, 2), (2, 2)]
SPAR = [(0, -20), (6, -20), (6, -19.5), (1.5, -19.5), (1.5, 5), (0, 5)]
CATAMARAN = [(-9, -3), (-6, -3), (-6, 1), (6, 1), (6, -3), (9, -3), (9, 2), (-9, 2)]


@pytest.mark.parametrize(
    ("corners", "volume", "reach"),
    [(RING, np.pi * 21 * 3, 5), (SPAR, np.pi * (36 * 0.5 + 2.25 * 19.5), 6)],
    ids=["moonpool", "spar with a plate"],
)
@pytest.mark.parametrize(("theory", "depth"), [("wheeler", np.inf), ("wheeler", 35.0), ("airy", 35.0)])
def test_a_body_of_revolution_matches_dense_sums_at_any_pose(corners, volume, reach, theory, depth):
    cog, random = np.array([0.3, -0.2, -1.5]), np.random.default_rng(3)
    study = outlined("revolution", corners, cog, regular(3, 5, theory=theory, heading=0.7)).replace(
        {"water.depth": depth}
    )
    patches = revolved(polyline([*corners, corners[0]], 200), 180)
    for pose, time in zip(
        random.uniform(-1, 1, (4, 6)) * [5, 5, 2.5, 0.9, 0.9, 3], random.uniform(0, 5, 4), strict=True
    ):
        true = dense_load(
            patches, cog, pose, time, [(1.5, 2 * np.pi / 5, 0, 0.7)], depth=depth, wheeler=theory == "wheeler"
        )
        assert error_share(pressure_load(study, pose, time), true, volume, reach) < 1e-3


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("period", [2.2, 7.0])
def test_a_catamaran_matches_dense_sums_where_the_water_cuts_it_many_times(backwards, period):
    cog, random, height = np.array([1.0, 0, -0.5]), np.random.default_rng(4), 0.12 * period**2
    study = outlined("prism", CATAMARAN[:: -1 if backwards else 1], cog, regular(height, period), width=4)
    patches = extruded(polyline([*CATAMARAN, CATAMARAN[0]], 4000), 4)
    poses, times = random.uniform(-1, 1, (40, 6)) * [3, 0, 2.5, 0, 0.3, 0], random.uniform(0, 7, 40)
    true = [
        dense_load(patches, cog, *when, [(height / 2, 2 * np.pi / period, 0, 0)])
        for when in zip(poses, times, strict=True)
    ]
    assert error_share(pressure_load(study, poses, times), true, 2 * 9 * 4, 9) < 1e-3


def test_a_bezier_hull_displaces_two_thirds_of_its_parabola():
    hull = {"kind": "prism", "width": 2, "start": [-4, 1], "outline": [{"controls": [[0, -7]], "to": [4, 1]}]}
    study = Study(body={"mass": 1, "cog": [0, 0, 0], "dofs": [], "hull": hull}, solver={"load_tolerance": 1e-7})
    # z = x^2 / 4 - 3 meets the water at x = +-sqrt(12).
    assert pressure_load(study, np.zeros(6), 0)[2] == pytest.approx(RHO * G * 2 * 2 / 3 * 2 * 12**0.5 * 3, rel=1e-7)


def test_a_sunk_hull_in_still_water_feels_its_buoyancy_at_its_centroid_however_it_lies():
    from scipy.spatial.transform import Rotation

    study = outlined("prism", CATAMARAN, [0, 0, 0], {"kind": "still"}, width=4)
    pose = np.array([1, 2, -30, 0.8, -0.5, 2.0])
    lift = np.array([0, 0, RHO * G * 4 * 42])
    centroid = Rotation.from_euler("ZYX", pose[:2:-1]).apply([0, 0, (18 * 1.5 - 24 * 1) / 42])
    assert error_share(pressure_load(study, pose, 0), np.r_[lift, np.cross(centroid, lift)], 72, 9) < 1e-3


def test_a_prism_out_of_its_plane_has_end_caps():
    box = [(-6, -2), (6, -2), (6, 3), (-6, 3)]
    study = outlined("prism", box, [0, 0, -1], regular(2, 4.5, heading="40 deg"), width=8)
    sides = extruded(polyline([*box, box[0]], 200), 8, 160)
    x, z = (grid.ravel() for grid in np.meshgrid(-6 + 0.04 * np.arange(0.5, 300), -2 + 0.025 * np.arange(0.5, 200)))
    caps = [(np.column_stack([x, y + 0 * x, z]), np.outer(1 + 0 * x, [0, np.sign(y) * 1e-3, 0])) for y in (-4, 4)]
    patches = [np.concatenate(part) for part in zip(sides, *caps, strict=True)]
    for pose in ([0, 0, 0, 0, 0, 0], [1, -2, 0.5, 0.4, -0.2, 1.0]):
        true = dense_load(patches, np.array([0, 0, -1]), np.array(pose), 1.0, [(1, 2 * np.pi / 4.5, 0, np.radians(40))])
        assert error_share(pressure_load(study, pose, 1.0), true, 12 * 2 * 8, 6) < 1e-3


def test_a_deck_that_is_left_off_carries_no_pressure():
    box, sunk = [(-6, 3), (-6, -2), (6, -2), (6, 3)], [0, 0, -4, 0, 0, 0]
    closed, open_ = (outlined("prism", box, [0, 0, 0], {"kind": "still"}, width=1, deck=deck) for deck in (True, False))
    assert pressure_load(closed, sunk, 0)[2] == pytest.approx(RHO * G * 12 * 5)
    assert pressure_load(open_, sunk, 0)[2] == pytest.approx(RHO * G * 12 * 6)


@pytest.mark.parametrize("period", [4.0, 6.0, 12.0])
def test_a_small_wave_exerts_the_linear_force_in_amplitude_and_phase(iswec, period):
    study = iswec.replace({"wave.height": 0.01, "wave.period": period})
    loads = pressure_load(study, np.zeros(6), period * np.arange(4) / 4)
    found = np.array([1, 1j, -1, -1j]) @ loads[:, ::2] / 2 / 0.005
    # The file's panels are off by 0.06 % of a long wave's force, and the rule may add twice its tolerance.
    assert found == pytest.approx(
        Tables("iswec_like", ["surge", "heave", "pitch"]).froude_krylov(2 * np.pi / period),
        rel=3e-3,
        abs=6e-4 * RHO * G * 375,
    )


def test_crossing_waves_match_dense_sums():
    waves = [(0.8, 1.0, 0.3, 0.2), (0.5, 1.4, 2.0, 1.2), (0.2, 2.1, -1.0, -0.5)]
    amplitude, omega, phase, heading = np.array(waves).T
    sea = {
        "kind": "components",
        "amplitude": amplitude,
        "omega": omega,
        "phase": phase,
        "heading": 0.2,
        "direction": heading - 0.2,
    }
    study, pose = (
        outlined("revolution", RING, [0, 0, -1], sea).replace({"water.depth": 18}),
        np.array([2, 1, 0.4, 0.2, -0.3, 0.5]),
    )
    true = dense_load(revolved(polyline([*RING, RING[0]], 200), 180), np.array([0, 0, -1]), pose, 3.0, waves, depth=18)
    assert error_share(pressure_load(study, pose, 3.0), true, np.pi * 63, 5) < 1e-3
