"""The end stops of power take-offs."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.forces.end_stops import EndStopRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.forces.base import Force, Kept, Rate, Term, peaks
from nlfk_fast.outcomes import Flag


class EndStopForce(Force):
    kernel, name = EndStopRows, "end_stop"

    def declare(self) -> None:
        self._coordinates = self.pto_coordinates
        self.constants = {"coordinate": np.array(self._coordinates, np.int64)}
        self.parameters = self.values("pto", "end_stop", "end_stop_stiffness", "end_stop_damping")
        ropes = np.reshape([0.0 if pto.slack else np.inf for pto in self.study.pto], (-1, 1))
        self.parameters["most_push"] = np.broadcast_to(ropes, self.parameters["end_stop"].shape)
        self.signals = {"force": (len(self._coordinates), Kept.NOTHING)}
        self.present = bool(self.kinked().any())

    def terms(self) -> Iterable[Term]:
        return ()

    def rate(self) -> Rate:
        mobility, own = self.model.mobilities[self._coordinates], self.parameters
        there = mobility[:, None] * self.kinked()
        return Rate(
            impact=(there * own["end_stop_stiffness"]).sum(axis=0), decay=(there * own["end_stop_damping"]).sum(axis=0)
        )

    def kinked(self) -> Any:
        return np.isfinite(self.parameters["end_stop"]).any(axis=0)

    def on_dofs(self, signals: Floats) -> Floats:
        return self.by_coordinate(self._coordinates, signals[self.rows["force"]])

    def abrupt(self, statistics: Floats) -> Any:
        own, pushes = statistics[self._coordinates], self.parameters["most_push"] > 0
        return (np.where(pushes, peaks(own), own[:, at.HIGHEST]) > self.parameters["end_stop"]).any(axis=0)

    def flags(self, statistics: Floats) -> dict[Flag, Any]:
        return {Flag.END_STOP: self.abrupt(statistics)}
