"""Power take-offs, and the power that they absorb."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.forces.pto import PtoRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.forces.base import GAUSSIAN, Columns, Force, Kept, Rate, Term, peaks


class PtoForce(Force):
    kernel = PtoRows

    def declare(self) -> None:
        count = len(self.study.pto)
        self.present, self.dofs = count > 0, [self.model.dofs.index(pto.dof) for pto in self.study.pto]
        self.parameters = self.values("pto", "stiffness", "damping", "quadratic_damping", "friction", "force_limit")
        self.constants = {"dofs": np.array(self.dofs, np.int64), "rubs": bool(self.parameters["friction"].any())}
        self.signals = {
            "force": (count, Kept.STATISTICS),
            "absorbed": (count, Kept.MEAN),
            "reactive": (count, Kept.MEAN),
        }
        self.signals["gives"] = len(self.model.dofs), Kept.NOTHING
        given = self.values("pto", "efficiency")["efficiency"]
        self.efficiency, self._electrical = np.where(given > 0, given, 1.0), given.any()

    def terms(self) -> Iterable[Term]:
        return map(Term, self.dofs, self.dofs, self.parameters["stiffness"], self.parameters["damping"])

    def rate(self) -> Rate:
        return Rate(quadratic=self.by_dof(self.dofs, self.parameters["quadratic_damping"]))

    def dissipation(self, speed: Floats) -> Iterable[Term]:
        own, speeds = self.parameters, speed / self.model.levers[self.dofs, None]
        # Friction damps least where the motion is fastest, which is taken to be five times the water's.
        damping = GAUSSIAN * (own["quadratic_damping"] * speeds + own["friction"] / (10 * speeds))
        return (Term(j, j, damping=one) for j, one in zip(self.dofs, damping, strict=True))

    def abrupt(self, statistics: Floats) -> Any:
        return self.parameters["friction"].any(axis=0)

    def kinked(self) -> Any:
        own = self.parameters
        return ((own["friction"] > 0) | np.isfinite(own["force_limit"]) | (self.efficiency < 1)).any(axis=0)

    def settings(self) -> Columns:
        """The inputs that every row carries."""
        named = enumerate(pto.name for pto in self.study.pto)
        return {f"{name}_{key}": self.parameters[key][p] for p, name in named for key in ("stiffness", "damping")}

    def columns(self, statistics: Floats) -> Columns:
        names, absorbed = [pto.name for pto in self.study.pto], statistics[self.rows["absorbed"], at.MEAN] + 0.0
        columns = {"mean_power": sum(absorbed[1:], absorbed[0])}
        if self._electrical:
            returned = statistics[self.rows["reactive"], at.MEAN]
            net = self.efficiency * (absorbed + returned) - returned / self.efficiency
            columns["mean_electrical_power"] = sum(net[1:], net[0])
        if len(names) > 1:
            columns |= {f"{name}_mean_power": power for name, power in zip(names, absorbed, strict=True)}
        largest = peaks(statistics[self.rows["force"]])
        return columns | {f"{name}_force_peak": peak for name, peak in zip(names, largest, strict=True)}

    def series(self, signals: Floats, velocity: Floats) -> Columns:
        forces = signals[self.rows["force"]]
        power = -forces * velocity[self.dofs] + 0.0
        columns = {"power": power.sum(axis=0)}
        if self._electrical:
            columns["electrical_power"] = (power * np.where(power > 0, self.efficiency, 1 / self.efficiency)).sum(
                axis=0
            )
        return columns | {f"{pto.name}_force": force for pto, force in zip(self.study.pto, forces, strict=True)}
