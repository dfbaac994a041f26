"""BEM panels from a triangle mesh: clipped at still water, cut on its planes of symmetry, with a lid."""

import math

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.outline_panels import CONTACT
from nlfk_fast.geometry.mesh_levels import split, with_count
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.geometry.triangles import areas, below, edge_middles, inside, welded


def mesh_panels(
    mesh: Mesh, size: float, depth: float, faithful: bool
) -> tuple[Floats, tuple[int, ...], Floats, Floats]:
    """A centre, the axes along which the hull is its own mirror image, and one sector's hull and lid.

    If `faithful`, a hull whose detail is finer than `size` gets more panels than that implies.
    """
    corners = mesh.vertices[mesh.triangles]
    wet = below(corners)
    extent = float(np.ptp(wet, axis=(0, 1)).max())
    wet = wet[wet[..., 2].min(axis=1) < -CONTACT * extent]
    centre = (wet.min(axis=(0, 1)) + wet.max(axis=(0, 1))) / 2 * [1, 1, 0]
    # A faceted round hull has its axis at the centre of its area, not quite at the middle of its extent.
    for axis in (0, 1):
        mean = np.average(wet[..., axis].mean(axis=1), weights=areas(wet))
        centre[axis] = mean if abs(mean - centre[axis]) < 0.01 * extent else centre[axis]
    mirrors = _mirrors(wet - centre, extent)

    def sector(corners: Floats) -> Mesh:
        part = below(corners) - centre
        part = part[part[..., 2].min(axis=1) < -CONTACT * extent]
        for axis in mirrors:
            part = -below(-part, axis)
            part = part[part[..., axis].max(axis=1) > CONTACT * extent]
        part = part[part[..., 2].max(axis=1) > -depth + CONTACT * extent]
        # Snapping to a grid lets copies of one hull at different places get the same panels.
        grid = 2.0 ** round(math.log2(1e-8 * extent))
        return welded(np.round(part / grid) * grid, 1e-6 * extent)

    true = sector(corners)
    area = areas(true.vertices[true.triangles]).sum()
    for more in (1, 1.4, 2, 2.8):
        per_area, start = 1.6 * more / size**2, true
        # Cut edges cannot be coarsened, so a much finer mesh is thinned before it is cut.
        if len(true.triangles) > 4 * per_area * area:
            thinned = with_count(mesh, max(200, round(1.5 * per_area * areas(corners).sum())))
            start = sector(thinned.vertices[thinned.triangles])
        coarse = with_count(start, max(8, round(per_area * area)))
        panels = coarse.vertices[coarse.triangles]
        # Decimation that wrecks a framework of slender members shows in the area.
        if not faithful or abs(areas(panels).sum() / area - 1) < 0.003:
            break
    panels[..., 2] = np.clip(panels[..., 2], -depth, 0)
    return centre, mirrors, panels[:, [0, 1, 2, 2]], _lid(wet - centre, mirrors, size)


def _mirrors(corners: Floats, extent: float) -> tuple[int, ...]:
    """Compare the surface with its images by Fourier transforms, which ignore how it is cut up."""
    fine = split(welded(corners, 1e-6 * extent), count=4000)
    corners = fine.vertices[fine.triangles]
    points, weights = edge_middles(corners).reshape(-1, 3) / extent, areas(corners).repeat(3)
    waves = 8 * np.sin(np.arange(1, 61) ** 2.0).reshape(-1, 3)

    def transform(signs: Floats) -> Floats:
        return np.array([weights @ np.exp(1j * points @ (wave * signs)) for wave in waves]) / weights.sum()

    own = transform(np.ones(3))
    return tuple(axis for axis in (0, 1) if np.abs(transform(1 - 2 * np.eye(3)[axis]) - own).max() < 1e-3)


def _lid(corners: Floats, mirrors: tuple[int, ...], size: float) -> Floats:
    """Rectangles that lie wholly on the waterplane inside the hull. The strip that they leave bare is too
    narrow to resonate within the band."""
    level = -2 * CONTACT * np.ptp(corners, axis=(0, 1)).max()
    rim = corners[corners[..., 2] > level]
    if not len(rim):
        return np.zeros((0, 4, 3))
    lines = []
    for axis in (0, 1):
        low, high = rim[:, axis].min() + size / 10, rim[:, axis].max() - size / 10
        low = 0.0 if axis in mirrors else low
        lines.append(np.linspace(low, high, 1 + max(0, math.ceil((high - low) / size))))
    grid = np.stack(np.meshgrid(*lines, [0.0], indexing="ij"), axis=-1)[:, :, 0]
    cells = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2).reshape(-1, 4, 3)
    probes = np.concatenate([cells, edge_middles(cells), cells.mean(axis=1, keepdims=True)], axis=1)
    within = inside(corners, (probes + np.array([0, 0, level])).reshape(-1, 3))
    return cells[within.reshape(-1, 9).all(axis=1)]
