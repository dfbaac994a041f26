"""Power take-offs, and the power that they absorb."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.forces.pto import PER_METER, PtoRows
from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.errors import InputError
from nlfk_fast.model.forces.base import GAUSSIAN, Columns, Force, Kept, Rate, Term, Use, peaks


class PtoForce(Force):
    kernel = PtoRows

    def declare(self) -> None:
        ptos, self.coordinates = self.study.pto, self.pto_coordinates
        count, self.present = len(ptos), bool(ptos)
        for pto, j in zip(ptos, self.coordinates, strict=True):
            if pto.policy and np.abs(self.model.gearing[j] / self.model.levers).max(initial=0.0) < 1e-9:
                raise InputError(
                    f"pto {pto.name!r} has a policy, but no small motion changes its length, so linear theory has no "
                    "optimum for it; give stiffness and damping, or move its anchor"
                )
        own = self.parameters = self.values(
            "pto", "stiffness", "damping", "quadratic_damping", "friction", "force_limit"
        )
        slackening = np.reshape([pto.pretension if pto.slack else np.inf for pto in ptos], (-1, 1))
        own["most_push"] = np.minimum(own["force_limit"], slackening)
        switched = np.isfinite(list(self.values("pto", "latch_time", "declutch_time", default=np.nan).values())).any()
        controlled = bool(switched or self.use is Use.PLANT or any(pto.law for pto in ptos))
        own["command"] = np.zeros((count * controlled, self.cases.count))
        self.constants = {
            "coordinate": np.array(self.coordinates, np.int64),
            "rubs": bool(own["friction"].any()),
            "controlled": controlled,
            "counts_spring": self.use is Use.PLANT,
        }
        self.signals = {
            "force": (count, Kept.STATISTICS),
            "absorbed": (count, Kept.MEAN),
            "reactive": (count, Kept.MEAN),
        }
        self.signals |= {
            "by_law": (count, Kept.NOTHING),
            "energy": (count, Kept.NOTHING),
            "gives": (len(self.model.dofs), Kept.NOTHING),
        }
        self.states = {"meters": np.zeros((PER_METER * count * controlled, self.cases.count))}
        given = self.values("pto", "efficiency")["efficiency"]
        self.efficiency, self._electrical = np.where(given > 0, given, 1.0), given.any()

    def terms(self) -> Iterable[Term]:
        return map(Term, self.coordinates, self.coordinates, self.parameters["stiffness"], self.parameters["damping"])

    def rate(self) -> Rate:
        return Rate(quadratic=self.by_coordinate(self.coordinates, self.parameters["quadratic_damping"]))

    def dissipation(self, speed: Floats) -> Iterable[Term]:
        own, speeds = self.parameters, speed / self.model.coordinate_levers[self.coordinates, None]
        # Friction damps least where the motion is fastest, which is taken to be five times the water's.
        damping = GAUSSIAN * (own["quadratic_damping"] * speeds + own["friction"] / (10 * speeds))
        return (Term(j, j, damping=one) for j, one in zip(self.coordinates, damping, strict=True))

    def kinked(self) -> Any:
        own = self.parameters
        # A limit on a force that is held from outside makes no corner within a step.
        limited = np.isfinite(own["most_push"]) & (self.use is not Use.PLANT)
        return ((own["friction"] > 0) | limited | (self.efficiency < 1)).any(axis=0)

    def needs_every_stage(self) -> Any:
        """A correction after the step would move what friction holds."""
        return self.parameters["friction"].any(axis=0)

    def abrupt(self, statistics: Floats) -> Any:
        return self.parameters["friction"].any(axis=0)

    def springs(self, coordinates: Floats, cases: Integers) -> Floats:
        """The forces on coordinates that stand still, from their values. Both are (coordinates, cases)."""
        own = self.of_cases(cases)
        force = np.clip(-own["stiffness"] * coordinates[self.coordinates], -own["force_limit"], own["most_push"])
        return self.by_coordinate(self.coordinates, force)

    def settings(self) -> Columns:
        """The inputs that every row carries."""
        named = enumerate(pto.name for pto in self.study.pto)
        return {f"{name}_{key}": self.parameters[key][p] for p, name in named for key in ("stiffness", "damping")}

    def columns(self, statistics: Floats) -> Columns:
        names, absorbed = [pto.name for pto in self.study.pto], statistics[self.rows["absorbed"], at.MEAN] + 0.0
        columns, forces = {"mean_power": sum(absorbed[1:], absorbed[0])}, statistics[self.rows["force"]]
        if self._electrical:
            returned = statistics[self.rows["reactive"], at.MEAN]
            net = self.efficiency * (absorbed + returned) - returned / self.efficiency
            columns["mean_electrical_power"] = sum(net[1:], net[0])
        if len(names) > 1:
            columns |= {f"{name}_mean_power": power for name, power in zip(names, absorbed, strict=True)}
        columns |= {f"{name}_force_peak": peak for name, peak in zip(names, peaks(forces), strict=True)}
        return columns

    def powers(self, signals: Floats, velocity: Floats) -> Columns:
        """As `series`, for the columns that are not linear in the signals."""
        power = 0.0 - signals[self.rows.get("force", slice(0))] * velocity[self.constants["coordinate"]]
        columns = {"power": power.sum(axis=0)}
        if self._electrical:
            columns["electrical_power"] = (power * np.where(power > 0, self.efficiency, 1 / self.efficiency)).sum(
                axis=0
            )
        return columns

    def series(self, signals: Floats) -> Columns:
        return dict(zip((f"{pto.name}_force" for pto in self.study.pto), signals[self.rows["force"]], strict=True))
