"""The box round a device over which a sea is tabulated, and the polynomials on it."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from nlfk_fast._kernels.table import box_level
from nlfk_fast.arrays import Floats
from nlfk_fast.model.model import Model


@dataclass(frozen=True)
class Box:
    """x within `half_width` of `centre`, along the heading, and z' from -`height` to 0."""

    centre: float
    half_width: float
    height: float
    planes: int  # 1 for the head, 3 or 4 with the velocities too, 0 if the device needs neither
    y_centre: float = 0.0
    y_half_width: float = 0.0  # 0 in a long-crested sea

    @property
    def parameters(self) -> list[float]:
        """As the kernel takes it."""
        return [self.centre, 1 / self.half_width, self.y_centre, 1 / (self.y_half_width or math.inf), self.height]

    @classmethod
    def round(cls, model: Model, crest: float, widening: int) -> "Box":
        """Room for every hull at any angle, and for as much travel as such waves make likely."""
        study, structure = model.study, model.structure
        radii = np.array([hull.radius if hull else -np.inf for hull in model.moving_hulls])
        for i, body in enumerate(study.body):
            radii[i] = max([radii[i], *(math.dist(one.point or body.cog, body.cog) for one in body.morison)])
        if np.isinf(radii).all():
            return cls(0.0, 1.0, 1.0, 0)
        cosine, sine = math.cos(study.wave.heading), math.sin(study.wave.heading)
        settled = structure.cogs + structure.jacobian[:, :3] @ model.equilibrium
        follows = structure.jacobian[:, :2].any() and study.hydrodynamics.wave_position == "displaced"
        level = (settled if follows else structure.cogs)[:, :2] @ np.array([[cosine, -sine], [sine, cosine]])
        # Crests go up by half octaves from a moderate one, so that like seas share a box and run side by side.
        crest = 2 ** (math.ceil(2 * math.log2(max(crest, 0.08 * model.size))) / 2)
        travel = (1.5 * crest + 0.15 * model.size) * 3**widening
        low, high = (level.T - radii).min(axis=1), (level.T + radii).max(axis=1)
        half_width = 1.02 * (high - low) / 2 + (travel if follows else 0.02 * model.size * (3**widening - 1))
        height = min((radii - settled[:, 2]).max() + travel, study.water.depth * (1 + 0.1 * widening))
        planes = 3 + study.short_crested if any(body.morison for body in study.body) else int(model.nonlinear)
        (x, y), (half_x, half_y) = ((low + high) / 2).tolist(), half_width.tolist()
        return cls(x, half_x, float(height), planes, *(y, half_y) * study.short_crested)

    def positions(self, count: int, across: bool = False) -> Floats:
        """Chebyshev's points in x, or in y."""
        centre, half_width = (self.y_centre, self.y_half_width) if across else (self.centre, self.half_width)
        return centre + half_width * np.cos(_angles(count))

    def levels(self, count: int) -> Floats:
        """Levels z' from the surface down, at Lobatto's points of the kernel's `box_level`."""
        rise = np.cos(np.linspace(0, math.pi, count)) - 1
        return self.height * rise / (6 + 2 * rise)


def _angles(count: int) -> Floats:
    return (np.arange(count) + 0.5) * math.pi / count


@functools.lru_cache(maxsize=64)
def to_chebyshev(count: int) -> Floats:
    """(terms, points): from values at `Box.positions` to the terms of their Chebyshev series."""
    return np.cos(np.outer(np.arange(count), _angles(count))) * np.where(np.arange(count), 2, 1)[:, None] / count


@functools.lru_cache(maxsize=64)
def to_powers(count: int) -> Floats:
    """(terms, points): from values at `Box.levels` to the polynomial through them."""
    return np.linalg.inv(np.vander(box_level(Box(0, 1, 1, 1).levels(count), 1.0), increasing=True))
