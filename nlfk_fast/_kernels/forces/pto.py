"""Power take-offs: a spring, dampers and friction, within a limit of force."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.elementary import clip
from nlfk_fast._kernels.forces import HOLDING, ON_COORDINATES, SAMPLING, Stage
from nlfk_fast._kernels.forces.holding import exert, yielding
from nlfk_fast._kernels.lanes import Rows, magnitude, maximum, minimum
from nlfk_fast._kernels.layout import STEP

_GRIP = 1.8
"""How fast friction kills a velocity, for each step. It is just inside RK2's limit of stability, 2."""


class PtoRows(NamedTuple):
    present: bool
    dofs: np.ndarray  # (ptos,)
    rubs: bool  # whether any has friction
    stiffness: int
    damping: int
    quadratic_damping: int
    friction: int
    force_limit: int
    force: int
    absorbed: int
    reactive: int
    gives: int


@ON_COORDINATES.of(PtoRows)
def _spring_and_dampers(pto: PtoRows, stage: Stage) -> None:
    for p in range(len(pto.dofs) * pto.present):
        j, own = pto.dofs[p], stage.case + p
        q, u, limit = stage.signals[j], stage.velocity[j], own[pto.force_limit]
        damping = own[pto.damping] + own[pto.quadratic_damping] * magnitude(u)
        stage.signals[pto.force + p] = force = clip(-own[pto.stiffness] * q - damping * u, -limit, limit)
        stage.total[j] = stage.total[j] + force


@HOLDING.of(PtoRows)
def _friction(pto: PtoRows, stage: Stage, mechanism: Any, inverse_mass: Rows, slope: Rows) -> None:
    """Coulomb friction, which can stick: the force that holds the dof and stops it, up to its limit."""
    for p in range(len(pto.dofs) * (pto.present and pto.rubs)):
        j, own, force, gives = pto.dofs[p], stage.case + p, stage.signals[pto.force + p], stage.signals + pto.gives
        low = maximum(-own[pto.friction], -own[pto.force_limit] - force)
        high = minimum(own[pto.friction], own[pto.force_limit] - force)
        mass, acceleration = yielding(stage, mechanism, j, inverse_mass, slope, gives)
        # It holds no more than it can. Else a dof that swings through would feel it turn a whole step early.
        holding = clip(-mass * acceleration, low, high)
        friction = clip(holding - _GRIP * mass * stage.velocity[j] / stage.case[STEP], low, high)
        stage.signals[pto.force + p] = force + friction
        exert(stage, friction, gives, slope)


@SAMPLING.of(PtoRows)
def _power(pto: PtoRows, stage: Stage) -> None:
    for p in range(len(pto.dofs) * pto.present):
        j, own, force = pto.dofs[p], stage.case + p, stage.signals[pto.force + p]
        # A spring gives back what it takes. Left in, a stiff one would magnify the stepper's phase error.
        # The rest can only take power, but for the creep of friction that sticks.
        spring = clip(own[pto.stiffness] * stage.signals[j], -own[pto.force_limit], own[pto.force_limit])
        stage.signals[pto.absorbed + p] = maximum(0.0, -(force + spring) * stage.velocity[j])
        stage.signals[pto.reactive + p] = maximum(force * stage.velocity[j], 0.0)
