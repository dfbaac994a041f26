"""Latching and declutching, which each last for a set time from when a PTO's coordinate turns.

Their instants fall between steps. In a step that holds one, the switch is a line in time with the same integral and
first moment, so velocity and position come out as if the step had been cut there.
"""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.elementary import clip
from nlfk_fast._kernels.forces import ACCOUNTING, HOLDING, Stage
from nlfk_fast._kernels.forces.holding import exert, yielding
from nlfk_fast._kernels.forces.pto import braking
from nlfk_fast._kernels.lanes import (
    Lanes,
    Mask,
    Rows,
    like,
    magnitude,
    maximum,
    minimum,
    select,
)

HEADING, TURNED, PER_SWITCH = range(3)
"""The way that the coordinate is going, or 0 while it waits to go on; and when it last turned."""


class SwitchRows(NamedTuple):
    present: bool
    coordinate: np.ndarray  # (ptos,), or -1 for a PTO that has neither
    pto_force: int
    gives: int
    latch_time: int
    declutch_time: int
    pretension: int  # of a rope, which is the most that it can push; infinite for others
    switches: int
    force: int
    engaged: int  # the PTO's force at this very instant


@inline
def _since(share: Lanes, offset: float) -> Lanes:
    """The line that stands for 1 during the last `share` of the step, and 0 before."""
    last = clip(share, 0.0, 1.0)
    return last + last * (1.0 - last) * (6.0 * offset - 3.0)


@inline
def _during(turned: Lanes, duration: Lanes, stage: Stage) -> tuple[Lanes, Mask]:
    """The line for a spell from `turned`, and whether the spell is on as the step begins."""
    step = stage.case[at.STEP]
    began = (stage.now.time - turned) / step - stage.offset
    ended = began - duration / step
    return _since(began + 1.0, stage.offset) - _since(ended + 1.0, stage.offset), (began >= 0.0) & (ended < 0.0)


@inline
def _look_ahead(switch: Rows, stage: Stage, u: Lanes, acceleration: Lanes, longest: Lanes) -> None:
    """Note a turn that comes within this step."""
    time, step = stage.now.time, stage.case[at.STEP]
    coming = u + step * acceleration
    turns = switch[HEADING] * coming < 0.0
    wait = select(acceleration * switch[HEADING] < 0.0, clip(-u / acceleration, -step, step), 0.0)
    free = (magnitude(switch[HEADING]) < 0.5) & (time >= switch[TURNED] + longest)
    heading = select(coming > 0.0, 1.0, select(coming < 0.0, -1.0, like(u, 0.0)))
    switch[TURNED] = select(turns, time + wait, switch[TURNED])
    switch[HEADING] = select(turns, 0.0, select(free, heading, switch[HEADING]))


@HOLDING.of(SwitchRows)
def _switch(rows: SwitchRows, stage: Stage, mechanism: Any, inverse_mass: Rows) -> None:
    for p in range(len(rows.coordinate) * rows.present):
        j, own, gives = rows.coordinate[p], stage.case + p, stage.signals + rows.gives
        if j < 0:
            continue
        switch, force = stage.stored + (rows.switches + p * PER_SWITCH), stage.signals[rows.pto_force + p]
        mass, acceleration = yielding(stage, mechanism, j, inverse_mass, gives)
        if stage.begins:
            longest = maximum(own[rows.latch_time], own[rows.declutch_time])
            _look_ahead(switch, stage, stage.velocity[j], acceleration, longest)
        idle, idle_now = _during(switch[TURNED], own[rows.declutch_time], stage)
        held, held_now = _during(switch[TURNED], own[rows.latch_time], stage)
        throughout = held_now & (held > 1.0 - 1e-12) & (held < 1.0 + 1e-12)
        hold = idle * force - mass * acceleration + select(throughout, braking(stage, j, mass), 0.0)
        hold = minimum(own[rows.pretension] - force + idle * force, hold)
        exert(stage, held * hold - idle * force, gives)
        stage.signals[rows.pto_force + p] = force - idle * force
        stage.signals[rows.engaged + p] = select(idle_now, 0.0, force)
        stage.signals[rows.force + p] = select(held_now, hold, 0.0)


@ACCOUNTING.of(SwitchRows)
def _report(rows: SwitchRows, stage: Stage) -> None:
    """The work has been counted with the line, but the signal is the force itself."""
    for p in range(len(rows.coordinate) * rows.present):
        if rows.coordinate[p] >= 0:
            stage.signals[rows.pto_force + p] = stage.signals[rows.engaged + p]
