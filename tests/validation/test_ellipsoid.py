"""WEC-Sim's ellipsoid from its own files, and the plain loop that the mesh benchmark is timed against."""

import math

import numpy as np
import pytest
from validation.bem_cases import ellipsoid_outline, ellipsoid_rows

import nlfk_fast as nf
from nlfk_fast.bench import mesh as bench
from nlfk_fast.geometry.rotations import rotation_matrix
from nlfk_fast.geometry.triangles import below, displacement, free_edges
from nlfk_fast.waves.dispersion import wavenumber

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")


def test_the_stl_agrees_with_the_same_hull_as_an_outline(public):
    rows = ellipsoid_rows(public)
    assert (rows.status == "ok").all()
    for column in ("heave_amplitude", "heave_harmonic", "pto_force_peak"):
        assert rows[column]["stl"] == pytest.approx(rows[column]["outline"], rel=0.01)
    # The STL's facets lose 0.6 % of the volume, and so twice that of the power. An outline of its sections
    # is the same hull, and differs only by the load tolerance of each.
    assert rows.mean_power["stl"] == pytest.approx(rows.mean_power["faceted"], rel=0.002)
    assert rows.mean_power["linear"] != pytest.approx(rows.mean_power["outline"], rel=0.1)


def test_the_benchmark_hull_is_a_closed_ellipsoid_of_2880_triangles():
    mesh = bench.spheroid()
    assert len(mesh.triangles) == 2880 and not len(free_edges(mesh.triangles))
    # Facets of 7.5 by 5.8 degrees lose 0.54 %.
    assert displacement(below(mesh.vertices[mesh.triangles])) == pytest.approx(2 / 3 * math.pi * 25 * 2.5, rel=0.006)


def test_the_plain_loop_gives_the_pressure_load():
    cog, random = np.array([0.0, 0.0, -2.0]), np.random.default_rng(1)
    study = nf.Study(
        water={"depth": 12.0},
        body=[{"mass": "equilibrium", "cog": list(cog), "dofs": ["heave"], "hull": ellipsoid_outline()}],
        wave={"kind": "regular", "height": 4.0, "period": 6.0},
    )
    poses, times = random.uniform(-1, 1, (20, 6)) * [3, 3, 1.5, 0.3, 0.3, 1], random.uniform(0, 6, 20)
    k = float(wavenumber(math.tau / 6, 12.0, 9.81))
    panels, rotations = bench.panels_of(bench.spheroid(), cog), np.ascontiguousarray(rotation_matrix(poses[:, 3:]))
    plain = bench.panel_loads(panels, poses[:, :3] + cog, rotations, times * math.tau / 6, 2.0, k, 12.0)
    scale = 2 / 3 * math.pi * 25 * 2.5 * np.repeat([1, 5], 3)
    # Facets lose 0.54 % of a hull that displaces up to twice its volume at rest.
    assert np.abs((plain - nf.pressure_load(study, poses, times) / (1025 * 9.81)) / scale).max() < 0.012


def test_the_race_counts_two_forces_for_each_step(public, tmp_path):
    race = bench.mesh_race(tmp_path, public / "validation/wecsim_ellipsoid/ellipsoid.out")
    short = bench.MeshRace(race.study.replace({"sweep": {"wave.period": [6.0, 7.0]}}), race.panels)
    assert short.engine() == 2 * bench.PERIODS * bench.STEPS_PER_PERIOD * 2
    assert short.plain(10) == 10
