"""Chains that hang as catenaries."""

import numpy as np

from nlfk_fast._kernels.forces.catenary import CatenaryRows
from nlfk_fast.model.forces.base import Rate, Use
from nlfk_fast.model.forces.lines import MooringLines
from nlfk_fast.model.rigging import chain_of


class CatenaryForce(MooringLines):
    kernel, kind, unforeseeable = CatenaryRows, "catenary", True

    def declare(self) -> None:
        super().declare()
        self.constants["chains"] = np.reshape([chain_of(line) for line in self.lines], (-1, 3))
        # Statics takes differences of the force, so there it must be exact.
        self.constants |= {
            "floor": -float(self.study.water.depth),
            "tolerance": 1e-8 if self.use is Use.STATICS else 5e-3,
        }
        self.states = {"roots": np.zeros((2 * len(self.lines), self.cases.count))}

    def rate(self) -> Rate:
        """Its stiffness at rest is in the model's. That of a chain drawn taut would shorten every step for nothing."""
        return Rate()
