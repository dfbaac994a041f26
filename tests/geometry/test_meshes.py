import gzip
import math
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from nlfk_fast.errors import InputError
from nlfk_fast.geometry.mesh_files import read_mesh
from nlfk_fast.geometry.mesh_levels import TOP_LEVEL, refined, remeshed
from nlfk_fast.geometry.mesh_repair import repaired
from nlfk_fast.geometry.triangles import areas, below, displacement, vector_areas, welded

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)


def hull_of(points):
    hull = ConvexHull(points)
    corners = hull.points[hull.simplices]
    inward = (vector_areas(corners) * hull.equations[:, :3]).sum(axis=1) < 0
    return np.where(inward[:, None, None], corners[:, ::-1], corners)


def box(low=(-2, -1, -3), high=(2, 1, 1)):
    return hull_of(np.stack(np.meshgrid(*zip(low, high, strict=True)), axis=-1).reshape(-1, 3))


def ball(count=1500):
    z, angle = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * math.pi * (3 - math.sqrt(5))
    return hull_of(np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]))


def drum(radius, low, high, sides):
    rim = radius * np.exp(1j * math.tau * np.arange(sides) / sides)
    return hull_of([(point.real, point.imag, z) for point in rim for z in (low, high)])


def corners_of(mesh):
    return mesh.vertices[mesh.triangles]


def fine_box(longest_edge=0.3):
    return corners_of(refined(welded(box(), 1e-9), longest_edge))


def rows(table):
    return [" ".join(map(repr, row)) for row in np.asarray(table).tolist()]


def stl(corners):
    facets = [
        "facet normal 0 0 0\n outer loop\n"
        + "".join(f"  vertex {row}\n" for row in rows(each))
        + " endloop\nendfacet\n"
        for each in corners
    ]
    return "solid Bøje\n" + "".join(facets) + "endsolid Bøje\n"


def binary_stl(corners):
    records = [struct.pack("<12fH", 0, 0, 0, *each.ravel(), 0) for each in corners]
    return b"solid but binary".ljust(80) + struct.pack("<I", len(corners)) + b"".join(records)


def obj(corners):
    vertices = [f"v {row}" for row in rows(corners.reshape(-1, 3))]
    faces = [f"f {i + 1}/1/1 {i + 2}//1 {i + 2 - len(vertices)}" for i in range(0, len(vertices), 3)]
    return "\n".join(["# Bøje", *vertices, "vn 0 0 1", *faces, ""])


def gdf(corners, flags="0 0"):
    header = ["Bøje", "1.0 9.81 ULEN GRAV", f"{flags} ISX ISY", str(len(corners))]
    return "\n".join(header + rows(corners[:, [0, 1, 2, 2]].reshape(-1, 6))) + "\n"


def nemoh(corners, flag=0):
    nodes = [f"{i} {row}" for i, row in enumerate(rows(corners.reshape(-1, 3)), 1)]
    panels = rows(np.arange(1, len(nodes) + 1).reshape(-1, 3)[:, [0, 1, 2, 0]])
    return "\n".join([f"2 {flag}", *nodes, "0 0. 0. 0.", *panels, "0 0 0 0", ""])


def nemoh_input(corners):
    panels = rows(np.arange(1, 3 * len(corners) + 1).reshape(-1, 3)[:, [0, 1, 2, 2]])
    return "\n".join([str(3 * len(corners)), str(len(corners)), *rows(corners.reshape(-1, 3)), *panels, ""])


TEXT_FORMS = {"hull.stl": stl, "hull.obj": obj, "hull.gdf": gdf, "hull.dat": nemoh, "hull": nemoh_input}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meshes")

    def read(name, content, scale=1.0, origin=(0, 0, 0)):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_mesh(folder / name.upper(), scale=scale, origin=origin)

    return read


