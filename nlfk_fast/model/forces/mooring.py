"""Linear restraint of the first body."""

import numpy as np

from nlfk_fast._kernels.forces.mooring import MooringRows
from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.forces.base import Force, Rate
from nlfk_fast.study.bodies import rigid_matrix


def matrices(model: Assembly) -> tuple[Floats, Floats]:
    """The stiffness and the damping, (dofs, dofs)."""
    given = model.study.mooring
    picks = np.array([[dof == rigid for rigid in RIGID_DOFS] for dof in model.dofs], dtype=float).reshape(-1, 6)
    return picks @ rigid_matrix(given.stiffness) @ picks.T, picks @ rigid_matrix(given.damping) @ picks.T


class MooringForce(Force):
    kernel, name, static = MooringRows, "mooring", True

    def declare(self) -> None:
        stiffness, damping = matrices(self.model)
        self.present, self.constants = (
            bool(stiffness.any() or damping.any()),
            {"stiffness": stiffness, "damping": damping},
        )

    def rate(self) -> Rate:
        return Rate(decay=np.trace(self.model.inverse_mass @ self.constants["damping"]))
