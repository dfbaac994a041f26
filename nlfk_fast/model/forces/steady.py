"""Pretensions, and the forces that a controller applies to dofs from outside."""

import numpy as np

from nlfk_fast._kernels.forces.steady import SteadyRows
from nlfk_fast.model.forces.base import Force, Rate, Use


class SteadyForce(Force):
    kernel, static = SteadyRows, True

    def declare(self) -> None:
        pulls = [0.0] * len(self.model.dofs) + [-pto.pretension for pto in self.study.strokes]
        self.present, self.signals = bool(self.study.strokes) or self.use is Use.PLANT, {}
        self.parameters = {"forces": np.broadcast_to(np.reshape(pulls, (-1, 1)), (len(pulls), self.cases.count))}

    def rate(self) -> Rate:
        return Rate()
