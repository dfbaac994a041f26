"""Second-order forces in regular waves, as a quadratic form for each case."""

from collections.abc import Iterable

import numpy as np

from nlfk_fast._kernels.forces.second_order import SecondOrderRows
from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.model.forces.base import Force, Kept, Rate, Term


class SecondOrderForce(Force):
    kernel, name = SecondOrderRows, "second_order"

    def declare(self) -> None:
        n = len(self.model.dofs)
        self.present, self.constants = self.study.hydrodynamics.second_order, {"equilibrium": self.model.equilibrium}
        self.parameters = {"forms": np.empty((n * (n + 1) * (2 * n + 3), 0))}
        self.signals["terms"] = 2 + 2 * n, Kept.NOTHING

    def of_cases(self, rows: Integers) -> dict[str, Floats]:
        """Each frequency takes a BEM run, so only the cases that are run get their forms."""
        from nlfk_fast.model.second_order import quadratic_forms

        return {"forms": quadratic_forms(self.model, 2 * np.pi / self.cases.value("wave", "period")[rows]).T}

    def terms(self) -> Iterable[Term]:
        return ()

    def rate(self) -> Rate:
        return Rate()
