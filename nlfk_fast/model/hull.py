"""One body's hull: its surfaces at each level of refinement, its hydrostatics and its linear wave force."""

import functools
import math
from functools import cached_property

import numpy as np

from nlfk_fast._kernels.hulls import Hulls
from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.errors import InputError
from nlfk_fast.geometry import mesh_levels
from nlfk_fast.geometry.sections import Symmetry, sections
from nlfk_fast.geometry.shapes import Mesh, Revolution
from nlfk_fast.model.surfaces import Surface, TriangleSet, packed, regular_loads
from nlfk_fast.study.bodies import Body

Level = tuple[int, int]
"""Refinement along and across an outline's strips. A mesh uses the first alone."""

_FINE: Level = (15, 6)


class Hull:
    """Loads here are over rho g, with moments about the cog."""

    def __init__(self, body: Body, depth: float) -> None:
        assert body.hull is not None
        self.name, self.cog, self.depth = body.name, np.array(body.cog, dtype=float), depth
        self.shape, self.notes = body.hull.shape(depth)
        points = self.shape.points()
        self.low, self.high = points.min(axis=0), points.max(axis=0)
        self.size = float((self.high - self.low).max())
        self.radius = float(np.linalg.norm(points - self.cog, axis=1).max())
        """The furthest that it reaches from its cog [m]."""
        half = (self.high - self.low) / 2
        self.reach = float(half[:2].max() if isinstance(self.shape, Mesh) else half[0])
        """Its horizontal reach from its axis [m]."""
        self.plan_area = float(4 * half[0] * half[1])
        self.floats = bool(self.low[2] < -1e-6 * self.size)
        if -self.low[2] > depth + 1e-6 * self.size:
            raise InputError(
                f"water.depth = {depth:g} m is less than the draft of {-self.low[2]:.4g} m of body {body.name!r}; "
                "increase the depth, or check the hull's coordinates"
                + (" and scale" if isinstance(self.shape, Mesh) else "")
            )
        self.surface = functools.lru_cache(maxsize=64)(self._surface)

    @property
    def axisymmetric(self) -> bool:
        return isinstance(self.shape, Revolution) and math.dist(self.shape.centre, self.cog[:2]) < 1e-9 * self.size

    def _surface(self, level: Level, symmetry: Symmetry, heading: float) -> Surface:
        if isinstance(self.shape, Mesh):
            return TriangleSet.of(mesh_levels.remeshed(self.shape, level[0]), self.cog)
        return sections(self.shape, self.cog, *level, symmetry, heading)

    def true_mesh(self, longest_edge: float) -> TriangleSet:
        """A mesh hull's own surface, refined as far as some 400,000 triangles allow."""
        assert isinstance(self.shape, Mesh)
        area = np.linalg.norm(self._exact_surface.areas, axis=1).sum()  # type: ignore[union-attr]
        return TriangleSet.of(mesh_levels.refined(self.shape, max(longest_edge, math.sqrt(area / 8e4))), self.cog)

    @cached_property
    def _exact_surface(self) -> Surface:
        """Static pressure is linear, so any mesh integrates it exactly."""
        return (
            TriangleSet.of(self.shape, self.cog) if isinstance(self.shape, Mesh) else self.surface(_FINE, "none", 0.0)
        )

    def alone(self, surface: Surface, rule: str = "gauss", heading: float = 0.0) -> Hulls:
        return packed([surface], self.cog[None], rule=rule, heading=heading)

    def still_loads(self, poses: Floats) -> Floats:
        """(poses, 6) in still water."""
        return regular_loads(self.alone(self._exact_surface), poses)

    @cached_property
    def rest_load(self) -> Floats:
        """(6,) at rest. The vertical force is the displaced volume."""
        load = self.still_loads(np.zeros((1, 6)))[0]
        # What symmetry cancels is set to nothing, so that a hull at rest has nothing to stir it.
        return np.where(np.abs(load) > 1e-10 * abs(load[2]) * np.repeat([1, self.size], 3), load, 0.0)

    @property
    def volume(self) -> float:
        """Displaced at rest [m3]."""
        return float(self.rest_load[2])

    @cached_property
    def whole_volume(self) -> float:
        """The most that it can displace, upright [m3]."""
        return float(self.still_loads(np.array([[0, 0, -max(self.high[2], 0), 0, 0, 0]]))[0, 2])

    @property
    def volume_scale(self) -> float:
        """What `load_tolerance` is a share of."""
        return self.volume if self.volume > 1e-3 * self.whole_volume else self.whole_volume

    @property
    def nudge(self) -> float:
        """A length [m] for differences. They are taken ten nudges higher, clear of any corner at the waterline."""
        return 1e-7 * self.size

    def tilts(self) -> Floats:
        """(6,) displacements that each move the hull by about a nudge."""
        return self.nudge / np.repeat([1.0, self.radius], 3)

    @cached_property
    def stiffness(self) -> Floats:
        """(6, 6) of buoyancy, for [force, motion]."""
        steps = np.diag(self.tilts())
        loads = self.still_loads(np.concatenate([steps, -steps]) + 10 * self.nudge * np.eye(6)[2])
        matrix = (loads[6:] - loads[:6]).T / (2 * self.tilts())
        lever = np.repeat([1.0, self.radius], 3)
        return np.where(np.abs(matrix) > 1e-7 * self.plan_area * np.outer(lever, lever), matrix, 0.0)

    def froude_krylov(self, wavenumber: Floats, heading: float, edges: int = 80) -> Complexes:
        """(waves, 6): the linear force of a wave of unit amplitude, for a time factor exp(-i omega t).

        A mesh is refined to about `edges` across.
        """
        fine = (
            self.true_mesh(self.size / edges)
            if isinstance(self.shape, Mesh)
            else self.surface((12, 9), "none", heading)
        )
        phases = np.tile(np.arange(4) * np.pi / 2, len(wavenumber))
        poses = np.tile(10 * self.nudge * np.eye(6)[2], (len(phases), 1))
        hulls = self.alone(fine, heading=heading)
        loads = regular_loads(hulls, poses, self.nudge, np.repeat(wavenumber, 4), phases, depth=self.depth)
        return np.einsum("p,wpf->wf", [1, 1j, -1, -1j], loads.reshape(-1, 4, 6)) / (2 * self.nudge)

    @cached_property
    def deck(self) -> Floats:
        """Up to eight points round the top, from the cog. Water over any of them is a wet deck."""
        points = self.shape.points()
        if not isinstance(self.shape, Mesh) and self.shape.outline.closed_by_line and not self.shape.deck:
            ends = self.shape.outline.curves[-1].at([0.0, 1.0])[:, 1]
            top = points[np.isclose(points[:, 2, None], ends).any(axis=1)]
        else:
            top = points[points[:, 2] >= self.high[2] - 1e-3 * self.size]
        top = top[top[:, 2] > 1e-3 * self.size]
        angles = (np.arange(8) + 0.01) * np.pi / 4
        outermost = (top[:, :2] @ [np.cos(angles), np.sin(angles)]).argmax(axis=0) if len(top) else []
        return top[np.unique(outermost).astype(int)] - self.cog
