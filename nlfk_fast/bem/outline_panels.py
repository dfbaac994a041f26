"""Panels on the wetted part of prisms and bodies of revolution.

A panel is four corners, anticlockwise from the water; a triangle repeats one. Lids face down.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.geometry.outline import Curve
from nlfk_fast.geometry.shapes import Prism, Revolution

CONTACT = 1e-4
"""Faces nearer to each other, or to the sea bed, than this share of the hull's size are touching."""

# So are coaxial bodies within this share of their largest radius. Without viscosity, the water in so
# narrow a gap has a resonance that is neither real nor within reach of the panels.
_CLEARANCE = 0.02

_AT_CORNER = 0.2  # A panel's length at a corner or the waterline, as a share of the longest.
_GROWTH = 0.6  # How fast that length grows with distance.
_PER_RADIAN = 8  # Panels on a curve, for each radian that it turns.


def revolution_panels(
    shape: Revolution, coaxial: Sequence[Revolution], size: float, sectors: int, depth: float
) -> tuple[Floats, Floats]:
    """Hull and lid of the sector that starts at the x axis, about the origin."""
    polygon = shape.outline.polygon()
    others = [other.outline.polygon() for other in coaxial]
    clearance = _CLEARANCE * max(each[:, 0].max() for each in [polygon, *others])
    segments, wet = _profile(shape, others, size, depth, clearance=clearance)
    step = math.tau / sectors
    # Corners lie just outside the circle, so that each cross-section has the true area.
    rays = math.sqrt(step / math.sin(step)) * np.array([[1, 0], [math.cos(step), math.sin(step)]])

    def swept(strips: Floats) -> Floats:
        corners = strips[:, [0, 0, 1, 1]]
        return np.concatenate([corners[..., :1] * rays[[0, 1, 1, 0]], corners[..., 1:]], axis=-1)

    return swept(segments[wet]), swept(_waterplane(polygon, size))


def prism_panels(shape: Prism, others: Sequence[Prism], size: float, depth: float) -> tuple[Floats, Floats]:
    """Hull, end caps included, and lid, about the prism's centre.

    What a wider prism covers is left out. Where a narrower one touches, panels end along its edges.
    """
    polygon, half_width = shape.outline.polygon(), shape.width / 2
    wider, narrower, breaks = [], [], [0.0, half_width]
    for other in others:
        outline = other.outline.polygon() + np.array([other.centre[0] - shape.centre[0], 0])
        sides = other.centre[1] - shape.centre[1] + np.array([-0.5, 0.5]) * other.width
        apart = np.maximum(outline.min(axis=0) - polygon.max(axis=0), polygon.min(axis=0) - outline.max(axis=0))
        if spans(other, shape):
            wider.append(outline)
        elif apart.max() < CONTACT * size * 10 and (np.abs(sides) < half_width).any():
            narrower.append(outline)
            breaks += [side for side in np.abs(sides) if size / 100 < side < half_width - size / 100]
    segments, wet = _profile(shape, wider, size, depth, narrower)

    def drawn_out(strips: Floats, half: Floats) -> Floats:
        stations = np.concatenate([-half[:0:-1], half])
        y = np.column_stack([stations[:-1], stations[1:]])[:, None, [0, 1, 1, 0]]
        x, z = strips[:, [0, 0, 1, 1]].transpose(2, 0, 1)
        return np.stack(np.broadcast_arrays(x, y, z), axis=-1).reshape(-1, 4, 3)

    stations = [np.zeros(1)]
    for start, end in pairwise(np.unique(breaks)):
        along = np.linspace(0, end - start, 200)
        to_edge = np.minimum(along[::-1], along if start else np.inf)
        stations.append(start + (end - start) * _divide(along, _graded(to_edge, size))[1:])
    side = drawn_out(segments[wet], np.concatenate(stations))
    lid = drawn_out(_waterplane(polygon, size), np.linspace(0, half_width, math.ceil(half_width / size) + 1))
    section = _section(segments, size)
    near, far = (np.insert(section, 1, sign * half_width, axis=-1) for sign in (-1, 1))
    return np.concatenate([side, near, far[:, ::-1]]), lid


def spans(other: Prism, shape: Prism) -> bool:
    """Whether `other` reaches over the whole width of `shape`."""
    return abs(other.centre[1] - shape.centre[1]) <= (other.width - shape.width * (1 - CONTACT)) / 2


def encloses(polygon: Floats, points: Floats) -> Booleans:
    """Which of the points, shape (n, 2), lie inside a closed polygon."""
    return np.isfinite(_hits(polygon, points, np.array([[1.0, 0.0]]))).sum(axis=1) % 2 == 1


