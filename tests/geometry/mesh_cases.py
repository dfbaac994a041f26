"""Solids, and writers of each mesh format from its definition."""

import math
import struct

import numpy as np
from scipy.spatial import ConvexHull

from nlfk_fast.geometry.mesh_levels import refined
from nlfk_fast.geometry.triangles import vector_areas, welded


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


def indexed(corners):
    """Nodes, and triangles as their numbers from 1."""
    points, index = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    return rows(points), index.reshape(-1, 3) + 1


def numbered(lines, step=1):
    return [f"{i * step} {line}" for i, line in enumerate(lines, 1)]


def hams(corners, flags="0 0"):
    nodes, faces = indexed(corners)
    head = ["  ----Hull Mesh File----", "", "# Number of Panels, Nodes, X-Symmetry and Y-Symmetry"]
    head += [f"{len(faces)} {len(nodes)} {flags}", "", "#Start Definition of Node Coordinates  ! number x y z"]
    panels = numbered(f"3 {row}" for row in rows(faces))
    return "\n".join([*head, *numbered(nodes), "#End", "", "#Start", *panels, "#End", "----End----", ""])


def hydrostar(corners, head="", kind=1):
    nodes, faces = indexed(corners)
    panels = numbered(rows(7 * faces[:, [0, 1, 2, 2]])) if kind else rows(7 * faces)
    blocks = ["COORDINATES", *numbered(nodes, 7), "ENDCOORDINATES", f"PANEL TYPE {kind}", *panels, "ENDPANEL"]
    return "\n".join(["PROJECT Bøje", head, *blocks, "ENDFILE", ""])


def salome(corners):
    nodes, faces = indexed(corners)
    elements = ["102 3 6", *(f"203 {row}" for row in rows(3 * faces))]
    return "\n".join([f"{len(nodes)} {len(elements)}", *numbered(nodes, 3), *numbered(elements), ""])


def unv(corners, per_metre=1.0):
    nodes, faces = indexed(corners)
    datasets = {
        164: ["1 SI: Meter (newton) 2", f"{per_metre} 1.0 1.0", "273.15"],
        2411: [f"{i} 1 1 11\n{node.replace('e', 'D')}" for i, node in enumerate(nodes, 1)],
        2412: ["999 11 2 1 7 2\n0 1 1\n1 2", *numbered(f"41 2 1 7 3\n{row}" for row in rows(faces))],
    }
    return "".join("\n".join(["    -1", f"  {kind}", *lines, "    -1", ""]) for kind, lines in datasets.items())


def gmsh2(corners):
    """Its first triangle is in two physical groups, and so is written twice."""
    nodes, faces = indexed(corners)
    elements = ["15 2 0 1 1", *(f"2 2 1 1 {row}" for row in rows(faces)), f"2 2 2 1 {rows(faces)[0]}"]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(nodes), *numbered(nodes), "$EndNodes"]
    return "\n".join(map(str, [*lines, "$Elements", len(elements), *numbered(elements), "$EndElements", ""]))


def gmsh4(corners):
    """Its surface is in a physical group, and its point is not."""
    nodes, faces = indexed(corners)
    lines = ["$MeshFormat", "4.1 0 8", "$EndMeshFormat", "$PhysicalNames", 1, '2 1 "Bøje"', "$EndPhysicalNames"]
    lines += ["$Entities", "1 0 1 0", "1 0 0 0 0", "1 0 0 0 1 1 1 1 1 0", "$EndEntities"]
    lines += ["$Nodes", f"1 {len(nodes)} 2 {2 * len(nodes)}", f"2 1 0 {len(nodes)}"]
    lines += [*range(2, 2 * len(nodes) + 1, 2), *nodes, "$EndNodes"]
    lines += ["$Elements", f"2 {len(faces) + 1} 1 999", "0 1 15 1", "999 2", f"2 1 2 {len(faces)}"]
    return "\n".join(map(str, [*lines, *numbered(rows(2 * faces)), "$EndElements", ""]))


TEXT_FORMS = {
    "hull.stl": stl,
    "hull.obj": obj,
    "hull.gdf": gdf,
    "hull.dat": nemoh,
    "hull": nemoh_input,
    "hull.pnl": hams,
    "hull.hst": hydrostar,
    "salome.dat": salome,
    "hull.unv": unv,
    "two.msh": gmsh2,
    "four.msh": gmsh4,
}
