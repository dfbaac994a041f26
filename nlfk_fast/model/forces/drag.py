"""Linear and quadratic drag on single dofs."""

from collections.abc import Iterable

from nlfk_fast._kernels.forces.drag import DragRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.forces.base import GAUSSIAN, Force, Rate, Term


class DragForce(Force):
    kernel, name = DragRows, "drag"

    def declare(self) -> None:
        dofs = [self.model.dofs.index(drag.dof) for drag in self.study.drag]
        self.present = bool(dofs)
        self.parameters = {
            key: self.by_coordinate(dofs, v) for key, v in self.values("drag", "linear", "quadratic").items()
        }

    def terms(self) -> Iterable[Term]:
        return (Term(j, j, damping=linear) for j, linear in enumerate(self.parameters["linear"]))

    def rate(self) -> Rate:
        return Rate(quadratic=self.parameters["quadratic"])

    def dissipation(self, speed: Floats) -> Iterable[Term]:
        damping = GAUSSIAN * self.parameters["quadratic"] * speed / self.model.coordinate_levers[:, None]
        return (Term(j, j, damping=one) for j, one in enumerate(damping))