@seeded
@given(
    seed=st.integers(0, 10**6),
    name=st.sampled_from(sorted(TEXT_FORMS)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_solid_in_any_form_with_any_winding_reads_back_with_its_volume(read, seed, name, encoding, line_end):
    random = np.random.default_rng(seed)
    points = random.uniform(-1000, 1000, (12, 3))
    corners = hull_of(points)
    turned = random.random(len(corners)) < random.choice([0, 0.5, 1])
    corners[turned] = corners[turned, ::-1]
    content = TEXT_FORMS[name](corners).replace("\n", line_end).encode(encoding)
    mesh, notes = read(name, content, scale=0.001, origin=(5, 0, -2))
    assert displacement(corners_of(mesh)) == pytest.approx(ConvexHull(points).volume * 1e-9)
    assert mesh.vertices.max(axis=0) == pytest.approx(points.max(axis=0) / 1000 + [5, 0, -2])
    assert len(notes) == turned.any()
    assert all(f"{turned.sum()} of {len(corners)} triangles faced inward" in note for note in notes)


@seeded
@given(name=st.sampled_from([*sorted(TEXT_FORMS), "binary.stl"]), share=st.floats(0, 0.96))
def test_a_truncated_file_is_refused_by_name(read, name, share):
    content = binary_stl(box()) if name == "binary.stl" else TEXT_FORMS[name](box()).encode()
    with pytest.raises(InputError, match=f"(?i){name}"):
        read(name, content[: int(share * len(content))])


@settings(seeded, max_examples=150)
@given(
    name=st.sampled_from(sorted(TEXT_FORMS)),
    share=st.floats(0, 1),
    junk=st.binary(max_size=6) | st.sampled_from([b" nan ", b"\n,\n", b"e99", b"-", b"\n"]),
)
def test_a_damaged_file_gives_a_finite_mesh_or_a_message(read, name, share, junk):
    content = TEXT_FORMS[name](box()).encode()
    at = int(share * len(content))
    try:
        mesh, _ = read(name, content[:at] + junk + content[at + 1 :])
    except InputError as error:
        assert name in str(error).lower()
    else:
        assert np.isfinite(corners_of(mesh)).all()


@pytest.mark.parametrize("name", sorted(TEXT_FORMS))
def test_a_bad_number_is_reported_with_its_line(read, name):
    lines = TEXT_FORMS[name](box()).split("\n")
    lines[11] = lines[11].rpartition(" ")[0] + " oops"
    with pytest.raises(InputError, match=r"line 12: .*oops"):
        read(name, "\n".join(lines))


@pytest.mark.parametrize("content", ["", "time,heave\n0,1\n", "ISO-10303-21;\n", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 20])
@pytest.mark.parametrize("name", ["other.stl", "other.gdf", "other.dat"])
def test_a_file_of_another_kind_is_refused(read, name, content):
    with pytest.raises(InputError, match=r"(?i)other"):
        read(name, content)


def test_binary_stl_is_read_plain_or_zipped_up_to_the_limit(read, monkeypatch):
    for content in (binary_stl(box()), gzip.compress(binary_stl(box()))):
        assert displacement(corners_of(read("binary.stl", content)[0])) == pytest.approx(24)
    monkeypatch.setattr("nlfk_fast.geometry.mesh_formats.source.MAX_TRIANGLES", 11)
    with pytest.raises(InputError, match="limit of 11"):
        read("binary.stl", binary_stl(box()))


def test_symmetry_flags_complete_the_hull_before_it_is_moved(read):
    no_x, no_y = -below(-box(), 0), -below(-box(), 1)
    quarter = -below(-no_x, 1)
    for content in (
        gdf(no_x, "1 0"),
        gdf(no_y, "0 1"),
        gdf(quarter, "1, 1"),
        nemoh(no_y, 1),
        nemoh_input(no_y),
    ):
        mesh, notes = read("half.txt", content, origin=(7, 7, 0))
        assert (displacement(corners_of(mesh)), notes) == (pytest.approx(24), ())
    with pytest.raises(InputError, match="gap"):
        read("half.txt", gdf(no_y))


def test_concave_obj_faces_are_filled_without_overlap(read):
    plan = [(3, 1), (1, 1), (1, 3), (0, 3), (0, 0), (3, 0)]
    lines = [f"v {x} {y} {z}" for z in (-1, 1) for x, y in plan] + ["f 6 5 4 \\", "3 2 1", "f 7 8 9 10 11 12"]
    lines += [f"f {i + 1} {(i + 1) % 6 + 1} {(i + 1) % 6 + 7} {i + 7}" for i in range(6)]
    mesh, notes = read("ell.obj", "\n".join(lines))
    assert (areas(corners_of(mesh)).sum(), notes) == (pytest.approx(2 * 5 + 12 * 2), ())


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