def _hits(polygon: Floats, points: Floats, directions: Floats) -> Floats:
    """How far along each ray each edge lies, shape (rays, edges); inf where the ray misses it."""
    offset = (polygon @ [1, 1j] - (points @ [1, 1j])[:, None]) / (directions @ [1, 1j])[:, None]
    a, b = offset[:, :-1], offset[:, 1:]
    crosses = (a.imag > 0) != (b.imag > 0)
    reach = (a.real * b.imag - b.real * a.imag) / np.where(crosses, b.imag - a.imag, 1)
    return np.where(crosses & (reach > 0), reach, np.inf)


def _normals(curve: Curve, t: Floats) -> Floats:
    tangent = curve.at(t + 1e-5) - curve.at(t - 1e-5)
    return tangent[:, ::-1] * [1, -1] / np.maximum(np.linalg.norm(tangent, axis=1, keepdims=True), 1e-300)


def _changes(state: Callable[[Floats], Floats]) -> list[float]:
    """The parameters between 0 and 1 at which a stepwise function changes its value."""
    t = np.linspace(1e-6, 1 - 1e-6, 400)
    values = state(t)
    found = np.flatnonzero(np.diff(values))
    low, high = t[found], t[found + 1]
    for _ in range(36 * bool(len(found))):
        middle = (low + high) / 2
        same = state(middle) == values[found]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return list(low)


