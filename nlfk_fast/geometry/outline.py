"""Plane outlines of lines, arcs and Bezier curves, in (u, z): u is x for a prism, the radius otherwise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError

Point = tuple[float, float]


@dataclass(frozen=True)
class Bezier:
    """A Bezier curve on its control points, ends included. Two points make a line."""

    points: tuple[Point, ...]

    def at(self, t: ArrayLike) -> Floats:
        """Points [m], shape (..., 2), for parameters from 0 to 1."""
        share = np.asarray(t, dtype=float)[..., None, None]
        level = np.array(self.points, dtype=float)
        for _ in self.points[1:]:
            level = level[..., :-1, :] * (1 - share) + level[..., 1:, :] * share
        return level[..., 0, :]

    def reversed(self) -> "Bezier":
        return Bezier(self.points[::-1])

    def scaled(self, factor: float) -> "Bezier":
        return Bezier(tuple((factor * u, factor * z) for u, z in self.points))


@dataclass(frozen=True)
class Arc:
    """A circular arc, swept anticlockwise from the angle `start` if `sweep` is positive."""

    centre: Point
    radius: float
    start: float
    sweep: float

    @classmethod
    def through(cls, first: Point, middle: Point, last: Point) -> "Arc | Bezier":
        """The arc from `first` to `last` by way of `middle`; a line if `middle` lies straight between."""
        origin = complex(*first)
        b, c = complex(*middle) - origin, complex(*last) - origin
        turn = (b.conjugate() * c).imag
        if abs(turn) <= 1e-7 * abs(b) * abs(c):
            if not 0 < (b.conjugate() * c).real < abs(c) ** 2:
                raise InputError(
                    f"no arc runs from {list(first)} through {list(middle)} to {list(last)}; "
                    "give three different points, and draw a whole circle as two arcs"
                )
            return Bezier((first, last))
        centre = (abs(b) ** 2 * c - abs(c) ** 2 * b) / (2j * turn)
        sweep = float(np.angle((c - centre) / -centre)) % math.tau
        return cls(
            ((origin + centre).real, (origin + centre).imag),
            abs(centre),
            float(np.angle(-centre)),
            sweep if turn > 0 else sweep - math.tau,
        )

    def at(self, t: ArrayLike) -> Floats:
        """Points [m], shape (..., 2), for parameters from 0 to 1."""
        angle = self.start + self.sweep * np.asarray(t, dtype=float)
        return np.array(self.centre) + self.radius * np.stack([np.cos(angle), np.sin(angle)], axis=-1)

    def reversed(self) -> "Arc":
        return Arc(self.centre, self.radius, self.start + self.sweep, -self.sweep)

    def scaled(self, factor: float) -> "Arc":
        return Arc((factor * self.centre[0], factor * self.centre[1]), factor * self.radius, self.start, self.sweep)


Curve = Arc | Bezier


@dataclass(frozen=True)
class Outline:
    """A closed loop of curves, anticlockwise, so that the outward normal is (dz, -du).

    If `closed_by_line`, the last curve is the straight line that joins the drawn ends: the deck.
    """

    curves: tuple[Curve, ...]
    closed_by_line: bool

    @classmethod
    def of(cls, drawn: Sequence[Curve]) -> "Outline":
        """Close and orient curves that are drawn end to end, refusing a loop that crosses itself."""
        size = float(np.ptp(_polygon(drawn, 8), axis=0).max())
        curves = [curve for curve in drawn if np.ptp(_polygon([curve], 8), axis=0).max() > 1e-9 * size]
        if not curves:
            raise InputError("the outline has no length; give its points")
        first, last = curves[0].at(0.0), curves[-1].at(1.0)
        gap = bool(np.hypot(*(first - last)) > 1e-9 * size)
        closing = [Bezier(((float(last[0]), float(last[1])), (float(first[0]), float(first[1]))))] * gap
        polygon = _polygon(curves + closing, 48)
        if (crossing := _crossing(polygon, size)) is not None:
            raise InputError(
                f"the outline crosses itself near [{crossing[0]:.4g}, {crossing[1]:.4g}]; list its points in "
                "order round the hull, and mind the straight line that closes it back to start"
            )
        area = _cross(polygon[:-1], polygon[1:]).sum() / 2
        if abs(area) <= 1e-9 * size**2:
            raise InputError("the outline encloses no area; add points so that it goes round the hull")
        if area < 0:
            return cls(tuple(curve.reversed() for curve in curves[::-1] + closing), gap)
        return cls(tuple(curves + closing), gap)

    def polygon(self, per_curve: int = 64) -> Floats:
        """Points round the loop, shape (n, 2); the last repeats the first."""
        return _polygon(self.curves, per_curve)


def _polygon(curves: Sequence[Curve], per_curve: int) -> Floats:
    def count(curve: Curve) -> int:
        return 1 if isinstance(curve, Bezier) and len(curve.points) == 2 else per_curve

    pieces = [curve.at(np.arange(count(curve)) / count(curve)) for curve in curves]
    return np.concatenate([*pieces, curves[-1].at([1.0])])


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _crossing(polygon: Floats, size: float) -> Floats | None:
    """A point where two edges that are not neighbours meet, if there is one."""
    starts, edges = polygon[:-1], np.diff(polygon, axis=0)
    for i in range(len(edges) - 2):
        others = slice(i + 2, len(edges) - (i == 0))
        offset, turn = starts[others] - starts[i], _cross(edges[i], edges[others])
        turn = np.where(np.abs(turn) > 1e-14 * size**2, turn, np.nan)
        along = np.stack([_cross(offset, edges[others]), _cross(offset, edges[i])]) / turn
        meets = (np.abs(along - 0.5) <= 0.5 + 1e-9).all(axis=0)
        if meets.any():
            return starts[i] + along[0, meets][0] * edges[i]
    return None
