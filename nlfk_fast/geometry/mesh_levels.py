"""A ladder of coarser and finer versions of a mesh, so that a run pays only for the triangles it needs."""

import math

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.geometry.mesh_decimation import decimated
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.geometry.triangles import (
    areas,
    below,
    edge_middles,
    free_edges,
    vector_areas,
)

TOP_LEVEL = 11
"""The finest level, of 204,800 triangles. Higher ones repeat it."""


def remeshed(mesh: Mesh, level: int) -> Mesh:
    """The hull in about 100 * 2**level triangles.

    Once that is 2.5 times the mesh's own count, the surface is exactly the mesh's. Free edges never move,
    so the lowest levels of an open mesh have more triangles than they should.
    """
    return with_count(mesh, 100 * 2 ** min(level, TOP_LEVEL))


def with_count(mesh: Mesh, count: int) -> Mesh:
    """The hull in about `count` triangles, shared out between following its shape and keeping edges short."""
    fewest = 2 * len(free_edges(mesh.triangles))  # Half go to the free edges, which stay as they are.
    options = [decimated(mesh, max(count, fewest))]
    for share in (0.7, 0.4):
        options.append(decimated(options[-1], max(round(share * count), fewest)))
    spans = [_span(split(option, count=count)) for option in options]
    # Detail is given up only where that shortens the edges a good deal: on flat faces and slivers.
    chosen = next(option for option, span in zip(options, spans, strict=True) if span <= 1.4 * min(spans))
    return split(mesh if chosen is mesh else _with_hydrostatics(_fitted(chosen, mesh), mesh), count=count)


def refined(mesh: Mesh, longest_edge: float) -> Mesh:
    """The same surface with no edge longer than `longest_edge` [m]."""
    if not longest_edge > 0:
        raise ValueError(f"longest_edge must be above 0, not {longest_edge}")
    return split(mesh, longest_edge=longest_edge)


def split(mesh: Mesh, *, count: float = math.inf, longest_edge: float = 0.0) -> Mesh:
    """Halve the longest edges until there are `count` triangles or none exceeds `longest_edge`."""
    vertices, triangles = mesh.vertices, mesh.triangles
    if len(triangles) >= count:
        return mesh
    while len(triangles) < count:
        lengths = _edge_lengths(vertices[triangles])
        longest = lengths.max(axis=1)
        chosen = np.flatnonzero(longest > max(longest_edge, 0.72 * longest.max()))
        if not len(chosen):
            break
        if len(chosen) > count - len(triangles):
            chosen = chosen[np.argsort(-longest[chosen], kind="stable")[: int(count) - len(triangles)]]
        first = lengths[chosen].argmax(axis=1)
        a, b, c = (triangles[chosen, (first + shift) % 3] for shift in range(3))
        middle = len(vertices) + np.arange(len(chosen))
        vertices = np.concatenate([vertices, (vertices[a] + vertices[b]) / 2])
        halves = [np.column_stack([a, middle, c]), np.column_stack([middle, b, c])]
        triangles = np.concatenate([np.delete(triangles, chosen, axis=0), *halves])
    # Neighbours make the same middle, bit for bit. Sharing it halves the number of pressures to evaluate.
    key = np.ascontiguousarray(vertices, dtype=float).view("V24").ravel()
    _, kept, number = np.unique(key, return_index=True, return_inverse=True)
    return Mesh(vertices[kept], number[triangles])


def _edge_lengths(corners: Floats) -> Floats:
    sides = corners[:, [1, 2, 0]] - corners
    return np.sqrt(np.einsum("tec,tec->te", sides, sides))


def _span(mesh: Mesh) -> float:
    """The mean square of edge length, to which the error of linear interpolation is proportional."""
    corners = mesh.vertices[mesh.triangles]
    return float(np.average((_edge_lengths(corners) ** 2).sum(axis=1), weights=areas(corners)))


