"""Hull surfaces packed for the kernels, and the pressure load on one of them at given poses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.compiling import has_wide_registers
from nlfk_fast._kernels.hulls import Hulls, posed_loads
from nlfk_fast._kernels.lanes import WIDTH, allocate
from nlfk_fast._kernels.pressure import PER_NODE, Absent, Sections, Triangles
from nlfk_fast._kernels.regular import Regular
from nlfk_fast.arrays import Floats
from nlfk_fast.geometry.rotations import rotation_matrix
from nlfk_fast.geometry.sections import SectionSet
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.geometry.triangles import vector_areas

RULES = {
    "gauss": ((-math.sqrt(0.6), 0.0, math.sqrt(0.6)), (5 / 9, 8 / 9, 5 / 9)),
    "trapezoid": ((-1.0, 1.0), (1.0, 1.0)),
}


@dataclass(frozen=True, eq=False)
class TriangleSet:
    """A mesh about its body's cog. The fields are those of the kernels' `Triangles`."""

    vertices: Floats
    shares: Floats
    corners: np.ndarray
    areas: Floats

    @classmethod
    def of(cls, mesh: Mesh, cog: Floats) -> "TriangleSet":
        vertices = mesh.vertices - cog
        corners = vertices[mesh.triangles]
        areas = vector_areas(corners)
        # Over a triangle, a corner's shape function has the mean 1/3, and times r the mean (r_i + sum r) / 12.
        moments = np.cross(areas[:, None], corners + corners.sum(axis=1, keepdims=True)) / 12
        loads = np.concatenate([np.broadcast_to(-areas[:, None] / 3, corners.shape), moments], axis=2).reshape(-1, 6)
        shares = [np.bincount(mesh.triangles.ravel(), column, len(vertices)) for column in loads.T]
        return cls(vertices, np.column_stack(shares), mesh.triangles, areas)


Surface = SectionSet | TriangleSet


def _starts(counts: Sequence[int]) -> np.ndarray:
    return np.cumsum([0, *counts], dtype=np.int64)


def _grouped(values: tuple[float, ...]) -> tuple[tuple[float, ...], ...]:
    """A rule's points all abreast, if there are the registers for that. With AVX2's, a third of the work is spills."""
    return (values,) if has_wide_registers() else tuple((value,) for value in values)


def _sections(surfaces: Sequence[Surface | None], rule: str, dtype: Any) -> Sections:
    sets = [one if isinstance(one, SectionSet) else SectionSet.joined([]) for one in surfaces]
    whole = SectionSet.joined(sets)
    patches = np.concatenate([whole.patches, whole.patches @ np.vander([-1, 1], 4, increasing=True).T], axis=2)
    arrays = whole.frames.astype(dtype), whole.chains.astype(np.int64), np.ascontiguousarray(patches, dtype)
    points, weights = map(_grouped, RULES[rule])
    most = int(np.diff(whole.chains).max(initial=0))
    scratch = allocate(2 * most + 1, dtype=dtype), allocate(4 * most, dtype=dtype), np.zeros(2 * most, np.int64)
    nodes = allocate(2 * most * len(points), PER_NODE * len(points[0]), dtype=dtype)
    return Sections(_starts([len(one.frames) for one in sets]), *arrays, points, weights, *scratch, nodes)


def _triangles(surfaces: Sequence[Surface | None], dtype: Any) -> Triangles:
    sizes = [(len(one.vertices), len(one.corners)) if isinstance(one, TriangleSet) else (0, 0) for one in surfaces]
    of_body = np.cumsum([(0, 0), *sizes], axis=0, dtype=np.int64)
    sets = [(one, first) for one, first in zip(surfaces, of_body[:, 0], strict=False) if isinstance(one, TriangleSet)]
    return Triangles(
        of_body,
        np.ascontiguousarray(np.concatenate([one.vertices for one, _ in sets]), dtype),
        np.ascontiguousarray(np.concatenate([one.shares for one, _ in sets]), dtype),
        np.ascontiguousarray(np.concatenate([one.corners + first for one, first in sets]), np.uint32),
        np.ascontiguousarray(np.concatenate([one.areas for one, _ in sets]), dtype),
        allocate(2 * of_body[-1, 0], dtype=dtype),
    )


def packed(
    surfaces: Sequence[Surface | None],
    cogs: Floats,
    *,
    rule: str = "gauss",
    dtype: Any = np.float64,
    heading: float = 0.0,
) -> Hulls:
    """Hulls with no watched points, whose loads come out over rho g. They hold scratch, so one thread owns them."""
    meshed = any(isinstance(one, TriangleSet) for one in surfaces)
    smooth = not meshed or any(isinstance(one, SectionSet) for one in surfaces)
    present = np.array([one is not None for one in surfaces])
    return Hulls(
        sections=_sections(surfaces, rule, dtype) if smooth else Absent(),
        triangles=_triangles(surfaces, dtype) if meshed else Absent(),
        nonlinear=present,
        floats=present,
        cogs=np.ascontiguousarray(cogs, dtype=float),
        watched=_starts([0] * 3 * len(surfaces)),
        points=np.zeros((0, 3), dtype),
        bed=-math.inf,
        weight_density=1.0,
        heading=(math.cos(heading), math.sin(heading)),
        wave_at_rest=False,
    )


def kernel_depth(depth: float) -> float:
    """The kernels write deep water as 0."""
    return 0.0 if math.isinf(depth) else float(depth)


def in_lanes(table: Floats) -> np.ndarray:
    """(cases, values) as (batches, values, WIDTH). The last case fills the spare lanes."""
    batches = -(-len(table) // WIDTH)
    filled = table[np.minimum(np.arange(batches * WIDTH), len(table) - 1)]
    return np.ascontiguousarray(filled.reshape(batches, WIDTH, -1).transpose(0, 2, 1), dtype=float)


def loads_at(hulls: Hulls, sea: Any, cases: Floats, poses: Floats, times: Floats) -> Floats:
    """(poses, 6) on the first hull. `cases` is a header and a sea's block: one row, or one for each pose."""
    given = np.column_stack([rotation_matrix(poses[:, 3:]).reshape(-1, 9), poses[:, :3], times])
    loads = allocate(-(-len(poses) // WIDTH), 6)
    posed_loads(hulls, 0, sea, in_lanes(cases), in_lanes(given), loads)
    return loads.transpose(0, 2, 1).reshape(-1, 6)[: len(poses)]


def regular_loads(
    hulls: Hulls,
    poses: Floats,
    amplitude: Any = 0.0,
    wavenumber: Any = 1.0,
    phase: Any = 0.0,
    *,
    depth: float = math.inf,
    wheeler: bool = True,
) -> Floats:
    """`loads_at` under the waves `amplitude cos(wavenumber x - phase)`."""
    cases = np.zeros((len(poses), at.HEADER))
    cases[:, at.AMPLITUDE], cases[:, at.WAVENUMBER], cases[:, at.OMEGA] = amplitude, wavenumber, 1.0
    return loads_at(hulls, Regular(kernel_depth(depth), 1.0, wheeler), cases, poses, np.broadcast_to(phase, len(poses)))
