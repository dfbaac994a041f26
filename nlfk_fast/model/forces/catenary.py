"""Chains that hang as catenaries."""

import math
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.forces.catenary import EXACT, IN_A_RUN, CatenaryRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.forces.base import Rate, Use
from nlfk_fast.model.forces.lines import MooringLines
from nlfk_fast.model.rigging import chain_of


class CatenaryForce(MooringLines):
    kernel, kind, unforeseeable = CatenaryRows, "catenary", True

    def declare(self) -> None:
        super().declare()
        self.constants |= {
            "chains": np.reshape([chain_of(line) for line in self.members], (-1, 3)),
            "floor": -float(self.study.water.depth),
            "tolerance": EXACT if self.use is Use.STATICS else IN_A_RUN,
        }
        self.states = {"roots": np.zeros((2 * len(self.members), self.cases.count))}

    def rate(self) -> Rate:
        """Its stiffness at rest is in the model's. That of a taut chain counts only where a short move makes it so."""
        model, stiffening = self.model, 0.0
        for line, (length, _, stiffness) in zip(self.members, self.constants["chains"], strict=True):
            if model.dry or length - math.dist(line.anchor, line.fairlead) < 0.1 * model.size:
                stiffening += model.mobility(model.structure.parting(line)) * stiffness / length
        return Rate(stiffening=stiffening)

    def abrupt(self, statistics: Floats) -> Any:
        """A snatch may be too brief for the step, although the body hardly feels it."""
        own = statistics[self.rows["tension"]]
        return (own[:, at.HIGHEST] - own[:, at.MEAN] > 2 * (own[:, at.MEAN] - own[:, at.LOWEST])).any(axis=0)
