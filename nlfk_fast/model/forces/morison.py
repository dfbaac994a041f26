"""Drag at points of a body, from the flow past them."""

import numpy as np

from nlfk_fast._kernels.forces.morison import MorisonRows
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.forces.base import Force, Rate


class MorisonForce(Force):
    kernel, name, static = MorisonRows, "drag", True

    @classmethod
    def compiled_for(cls, model: Assembly) -> bool:
        return not model.structure.planar

    def declare(self) -> None:
        found = [
            (i, one.point or body.cog, one.drag_area) for i, body in enumerate(self.study.body) for one in body.morison
        ]
        bodies = np.array([one[0] for one in found], np.int64)
        self._points, areas = (np.reshape([one[part] for one in found], (-1, 3)) for part in (1, 2))
        self.present = bool(found)
        point = self._points - self.model.structure.cogs[bodies]
        self.constants = {"body": bodies, "point": point, "factor": self.study.water.density / 2 * areas}

    def rate(self) -> Rate:
        model, elements = self.model, zip(self.constants["body"], self._points, self.constants["factor"], strict=True)
        return Rate(
            drag=sum(model.mobility(np.sqrt(f)[:, None] * model.structure.at_point(b, p)) for b, p, f in elements)
        )
