"""Mesh hulls against the smooth shapes that they stand for, and against a dense sum over their own surface."""

import math

import numpy as np
import pytest
from validation.bem_cases import first_harmonics

import nlfk_fast as nf
from nlfk_fast.bench.mesh import spheroid, write_obj
from nlfk_fast.geometry.mesh_levels import refined
from nlfk_fast.geometry.rotations import rotation_matrix
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.geometry.triangles import below, vector_areas, welded

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

WEIGHT_DENSITY, COG = 1025 * 9.81, np.array([0.0, 0.0, -2.0])
RANDOM = np.random.default_rng(2)
POSES, TIMES = RANDOM.uniform(-1, 1, (12, 6)) * [4, 4, 2.5, 0.6, 0.6, 2], RANDOM.uniform(0, 6, 12)
SPHERE_SCALE = WEIGHT_DENSITY * 2 / 3 * math.pi * 125 * np.repeat([1, 5], 3)


@pytest.fixture(scope="module")
def sphere(sweeps):
    return nf.load(sweeps / "sphere.toml").replace({"wave.height": 4.0})


def meshed(study, mesh, folder):
    path = write_obj(mesh, folder / f"{len(mesh.triangles)}.obj")
    return study.replace({"buoy.hull": {"kind": "mesh", "file": str(path)}})


def ball(around):
    return spheroid(5.0, 5.0, around, around // 2 - 1)


def dense_sum(mesh):
    """Wheeler's pressure in the 4 m, 6 s wave, at the centres of triangles under 8 cm across: good to 1e-5."""
    fine = refined(mesh, 0.08)
    corners, omega = fine.vertices[fine.triangles] - COG, math.tau / 6
    centres, areas, loads = corners.mean(axis=1), vector_areas(corners), []
    shares = np.hstack([areas, np.cross(centres, areas)])
    for pose, rotation, time in zip(POSES, rotation_matrix(POSES[:, 3:]), TIMES, strict=True):
        x, _, z = (centres @ rotation.T + COG + pose[:3]).T
        surface = 2 * np.cos(omega**2 / 9.81 * x - omega * time)
        head = (surface * np.exp(omega**2 / 9.81 * (z - surface)) - z) * (z < surface)
        loads.append(((-WEIGHT_DENSITY * head @ shares).reshape(2, 3) @ rotation.T).ravel())
    return np.array(loads)


def test_loads_on_a_mesh_are_within_the_tolerance_of_a_dense_sum(sphere, tmp_path):
    study, true = meshed(sphere, ball(48), tmp_path), dense_sum(ball(48))
    for tolerance in (1e-3, 1e-4):
        loads = nf.pressure_load(study.replace({"solver.load_tolerance": tolerance}), POSES, TIMES)
        assert np.abs((loads - true) / SPHERE_SCALE).max() < tolerance


def test_a_meshed_sphere_tends_to_the_smooth_one_with_the_square_of_its_facets(sphere, tmp_path):
    smooth = nf.pressure_load(sphere.replace({"solver.load_tolerance": 1e-6}), POSES, TIMES)
    motion, load_errors, motion_errors = first_harmonics(sphere), [], []
    for around in (12, 24, 48):
        study = meshed(sphere, ball(around), tmp_path)
        load_errors.append(np.abs((nf.pressure_load(study, POSES, TIMES) - smooth) / SPHERE_SCALE).max())
        motion_errors.append(abs(first_harmonics(study) / motion - 1).item())
    # Halving the facets quarters the error, give or take the load tolerance.
    assert np.divide(load_errors[:-1], load_errors[1:]) == pytest.approx(4, rel=0.15)
    assert np.divide(motion_errors[:-1], motion_errors[1:]).min() > 3
    assert motion_errors[-1] < 0.007  # Less than the share of the volume that these facets lose.


def box(half_x, half_y, low, high):
    vertices = np.array([[x, y, z] for x in (-half_x, half_x) for y in (-half_y, half_y) for z in (low, high)], float)
    faces = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    return Mesh(vertices, np.array([triangle for a, b, c, d in faces for triangle in ((a, b, c), (a, c, d))]))


def test_a_box_of_twelve_triangles_is_the_prism(sphere, tmp_path):
    """The sphere's radiation and diffraction serve for both: only the pressure integral differs."""
    corners = [{"to": corner} for corner in ([5, -3], [5, 4], [-5, 4])]
    prism = sphere.replace(
        {
            "buoy.hull": {"kind": "prism", "width": 8.0, "start": [-5, -3], "outline": corners},
            "buoy.dofs": ["heave", "pitch"],
            "mooring.damping": {"pitch": 2e6},
        }
    )
    study, planar = meshed(prism, box(5, 4, -3, 4), tmp_path), POSES * [1, 0, 1, 0, 1, 0]
    exact = nf.pressure_load(prism.replace({"solver.load_tolerance": 1e-6}), planar, TIMES)
    scale = WEIGHT_DENSITY * 240 * np.repeat([1, 5], 3)
    assert np.abs((nf.pressure_load(study, planar, TIMES) - exact) / scale).max() < 1e-3
    assert first_harmonics(study) == pytest.approx(first_harmonics(prism), rel=0.005)  # Both are good to 0.2 %.


def test_a_mesh_that_stops_at_the_waterline_serves_for_small_waves_and_says_so(sphere, tmp_path):
    whole = ball(48)
    wetted = welded(below(whole.vertices[whole.triangles]), 1e-6)
    small = sphere.replace({"wave.height": 0.02, "buoy.dofs": ["heave", "pitch"], "mooring.damping": {"pitch": 2e6}})
    with pytest.warns(nf.ModelWarning, match="stops at the waterline"):
        found = first_harmonics(meshed(small, wetted, tmp_path))
    assert found == pytest.approx(first_harmonics(meshed(small, whole, tmp_path)), rel=0.005)
