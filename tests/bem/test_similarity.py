"""One BEM solution serves every size of a device."""

import math
from functools import partial

import numpy as np
import pytest

from nlfk_fast import Study
from nlfk_fast.bem import compute
from nlfk_fast.bem.panels import panel_device
from nlfk_fast.bem.similarity import UnitDevice
from nlfk_fast.cache import digest
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.model.structure import Structure

SIZES = np.geomspace(0.02, 7, 12).tolist()
KEEL = {"start": [-3.1, 1.0], "outline": [{"through": [0.3, -1.7], "to": [2.6, 1.0]}], "kind": "prism", "width": 4.3}
BUOY = {"start": [0.0, -2.3], "outline": [{"through": [1.3, -1.7], "to": [1.9, 1.0]}, {"to": [0.0, 1.0]}]}


def body(hull, **keys):
    return {"mass": "equilibrium", "cog": [0.2, 0.0, -0.4], "inertia": [9.0, 9.0, 9.0], "hull": hull} | keys


def prism(scale):
    return [body(KEEL | {"scale": scale, "centre": [5.0, -2.0]}, dofs=["heave", "pitch"])]


def hinged(scale):
    """The hulls and their spacing grow, while the cogs and the hinge stay put."""
    joint = {"kind": "hinge", "parent": "base", "axis": [0.6, 0.8, 0.0], "point": [3.0, 0.5, 0.3]}
    arm = body(BUOY | {"kind": "revolution", "scale": scale, "centre": [7.3 * scale, 0.0]}, name="arm", joint=joint)
    return [body(KEEL | {"scale": scale}, name="base", dofs=["roll", "yaw"]), arm]


def given(bodies, depth=math.inf):
    study = Study(body=bodies)
    structure = Structure(study)
    shapes = [each.hull.shape(depth)[0] for each in study.body]
    return shapes, structure.cogs, structure.jacobian.reshape(-1, len(study.dofs))


def solved_for(bodies, depth=math.inf):
    unit = UnitDevice(*given(bodies, depth), depth)
    shapes = [(shape.vertices, shape.triangles) if isinstance(shape, Mesh) else shape for shape in unit.shapes]
    return digest(shapes, unit.depth, unit.centres, unit.basis)


@pytest.mark.parametrize("device", [prism, hinged])
def test_similar_devices_are_one_problem_and_others_are_not(device):
    assert len({solved_for(device(scale)) for scale in SIZES}) == 1
    assert len({solved_for(device(scale), 30 * scale) for scale in SIZES}) == 1
    assert len({solved_for(device(scale), 30) for scale in SIZES}) == len(SIZES)


def test_sizes_of_a_mesh_are_one_problem_unless_its_draft_changes(tmp_path):
    points = "v 2 0 0.25\nv 0 1.5 0.25\nv -1.7 0 0.25\nv 0 -1.1 0.25\nv 0 0 2\nv 0.1 0 -2\n"
    faces = "".join(f"f {i} {i % 4 + 1} 5\nf {i % 4 + 1} {i} 6\n" for i in range(1, 5))
    (tmp_path / "hull.obj").write_text(points + faces)

    def problems(z):
        hull = {"kind": "mesh", "file": tmp_path / "hull.obj", "origin": [3.0, 1.0, z]}
        return len({solved_for([body(hull | {"scale": scale}, dofs=["surge", "pitch"])]) for scale in SIZES})

    assert (problems(0.0), problems(-0.01)) == (1, len(SIZES))


@pytest.mark.parametrize(("device", "depth"), [(prism, math.inf), (hinged, 9.0)])
def test_a_scaled_solution_is_that_of_a_direct_run(tmp_path, monkeypatch, device, depth):
    pytest.importorskip("capytaine")
    # Similarity holds for any panels and frequencies, so a few of each will do.
    coarse = partial(panel_device, fineness=0.3)
    monkeypatch.setattr(compute, "panel_device", coarse)
    monkeypatch.setattr(compute, "_FIRST_FREQUENCIES", 3)
    monkeypatch.setattr(compute, "_MORE_FREQUENCIES", ())
    shapes, cogs, modes = given(device(2.7))
    water = {"gravity": 9.7, "depth": 2.7 * depth, "heading": (0.0, 0.7)}
    direct = compute.solve_panels(coarse(shapes, 2.7 * depth), cogs, modes, **water)
    monkeypatch.setenv("NLFK_CACHE_DIR", str(tmp_path))
    compute.compute_bem(
        *given(device(0.4)), density=1e3, gravity=9.81, depth=0.4 * depth, heading=(0.0, 0.7), progress=False
    )
    monkeypatch.delattr(compute, "solve_panels")
    scaled = compute.compute_bem(shapes, cogs, modes, density=1025.0, **water, progress=False)
    np.testing.assert_allclose(scaled.omega, direct.omega, rtol=1e-8)
    for name in ("added_mass", "damping", "added_mass_infinite", "excitation", "froude_krylov"):
        expected = 1025 * getattr(direct, name)
        # The unit device is rounded, and Capytaine interpolates in a table of the Green function.
        np.testing.assert_allclose(getattr(scaled, name), expected, atol=1e-5 * np.abs(expected).max(), err_msg=name)
