"""A device at unit size, so that one BEM solution serves all that are like it, by Froude scaling."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Floats
from nlfk_fast.geometry.outline import Arc, Bezier, Curve
from nlfk_fast.geometry.shapes import Mesh, Prism, Shape

# Grids on which the rounding errors of scaling vanish. A mesh has more numbers that could fall on an edge.
_OUTLINE_STEPS, _MESH_STEPS = 1e11, 1e8
_NEGLIGIBLE = 1e-7


class UnitDevice:
    """Hulls moved to the origin, shrunk to an extent of 1 and rounded, with motions that need no cog.

    Similar devices give the same `shapes`, `depth`, `centres` and `basis` to the last digit. Those alone are solved,
    so a result never depends on which size came first.
    """

    def __init__(self, shapes: Sequence[Shape], cogs: Floats, modes: Floats, depth: float) -> None:
        boxes = np.array([[(points := shape.points()).min(axis=0), points.max(axis=0)] for shape in shapes])
        low, high = boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)
        self.length = float((high - low).max())
        """What a unit of length stands for [m]."""
        self.origin: Floats = (low + high) / 2 * [1, 1, 0]
        self.shapes = [self._shape(shape) for shape in shapes]
        self.depth = _number(depth / self.length)
        boxes[..., 2] = np.minimum(boxes[..., 2], 0)
        self.centres = _rounded((boxes.mean(axis=1) - self.origin) / self.length, _MESH_STEPS)
        """(bodies, 3): the middle of each hull's wetted part."""
        twists = modes.T.reshape(-1, len(shapes), 6).copy()
        twists[..., :3] /= self.length
        twists[..., :3] += np.cross(twists[..., 3:], self.centres - (cogs - self.origin) / self.length)
        self.basis = _basis(twists, self.centres)
        """(6 bodies, m): the motions to solve, about `centres`."""
        shares = np.linalg.lstsq(self.basis, twists.reshape(len(twists), -1).T, rcond=None)[0]
        self.shares: Floats = shares * (np.abs(shares) > _NEGLIGIBLE * np.abs(shares).max(axis=0, initial=0))
        """(m, n): each of the device's own modes as a sum of those."""

    def _shape(self, shape: Shape) -> Shape:
        if isinstance(shape, Mesh):
            return Mesh(_rounded((shape.vertices - self.origin) / self.length, _MESH_STEPS), shape.triangles)
        curves = tuple(_curve(curve.scaled(1 / self.length)) for curve in shape.outline.curves)
        centre = _point((shape.centre - self.origin[:2]) / self.length)
        unit = replace(shape, outline=replace(shape.outline, curves=curves), centre=centre)
        return replace(unit, width=_number(unit.width / self.length)) if isinstance(unit, Prism) else unit


def _basis(twists: Floats, centres: Floats) -> Floats:
    """Motions that span the twists (n, bodies, 6), wherever the axes of their turns lie.

    A turn about any axis is a turn about a parallel one through the hulls' middle, plus slides across it.
    """
    wanted = []
    for twist in twists:
        spins = twist[:, 3:]
        if (turning := spins.any(axis=1)).any():
            wanted += [np.hstack([np.cross(spins, axis), 0 * spins]) for axis in np.eye(3)]
            wanted.append(np.hstack([np.cross(spins, centres - centres[turning].mean(axis=0)), spins]))
    basis = np.zeros((centres.size * 2, 0))
    for motion in (each.ravel() for each in [*wanted, *twists] if each.any()):
        wider = np.column_stack([basis, _rounded(motion / np.abs(motion).max(), _OUTLINE_STEPS)])
        if np.linalg.matrix_rank(wider, tol=_NEGLIGIBLE) > basis.shape[1]:
            basis = wider
    return basis


def _rounded(values: ArrayLike, steps: float) -> Floats:
    """Not at the half step, on which typed and binary fractions would fall. Mirror images stay so."""
    return np.sign(values) * np.floor(np.abs(values) * steps + 0.5371) / steps + 0.0


def _number(value: float) -> float:
    return float(_rounded(value, _OUTLINE_STEPS))


def _point(values: Any) -> tuple[float, float]:
    return _number(values[0]), _number(values[1])


def _curve(curve: Curve) -> Curve:
    if isinstance(curve, Bezier):
        return Bezier(tuple(map(_point, curve.points)))
    return Arc(_point(curve.centre), _number(curve.radius), _number(curve.start), _number(curve.sweep))
