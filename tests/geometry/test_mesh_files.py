"""Every format, in the forms that people save it, whole and damaged."""

import contextlib
import gzip
import itertools
import math

import meshio
import numpy as np
import pytest
from geometry import mesh_cases
from geometry.mesh_cases import (
    TEXT_FORMS,
    binary_stl,
    box,
    corners_of,
    gdf,
    hams,
    hull_of,
    hydrostar,
    nemoh,
    nemoh_input,
    obj,
    stl,
    unv,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull, Delaunay
from scipy.spatial.transform import Rotation

from nlfk_fast.errors import InputError
from nlfk_fast.geometry.mesh_files import read_mesh
from nlfk_fast.geometry.triangles import areas, below, displacement, welded

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meshes")

    def read(name, content, scale=1.0, origin=(0, 0, 0), **more):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_mesh(folder / name.upper(), scale=scale, origin=origin, **more)

    return read


@settings(seeded, max_examples=100)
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


@settings(seeded, max_examples=100)
@given(name=st.sampled_from([*sorted(TEXT_FORMS), "binary.stl"]), share=st.floats(0, 0.94))
def test_a_truncated_file_is_refused_by_name(read, name, share):
    content = binary_stl(box()) if name == "binary.stl" else TEXT_FORMS[name](box()).encode()
    with pytest.raises(InputError, match=f"(?i){name}"):
        read(name, content[: int(share * len(content))])


@settings(seeded, max_examples=250)
@given(
    name=st.sampled_from(sorted(TEXT_FORMS)),
    share=st.floats(0, 1),
    junk=st.binary(max_size=6)
    | st.sampled_from([b" nan ", b"\n,\n", b"e99", b"-", b"\n", b" 99999999999 ", b" 9999999 ", b"e9 "]),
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
def test_a_lost_or_repeated_line_gives_the_hull_or_a_message(read, name):
    points = np.random.default_rng(1).uniform(-3, -1, (5, 3))
    lines = TEXT_FORMS[name](hull_of(points)).splitlines(keepends=True)
    for at, copies in itertools.product(range(len(lines)), (0, 2)):
        with contextlib.suppress(InputError):
            mesh, notes = read(name, "".join(lines[:at] + lines[at : at + 1] * copies + lines[at + 1 :]))
            assert notes or displacement(corners_of(mesh)) == pytest.approx(ConvexHull(points).volume), (at, copies)


@pytest.mark.parametrize("name", sorted(set(TEXT_FORMS) - {"two.msh", "four.msh"}))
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
        *(hams(half, flags) for half in (no_x, no_y) for flags in ("1 0", "0 1")),
        hydrostar(no_y, "SYMMETRY 1", kind=0),
        hydrostar(quarter, "NBBODY 1\nSYMMETRY_BODY 1 2"),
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


def by_meshio(folder, points, cells, form, **options):
    meshio.write(folder / "written", meshio.Mesh(np.array(points, float), cells), form, **options)
    return (folder / "written").read_bytes()


BINARY_FORMS = ["gmsh22", "gmsh", "med"]


@pytest.mark.parametrize("form", BINARY_FORMS)
def test_binary_gmsh_and_med_give_the_hull_or_a_message(read, tmp_path, form):
    whole = welded(box(), 1e-9)
    content = by_meshio(tmp_path, whole.vertices, [("triangle", whole.triangles)], form)
    assert displacement(corners_of(read("binary", content)[0])) == pytest.approx(24)
    for at in np.linspace(0, len(content) - 20, 25).astype(int):
        with pytest.raises(InputError, match=r"(?i)binary"):
            read("binary", content[:at])
    # The HDF5 library is not ours to harden.
    for at in range(0, len(content), 7) if form != "med" else ():
        with contextlib.suppress(InputError):
            assert np.isfinite(corners_of(read("binary", content[:at] + b"\x7f" + content[at + 1 :])[0])).all()


def test_a_mesh_of_solids_gives_their_skin(read, tmp_path):
    points = np.random.default_rng(0).uniform(-3, -1, (30, 3))
    mesh, notes = read("solid.msh", by_meshio(tmp_path, points, [("tetra", Delaunay(points).simplices)], "gmsh"))
    assert (displacement(corners_of(mesh)), notes) == (pytest.approx(ConvexHull(points).volume), ())
    assert "outer surface" in mesh.remarks[1]


def test_elements_of_second_order_pass_through_their_middle_nodes(read, tmp_path):
    """An octahedron whose edges' middles are pushed out to the sphere is convex."""
    corners = hull_of(np.vstack([np.eye(3), -np.eye(3)]))
    nodes = np.concatenate([corners, (corners + np.roll(corners, -1, axis=1)) / math.sqrt(2)], axis=1).reshape(-1, 3)
    content = by_meshio(tmp_path, nodes, [("triangle6", np.arange(48).reshape(8, 6))], "gmsh")
    mesh, notes = read("curved.msh", content, origin=(0, 0, -2))
    assert (displacement(corners_of(mesh)), notes) == (pytest.approx(ConvexHull(nodes).volume), ())


def test_hydrostar_keeps_the_freeboard_but_not_a_patch_of_free_surface(read):
    wet, dry = below(box()), -below(-box())
    patch = np.array([[[5, 0, 0], [6, 0, 0], [5, 1, 0]], [[0, 0, -1], [1, 0, -1], [0, 0.5, -1]]])
    mesh, notes = read("hull.hst", hydrostar(np.concatenate([wet, dry, patch]), f"NUMPANEL 1 1 {len(wet)}"))
    assert (areas(corners_of(mesh)).sum(), notes) == (pytest.approx(64), ())
    assert "2 panels outside NUMPANEL" in mesh.remarks[1]


@seeded
@given(angles=st.tuples(*[st.floats(-3, 3)] * 3))
def test_rotation_turns_the_points_before_origin_moves_them(read, angles):
    stored = Rotation.from_euler("ZYX", angles[::-1]).inv().apply(box().reshape(-1, 3) - [1, 2, -3])
    mesh, _ = read("turned.obj", obj(stored.reshape(-1, 3, 3) * 1000), 0.001, (1, 2, -3), rotation=angles)
    assert [*mesh.vertices.min(axis=0), *mesh.vertices.max(axis=0)] == pytest.approx([-2, -1, -3, 2, 1, 1])


def test_a_rotation_in_degrees_needs_its_unit(sphere):
    with pytest.raises(InputError, match='write "90 deg"'):
        sphere.replace({"buoy.hull": {"kind": "mesh", "file": "hull.stl", "rotation": [90, 0, 0]}})


@pytest.mark.parametrize(
    ("content", "scale"),
    [
        (gdf(box()).replace("9.81", "32.174"), 0.3048),
        (gdf(box()).replace("9.81", "9806.65"), 0.001),
        (hydrostar(box(), "GRAVITY 386.1"), 0.0254),
        (unv(box(), 1000.0), 0.001),
    ],
    ids=["feet", "millimetres", "inches", "unv"],
)
def test_a_unit_that_the_file_gives_away_is_named(read, content, scale):
    (note,) = read("hull.txt", content)[1]
    assert f"body.hull.scale = {scale:g}" in note
    assert read("hull.txt", content, scale)[1] == ()


@pytest.mark.parametrize("name", sorted(TEXT_FORMS))
def test_a_mesh_past_the_limit_is_refused_before_its_nodes_are_read(read, monkeypatch, name):
    monkeypatch.setattr("nlfk_fast.geometry.mesh_formats.source.MAX_TRIANGLES", 2)
    monkeypatch.setattr("nlfk_fast.geometry.mesh_formats.faces.Nodes.add", None)
    monkeypatch.setattr("nlfk_fast.geometry.mesh_formats.faces._check_face", None)
    with pytest.raises(InputError, match="limit of 2"):
        read(name, TEXT_FORMS[name](box()))


def test_a_stray_corner_is_named_before_welding(read):
    corners = mesh_cases.fine_box()
    corners[7, 0, 0] = 1e12
    with pytest.raises(InputError, match="stray corners"):
        read("hull.stl", stl(corners))