def _fitted(coarse: Mesh, true: Mesh) -> Mesh:
    """Move the vertices so that the triangles lie as much inside the true surface as outside it.

    Least squares on the distance along the normals leaves no mean error round any vertex, so the volume
    is right at every draft and heel. Vertices move in three dimensions, which keeps edges sharp.
    """
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import cg
    from scipy.spatial import KDTree

    targets = split(true, count=max(4000, 3 * len(coarse.triangles)))
    target_corners = targets.vertices[targets.triangles]
    target_points, target_normals = target_corners.mean(axis=1), _unit_normals(target_corners)
    # Normals join the search for the nearest face, so that one side of a thin plate never finds the other.
    reach = math.sqrt(areas(target_corners).sum() / len(coarse.triangles)) / 2
    tree = KDTree(np.hstack([target_points, reach * target_normals]))
    # Dunavant's six-point rule, of degree 4.
    shares = np.concatenate([a + (1 - 3 * a) * np.eye(3) for a in (0.445948490916, 0.091576213510)])
    rule = np.repeat([0.223381589678, 0.109951743655], 3)
    vertices, triangles = coarse.vertices, coarse.triangles
    movable = _movable(coarse)
    for _ in range(2):
        corners = vertices[triangles]
        points, normals = (shares @ corners).reshape(-1, 3), np.repeat(_unit_normals(corners), 6, axis=0)
        nearest = tree.query(np.hstack([points, reach * normals]), eps=0.2)[1]
        facing = (normals * target_normals[nearest]).sum(axis=1)
        distance = ((target_points[nearest] - points) * target_normals[nearest]).sum(axis=1)
        root_weights = np.sqrt(np.outer(areas(corners), rule)).ravel() * (facing > 0.5)
        owners = np.repeat(triangles, 6, axis=0)
        lever = np.tile(shares, (len(triangles), 1)) * root_weights[:, None] * movable[owners]
        rows, columns = np.arange(len(points)).repeat(9), (3 * owners[..., None] + np.arange(3)).ravel()
        entries = (lever[..., None] * normals[:, None]).ravel()
        system = coo_array((entries, (rows, columns)), shape=(len(points), vertices.size)).tocsr()
        normal = system.T @ system
        # A light tether stops vertices from sliding along the surface.
        tether = 0.01 * normal.diagonal().reshape(-1, 3).sum(axis=1).repeat(3) + 1e-9 * reach**2
        wanted = system.T @ (root_weights * distance / np.maximum(facing, 0.5))
        step = cg(normal + diags_array(tether), wanted, rtol=1e-4, maxiter=60, M=diags_array(1 / tether))[0]
        vertices = vertices + step.reshape(-1, 3)
    return Mesh(vertices, triangles)


def _with_hydrostatics(coarse: Mesh, true: Mesh) -> Mesh:
    """The smallest further move that gives the true volume and its centre, both at rest and fully under."""
    centre, size = true.vertices.mean(axis=0) * [1, 1, 0], np.ptp(true.vertices, axis=0).max()

    def moments(mesh: Mesh) -> Floats:
        corners, found = (mesh.vertices[mesh.triangles] - centre) / size, []
        for part in (corners, below(corners)):
            x, y, z = edge_middles(part).T
            found.append(np.array([z, x * z, y * z, z * z / 2]).mean(axis=1) @ vector_areas(part)[:, 2])
        return np.concatenate(found)

    wanted, triangles, movable = moments(true), coarse.triangles, _movable(coarse)
    scaled = (coarse.vertices - centre) / size
    corners = scaled[triangles]
    area, outward = np.zeros(len(scaled)), np.zeros_like(scaled)
    np.add.at(area, triangles, areas(corners)[:, None])
    np.add.at(outward, triangles, vector_areas(corners)[:, None])
    outward *= (movable / np.maximum(area, 1e-300))[:, None]
    linear = np.column_stack([np.ones(len(scaled)), scaled])
    weights = np.hstack([linear, linear * (scaled[:, 2:] < 0)])
    moves = weights.T[..., None] * outward * size
    step, best = 1e-6, coarse
    slopes = np.array([moments(Mesh(coarse.vertices + step * move, triangles)) for move in moves])
    slopes = (slopes - moments(coarse)).T / step
    # Few vertices cannot always meet all eight; the displacement at rest has the last word.
    for rows in (slice(None), slice(4, 5)):
        mesh, inverse = best, np.linalg.pinv(slopes[rows], rtol=1e-5)
        for _ in range(4):
            shift = np.tensordot(inverse @ (wanted - moments(mesh))[rows], moves, 1)
            mesh = Mesh(mesh.vertices + shift, triangles)
        best = mesh if np.abs(mesh.vertices - best.vertices).max() < 0.02 * size else best
    return best


def _movable(mesh: Mesh) -> Floats:
    """0 for the vertices of free edges, whose moving would open cracks; 1 for the rest."""
    return 1.0 - np.isin(np.arange(len(mesh.vertices)), free_edges(mesh.triangles))


def _unit_normals(corners: Floats) -> Floats:
    return vector_areas(corners) / np.maximum(areas(corners), 1e-300)[:, None]
