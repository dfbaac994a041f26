"""From the faces and solid elements of a file to triangles."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.geometry.mesh_formats.source import CUT_SHORT, MeshSource, Row

MOST_CORNERS = 10_000
"""Of one polygon."""

Face = tuple[int, list[int]]
"""Its line in the file, and its vertices."""

# By the number of nodes: the corners, then the middles of the edges, then the centre.
_FLAT_PARTS: dict[int, list[tuple[int, ...]]] = {
    3: [(0, 1, 2)],
    4: [(0, 1, 2, 3)],
    6: [(0, 3, 5), (1, 4, 3), (2, 5, 4), (3, 4, 5)],
    7: [(0, 3, 6, 5), (1, 4, 6, 3), (2, 5, 6, 4)],
    8: [(0, 4, 7), (1, 5, 4), (2, 6, 5), (3, 7, 6), (4, 5, 6, 7)],
    9: [(0, 4, 8, 7), (1, 5, 8, 4), (2, 6, 8, 5), (3, 7, 8, 6)],
}
# By the number of corners: a tetrahedron, a pyramid, a wedge and a brick.
_SIDES: dict[int, list[tuple[int, ...]]] = {
    4: [(0, 1, 2), (0, 1, 3), (1, 2, 3), (2, 0, 3)],
    5: [(0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    6: [(0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    8: [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
_CORNERS = {10: 4, 13: 5, 14: 5, 15: 6, 18: 6, 20: 8, 27: 8}
"""Of a solid of second order, by its number of nodes."""


class Nodes:
    """Points that a file knows by numbers of its own."""

    def __init__(self, source: MeshSource, rows: Iterable[Row] = ()) -> None:
        self._source = source
        self._places: dict[float, int] = {}
        self.points: list[list[float]] = []
        self.labelled = False
        for line, words in rows:
            label, *point = source.numbers(line, words, 4)
            self.add(line, label, point)

    def add(self, line: int, label: float | None, point: list[float]) -> None:
        """With no label, it is known by its place from 1."""
        self.labelled |= label is not None
        label = len(self.points) + 1 if label is None else label
        if label in self._places and self.points[self._places[label]] != point:
            raise self._source.error(line, f"node {label:g} is given twice; {CUT_SHORT}")
        self._places[label] = len(self.points)
        self.points.append(point)

    def face(self, line: int, words: Sequence[str], count: int) -> Face:
        return line, [self._places.get(label, -1) for label in self._source.numbers(line, words, count)]


def of_blocks(source: MeshSource, points: Floats, blocks: Sequence[tuple[int, Integers]]) -> Floats:
    """As `of_elements`, from arrays of elements of one kind, each with its dimension."""
    if points.shape[1:] != (3,) or not (np.abs(points) < 1e30).all():
        raise source.error(0, f"not every node has three finite coordinates; {CUT_SHORT}")
    source.check_size(sum(len(block) for dimension, block in blocks if dimension == 2))
    shells, solids = (
        [(0, nodes) for dimension, block in blocks if dimension == wanted for nodes in block.tolist()]
        for wanted in (2, 3)
    )
    return of_elements(source, points.astype(float), shells, solids)


def of_elements(source: MeshSource, points: ArrayLike, shells: Sequence[Face], solids: Sequence[Face]) -> Floats:
    """The surface of a finite-element mesh: its shells, or else the skin of its solids."""
    points = np.reshape(points, (-1, 3))
    if not shells and not solids:
        raise source.error(0, "it has no triangles or quadrangles; mesh the hull's surface, and save those elements")
    if not shells:
        source.remarks.append(f"{source.path} has only solid elements, so the hull is their outer surface.")
        if any(len(nodes) in _CORNERS for _, nodes in solids):
            source.notes.append(f"{source.path}: its curved solids are taken as flat; save the surface's elements too.")
        return triangulated(source, points, _skin(source, points, solids))
    if solids:
        source.remarks.append(f"{source.path}: the surface elements are used, and {len(solids):,} solid ones are not.")
    faces = []
    # An element that is in several groups may be written once for each.
    for nodes, line in {tuple(nodes): line for line, nodes in shells}.items():
        if len(nodes) not in _FLAT_PARTS:
            raise source.error(line, f"an element has {len(nodes)} nodes; export elements of first or second order")
        faces += [(line, [nodes[corner] for corner in part]) for part in _FLAT_PARTS[len(nodes)]]
    return triangulated(source, points, faces)


def _skin(source: MeshSource, points: Floats, solids: Sequence[Face]) -> list[Face]:
    """The sides that belong to one solid alone, facing away from it."""
    sides = []
    for line, nodes in solids:
        _check_face(source, line, nodes, len(points))
        corners = nodes[: _CORNERS.get(len(nodes), len(nodes))]
        if len(corners) not in _SIDES:
            raise source.error(line, f"a solid has {len(nodes)} nodes; export the surface's elements")
        sides += [(line, [corners[corner] for corner in side], corners) for side in _SIDES[len(corners)]]
    owners = Counter(frozenset(side) for _, side, _ in sides)
    skin = []
    for line, side, corners in sides:
        if owners[frozenset(side)] == 1:
            outward = np.linalg.det(points[side[:3]] - points[corners].mean(axis=0)) > 0
            skin.append((line, side if outward else side[::-1]))
    return skin


def mirrored(source: MeshSource, corners: Floats, axes: Sequence[int]) -> Floats:
    """The whole of a half or a quarter hull."""
    source.check_size(len(corners) * 2 ** len(axes))
    for axis in axes:
        corners = np.concatenate([corners, corners[:, ::-1] * np.where(np.arange(3) == axis, -1, 1)])
        source.remarks.append(f"{source.path} is mirrored about its plane {'xy'[axis]} = 0.")
    return corners


def is_half(corners: Floats, axis: int) -> bool:
    """Whether a surface lies to one side of the plane where a coordinate is zero, and is open along it."""
    across = corners[..., axis]
    on = np.abs(across) <= 1e-6 * np.abs(across).max(initial=0)
    return bool(on.any() and not on.all(axis=1).any() and len(np.unique(np.sign(across[~on]))) == 1)


def _check_face(source: MeshSource, line: int, face: list[int], count: int) -> None:
    if not face or min(face) < 0 or max(face) >= count:
        raise source.error(line, f"a face names a vertex that is not among the file's {count}; {CUT_SHORT}")
    if len(face) > MOST_CORNERS:
        raise source.error(line, f"a face is past the limit of {MOST_CORNERS:,} corners; export triangles")


def triangulated(source: MeshSource, vertices: ArrayLike, faces: Sequence[Face]) -> Floats:
    points = np.reshape(vertices, (-1, 3))
    small, triangles = [], []
    for line, face in faces:
        _check_face(source, line, face, len(points))
        if len(face) <= 4:
            small.append(face + face[-1:] * (4 - len(face)))
        else:
            triangles += _ears(points, face)
    quads = np.array(small, dtype=int).reshape(-1, 4)
    a, b, c, d = points[quads].transpose(1, 0, 2)
    # A dart-shaped quadrilateral must be cut along its inner diagonal.
    dart = (np.cross(b - a, c - a) * np.cross(c - a, d - a)).sum(axis=1) < 0
    quads[dart] = np.roll(quads[dart], 1, axis=1)
    halves = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return points[np.concatenate([halves[halves[:, 1] != halves[:, 2]], np.array(triangles, dtype=int).reshape(-1, 3)])]


def _ears(points: Floats, face: list[int]) -> list[list[int]]:
    """Triangles that fill a polygon, convex or not, by cutting off corners that hold no other vertex."""
    loop = points[face] - points[face[0]]
    normal = np.cross(loop, np.roll(loop, -1, axis=0)).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    flat = loop[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * loop[:, (axis + 2) % 3]
    left, triangles, i, misses = list(range(len(face))), [], 0, 0
    while len(left) > 2 and misses <= len(left):
        i %= len(left)
        ear = [left[i - 1], left[i], left[(i + 1) % len(left)]]
        tips = flat[ear][:, None]
        sides = ((tips[[1, 2, 0]] - tips).conj() * (flat[left] - tips)).imag
        blocked = ((sides >= 0).all(axis=0) & (flat[left] != tips).all(axis=0)).any()
        if sides[0, (i + 1) % len(left)] > 0 and not blocked:
            triangles.append([face[corner] for corner in ear])
            del left[i]
            misses = -1
        i, misses = i + 1, misses + 1
    # What has no ear left has no area, or crosses itself.
    return triangles + [[face[left[0]], face[left[j]], face[left[j + 1]]] for j in range(1, len(left) - 1)]
