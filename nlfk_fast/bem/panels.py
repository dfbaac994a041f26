"""The panels of a whole device for the BEM: their number, their symmetry, and which the water touches."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.bem.outline_panels import CONTACT, encloses, prism_panels, revolution_panels, spans
from nlfk_fast.errors import InputError
from nlfk_fast.geometry.shapes import Mesh, Prism, Revolution, Shape

# One frequency costs (panels in all) x (panels in one sector) values of the Green function.
_WORK = 1e6
_SECTORS = 64


@dataclass(frozen=True, eq=False)
class Panels:
    """One sector of a device's wetted surface. Turns about the z axis, or mirrors, give the rest."""

    origin: Floats  # (3,) the world point on still water that the corners are measured from
    hull: Floats  # (n, 4, 3) anticlockwise from the water; a triangle repeats a corner
    lid: Floats  # (m, 4, 3) on the waterplane inside the hulls, facing down
    owners: Integers  # (copies * n,) the body of each panel of `whole(hull)`
    size: float  # [m] the length of the larger panels
    sectors: int = 1
    mirrors: tuple[int, ...] = ()  # the axes that are reversed in turn: 0 for x, 1 for y
    notes: tuple[str, ...] = ()

    def whole(self, sector: Floats) -> Floats:
        """All the copies of `hull` or `lid`, in Capytaine's order."""
        return mirrored(_turned(sector, self.sectors), self.mirrors)


def vector_areas(panels: Floats) -> Floats:
    """Each panel's area [m2] times its unit normal into the water."""
    return np.cross(panels[:, 2] - panels[:, 0], panels[:, 3] - panels[:, 1]) / 2


def mirrored(panels: Floats, axes: Sequence[int]) -> Floats:
    """The panels, followed by their mirror images along each axis in turn."""
    for axis in axes:
        panels = np.concatenate([panels, panels[:, ::-1] * np.where(np.arange(3) == axis, -1, 1)])
    return panels


def panel_device(shapes: Sequence[Shape], depth: float, fineness: float = 1.0) -> Panels:
    """Panel the hulls at rest as finely as a fixed cost allows; `fineness` divides the panels' length."""
    wet = {i: shape for i, shape in enumerate(shapes) if _draft(shape) > CONTACT * _extent(shape.points())}
    if not wet:
        raise InputError("no hull reaches below still water (z = 0); give the geometry in world axes at rest")
    points = np.concatenate([shape.points() for shape in wet.values()])
    points[:, 2] = np.minimum(points[:, 2], 0)
    extent = _extent(points)
    turned = {i: shape for i, shape in wet.items() if isinstance(shape, Revolution)}
    if len(turned) == len(wet) and len({shape.centre for shape in turned.values()}) == 1:
        return _coaxial(turned, depth, extent, fineness)
    # Each value costs several times more when the sea bed is near.
    work = _WORK * math.sqrt(len(wet)) / (2.5 if depth < 5 * extent else 1.7 if depth < math.inf else 1)
    panels = _assembled(wet, depth, extent / 12)
    for _ in range(4):
        count = len(panels.hull) + len(panels.lid)
        excess = count**2 * 2 ** len(panels.mirrors) / work
        if 0.75 < excess < 1.2:
            break
        panels = _assembled(wet, depth, min(panels.size * excess**0.3, extent / 4))
    return _assembled(wet, depth, panels.size / fineness, faithful=True)


def _draft(shape: Shape) -> float:
    return -float(shape.points()[:, 2].min())


def _extent(points: Floats) -> float:
    return float(np.ptp(points, axis=0).max())


def _turned(sector: Floats, count: int) -> Floats:
    plan = (sector[..., 0] + 1j * sector[..., 1]) * np.exp(1j * math.tau * np.arange(count) / count)[:, None, None]
    return np.stack(np.broadcast_arrays(plan.real, plan.imag, sector[..., 2]), axis=-1).reshape(-1, 4, 3)


def _coaxial(shapes: dict[int, Revolution], depth: float, extent: float, fineness: float) -> Panels:
    radius = max(float(shape.outline.polygon()[:, 0].max()) for shape in shapes.values())
    sectors = 4 * round(_SECTORS * fineness / 4)
    size = max(radius / 14, extent / 80) / fineness
    parts = [
        revolution_panels(shape, [o for o in shapes.values() if o is not shape], size, sectors, depth)
        for shape in shapes.values()
    ]
    hull, lid = (np.concatenate(each) for each in zip(*parts, strict=True))
    owners = np.tile(np.repeat(list(shapes), [len(part[0]) for part in parts]), sectors)
    origin = np.array([*next(iter(shapes.values())).centre, 0.0])
    # Short waves need short panels only where they reach, and there the sectors may be narrow.
    shallow = hull[hull[..., 2].max(axis=1) > hull[..., 2].max() - 4 * size]
    return Panels(origin, hull, lid, owners, max(size, math.tau * shallow[..., 0].max() / sectors), sectors)


