"""The end stops of power take-offs."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nlfk_fast._kernels.forces.end_stops import EndStopRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.forces.base import Force, Kept, Rate, Term, peaks
from nlfk_fast.outcomes import Flag


class EndStopForce(Force):
    kernel, name = EndStopRows, "end_stop"

    def declare(self) -> None:
        self._dofs = [self.model.dofs.index(pto.dof) for pto in self.study.pto]
        self.constants = {"dofs": np.array(self._dofs, np.int64)}
        self.parameters = self.values("pto", "end_stop", "end_stop_stiffness", "end_stop_damping")
        self.signals = {"force": (len(self._dofs), Kept.NOTHING)}
        self.present = bool(self.kinked().any())

    def terms(self) -> Iterable[Term]:
        return ()

    def rate(self) -> Rate:
        mobility, own = np.diag(self.model.inverse_mass)[self._dofs], self.parameters
        there = mobility[:, None] * self.kinked()
        return Rate(
            impact=(there * own["end_stop_stiffness"]).sum(axis=0), decay=(there * own["end_stop_damping"]).sum(axis=0)
        )

    def kinked(self) -> Any:
        return np.isfinite(self.parameters["end_stop"]).any(axis=0)

    def on_dofs(self, signals: Floats) -> Floats:
        return self.by_dof(self._dofs, signals[self.rows["force"]])

    def abrupt(self, statistics: Floats) -> Any:
        return (peaks(statistics[self._dofs]) > self.parameters["end_stop"]).any(axis=0)

    def flags(self, statistics: Floats) -> dict[Flag, Any]:
        return {Flag.END_STOP: self.abrupt(statistics)}
