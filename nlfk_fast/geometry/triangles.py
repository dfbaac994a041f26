"""Small operations on triangles. `corners` has shape (triangles, 3 corners, 3 coordinates)."""

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.geometry.shapes import Mesh


def vector_areas(corners: Floats) -> Floats:
    """Each triangle's area [m2] times its unit normal."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def areas(corners: Floats) -> Floats:
    """Each triangle's area [m2]."""
    return np.linalg.norm(vector_areas(corners), axis=1)


def edge_middles(corners: Floats) -> Floats:
    """The middle of the edge that leaves each corner. A quadratic's mean there is its true mean."""
    return (corners + np.roll(corners, -1, axis=1)) / 2


def below(corners: Floats, axis: int = 2, level: float = 0.0) -> Floats:
    """The parts of the triangles where one coordinate is less than `level`."""
    under = corners[..., axis] < level
    parts = [corners[under.all(axis=1)]]
    for count in (1, 2):
        cut = under.sum(axis=1) == count
        alone = (under[cut] == (count == 1)).argmax(axis=1)
        a, b, c = (corners[cut][np.arange(len(alone)), (alone + shift) % 3] for shift in range(3))
        ab, ac = (a + (p - a) * ((level - a[:, axis]) / (p - a)[:, axis])[:, None] for p in (b, c))
        ab[:, axis] = ac[:, axis] = level
        parts += [np.stack(part, axis=1) for part in ([(a, ab, ac)] if count == 1 else [(ab, b, c), (ab, c, ac)])]
    return np.concatenate(parts)


def displacement(corners: Floats) -> float:
    """The volume [m3] between the triangles and still water: the displaced volume of a sound hull."""
    wet = below(corners)
    return float(vector_areas(wet)[:, 2] @ wet[..., 2].mean(axis=1))


def inside(corners: Floats, points: Floats, bearing: float = 0.7391) -> Booleans:
    """Which points the triangles surround. Rays run level, so an open top or bottom does no harm.

    The default `bearing` [rad] is one that no mesh lines up with.
    """
    heading = np.exp(1j * bearing)

    def turned(xyz: Floats) -> tuple[Floats, Floats, Floats]:
        plan = (xyz[..., 0] + 1j * xyz[..., 1]) * heading
        return plan.real, plan.imag, xyz[..., 2]

    (x, y, z), (px, py, pz) = turned(corners), turned(points)
    (left, right), (low, high) = ((each.min(axis=1), each.max(axis=1)) for each in (y, z))
    found = np.zeros(len(points), dtype=bool)
    order = np.argsort(pz)
    for start in range(0, len(points), 32):
        batch = order[start : start + 32]
        near = np.flatnonzero((low <= pz[batch[-1]]) & (high > pz[batch[0]]))
        ray, hit = np.nonzero((left[near] < py[batch, None]) & (right[near] > py[batch, None]))
        dx, dy, dz = (of[near[hit]] - at[batch[ray], None] for of, at in ((x, px), (y, py), (z, pz)))
        next_x, next_y, next_z = (np.roll(each, -1, axis=1) for each in (dx, dy, dz))
        crosses = (dz > 0) != (next_z > 0)
        share = dz / np.where(crosses, dz - next_z, 1)
        # At the ray's height each triangle is a segment, whose two ends these are.
        ends_x, ends_y = (
            (here + share * (there - here))[crosses].reshape(-1, 2) for here, there in ((dx, next_x), (dy, next_y))
        )
        ahead = (ends_x[:, 0] * ends_y[:, 1] - ends_x[:, 1] * ends_y[:, 0]) * np.diff(ends_y)[:, 0] > 0
        met = ray[crosses.any(axis=1)][ahead & ((ends_y[:, 0] > 0) != (ends_y[:, 1] > 0))]
        found[batch] = np.bincount(met, minlength=len(batch)) % 2 == 1
    return found


def edges(triangles: Integers) -> Integers:
    """The edge that leaves each corner, as vertex numbers of shape (3 triangles, 2)."""
    return np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=-1).reshape(-1, 2).astype(np.int64)


def edge_numbers(pairs: Integers) -> Integers:
    """A number for each edge, shared by all that join the same two vertices."""
    keys = pairs.min(axis=1) * (int(pairs.max(initial=0)) + 1) + pairs.max(axis=1)
    return np.unique(keys, return_inverse=True)[1]


def unmatched(pairs: Integers) -> Integers:
    """The edges along which no other runs back."""
    number, direction = edge_numbers(pairs), np.sign(pairs[:, 1] - pairs[:, 0])
    alone = np.flatnonzero(np.bincount(number, direction)[number] * direction > 0)
    return pairs[alone[np.unique(number[alone], return_index=True)[1]]]


def free_edges(triangles: Integers) -> Integers:
    """The edges at which a surface ends, as vertex numbers of shape (n, 2)."""
    return unmatched(edges(triangles))


def compact(vertices: Floats, triangles: Integers) -> Mesh:
    """A mesh without the vertices that no triangle uses."""
    used, renumbered = np.unique(triangles, return_inverse=True)
    return Mesh(np.ascontiguousarray(vertices[used], dtype=float), renumbered.reshape(-1, 3).astype(np.int64))


def groups(count: int, links: Integers) -> Integers:
    """A label for each of `count` things, shared by those that the pairs in `links` connect."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links), dtype=bool), tuple(links.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def welded(corners: Floats, tolerance: float) -> Mesh:
    """A mesh in which corners within `tolerance` are one vertex, less the triangles that this collapses."""
    from scipy.spatial import KDTree

    points = corners.reshape(-1, 3)
    order = np.lexsort(points.T)
    new = np.concatenate([[True], np.diff(points[order], axis=0).any(axis=1)])
    vertices, number = points[order[new]], np.empty(len(points), dtype=np.int64)
    number[order] = new.cumsum() - 1
    label = groups(len(vertices), KDTree(vertices).query_pairs(tolerance, output_type="ndarray"))
    triangles = np.unique(label, return_index=True)[1][label[number]].reshape(-1, 3)
    return compact(vertices, triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)])
