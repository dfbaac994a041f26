"""Each case's PTOs, drag, gyroscope and start, as arrays."""

from dataclasses import dataclass, fields, replace

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.model.model import Model
from nlfk_fast.study.cases import Cases

_PTO_KEYS = {
    at.STIFFNESS: "stiffness",
    at.DAMPING: "damping",
    at.QUADRATIC_DAMPING: "quadratic_damping",
    at.FRICTION: "friction",
    at.FORCE_LIMIT: "force_limit",
    at.END_STOP: "end_stop",
    at.END_STOP_STIFFNESS: "end_stop_stiffness",
    at.END_STOP_DAMPING: "end_stop_damping",
}


@dataclass(frozen=True, eq=False)
class Settings:
    """Cases run along the last axis of every array."""

    pto_dofs: tuple[int, ...]
    ptos: Floats  # (PER_PTO, ptos, cases)
    efficiency: Floats  # (ptos, cases)
    linear_drag: Floats  # (dofs, cases)
    quadratic_drag: Floats
    spring: Floats  # the gyroscope's
    displacement: Floats  # at the start
    velocity: Floats
    spin_momentum: Floats  # (cases,) of all flywheels

    @classmethod
    def of(cls, model: Model, cases: Cases) -> "Settings":
        study, dofs = cases.study, model.dofs
        ptos = np.zeros((at.PER_PTO, len(study.pto), cases.count))
        efficiency = np.ones(ptos.shape[1:])
        for p in range(len(study.pto)):
            efficiency[p] = cases.value("pto", p, "efficiency", default=1.0)
            for row, key in _PTO_KEYS.items():
                ptos[row, p] = cases.value("pto", p, key, default=0.0)
        linear, quadratic, spring, displacement, velocity = np.zeros((5, len(dofs), cases.count))
        for d, drag in enumerate(study.drag):
            linear[dofs.index(drag.dof)] = cases.value("drag", d, "linear")
            quadratic[dofs.index(drag.dof)] = cases.value("drag", d, "quadratic")
        for j, dof in enumerate(dofs):
            displacement[j] = cases.value("initial", dof, default=model.equilibrium[j])
            velocity[j] = cases.value("initial", f"{dof}_velocity", default=0.0)
        momentum = np.zeros(cases.count)
        if study.gyroscope:
            units, inertia, speed, spring[-1] = (
                cases.value("gyroscope", key) for key in ("units", "flywheel_inertia", "flywheel_speed", "stiffness")
            )
            momentum = units * inertia * speed
        pto_dofs = tuple(dofs.index(pto.dof) for pto in study.pto)
        return cls(pto_dofs, ptos, efficiency, linear, quadratic, spring, displacement, velocity, momentum)

    def __getitem__(self, rows: Integers) -> "Settings":
        return replace(self, **{field.name: getattr(self, field.name)[..., rows] for field in fields(self)[1:]})

    def on_dofs(self, row: int) -> Floats:
        """(dofs, cases): one coefficient of the PTOs, summed on each dof."""
        total = np.zeros_like(self.spring)
        for p, dof in enumerate(self.pto_dofs):
            total[dof] += self.ptos[row, p]
        return total

    @property
    def stiffness(self) -> Floats:
        """(dofs, cases): all that the case adds to the model's."""
        return self.on_dofs(at.STIFFNESS) + self.spring

    @property
    def damping(self) -> Floats:
        return self.on_dofs(at.DAMPING) + self.linear_drag

    @property
    def has_friction(self) -> Booleans:
        return self.ptos[at.FRICTION].any(axis=0)

    @property
    def has_stops(self) -> Booleans:
        return np.isfinite(self.ptos[at.END_STOP]).any(axis=0)

    @property
    def kinked(self) -> Booleans:
        """Whether a force or the power has corners, which only short steps resolve."""
        limited = np.isfinite(self.ptos[at.FORCE_LIMIT]).any(axis=0)
        return self.has_friction | self.has_stops | limited | (self.efficiency < 1).any(axis=0)
