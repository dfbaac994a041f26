"""Mooring lines, and the elastic kind."""

from typing import Any, ClassVar

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.forces.lines import LineRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.forces.base import Rate
from nlfk_fast.model.forces.tension import Tensioned
from nlfk_fast.outcomes import Flag


class MooringLines(Tensioned):
    """The `[[line]]` tables of one kind."""

    name, static = "mooring", True
    kind: ClassVar[str]

    def declare(self) -> None:
        self.watch([line for line in self.study.line if line.kind == self.kind])
        self.constants = {"spans": self.model.structure.spans(self.members)}


class LineForce(MooringLines):
    kernel, kind = LineRows, "elastic"

    def declare(self) -> None:
        super().declare()
        self.constants["elastic"] = np.reshape(
            [(line.rest_length(), line.stiffness, line.damping) for line in self.members], (-1, 3)
        )

    def rate(self) -> Rate:
        mobility = [self.model.mobility(self.model.structure.parting(line)) for line in self.members]
        _, stiffening, decay = mobility @ self.constants["elastic"]
        return Rate(stiffening=stiffening, decay=decay)

    def kinked(self) -> bool:
        return True

    def abrupt(self, statistics: Floats) -> Any:
        return (statistics[self.rows["tension"], at.LOWEST] <= 0).any(axis=0)

    def flags(self, statistics: Floats) -> dict[Flag, Any]:
        return {Flag.SLACK_LINE: self.abrupt(statistics)}
