import math

import numpy as np
import pytest
from geometry.mesh_cases import ball, box, corners_of, drum, fine_box
from scipy.spatial.transform import Rotation

from nlfk_fast.errors import InputError
from nlfk_fast.geometry.mesh_files import read_mesh
from nlfk_fast.geometry.mesh_levels import TOP_LEVEL, refined, remeshed
from nlfk_fast.geometry.mesh_repair import repaired
from nlfk_fast.geometry.triangles import areas, below, displacement, vector_areas, welded


def test_t_junctions_are_no_gap_and_each_loose_patch_is_turned_outward():
    faces = [box()[vector_areas(box()) @ way > 0] for way in np.vstack([np.eye(3), -np.eye(3)])]
    patches = [corners_of(refined(welded(face, 1e-9), 5 / 2**i)) for i, face in enumerate(faces)]
    mesh, notes = repaired(np.concatenate([p[:, ::-1] if i % 2 else p for i, p in enumerate(patches)]), "hull")
    corners = corners_of(mesh)
    assert vector_areas(corners).T @ corners.mean(axis=1) == pytest.approx(32 * np.eye(3))
    assert len(notes) == 1


def test_a_small_hole_is_named_and_closed_and_a_large_one_refused():
    corners = fine_box()
    x, y, z = corners.mean(axis=1).T
    hole = (z == -3) & (np.hypot(x - 1, y) < 0.3)
    mesh, (note,) = repaired(corners[~hole], "hull")
    assert f"gap of about {areas(corners[hole]).sum():.3g} m2" in note
    centre = [float(value) for value in note.partition("[")[2].partition("]")[0].split(",")]
    assert centre == pytest.approx([1, 0, -3], abs=0.1)  # The hole's rim is ragged.
    assert displacement(corners_of(mesh)) == pytest.approx(24)
    with pytest.raises(InputError, match=r"gap of about 8 m2 .* \[0, 0, -3\] m"):
        repaired(corners[z > -3], "hull")
    with pytest.raises(InputError, match="gap of about 6 m2"):
        repaired(corners[x < 2], "hull")
    with pytest.raises(InputError, match="gap"):
        repaired(corners[np.abs(x) < 2], "hull")
    assert repaired(corners[z > -3], "hull", depth=3.0)[1] == ()
    assert repaired(corners[z < 1], "hull")[1] == ()


@pytest.mark.parametrize("top", [0.0, 1.0])
def test_a_lid_on_the_waterplane_is_left_out(top):
    lid = np.array([[[-1.9, -0.9, 0], [1.9, 0.9, 0], [1.9, -0.9, 0]]])
    hull = below(box(), level=top)
    mesh, notes = repaired(np.concatenate([hull[:, ::-1], lid]), "hull")
    assert areas(corners_of(mesh)).sum() == pytest.approx(areas(hull).sum())
    assert displacement(corners_of(mesh)) == pytest.approx(24)
    assert any("no freeboard" in note for note in notes) == (top == 0)


@pytest.mark.parametrize(
    ("extra", "displaced", "finding"),
    [
        (box((5, 0, -1), (6, 1, 1))[:, ::-1], 25, "12 of 24 triangles faced inward"),
        (box((-1.9, -0.9, -2.9), (1.9, 0.9, 0.9))[:, ::-1], 24, "inside the hull"),
        (box(), 24, "on top of others"),
        (box()[:, ::-1], 24, "on top of others"),
        (box()[:, ::-1] * [-1, 1, 1] + [4, 0, 0], 48, "on top of others"),
        (box((1, 0, -2), (3, 0.5, -1)), 25, "counted twice"),
    ],
)
def test_several_shells_are_sorted_out(extra, displaced, finding):
    mesh, notes = repaired(np.concatenate([box(), extra]), "hull")
    assert displacement(corners_of(mesh)) == pytest.approx(displaced)
    assert finding in " ".join(notes)


def cut(axis, level):
    """The box's section across an axis."""
    side = box()[box()[..., axis].min(axis=1) == box()[..., axis].max()]
    side[..., axis] = level
    return side


@pytest.mark.parametrize("top", [2.0, 0.75], ids=["closed", "open top"])
@pytest.mark.parametrize("joined", [True, False], ids=["sharing edges", "loose"])
@pytest.mark.parametrize("walls", [[(2, -1.0)], [(0, 0.5)], [(1, 0.25), (0, -1.0), (2, -2.0)], [(2, 0.5), (0, 0.5)]])
def test_decks_and_bulkheads_inside_a_hull_are_left_out(walls, joined, top):
    parts = [below(box(), level=top), below(np.concatenate([cut(*wall) for wall in walls]), level=top)]
    if top < 1 and (2, 0.5) in walls:
        parts = [np.concatenate([parts[0], cut(2, 0.5)]), below(cut(0, 0.5), level=0.5)]  # That deck is its top.
    for axis, level in walls if joined else ():
        parts = [
            np.concatenate([below(part, axis, level + 1e-12), -below(-part, axis, -level - 1e-12)]) for part in parts
        ]
    mesh, notes = repaired(np.concatenate(parts), "hull")
    assert areas(corners_of(mesh)).sum() == pytest.approx(areas(parts[0]).sum())
    assert displacement(corners_of(mesh)) == pytest.approx(24)
    assert any("inside the hull" in note for note in notes)


