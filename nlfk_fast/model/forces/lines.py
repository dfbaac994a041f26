"""Mooring lines, and the elastic kind."""

from typing import Any, ClassVar

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.forces.lines import LineRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.forces.base import Columns, Force, Kept, Rate, peaks
from nlfk_fast.outcomes import Flag


class MooringLines(Force):
    """The `[[line]]` tables of one kind, and their tensions."""

    name, static = "mooring", True
    kind: ClassVar[str]

    @classmethod
    def compiled_for(cls, model: Assembly) -> bool:
        return not model.structure.planar

    def declare(self) -> None:
        self.lines = [line for line in self.study.line if line.kind == self.kind]
        self.present, self.constants = bool(self.lines), {"spans": self.model.structure.spans(self.lines)}
        self.signals["tension"] = len(self.lines), Kept.STATISTICS

    def columns(self, statistics: Floats) -> Columns:
        own, columns = statistics[self.rows["tension"]], Columns()
        for line, mean, peak in zip(self.lines, own[:, at.MEAN], peaks(own), strict=True):
            columns |= {f"{line.name}_tension_mean": mean, f"{line.name}_tension_peak": peak}
        return columns

    def series(self, signals: Floats) -> Columns:
        return dict(zip((f"{line.name}_tension" for line in self.lines), signals[self.rows["tension"]], strict=True))


class LineForce(MooringLines):
    kernel, kind = LineRows, "elastic"

    def declare(self) -> None:
        super().declare()
        self.constants["elastic"] = np.reshape(
            [(line.rest_length(), line.stiffness, line.damping) for line in self.lines], (-1, 3)
        )

    def rate(self) -> Rate:
        mobility = [self.model.mobility(self.model.structure.parting(line)) for line in self.lines]
        _, stiffening, decay = mobility @ self.constants["elastic"]
        return Rate(stiffening=stiffening, decay=decay)

    def kinked(self) -> bool:
        return True

    def abrupt(self, statistics: Floats) -> Any:
        return (statistics[self.rows["tension"], at.LOWEST] <= 0).any(axis=0)

    def flags(self, statistics: Floats) -> dict[Flag, Any]:
        return {Flag.SLACK_LINE: self.abrupt(statistics)}
