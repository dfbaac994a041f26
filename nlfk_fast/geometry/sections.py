"""Prisms and bodies of revolution as plane sections made of cubic patches, at any level of refinement."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.geometry.outline import Curve, Outline
from nlfk_fast.geometry.shapes import Prism, Revolution

Symmetry = Literal["mirror", "no-caps", "none"]
"""What may be left out. With "mirror", all motion and waves are in the x-z plane, so one half of a hull stands
for both; with "no-caps" the motion alone is, so a prism's ends do not matter. Both give only Fx, Fz and My."""

# A cubic through Lobatto's points gets the area under a curve right to a higher order than its shape.
_NODES = np.array([-1.0, -(5**-0.5), 5**-0.5, 1.0])
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_X, _Y, _Z = np.eye(3)


@dataclass(frozen=True, eq=False)
class SectionSet:
    """A section is a chain of patches in a plane, standing for a strip of breadth b0 + b1 u."""

    frames: Floats  # (sections, 14) origin from the cog, axes u, v and u x v, b0, b1
    chains: Integers  # (sections, 2) the first patch, and the one after the last
    patches: Floats  # (patches, 2, 4) u and v as rising powers of t, from -1 to 1

    @classmethod
    def joined(cls, sets: list["SectionSet"]) -> "SectionSet":
        starts = np.cumsum([0] + [len(one.patches) for one in sets])
        return cls(
            np.concatenate([np.zeros((0, 14))] + [one.frames for one in sets]),
            np.concatenate([np.zeros((0, 2), int)] + [one.chains + at for one, at in zip(sets, starts, strict=False)]),
            np.concatenate([np.zeros((0, 2, 4))] + [one.patches for one in sets]),
        )


def sections(
    shape: Prism | Revolution, cog: Floats, along: int, across: int, symmetry: Symmetry, heading: float
) -> SectionSet:
    """Each level `along` shortens the patches by 2^(1/3), and each level `across` narrows the strips as much."""
    origin = np.array([*shape.centre, 0.0]) - cog
    outline, patches = shape.outline, _patches(shape.outline, along)
    count = len(outline.curves) - (outline.closed_by_line and not shape.deck)
    if isinstance(shape, Revolution):
        size = np.abs(outline.polygon()).max()
        wet = [i for i in range(count) if outline.curves[i].at(np.linspace(0, 1, 5))[:, 0].max() > 1e-9 * size]
        frames = _meridians(origin, across, symmetry, heading)
    else:
        wet, frames = list(range(count)), _slices(origin, shape.width, across, symmetry)
    # Moments are summed about a section's origin, so one near the cog spares float32 a cancellation.
    centre = np.array([0.0 if isinstance(shape, Revolution) else -origin[0], -origin[2]])
    frames[:, :3] += centre[0] * frames[:, 3:6] + centre[1] * frames[:, 6:9]
    parts = []
    for run in np.split(wet, np.flatnonzero(np.diff(wet) > 1) + 1):
        chain = np.concatenate([patches[i] for i in run])
        chain[:, :, 0] -= centre
        parts.append(SectionSet(frames, np.tile([0, len(chain)], (len(frames), 1)), chain))
    if isinstance(shape, Prism) and symmetry == "none":
        parts.append(_caps(shape, origin, along, across))
    return SectionSet.joined(parts)


def _refinement(level: int) -> float:
    return float(2 ** (level / 3))


def _patches(outline: Outline, level: int) -> list[Floats]:
    """Each curve's patches: at level 0, no longer than the outline's extent, and turning by 100 degrees at most."""
    size = np.ptp(outline.polygon(16), axis=0).max()

    def of(curve: Curve) -> Floats:
        edges = np.diff(curve.at(np.linspace(0, 1, 33)), axis=0) @ [1, 1j]
        turning = np.abs(np.angle(edges[1:] * edges[:-1].conj())).sum()
        count = math.ceil(max(np.abs(edges).sum() / size, turning / 1.75) * _refinement(level) - 1e-6)
        points = curve.at((np.arange(count)[:, None] + (_NODES + 1) / 2) / count)
        return np.einsum("pn,knc->kcp", _TO_POWERS, points)

    return [of(curve) for curve in outline.curves]


def _frame(origin: Floats, u_axis: Floats, v_axis: Floats, breadth: float, flare: float) -> Floats:
    (ux, uy, uz), (vx, vy, vz) = u_axis, v_axis
    return np.array(
        [*origin, *u_axis, *v_axis, uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx, breadth, flare]
    )


def _meridians(origin: Floats, level: int, symmetry: Symmetry, heading: float) -> Floats:
    """The trapezoidal rule round the axis. It starts from the heading, so that it turns with the wave."""
    half = 2 + level + math.ceil(_refinement(level))
    count = half if symmetry == "mirror" else 2 * half
    angles = heading + (np.arange(count) + 0.5) * math.pi / half
    return np.array([_frame(origin, math.cos(a) * _X + math.sin(a) * _Y, _Z, 0.0, math.tau / count) for a in angles])


def _gauss(pieces: int) -> tuple[Floats, Floats]:
    """Three-point rules on equal pieces of 0 to 1."""
    points, weights = np.polynomial.legendre.leggauss(3)
    return ((np.arange(pieces)[:, None] + (points + 1) / 2) / pieces).ravel(), np.tile(weights / 2 / pieces, pieces)


def _slices(origin: Floats, width: float, level: int, symmetry: Symmetry) -> Floats:
    points, weights = ([0.5], [1.0]) if symmetry == "mirror" else _gauss(math.ceil(_refinement(level)))
    pairs = zip(points, weights, strict=True)
    return np.array([_frame(origin + (y - 0.5) * width * _Y, _X, _Z, width * w, 0.0) for y, w in pairs])


def _caps(shape: Prism, origin: Floats, along: int, across: int) -> SectionSet:
    """A fan of rays from the middle of each end. A ray's angle is signed, so the outline need not be convex."""
    polygon = shape.outline.polygon()
    middle = (polygon.min(axis=0) + polygon.max(axis=0)) / 2
    edge = np.concatenate(_patches(shape.outline, across))
    points, weights = np.polynomial.legendre.leggauss(3)
    powers = np.vander(points, 4, increasing=True)
    rays = np.einsum("kcp,gp->kgc", edge, powers) - middle
    tangents = np.einsum("kcp,gp->kgc", edge[:, :, 1:] * [1, 2, 3], powers[:, :3])
    swept = weights * (rays[..., 0] * tangents[..., 1] - rays[..., 1] * tangents[..., 0])
    count, parts = math.ceil(_refinement(along) / 2), []
    for (x, z), area in zip(rays.reshape(-1, 2), swept.ravel(), strict=True):
        if (length := math.hypot(x, z)) == 0:
            continue
        patches = np.zeros((count, 2, 4))
        patches[:, 0, 0], patches[:, 0, 1] = (np.arange(count) + 0.5) * length / count, length / count / 2
        hub = origin + middle[0] * _X + middle[1] * _Z
        frames = [
            _frame(
                hub + side * shape.width / 2 * _Y,
                (x * _X + z * _Z) / length,
                -side * _Y,
                0.0,
                area / length**2,
            )
            for side in (-1, 1)
        ]
        parts.append(SectionSet(np.array(frames), np.tile([0, count], (2, 1)), patches))
    return SectionSet.joined(parts)
