"""Finding the decks, bulkheads and tank walls inside a hull: the faces that cannot be seen from outside it."""

import numpy as np

from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.geometry.rotations import rotation_matrix

# Lines of sight as (elevation, bearing) [rad], none along an axis of a mesh. The first is all but upright.
_SIGHTS = [(1.5633, 0.31)] + [(rise, 0.7391 + rise + 1.0472 * i) for rise in (0.013, 0.52, 1.05) for i in range(6)]


def seen(corners: Floats, points: Floats, gap: float) -> tuple[Booleans, Booleans]:
    """Whether each set of `points` (sets, samples, 3) on the triangles shows from outside, and whether from below.

    From below includes from the side. A triangle hides a point only if it is over `gap` away from it.
    """
    from_above, from_below = np.zeros((2, len(points)), dtype=bool)
    for rise, bearing in _SIGHTS:
        if from_below.all():
            break
        axes = rotation_matrix(np.array([0.0, np.pi / 2 - rise, bearing]))
        unknown = np.flatnonzero(~from_below)
        covered = _covered(corners @ axes, points[unknown].reshape(-1, 3) @ axes, gap)
        over, under = np.asarray(~covered.reshape(2, len(unknown), -1).all(axis=2))
        from_above[unknown] |= over
        from_below[unknown] |= under
    return from_above | from_below, from_below


def _covered(corners: Floats, points: Floats, gap: float) -> Booleans:
    """(2, points): whether a triangle lies over each point, and whether one lies under it."""
    low, high = corners.min(axis=1), corners.max(axis=1)
    found = np.zeros((2, len(points)), dtype=bool)
    order = np.argsort(points[:, 0])
    for start in range(0, len(points), 32):
        batch = order[start : start + 32]
        at = points[batch]
        near = np.flatnonzero((low[:, 0] <= at[-1, 0]) & (high[:, 0] >= at[0, 0]))
        ray, hit = np.nonzero((low[near, 1] <= at[:, 1:2]) & (high[near, 1] >= at[:, 1:2]))
        x, y, z = np.moveaxis(corners[near[hit]] - at[ray, None], -1, 0)
        weights = np.cross(x, y)  # Each corner's share in the point, times twice the triangle's area in plan.
        within = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
        height = (weights * z)[within].sum(axis=1) / weights[within].sum(axis=1)
        found[0, batch[ray[within][height > gap]]] = True
        found[1, batch[ray[within][height < -gap]]] = True
    return found
