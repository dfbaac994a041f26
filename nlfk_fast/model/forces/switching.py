"""Latching and declutching."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nlfk_fast._kernels.forces.switching import PER_SWITCH, TURNED, SwitchRows
from nlfk_fast.arrays import Floats
from nlfk_fast.model.forces.base import Force, Kept, Rate, Term


class SwitchForce(Force):
    kernel, name = SwitchRows, "latch"

    def declare(self) -> None:
        ptos, given = self.study.pto, self.values("pto", "latch_time", "declutch_time", default=np.nan)
        used = np.isfinite(list(given.values())).any(axis=(0, 2))
        self.present, self.parameters = bool(used.any()), {key: np.nan_to_num(times) for key, times in given.items()}
        ropes = np.reshape([pto.pretension if pto.slack else np.inf for pto in ptos], (-1, 1))
        self.parameters["pretension"] = np.broadcast_to(ropes, (len(ptos), self.cases.count))
        self.constants = {"coordinate": np.where(used, self.pto_coordinates, -1).astype(np.int64)}
        self.signals = dict.fromkeys(("force", "engaged"), (len(ptos), Kept.NOTHING))
        self.states = {"switches": np.zeros((PER_SWITCH * len(ptos), self.cases.count))}
        self.states["switches"][TURNED::PER_SWITCH] = -1e12

    def borrowed(self, pto_rows: dict[str, int]) -> dict[str, Any]:
        return {"pto_force": pto_rows["force"], "gives": pto_rows["gives"]}

    def terms(self) -> Iterable[Term]:
        """A switch has no linear part."""
        return ()

    def needs_every_stage(self) -> bool:
        return True

    def rate(self) -> Rate:
        return Rate()

    def kinked(self) -> bool:
        return True

    def abrupt(self, statistics: Floats) -> bool:
        return True

    def on_dofs(self, signals: Floats) -> Floats:
        return self.by_coordinate(self.pto_coordinates, signals[self.rows["force"]])
