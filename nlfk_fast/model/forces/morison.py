"""Drag at points of a body, from the flow past them."""

from collections.abc import Iterable

import numpy as np

from nlfk_fast._kernels.forces.morison import MorisonRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.forces.base import GAUSSIAN, Force, Rate, Term

_SURFACE_LAYER = 0.02
"""Of the device's size: the depth over which a point's drag sets in."""


class MorisonForce(Force):
    kernel, name, static = MorisonRows, "drag", True

    @classmethod
    def compiled_for(cls, model: Assembly) -> bool:
        return not model.structure.planar

    def declare(self) -> None:
        model, elements = self.model, [(i, one) for i, body in enumerate(self.study.body) for one in body.morison]
        bodies = np.array([i for i, _ in elements], np.int64)
        points = np.reshape([one.point or model.structure.cogs[i] for i, one in elements], (-1, 3))
        factors = self.study.water.density / 2 * np.reshape([one.drag_area for _, one in elements], (-1, 3))
        from_cog, thickness = points - model.structure.cogs[bodies], _SURFACE_LAYER * model.size
        # A point at the cog or on the waterline stands for a whole body, which stays wet when the point does not.
        strips = from_cog.any(axis=1) & (np.abs(points[:, 2]) > thickness / 2)
        self.present = bool(elements)
        self.constants = {"body": bodies, "point": from_cog, "factor": factors, "thickness": thickness * strips}
        self._quadratic = np.zeros((len(model.dofs),) * 2)
        """(dofs, dofs): the damping for each m/s, were all points wet."""
        for body, point, factor in zip(bodies, points, factors, strict=True):
            motion = model.structure.at_point(body, point)
            self._quadratic += motion.T @ (factor[:, None] * motion)

    def needs_every_stage(self) -> bool:
        return True

    def rate(self) -> Rate:
        return Rate(drag=np.trace(self.model.inverse_mass @ self._quadratic))

    def dissipation(self, speed: Floats) -> Iterable[Term]:
        return (Term(i, j, damping=GAUSSIAN * one * speed) for (i, j), one in np.ndenumerate(self._quadratic) if one)