def _profile(
    shape: Prism | Revolution,
    others: Sequence[Floats],
    size: float,
    depth: float,
    marks: Sequence[Floats] = (),
    clearance: float = 0.0,
) -> tuple[Floats, Booleans]:
    """The outline below still water as segments, shape (n, 2, 2), and which of them the water touches.

    The polygons in `others` cover it, from up to `clearance` away. Those in `marks` only place nodes.
    """
    polygon = shape.outline.polygon()
    touch = CONTACT * float(np.ptp(polygon, axis=0).max())
    turned = isinstance(shape, Revolution)
    under = np.concatenate([polygon[polygon[:, 1] < 0], _waterplane(polygon, size).reshape(-1, 2)])
    # A prism is cut on its centre line, so that a symmetric one gets symmetric panels.
    middle = -math.inf if turned else (under[:, 0].min() + under[:, 0].max()) / 2

    def state(curve: Curve, t: Floats) -> Floats:
        """0 if dry, 1 or 2 if covered, 3 or 4 if wet, 5 or 6 if marked; even beyond the centre line."""
        points, normals = curve.at(t), _normals(curve, t)
        beyond = points + touch * normals
        covered = (beyond[:, 1] < -depth) | (turned & (beyond[:, 0] < 0) & (points[:, 0] < touch))
        for other in others:
            covered |= encloses(other, beyond) | encloses(other, points + max(touch, clearance) * normals)
        awash = (beyond[:, 1] > 0) & (normals[:, 1] > 0.9999)
        marked = np.any([encloses(mark, beyond) for mark in marks], axis=0)
        kind = np.where(covered, 1, 3.0 + 2 * marked) + (points[:, 0] > middle + touch * 1e-6)
        return ((points[:, 1] < 0) & ~awash) * kind

    pieces, corners = [], []
    curves = shape.outline.curves
    for before, curve in zip([curves[-1], *curves], curves, strict=False):
        if (_normals(before, np.ones(1)) * _normals(curve, np.zeros(1))).sum() < math.cos(0.5):
            corners.append(curve.at(0.0))
        cuts = np.array([0.0, *_changes(partial(state, curve)), 1.0])
        kinds = state(curve, (cuts[:-1] + cuts[1:]) / 2)
        corners += list(curve.at(cuts[1:-1][np.diff((kinds + 1) // 2) != 0]))
        for (start, end), kind in zip(pairwise(cuts), kinds, strict=True):
            pieces += [(curve, np.linspace(start, end, 200), kind > 2)] * bool(kind)
    sharp = np.array([c for c in corners if c[1] < touch and not (turned and c[0] < touch)]).reshape(-1, 2)
    segments, wet = [], []
    for curve, t, touched in pieces:
        nodes = _nodes(curve, t, size, sharp, [polygon, *others], touch)
        nodes[:, 1] = np.clip(nodes[:, 1], -depth, 0)
        long_enough = np.linalg.norm(np.diff(nodes, axis=0), axis=1) > touch / 10
        segments.append(np.stack([nodes[:-1], nodes[1:]], axis=1)[long_enough])
        wet += [touched] * long_enough.sum()
    return np.concatenate(segments), np.array(wet, dtype=bool)


def _nodes(curve: Curve, t: Floats, size: float, corners: Floats, outlines: Sequence[Floats], touch: float) -> Floats:
    """Nodes on a stretch of curve: closer at corners, the waterline, bends, thin walls and narrow gaps."""
    points, normals = curve.at(t), _normals(curve, t)
    along = np.concatenate([[0], np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()])
    to_corner = np.linalg.norm(points[:, None] - corners, axis=-1).min(axis=1, initial=np.inf)
    lengths = _graded(np.minimum(to_corner, size / 4 - points[:, 1]), size)
    turn = np.linalg.norm(np.gradient(normals, axis=0), axis=1)
    lengths = np.minimum(lengths, np.maximum(np.gradient(along) / (_PER_RADIAN * turn + 1e-12), size / 3))
    for rays in (normals, -normals):
        across = np.min([_hits(each, points + 2 * touch * rays, rays).min(axis=1) for each in outlines], axis=0)
        lengths = np.minimum(lengths, np.maximum(3 * np.pad(across[1:-1], 1, "edge"), size / 2))
    at = np.interp(_divide(along, lengths, 1 + math.ceil(turn.sum() - 0.01)) * along[-1], along, t)
    nodes = curve.at(at)
    if len(nodes) > 2:
        # Inner nodes move out until the chords enclose the curve's own area (Simpson's rule for each sliver).
        chords, bulge = np.diff(nodes, axis=0), curve.at((at[:-1] + at[1:]) / 2) - nodes[:-1]
        slivers = 2 / 3 * (bulge[:, 0] * chords[:, 1] - bulge[:, 1] * chords[:, 0])
        slivers[[0, -1]] *= 2
        span = np.linalg.norm(nodes[2:] - nodes[:-2], axis=1)
        nodes[1:-1] += _normals(curve, at[1:-1]) * ((slivers[:-1] + slivers[1:]) / span)[:, None]
    return nodes


def _graded(distance: Floats, size: float) -> Floats:
    return np.minimum(size, _AT_CORNER * size + _GROWTH * distance)


def _divide(along: Floats, lengths: Floats, fewest: int = 1) -> Floats:
    """Shares from 0 to 1 that cut a line into parts of about the lengths wanted at each distance along it."""
    count = np.concatenate([[0], (np.diff(along) * 2 / (lengths[:-1] + lengths[1:])).cumsum()])
    parts = max(fewest, math.ceil(count[-1] - 0.237))  # An odd threshold keeps mirror images from a tie.
    return np.interp(np.linspace(0, count[-1], parts + 1), count, along) / max(along[-1], 1e-300)


def _waterplane(polygon: Floats, size: float) -> Floats:
    """Segments along still water inside the outline, shape (n, 2, 2), in even numbers."""
    start = np.array([[polygon[:, 0].min() - size, -1e-7 * size]])
    reach = np.sort(_hits(polygon, start, np.array([[1.0, 0.0]]))[0])
    ends: list[tuple[float, float]] = []
    for low, high in (start[0, 0] + reach[np.isfinite(reach)]).reshape(-1, 2):
        if high - low > size / 4:
            ends += pairwise(np.linspace(low, high, 2 * math.ceil((high - low) / size / 2) + 1))
    u = np.array(ends).reshape(-1, 2)
    return np.stack([u, np.zeros_like(u)], axis=-1)


def _section(segments: Floats, size: float) -> Floats:
    """Anticlockwise quadrilaterals, shape (n, 4, 2), that fill a profile up to still water, in columns."""
    x, z = segments[..., 0], segments[..., 1]
    breaks = np.unique(x)
    breaks = breaks[np.diff(breaks, prepend=-np.inf) > 1e-4 * size]
    cells = []
    for left, right in pairwise(breaks):
        over = (x.min(axis=1) < (left + right) / 2) & (x.max(axis=1) >= (left + right) / 2)
        share = ([left, right] - x[over, :1]) / np.diff(x[over])
        heights = sorted(z[over, :1] + np.clip(share, 0, 1) * np.diff(z[over]), key=sum)
        for low, high in zip(heights[::2], [*heights[1::2], np.zeros(2)], strict=False):
            along = np.linspace(0, (high - low).mean(), 50)
            shares = _divide(along, _graded(np.minimum(along, along[::-1]) + size / 8, size))
            for a, b in pairwise(low + shares[:, None] * (high - low)):
                cells.append([[left, a[0]], [right, a[1]], [right, b[1]], [left, b[0]]])
    return np.array(cells).reshape(-1, 4, 2)
