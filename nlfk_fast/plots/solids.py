"""Hulls as triangles to draw, and their sections."""

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.geometry import mesh_levels
from nlfk_fast.geometry.shapes import Mesh, Prism, Shape
from nlfk_fast.geometry.triangles import below

_ACROSS = 36
"""Triangles along a hull, so that the waterline follows a wave."""


def triangles_of(shape: Shape, size: float) -> Floats:
    """(triangles, 3, 3) at rest, anticlockwise from the water."""
    edge = size / _ACROSS
    if isinstance(shape, Mesh):
        light = mesh_levels.remeshed(shape, 7) if len(shape.triangles) > 40_000 else shape
        mesh = mesh_levels.split(light, count=len(light.triangles) + 20_000, longest_edge=2 * edge)
        return mesh.vertices[mesh.triangles]
    u, z = _subdivided(shape.outline.polygon(32), edge).T[..., None]
    if isinstance(shape, Prism):
        y = np.linspace(-0.5, 0.5, 2 + int(shape.width / edge / 2)) * shape.width
        cap = _filling(np.hstack([u, z]))
        near, far = (np.insert(cap, 1, side, axis=-1) for side in y[[0, -1]])
        parts = [of_net(np.stack(np.broadcast_arrays(u, y, z), axis=-1)), near, far[:, ::-1]]
    else:
        angle = np.linspace(0, 2 * np.pi, 2 * _ACROSS + 1)
        parts = [of_net(np.stack(np.broadcast_arrays(u * np.cos(angle), u * np.sin(angle), z), axis=-1))]
    return np.concatenate(parts) + np.array([*shape.centre, 0.0])


def _subdivided(polygon: Floats, edge: float) -> Floats:
    counts = np.ceil(np.linalg.norm(np.diff(polygon, axis=0), axis=1) / edge).astype(int)
    pieces = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(polygon, polygon[1:], counts, strict=False)]
    return np.concatenate([*pieces, polygon[-1:]])


def of_net(net: Floats) -> Floats:
    a, b, c, d = (part.reshape(-1, net.shape[-1]) for part in (net[:-1, :-1], net[:-1, 1:], net[1:, 1:], net[1:, :-1]))
    return np.concatenate([np.stack([a, b, c], axis=1), np.stack([a, c, d], axis=1)])


def _filling(polygon: Floats) -> Floats:
    """(triangles, 3, 2) that fill a closed polygon, convex or not, strip by upright strip."""
    start, end, found = polygon[:-1], polygon[1:], []
    breaks = np.unique(polygon[:, 0].round(9))
    for ends in np.column_stack([breaks[:-1], breaks[1:]]):
        crossing = (start[:, 0] < ends.mean()) != (end[:, 0] < ends.mean())
        a, b = start[crossing], end[crossing]
        heights = a[:, 1:] + (ends - a[:, :1]) * (b - a)[:, 1:] / (b - a)[:, :1]
        for low, high in heights[heights.sum(axis=1).argsort()].reshape(-1, 2, 2):
            found.append(of_net(np.stack(np.broadcast_arrays(ends, np.linspace(low, high, 7)), axis=-1)))
    return np.concatenate(found)


def parted(corners: Floats, height: Floats) -> tuple[Floats, Floats]:
    """The parts of triangles under a surface and above it, given each corner's `height` over that surface."""
    under, over = (below(np.dstack([corners, sign * height]), axis=3)[..., :3] for sign in (1, -1))
    return under, over


def section(corners: Floats, y: float) -> Floats:
    """(segments, 2, 2) in (x, z) where triangles cross a plane of constant y. All run the same way round."""
    kept = below(corners, axis=1, level=y)
    following = np.roll(kept, -1, axis=1)
    cut = (kept[..., 1] == y) & (following[..., 1] == y)
    return np.stack([kept[cut], following[cut]], axis=1)[..., ::2]