def _assembled(shapes: dict[int, Shape], depth: float, size: float, faithful: bool = False) -> Panels:
    hulls, lids, notes = [], [], []
    for i, shape in shapes.items():
        others = [other for j, other in shapes.items() if j != i]
        hull, lid = _panel_shape(shape, others, depth, size, faithful)
        hull = hull[np.linalg.norm(vector_areas(hull), axis=1) > 1e-5 * size**2]
        touch = CONTACT * _extent(shape.points())
        uncut = [other for other in others if not _cuts_outline(other, shape)]
        open_water = _uncovered(hull, partial(_covered, uncut, touch))
        if open_water is not hull:
            notes.append(f"Part of hull {i + 1} touches or lies inside another hull, and has no BEM panels.")
        hulls.append(open_water)
        # Where two waterplanes overlap, the first hull's lid serves both.
        earlier = [other for j, other in shapes.items() if j < i]
        lids.append(lid[~_covered(earlier, touch, lid.mean(axis=1), vector_areas(lid))])
    owners = np.repeat(list(shapes), [len(hull) for hull in hulls])
    hull, lid = np.concatenate(hulls), np.concatenate(lids)
    origin = (hull.min(axis=(0, 1)) + hull.max(axis=(0, 1))) / 2 * [1, 1, 0]
    hull, lid = hull - origin, lid - origin
    mirrors = tuple(axis for axis in (0, 1) if _is_mirrored(hull, axis, size))
    sector, lid_sector = (p[(p.mean(axis=1)[:, list(mirrors)] > 0).all(axis=1)] for p in (hull, lid))
    nearest = _nearest(hull, mirrored(sector, mirrors))[1]
    return Panels(origin, sector, lid_sector, owners[nearest], size, mirrors=mirrors, notes=tuple(notes))


def _panel_shape(
    shape: Shape, others: Sequence[Shape], depth: float, size: float, faithful: bool
) -> tuple[Floats, Floats]:
    if isinstance(shape, Mesh):
        from nlfk_fast.bem.mesh_panels import mesh_panels

        centre, mirrors, hull, lid = mesh_panels(shape, size, depth, faithful)
        return mirrored(hull, mirrors) + centre, mirrored(lid, mirrors) + centre
    if isinstance(shape, Prism):
        hull, lid = prism_panels(shape, [other for other in others if isinstance(other, Prism)], size, depth)
    else:
        coaxial = [o for o in others if isinstance(o, Revolution) and o.centre == shape.centre]
        radius = max(each.outline.polygon()[:, 0].max() for each in [shape, *coaxial])
        sectors = 4 * max(4, math.ceil(math.tau * radius / size / 4))
        hull, lid = (_turned(part, sectors) for part in revolution_panels(shape, coaxial, size, sectors, depth))
    centre = np.array([*shape.centre, 0.0])
    return hull + centre, lid + centre


def _cuts_outline(other: Shape, shape: Shape) -> bool:
    """Whether what `other` covers of `shape` can be found exactly, in the plane of their outlines."""
    if isinstance(shape, Prism) and isinstance(other, Prism):
        return spans(other, shape)
    return isinstance(shape, Revolution) and isinstance(other, Revolution) and shape.centre == other.centre


def _covered(shapes: Sequence[Shape], touch: float, points: Floats, normals: Floats) -> Booleans:
    """Whether any of the shapes lies just in front of each point."""
    beyond = points + touch * normals / np.linalg.norm(normals, axis=1, keepdims=True)
    covered = np.zeros(len(points), dtype=bool)
    for shape in shapes:
        if isinstance(shape, Mesh):
            from nlfk_fast.geometry.triangles import inside

            covered |= inside(shape.vertices[shape.triangles], beyond)
            continue
        x, y, z = (beyond - [*shape.centre, 0.0]).T
        if isinstance(shape, Prism):
            covered |= encloses(shape.outline.polygon(), np.column_stack([x, z])) & (abs(y) < shape.width / 2)
        else:
            covered |= encloses(shape.outline.polygon(), np.column_stack([np.hypot(x, y), z]))
    return covered


def _uncovered(panels: Floats, covered: Callable[[Floats, Floats], Booleans], splits: int = 2) -> Floats:
    """The panels less their covered parts; one that is partly covered is cut in four and tried again."""
    centres = panels.mean(axis=1, keepdims=True)
    probes = centres + 0.8 * (panels - centres) if splits else centres
    normals = np.repeat(vector_areas(panels), probes.shape[1], axis=0)
    hidden = covered(probes.reshape(-1, 3), normals).reshape(probes.shape[:2])
    if not hidden.any():
        return panels
    partly = hidden.any(axis=1) & ~hidden.all(axis=1)
    cut = panels[partly]
    after, before = ((cut + np.roll(cut, shift, axis=1)) / 2 for shift in (-1, 1))
    quarters = np.stack(np.broadcast_arrays(cut, after, centres[partly], before), axis=2).reshape(-1, 4, 3)
    rest = _uncovered(quarters, covered, splits - 1) if len(cut) else quarters
    return np.concatenate([panels[~hidden.any(axis=1)], rest])


def _nearest(panels: Floats, others: Floats) -> tuple[Floats, Integers]:
    from scipy.spatial import KDTree

    return KDTree(panels.mean(axis=1)).query(others.mean(axis=1))


def _is_mirrored(panels: Floats, axis: int, size: float) -> bool:
    images = mirrored(panels, [axis])[len(panels) :]
    distance, partner = _nearest(panels, images)
    mismatch = np.abs(vector_areas(images) - vector_areas(panels)[partner]).max()
    return bool(
        distance.max() < 2e-3 * size and mismatch < 5e-3 * size**2 and (partner != np.arange(len(panels))).all()
    )
