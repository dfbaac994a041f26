"""Finding the gaps in a hull under water: small holes are closed, harmful gaps refused."""

import math

import numpy as np

from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.errors import InputError
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.geometry.triangles import (
    areas,
    below,
    edge_middles,
    edge_numbers,
    edges,
    free_edges,
    groups,
    unmatched,
    vector_areas,
    welded,
)

# Lengths are shares of the hull's size.
WELD = 3e-6
"""Corners this near to each other are one: text files keep six or seven digits."""
LEVEL = 1e-4
"""This near to still water or the sea bed counts as on it."""
_SEAM = 0.01  # Free edges this near to each other are the two sides of one seam.
_MOST_PAIRS = 50_000_000  # Of such neighbours: 400 MB.

_MOST_CLOSED = 0.03  # The share of the wetted area that flat patches may make up.
# Other gaps are judged by the load that the missing surface would carry, as a share of the whole hull's.
_NOTED = 1e-4
_REFUSED = 0.01


def place(point: Floats, size: float) -> str:
    """A point for a message, rounded to suit the hull's size."""
    rounded = np.round(point, 4 - math.ceil(math.log10(size))) + 0.0
    return "[" + ", ".join(f"{value:g}" for value in rounded) + "] m"


def sealed(mesh: Mesh, size: float, depth: float, name: str, notes: list[str]) -> Mesh:
    """The mesh with its small holes closed. Every gap that matters is named, in `notes` or an error."""
    fans = _gaps(mesh, size, depth, name)
    corners = mesh.vertices[mesh.triangles]
    wet = below(corners)
    # A fan that folds back on itself spans a crack between two patches, not a hole.
    flat = [areas(fan).sum() < 1.5 * np.linalg.norm(vector_areas(fan).sum(axis=0)) for fan in fans]
    holes = [fan for fan, is_flat in zip(fans, flat, strict=True) if is_flat]
    if holes and areas(np.concatenate(holes)).sum() < _MOST_CLOSED * areas(wet).sum():
        notes.append(f"{_named(holes, size, name)}. Flat patches now close {'them' if holes[1:] else 'it'}.")
        mesh = welded(np.concatenate([corners, *holes]), WELD * size)
        wet = np.concatenate([wet, *holes])
        fans = [fan for fan, is_flat in zip(fans, flat, strict=True) if not is_flat]
    share = _missing_load(np.concatenate(fans), wet, size) if fans else 0.0
    if share > _REFUSED:
        raise InputError(
            f"{_named(fans, size, name)}. The pressure would not add up to the true load; close "
            "the mesh, or, if it should stop at the waterline or the sea bed, correct its origin and scale"
        )
    if share > _NOTED:
        notes.append(f"{_named(fans, size, name)}. Loads may be out by {share:.2%}; close the mesh to be sure.")
    return mesh


def open_length(mesh: Mesh, size: float) -> float:
    """The length [m] of the edges at which an odd number of triangles meet, whichever way they face."""

    def odd(pairs: Integers) -> Integers:
        _, first, count = np.unique(edge_numbers(pairs), return_index=True, return_counts=True)
        return pairs[first[count % 2 == 1]]

    ends = mesh.vertices[odd(_split(mesh, odd(edges(mesh.triangles)), size))]
    return float(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum())


def _split(mesh: Mesh, free: Integers, size: float) -> Integers:
    """Edges cut at each other's ends, so that at a T-junction the short ones match the parts of the long one."""
    from scipy.spatial import KDTree

    if not len(free):
        return free
    used = np.unique(free)
    start, side = mesh.vertices[free[:, 0]], np.diff(mesh.vertices[free], axis=1)[:, 0]
    length = np.linalg.norm(side, axis=1)
    near = KDTree(mesh.vertices[used]).query_ball_point(start + side / 2, length / 2 + WELD * size / 10)
    edge, vertex = np.arange(len(free)).repeat([len(each) for each in near]), used[np.concatenate(near)]
    offset = mesh.vertices[vertex] - start[edge]
    share = (offset * side[edge]).sum(axis=1) / length[edge] ** 2
    on = np.flatnonzero(np.linalg.norm(offset - share[:, None] * side[edge], axis=1) < 10 * WELD * size)
    on = on[np.lexsort((share[on], edge[on]))]
    return np.column_stack([vertex[on[:-1]], vertex[on[1:]]])[np.diff(edge[on]) == 0]


