"""Tensions, of mooring lines and of PTOs between points."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.forces.tension import TensionRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.forces.base import Columns, Force, Kept, Rate, Term, peaks
from nlfk_fast.outcomes import Flag


class Tensioned(Force):
    """Things between two points, each with a signal for its tension."""

    members: Sequence[Any]

    @classmethod
    def compiled_for(cls, model: Assembly) -> bool:
        return not model.structure.planar

    def watch(self, members: Sequence[Any]) -> None:
        self.members, self.present = members, bool(members)
        self.signals["tension"] = len(members), Kept.STATISTICS

    def columns(self, statistics: Floats) -> Columns:
        own, columns = statistics[self.rows["tension"]], Columns()
        for one, mean, peak in zip(self.members, own[:, at.MEAN], peaks(own), strict=True):
            columns |= {f"{one.name}_tension_mean": mean, f"{one.name}_tension_peak": peak}
        return columns

    def series(self, signals: Floats) -> Columns:
        return dict(zip((f"{one.name}_tension" for one in self.members), signals[self.rows["tension"]], strict=True))


class StrokeTension(Tensioned):
    """It exerts nothing. It adds up the forces of a PTO, its end stop and its latch."""

    kernel = TensionRows
    unforeseeable = True  # A stroke's leverage changes with the pose.

    def declare(self) -> None:
        self.signals = {}
        self.watch(self.study.strokes)
        self.constants = {"pretensions": np.array([pto.pretension for pto in self.members], float)}

    def add_up(self, forces: Sequence[Force]) -> None:
        """Each of `forces` has been given a row for each PTO."""
        ptos = np.array([p for p, pto in enumerate(self.study.pto) if pto.dof is None], np.int64)
        self.constants["pushes"] = np.add.outer(ptos, np.array([one.rows["force"].start for one in forces], np.int64))

    def terms(self) -> Iterable[Term]:
        return ()

    def rate(self) -> Rate:
        return Rate()

    def abrupt(self, statistics: Floats) -> Any:
        ropes = statistics[self.rows["tension"]][[pto.slack for pto in self.members]]
        return (ropes[:, at.LOWEST] <= 1e-9 * ropes[:, at.HIGHEST]).any(axis=0)

    def flags(self, statistics: Floats) -> dict[Flag, Any]:
        return {Flag.SLACK_LINE: self.abrupt(statistics)}