def test_the_floor_of_a_recess_is_not_inside_the_hull():
    """It shows only from above, and meets the walls at T-junctions, so it is a patch by itself."""
    outer, inner = box((-2, -2, -4), (2, 2, -1)), box((-1, -1, -3), (1, 1, -1))[:, ::-1]
    top = outer[outer[..., 2].min(axis=1) == -1]
    strip = -below(-below(top, 0, 1), 0, 1)
    rim = [below(top, 0, -1), -below(-top, 0, -1), below(strip, 1, -1), -below(-strip, 1, -1)]
    floor = corners_of(refined(welded(inner[inner[..., 2].max(axis=1) == -3], 1e-9), 0.8))
    walls = inner[np.ptp(inner[..., 2], axis=1) > 0]
    mesh, notes = repaired(np.concatenate([outer[outer[..., 2].min(axis=1) < -1], *rim, walls, floor]), "hull")
    assert (displacement(corners_of(mesh)), notes) == (pytest.approx(48 - 8), ())


@pytest.mark.parametrize(
    ("file", "z", "displaced", "tolerance"),
    [
        # Against the smooth shape, the tolerance is the file's faceting; against WAMIT, its printed digits.
        ("bem/sphere/wamit/sphere.gdf", -2, 250 * math.pi / 3, 3e-3),
        ("bem/sphere/nemoh2/Mesh/sphere.dat", 0, 250 * math.pi / 3, 3e-3),
        ("validation/oes10_sphere/sphere.obj", 0, 522.44 / 2, 1e-4),
        ("validation/wecsim_ellipsoid/ellipsoid.stl", -2, 125 * math.pi / 3, 7e-3),
        ("validation/rm3/float.stl", -0.72, 725.834, 5e-3),
        ("validation/f3of/base.obj", -9, 672.916, 1e-5),
        ("validation/f3of/flap.obj", -5.5, 368.870, 1e-5),
        ("bem/hams_cylinder/Input/HullMesh.pnl", 0, math.pi / 2, 5e-3),
        ("bem/f3of/nemoh2/bodyNo_1.dat", 0, 368.870, 1e-5),
    ],
)
def test_public_meshes_displace_their_volume_along_every_axis(public, file, z, displaced, tolerance):
    wet = below(corners_of(read_mesh(public / file, scale=1.0, origin=(0, 0, z))[0]))
    assert np.diag(vector_areas(wet).T @ wet.mean(axis=1)) == pytest.approx([displaced] * 3, rel=tolerance)


@pytest.mark.parametrize(
    "corners",
    [
        ball(),
        ball() * [0.05, 0.02, 0.01] + [3, 0, 0],
        fine_box(0.2),
        drum(5, -3, 2, 400),
        drum(9, -0.1, 0.1, 300),
    ],
)
def test_a_coarse_level_keeps_the_buoyancy_at_every_draft_and_heel(corners):
    mesh, random = welded(corners, 1e-9), np.random.default_rng(0)
    centre, height = corners.mean(axis=(0, 1)) * [1, 1, 0], np.ptp(corners[..., 2])
    turns = Rotation.from_rotvec(random.normal(size=(10, 3)) * 0.2).as_matrix()
    lifts = np.outer(random.uniform(-0.4, 0.4, 10) * height, [0, 0, 1])

    def buoyancy(corners):
        return np.array([displacement((corners - centre) @ t + lift) for t, lift in zip(turns, lifts, strict=True)])

    coarse = corners_of(remeshed(mesh, 2))
    assert len(coarse) == pytest.approx(400, rel=0.1)
    assert displacement(coarse) == pytest.approx(displacement(corners), rel=1e-5)
    # The default load tolerance. An inscribed sphere of as many triangles is 3e-2 short.
    assert np.abs(buoyancy(coarse) - buoyancy(corners)).max() < 1e-3 * displacement(corners)
    assert np.array_equal(coarse, corners_of(remeshed(mesh, 2)))


def test_levels_of_a_plain_box_double_and_stay_the_box():
    mesh = welded(box(), 1e-9)
    for level in (0, 1, 5, TOP_LEVEL + 3):
        corners = corners_of(remeshed(mesh, level))
        assert len(corners) == 100 * 2 ** min(level, TOP_LEVEL)
        assert (areas(corners).sum(), displacement(corners)) == pytest.approx((64, 24))
        # Right isosceles triangles of equal area have the edge 2 sqrt(area); unequal ones up to twice that.
        assert np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1).max() < 4 * math.sqrt(64 / len(corners))


def test_refining_slivers_keeps_the_surface_and_bounds_every_edge():
    coarse = drum(1, -20, 2, 40)
    corners = corners_of(refined(welded(coarse, 1e-9), 1.5))
    assert np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1).max() <= 1.5
    assert (areas(corners).sum(), displacement(corners)) == pytest.approx((areas(coarse).sum(), displacement(coarse)))
