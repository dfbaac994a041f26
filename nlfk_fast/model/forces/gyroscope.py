"""Flywheels that couple pitch to precession."""

from collections.abc import Iterable

import numpy as np

from nlfk_fast._kernels.forces.gyroscope import GyroscopeRows
from nlfk_fast.model.forces.base import Force, Rate, Term


class GyroscopeForce(Force):
    kernel, name = GyroscopeRows, "gyroscope"

    def declare(self) -> None:
        self.present = self.study.gyroscope is not None
        self._pitch = self.model.dofs.index("pitch") if self.present else 0
        units, inertia, speed, stiffness = (
            self.cases.value("gyroscope", key)[None] if self.present else np.zeros((0, 0))
            for key in ("units", "flywheel_inertia", "flywheel_speed", "stiffness")
        )
        self.constants = {"pitch": self._pitch}
        self.parameters = {"momentum": units * inertia * speed, "stiffness": stiffness}

    def terms(self) -> Iterable[Term]:
        (momentum,), (stiffness,), last = (
            self.parameters["momentum"],
            self.parameters["stiffness"],
            len(self.model.dofs) - 1,
        )
        return (
            Term(last, last, stiffness),
            Term(self._pitch, last, 0.0, -momentum),
            Term(last, self._pitch, 0.0, momentum),
        )

    def rate(self) -> Rate:
        mobility = np.diag(self.model.inverse_mass)
        return Rate(swing=self.parameters["momentum"][0] ** 2 * mobility[self._pitch] * mobility[-1])