def _gaps(mesh: Mesh, size: float, depth: float, name: str) -> list[Floats]:
    """For each gap under water, the corners of a fan of triangles that would close it."""
    from scipy.spatial import KDTree

    ends = mesh.vertices[unmatched(_split(mesh, free_edges(mesh.triangles), size))]
    ends = ends[(ends[..., 2].min(axis=1) < -LEVEL * size) & (ends[..., 2].max(axis=1) > LEVEL * size - depth)]
    if not len(ends):
        return []
    rise, dry = ends[:, 1] - ends[:, 0], np.maximum(ends[..., 2:], 0)
    ends = ends - dry * (rise / np.where(dry.any(axis=1), rise[:, 2:], 1))[:, None]
    marks = 2 + (np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / (_SEAM * size)).astype(int)
    edge = np.arange(len(ends)).repeat(marks)
    share = (np.arange(len(edge)) - (marks.cumsum() - marks)[edge]) / (marks[edge] - 1)
    points = ends[edge, 0] + share[:, None] * (ends[edge, 1] - ends[edge, 0])
    tree = KDTree(points)
    if tree.count_neighbors(tree, _SEAM * size) > _MOST_PAIRS:
        raise InputError(
            f"{name} has {len(ends):,} edges under water that meet no other triangle, too many to tell its gaps; "
            "weld its corners, and export it again"
        )
    label = groups(len(ends), edge[tree.query_pairs(_SEAM * size, output_type="ndarray")])
    fans = []
    for rim in np.split(ends[np.argsort(label, kind="stable")], np.bincount(label).cumsum()[:-1]):
        awash = rim[rim[..., 2] > -LEVEL * size]
        apex = (awash if len(awash) else rim.reshape(-1, 3)).mean(axis=0)
        fans.append(np.concatenate([rim[:, ::-1], np.broadcast_to(apex, (len(rim), 1, 3))], axis=1))
    return fans


def _missing_load(missing: Floats, wet: Floats, size: float) -> float:
    """The largest load on the missing triangles, in still water or a long wave, over the hull's."""
    middle = wet.mean(axis=(0, 1)) * [1, 1, 0]
    closed = np.concatenate([wet, missing]) - middle
    # Along x, the divergence theorem gives the volume with or without a top and a bottom.
    volume = max(abs(vector_areas(closed)[:, 0] @ closed[..., 0].mean(axis=1)), 1e-9 * size**3)
    points = edge_middles(missing - middle)
    moment = np.cross(points, points[..., 2:] * vector_areas(missing)[:, None]).mean(axis=1).sum(axis=0)
    from_gradients = vector_areas(missing).T @ points.mean(axis=1)
    return float(max(np.abs(from_gradients).max(), np.abs(moment).max() * 2 / size) / volume)


def _measured(fan: Floats) -> tuple[float, Floats]:
    """A gap's rough area and its centre. A slit right round a hull has no net area, but a first moment."""
    centre = (fan.min(axis=(0, 1)) + fan.max(axis=(0, 1))) / 2
    moment = np.abs(vector_areas(fan).T @ (fan.mean(axis=1) - centre)).max() / np.abs(fan - centre).max()
    return float(max(np.linalg.norm(vector_areas(fan).sum(axis=0)), moment)), centre


def _named(fans: list[Floats], size: float, name: str) -> str:
    area, centre = max(map(_measured, fans), key=lambda gap: gap[0])
    others = f", and {len(fans) - 1} more" * (len(fans) > 1)
    return f"{name} has a gap of about {area:.3g} m2 below still water, centred on {place(centre, size)}{others}"
