"""Fewer triangles for the same shape, by quadric edge collapse (Garland and Heckbert 1997)."""

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.geometry.triangles import areas, compact, edge_numbers, edges, free_edges, vector_areas

_FINE = 3000  # Down to this count the library's speed matters more than its care.
_ROUNDS = 300


def decimated(mesh: Mesh, count: int) -> Mesh:
    """About `count` triangles, or as few as can be had without moving a free edge. Sharp edges go last."""
    if len(mesh.triangles) <= count:
        return mesh
    # Thresholds are absolute, so every hull is brought to one size.
    centre, size = mesh.vertices.mean(axis=0), np.ptp(mesh.vertices, axis=0).max() / 10
    vertices, triangles = (mesh.vertices - centre) / size, mesh.triangles
    if len(triangles) > _FINE:
        from fast_simplification import simplify

        target = max(count, _FINE)
        vertices, triangles = simplify(vertices, triangles, target_count=target, agg=5, preserve_border=True)
    vertices, triangles = _collapsed(vertices, triangles, count)
    return compact(vertices * size + centre, triangles)


def _collapsed(vertices: Floats, triangles: Integers, count: int) -> tuple[Floats, Integers]:
    """Collapse many separate edges in each round. Unlike the library, this also thins CAD's slivers."""
    vertices, corners = vertices.copy(), vertices[triangles]
    normals = vector_areas(corners) / np.sqrt(np.maximum(areas(corners), 1e-30))[:, None]
    planes = np.column_stack([normals, -(normals * corners[:, 0]).sum(axis=1)])
    quadrics = np.zeros((len(vertices), 4, 4))
    np.add.at(quadrics, triangles, (planes[:, :, None] * planes[:, None])[:, None])
    locked = np.isin(np.arange(len(vertices)), free_edges(triangles))
    refused = np.zeros(0, dtype=np.int64)
    random = np.random.default_rng(0)
    for turn in range(_ROUNDS):
        if len(triangles) <= count + 1:
            break
        pairs = edges(triangles)
        pairs = pairs[(np.bincount(number := edge_numbers(pairs))[number] == 2) & (pairs[:, 0] < pairs[:, 1])]
        keys = pairs @ [len(vertices), 1]
        usable = ~locked[pairs].all(axis=1) & ~np.isin(keys, refused)
        if not usable.any():
            break
        pairs, keys = pairs[usable], keys[usable]
        cost, target = _cheapest(vertices[pairs], quadrics[pairs].sum(axis=1), locked[pairs])
        wanted = (len(triangles) - count) // 2
        order = np.argsort(cost, kind="stable")[: min(2 * wanted, 1 + len(cost) // 5)]
        # In order of cost, a smooth run of edges would offer one collapse a round; shuffled, it offers many.
        order = order[np.argsort(np.log(cost[order]) + 3 * random.random(len(order)), kind="stable")]
        chosen = order[_separate(pairs[order], triangles, len(vertices))][:wanted]
        sound = np.ones(len(chosen) + 1, dtype=bool)
        collapse = np.full(len(vertices), -1)
        collapse[pairs[chosen]] = np.arange(len(chosen))[:, None]
        bent = triangles[(collapse[triangles] >= 0).sum(axis=1) == 1]
        before = vector_areas(vertices[bent])
        after = vector_areas(np.where(collapse[bent, None] >= 0, target[chosen[collapse[bent]]], vertices[bent]))
        lengths = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
        sound[collapse[bent[(before * after).sum(axis=1) < 0.3 * lengths]].max(axis=1)] = False
        # A collapse that would fold a triangle over waits until its neighbours have had time to change.
        refused = np.concatenate([refused[: len(refused) * (turn % 16 > 0)], keys[chosen[~sound[:-1]]]])
        chosen = chosen[sound[:-1]]
        kept, gone = pairs[chosen].T
        vertices[kept] = target[chosen]
        quadrics[kept] += quadrics[gone]
        locked[kept] |= locked[gone]
        renumbered = np.arange(len(vertices))
        renumbered[gone] = kept
        triangles = renumbered[triangles]
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    return vertices, triangles


def _cheapest(ends: Floats, quadrics: Floats, locked: Booleans) -> tuple[Floats, Floats]:
    """The least error for each edge's collapse on to an end or its middle, and that point."""
    places = np.concatenate([ends, ends.mean(axis=1, keepdims=True)], axis=1)
    points = np.concatenate([places, np.ones((len(ends), 3, 1))], axis=-1)
    cost = np.maximum(((points @ quadrics) * points).sum(axis=-1), 0)
    cost[:, 2] -= 1e-13
    cost[np.column_stack([locked[:, ::-1], locked.any(axis=1)])] = np.inf
    # Where the surface is flat and any collapse is free, short edges go first.
    shortness = 1e-12 + 1e-7 * ((ends[:, 1] - ends[:, 0]) ** 2).sum(axis=1) ** 2
    return cost.min(axis=1) + shortness, places[np.arange(len(ends)), cost.argmin(axis=1)]


def _separate(pairs: Integers, triangles: Integers, vertex_count: int) -> Booleans:
    """Which edges come before all others that touch the same triangles. These can collapse together."""
    rank = np.arange(len(pairs))
    first = np.full(vertex_count, len(pairs))
    np.minimum.at(first, pairs, rank[:, None])
    np.minimum.at(first, triangles, first[triangles].min(axis=1, keepdims=True))
    return first[pairs].min(axis=1) == rank
