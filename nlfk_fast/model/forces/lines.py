"""Elastic mooring lines."""

from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.forces.lines import LineRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.forces.base import Columns, Force, Kept, Rate, peaks
from nlfk_fast.outcomes import Flag


class LineForce(Force):
    kernel, name, static = LineRows, "mooring", True

    @classmethod
    def compiled_for(cls, model: Assembly) -> bool:
        return not model.structure.planar

    def declare(self) -> None:
        lines, names = self.study.line, [body.name for body in self.study.body]
        bodies = np.array([names.index(line.body) if line.body else 0 for line in lines], np.int64)
        self.present = bool(lines)
        self.constants = {
            "body": bodies,
            "fairlead": np.reshape([line.fairlead for line in lines], (-1, 3)) - self.model.structure.cogs[bodies],
            "anchor": np.reshape([line.anchor for line in lines], (-1, 3)),
            "elastic": np.reshape([(line.rest_length(), line.stiffness, line.damping) for line in lines], (-1, 3)),
        }
        self.signals["tension"] = len(lines), Kept.STATISTICS

    def rate(self) -> Rate:
        model, ends = self.model, zip(self.constants["body"], self.study.line, strict=True)
        mobility = [model.mobility(model.structure.at_point(body, np.array(line.fairlead))) for body, line in ends]
        _, stiffening, decay = mobility @ self.constants["elastic"]
        return Rate(stiffening=stiffening, decay=decay)

    def kinked(self) -> bool:
        return True

    def columns(self, statistics: Floats) -> Columns:
        own, columns = statistics[self.rows["tension"]], Columns()
        for line, mean, peak in zip(self.study.line, own[:, at.MEAN], peaks(own), strict=True):
            columns |= {f"{line.name}_tension_mean": mean, f"{line.name}_tension_peak": peak}
        return columns

    def abrupt(self, statistics: Floats) -> Any:
        return (statistics[self.rows["tension"], at.LOWEST] <= 0).any(axis=0)

    def flags(self, statistics: Floats) -> dict[Flag, Any]:
        return {Flag.SLACK_LINE: self.abrupt(statistics)}

    def series(self, signals: Floats, velocity: Floats) -> Columns:
        return dict(
            zip((f"{line.name}_tension" for line in self.study.line), signals[self.rows["tension"]], strict=True)
        )
