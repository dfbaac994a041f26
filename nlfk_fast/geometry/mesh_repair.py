"""Making a sound hull of a file's triangles, and saying what was wrong with them."""

import math

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.errors import InputError
from nlfk_fast.geometry.mesh_gaps import LEVEL, WELD, open_length, place, sealed
from nlfk_fast.geometry.mesh_interior import seen
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.geometry.triangles import (
    areas,
    compact,
    edge_numbers,
    edges,
    free_edges,
    groups,
    inside,
    vector_areas,
    welded,
)


def repaired(corners: Floats, name: str, depth: float = math.inf) -> tuple[Mesh, tuple[str, ...]]:
    """Triangles in world axes, shape (n, 3, 3), as a welded mesh that faces the water, with notes."""
    size = float(np.ptp(corners, axis=(0, 1)).max()) if len(corners) else 0.0
    # Welding to a share of the size would otherwise join every pair of the true hull's corners.
    if len(corners) > 100 and np.ptp(np.percentile(corners, [5, 95], axis=(0, 1)), axis=0).max() < LEVEL * size:
        furthest = corners.reshape(-1, 3)[np.abs(corners).max(axis=2).argmax()]
        raise InputError(f"{name} has stray corners far from the rest, as at {place(furthest, size)}; delete them")
    if not size > 0 or not areas(corners).max() > (WELD * size) ** 2:
        raise InputError(f"{name} holds no triangle with an area; export the hull's surface again")
    notes: list[str] = []
    mesh = welded(corners, WELD * size)
    if not len(mesh.triangles):
        raise InputError(f"{name} holds only slivers; export the hull's surface again")
    mesh = _without_repeats(mesh, name, notes)
    no_freeboard = abs(mesh.vertices[:, 2].max()) < LEVEL * size
    mesh = _without_lid(mesh, size, no_freeboard, name, notes)
    if not len(mesh.triangles):
        raise InputError(f"{name} is a flat sheet that encloses no volume; export the hull's whole surface")
    mesh = _without_interior(mesh, size, name, notes)
    mesh = _facing_outward(mesh, size, name, notes)
    mesh = sealed(mesh, size, depth, name, notes)
    if no_freeboard:
        notes.append(
            f"{name} stops at the waterline, so it has no freeboard: it acts as if its sides rose upright "
            "but caught no sideways pressure. For large waves or motions, give the whole hull."
        )
    return mesh, tuple(notes)


def _without_repeats(mesh: Mesh, name: str, notes: list[str]) -> Mesh:
    """Keep one of each set of equal triangles, and none of a wall that two touching solids share."""
    ordered = np.sort(mesh.triangles, axis=1)
    _, first, number = np.unique(ordered, axis=0, return_index=True, return_inverse=True)
    if len(first) == len(ordered):
        return mesh
    turn = np.sign(np.roll(mesh.triangles, -1, axis=1) - mesh.triangles).sum(axis=1)
    two_faced = np.bincount(number.ravel(), turn) == 0
    single = mesh.triangles[np.sort(first)]
    outer = mesh.triangles[np.sort(first[~two_faced])]
    walls = len(outer) and len(free_edges(outer)) < len(free_edges(single))
    kept = outer if walls else single
    notes.append(f"{name}: {len(ordered) - len(kept)} triangles that lie on top of others were left out.")
    return compact(mesh.vertices, kept)


def _either_side(corners: Floats, size: float) -> tuple[Floats, Floats]:
    """Points just in front of each triangle and just behind it, off its centre so as to miss mesh lines."""
    step = vector_areas(corners) * (10 * WELD * size / np.maximum(areas(corners), 1e-300))[:, None]
    points = np.array([0.29, 0.337, 0.373]) @ corners
    return points + step, points - step


def _without_lid(mesh: Mesh, size: float, no_freeboard: bool, name: str, notes: list[str]) -> Mesh:
    """Drop panels on still water that do not part the hull from the air, as BEM codes' lids do not."""
    corners = mesh.vertices[mesh.triangles]
    lid = (np.abs(corners[..., 2]) < LEVEL * size).all(axis=1)
    lid &= np.abs(vector_areas(corners)[:, 2]) > 0.99 * areas(corners)
    if lid.any() and not no_freeboard:
        points, step = corners[lid].mean(axis=1), np.array([0, 0, 3 * LEVEL * size])
        lid[lid] = inside(corners, points + step) == inside(corners, points - step)
    if not lid.any():
        return mesh
    notes.append(f"{name}: {lid.sum()} triangles on the waterplane were taken for a lid and left out.")
    return compact(mesh.vertices, mesh.triangles[~lid])


