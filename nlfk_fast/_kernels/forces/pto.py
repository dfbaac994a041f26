"""Power take-offs: a spring, dampers, friction and what a controller adds, within a limit of force."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.elementary import clip
from nlfk_fast._kernels.forces import ACCOUNTING, HOLDING, ON_COORDINATES, Stage
from nlfk_fast._kernels.forces.holding import exert, yielding
from nlfk_fast._kernels.lanes import (
    Lanes,
    Rows,
    magnitude,
    maximum,
    minimum,
)

_GRIP = 1.8
"""How fast a hold kills a velocity, for each step. It is just inside RK2's limit of stability, 2."""

WORK, RETURNED, WORK_BEFORE, RETURNED_BEFORE, PER_METER = range(5)


class PtoRows(NamedTuple):
    present: bool
    coordinate: np.ndarray  # (ptos,)
    rubs: bool  # whether any has friction
    controlled: bool  # whether any has a controller, so that work must be integrated and not sampled
    counts_spring: bool
    stiffness: int
    damping: int
    quadratic_damping: int
    friction: int
    force_limit: int
    most_push: int  # the force limit, or what would slacken a rope
    command: int  # from outside
    by_law: int
    force: int
    absorbed: int
    reactive: int
    energy: int
    gives: int
    meters: int


@inline
def braking(stage: Stage, coordinate: int, mass: Lanes) -> Lanes:
    """The force that would stop a coordinate within about a step."""
    return -_GRIP * mass * stage.velocity[coordinate] / stage.case[at.STEP]


@ON_COORDINATES.of(PtoRows)
def _spring_and_dampers(pto: PtoRows, stage: Stage) -> None:
    for p in range(len(pto.coordinate) * pto.present):
        j, own = pto.coordinate[p], stage.case + p
        q, u = stage.signals[j], stage.velocity[j]
        force = -own[pto.stiffness] * q - (own[pto.damping] + own[pto.quadratic_damping] * magnitude(u)) * u
        if pto.controlled:
            force += own[pto.command] + stage.signals[pto.by_law + p]
        stage.signals[pto.force + p] = force = clip(force, -own[pto.force_limit], own[pto.most_push])
        stage.total[j] = stage.total[j] + force


@HOLDING.of(PtoRows)
def _friction(pto: PtoRows, stage: Stage, mechanism: Any, inverse_mass: Rows) -> None:
    """Coulomb friction, which can stick: the force that holds the coordinate and stops it, up to its limit."""
    for p in range(len(pto.coordinate) * (pto.present and pto.rubs)):
        j, own, force = pto.coordinate[p], stage.case + p, stage.signals[pto.force + p]
        low = maximum(-own[pto.friction], -own[pto.force_limit] - force)
        high = minimum(own[pto.friction], own[pto.most_push] - force)
        mass, acceleration = yielding(stage, mechanism, j, inverse_mass, stage.signals + pto.gives)
        # It holds no more than it can. Else a dof that swings through would feel it turn a whole step early.
        friction = clip(clip(-mass * acceleration, low, high) + braking(stage, j, mass), low, high)
        stage.signals[pto.force + p] = force + friction
        exert(stage, friction, stage.signals + pto.gives)


@ACCOUNTING.of(PtoRows)
def _power(pto: PtoRows, stage: Stage) -> None:
    for p in range(len(pto.coordinate) * (pto.present and (pto.controlled or stage.begins))):
        j, own, force = pto.coordinate[p], stage.case + p, stage.signals[pto.force + p]
        # A spring gives back what it takes. Left in, a stiff one would magnify the stepper's phase error.
        spring = clip(-own[pto.stiffness] * stage.signals[j], -own[pto.force_limit], own[pto.most_push])
        absorbed = (-force if pto.counts_spring else spring - force) * stage.velocity[j]
        returned, first = maximum(force * stage.velocity[j], 0.0), pto.meters + p * PER_METER
        if not pto.controlled:
            # The rest can only take power, but for the creep of friction that sticks.
            stage.signals[pto.absorbed + p], stage.signals[pto.reactive + p] = maximum(0.0, absorbed), returned
            continue
        stage.slope[first + WORK], stage.slope[first + RETURNED] = absorbed, returned
        stage.signals[pto.energy + p] = stage.state[first + WORK]
        if stage.begins:
            meter, step = stage.stored + first, stage.case[at.STEP]
            stage.signals[pto.absorbed + p] = (meter[WORK] - meter[WORK_BEFORE]) / step
            stage.signals[pto.reactive + p] = (meter[RETURNED] - meter[RETURNED_BEFORE]) / step
            meter[WORK_BEFORE], meter[RETURNED_BEFORE] = meter[WORK], meter[RETURNED]