def _patches(triangles: Integers) -> tuple[Integers, Booleans]:
    """The patch of edge-to-edge neighbours that each triangle is in, and which to turn for each to agree."""
    count = len(triangles)
    pairs = edges(triangles)
    number = edge_numbers(pairs)
    order = np.argsort(number, kind="stable")
    a, b = order[np.bincount(number)[number[order]] == 2].reshape(-1, 2).T
    disagree = pairs[a, 0] == pairs[b, 0]
    # Each triangle stands in the graph twice, as it is and turned over; agreeing states are linked.
    links = np.column_stack([a // 3, b // 3 + count * disagree])
    label = groups(2 * count, np.concatenate([links, (links + count) % (2 * count)]))
    patch = np.unique(np.minimum(label[:count], label[count:]), return_inverse=True)[1]
    return patch, label[:count] > label[count:]


def _turned(triangles: Integers, which: Booleans) -> Integers:
    return np.where(which[:, None], triangles[:, ::-1], triangles)


def _samples(corners: Floats, patch: Integers, count: int) -> Integers:
    """`count` triangles of each patch, spread evenly over its area; shape (patches, count)."""
    order, area = np.argsort(patch, kind="stable"), areas(corners)
    totals = np.bincount(patch, area)
    marks = totals.cumsum()[:, None] - totals[:, None] * (np.arange(count) + 0.5) / count
    return order[np.minimum(np.searchsorted(area[order].cumsum(), marks), len(order) - 1)]


def _closed(triangles: Integers, patch: Integers) -> Booleans:
    """Which patches have no edge at which they end, given triangles that agree with their neighbours."""
    count = triangles.max() + 1
    # Numbering each patch's vertices apart shows those edges.
    labels, apart = np.unique(patch[:, None].astype(np.int64) * count + triangles, return_inverse=True)
    return ~np.isin(np.arange(patch.max() + 1), labels[free_edges(apart.reshape(-1, 3))[:, 0]] // count)


def _without_interior(mesh: Mesh, size: float, name: str, notes: list[str]) -> Mesh:
    """Drop the open patches that no water reaches, if the hull is then nearer to being closed.

    One that shows from above alone is inside a hull with an open top, unless it is the floor of a recess.
    """
    patch, turn = _patches(mesh.triangles)
    sheets = np.flatnonzero(~_closed(_turned(mesh.triangles, turn), patch))
    if not patch.any() or not len(sheets):
        return mesh
    corners = mesh.vertices[mesh.triangles]
    spots = np.random.default_rng(0).dirichlet([2, 2, 2], 12)
    points = np.einsum("sc,pscx->psx", spots, corners[_samples(corners, patch, len(spots))[sheets]])
    at_all, from_below = seen(corners, points, 10 * WELD * size)
    hidden = sheets[~at_all]
    sunken = sheets[at_all & ~from_below & (points[..., 2].min(axis=1) < 0)]
    choices = [np.zeros(0, int), hidden, np.concatenate([hidden, sunken])]
    if not len(choices[-1]):
        return mesh
    kept = [~np.isin(patch, choice) for choice in choices]
    lengths = [open_length(Mesh(mesh.vertices, mesh.triangles[each]), size) for each in kept]
    best = kept[int(np.argmax(lengths < np.min(lengths) + LEVEL * size))]
    if best.all() or not best.any():
        return mesh
    notes.append(f"{name}: {(~best).sum()} triangles inside the hull, as of a deck or a bulkhead, were left out.")
    return compact(mesh.vertices, mesh.triangles[best])


def _facing_outward(mesh: Mesh, size: float, name: str, notes: list[str]) -> Mesh:
    patch, turn = _patches(mesh.triangles)
    triangles = _turned(mesh.triangles, turn)
    corners = mesh.vertices[triangles]
    closed = _closed(triangles, patch)
    arms = corners.mean(axis=1) - mesh.vertices.mean(axis=0)
    inward = np.bincount(patch, (vector_areas(corners) * arms).sum(axis=1)) < 0
    if not closed.all():
        # An open patch has no volume of its own, so rays through all the open patches tell its sides apart.
        # They run on several bearings, because some may leave through a gap.
        sides = np.concatenate(_either_side(corners[_samples(corners, patch, 5)[~closed].ravel()], size))
        votes = np.array([inside(corners[~closed[patch]], sides, 0.7391 + 0.9 * i) for i in range(7)])
        front, back = votes.reshape(7, 2, -1, 5).mean(axis=(0, 3))
        as_given = np.bincount(patch, areas(corners) * (turn - 0.5))[~closed] > 0
        inward[~closed] = np.where(np.abs(front - back) > 0.25, front > back, as_given)
    turn ^= inward[patch]
    triangles = _turned(mesh.triangles, turn)
    kept = ~_enclosed(mesh.vertices[triangles], patch, closed, size, name, notes)[patch]
    if (turn & kept).any():
        notes.append(f"{name}: {(turn & kept).sum()} of {kept.sum()} triangles faced inward and were turned over.")
    return compact(mesh.vertices, triangles[kept])


def _enclosed(corners: Floats, patch: Integers, closed: Booleans, size: float, name: str, notes: list[str]) -> Booleans:
    """Which closed shells lie wholly inside another, like a hollow hull's inner skin. Overlaps are noted."""
    shell = np.where(closed, np.arange(len(closed)), -1)
    hidden = np.zeros(len(closed), dtype=bool)
    if len(set(shell)) < 2:
        return hidden
    points = _either_side(corners[_samples(corners, patch, 64).ravel()], size)[1]
    owner, buried = shell.repeat(64), np.zeros(len(points), dtype=bool)
    for each in set(shell):
        skin = corners[shell[patch] == each]
        near = (owner != each) & ((points > skin.min(axis=(0, 1))) & (points < skin.max(axis=(0, 1)))).all(axis=1)
        buried[near] |= inside(skin, points[near])
    hidden = buried.reshape(-1, 64).all(axis=1) & closed
    if hidden.all():
        hidden[0] = False
    if hidden.any():
        notes.append(f"{name}: {hidden.sum()} closed surfaces inside the hull touch no water and were left out.")
    if (overlap := buried & ~hidden.repeat(64)).any():
        notes.append(
            f"{name}: two solids overlap near {place(points[overlap][0], size)}, and what they share is "
            "counted twice; unite them before you export the mesh."
        )
    return hidden
