"""The one stepper: explicit Runge-Kutta steps of a batch of cases, with every force fused in.

The water's forces cost the most, and are smooth. So the method "multistep" finds them once a step, where it ends, which
RK4 knows before its last stage. Its middle stages take them from the cubic through the last four steps, and are
corrected once the new value is known. All other forces keep their four stages.
"""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.calling import Bound, bindable, bound_value
from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.forces import Stage, accounting, holds, in_flow, on_bodies, on_coordinates
from nlfk_fast._kernels.hulls import Hulls
from nlfk_fast._kernels.lanes import Lanes, Rows, align_stack, everywhere, like, minimum, rows, select
from nlfk_fast._kernels.layout import Layout
from nlfk_fast._kernels.mechanism import add_pressure, inertia, kinematics, on_speeds, position_slopes
from nlfk_fast._kernels.radiation import prepare_steps, radiation_force, step_radiation
from nlfk_fast._kernels.water import Instant, water_at

METHODS = {
    "rk2": np.array([[0.0, 0.0], [0.5, 1.0]]),
    "rk4": np.array([[0.0, 1 / 6], [0.5, 1 / 3], [0.5, 1 / 3], [1.0, 1 / 6]]),
    "multistep": np.array([[0.0, 1 / 6], [0.5, 1 / 3], [0.5, 1 / 3], [1.0, 0.0], [1.0, 1 / 6]]),
}
"""For each stage: how far into the step it goes along the last slope, and its slope's weight."""
_WATER_ALONE = 3
"""The stage of "multistep" that has no slope."""
REMEMBERED_LOADS = 4

STAGED, SLOPE, ADVANCED, TOTAL, ENDED, MIDWAY, LOAD, CORRECTION, WORK = range(9)
"""A batch's room to work."""

CARRIED = 4
"""Rows of samples that are kept from the stretch before, for peaks and differences."""


class Device(NamedTuple):
    """All that is the same in every lane."""

    where: Layout
    mechanism: Any  # Planar or Tree
    hulls: Hulls
    radiation: Any  # StateSpace or Convolution
    forces: Any  # a tuple of kinds of force
    radiation_row: int  # where the radiation's states start
    stepped: int  # how many rows of the state have slopes. The water's last loads follow, latest first


class Batch(NamedTuple):
    """The cases in the lanes, and room to work. Every array but `method` ends in an axis of lanes."""

    method: np.ndarray
    cases: np.ndarray  # (parameters,)
    state: np.ndarray  # (states,)
    steps: np.ndarray  # (1,) how many each lane has taken
    work: np.ndarray  # (WORK, the stepped states or the coordinates)
    factors: np.ndarray  # of the radiation's modes
    signals: np.ndarray  # (signals,)
    samples: np.ndarray  # (CARRIED + steps, the first so many signals), each as its step began


@inline
def status_of(where: Layout, cases: np.ndarray, signals: np.ndarray, lane: int) -> int:
    """CAPSIZED, FAILED, DIVERGED or OK, from one instant. No failure passes, so the latest instant will do."""
    if signals[where.events + at.OVERTURNED, lane] > 0.0:
        return at.CAPSIZED
    if signals[where.events + at.LAW_FAILED, lane] > 0.0:
        return at.FAILED
    for j in range(where.dofs):
        if not abs(signals[j, lane]) < cases[at.HEADER + j * at.PER_DOF + at.RUNAWAY, lane]:
            return at.DIVERGED
    return at.OK


@inline
def _ramp(time: Lanes, duration: Lanes) -> Lanes:
    """From 0 to 1, with no jump in slope or curvature. No duration means no ramp."""
    if everywhere(time >= duration):
        return like(time, 1.0)
    share = minimum(time / duration, 1.0)
    return share * share * share * (10.0 + share * (6.0 * share - 15.0))


@inline
def _pressure_and_diffraction(device: Device, sea: Any, batch: Batch, now: Instant, watch: bool) -> None:
    where, case, signals = device.where, rows(batch.cases), rows(batch.signals)
    if watch:
        signals[where.immersion] = -np.inf
        for event in range(at.EVENTS):
            signals[where.events + event] = 0.0
    forces = signals + (where.forces + at.FROUDE_KRYLOV * where.dofs)
    water = water_at(sea, case, case + where.sea_block, now, forces, where.waves)
    add_pressure(device.mechanism, where, device.hulls, water, signals, watch)
    in_flow(device.forces, (where, signals, device.mechanism, device.hulls, water))


@inline
def _accelerate(device: Device, stage: Stage, load: Rows, correction: Rows, corrects: bool) -> None:
    """Write the accelerations under the water's `load` and all else. Turn a `correction` of force into one too."""
    n, total = stage.where.dofs, stage.total
    for j in range(stage.where.coordinates):
        total[j] = 0.0
    on_coordinates(device.forces, (stage,))
    on_speeds(device.mechanism, n, stage.signals, total)
    on_bodies(device.forces, (stage, device.mechanism))
    inverse_mass = inertia(device.mechanism, n, device.hulls, total)
    for i in range(n):
        acceleration = like(total, 0.0)
        for j in range(n):
            acceleration += inverse_mass[i * n + j] * (total[j] + load[j])
        stage.slope[i] = acceleration
    for i in range(n * corrects):
        acceleration = like(total, 0.0)
        for j in range(n):
            acceleration += inverse_mass[i * n + j] * correction[j]
        correction[n + i] = acceleration
    holds(device.forces, (stage, device.mechanism, inverse_mass))
    accounting(device.forces, (stage,))


@inline
def _predict(past: Rows, load: Rows, n: int) -> None:
    """The load half a step on, by the cubic through the last four."""
    for j in range(n):
        load[j] = 35 / 16 * (past[j] - past[n + j]) + 21 / 16 * past[2 * n + j] - 5 / 16 * past[3 * n + j]


@inline
def _remember(past: Rows, load: Rows, correction: Rows, n: int) -> None:
    """Take in the load at a step's end. The quartic through it differs midway by 35/128 of the fourth difference."""
    for j in range(n):
        a, b, c, d = past[j], past[n + j], past[2 * n + j], past[3 * n + j]
        correction[j] = 35 / 128 * (load[j] + d - 4.0 * (a + c) + 6.0 * b)
        past[j], past[n + j], past[2 * n + j], past[3 * n + j] = load[j], a, b, c


@inline
def _correct(mechanism: Any, n: int, step: Lanes, acceleration: Rows, state: Rows, room: Rows, slope: Rows) -> None:
    """The middle stages have two thirds of a step's weight in the speeds, and a third in the positions."""
    for j in range(n):
        room[j], state[j] = acceleration[j], state[j] + 2 / 3 * step * acceleration[j]
    for i in range(n, position_slopes(mechanism, n, room, slope)):
        state[i] = state[i] + 1 / 3 * step * step * slope[i]


@bindable
def march(device_and_sea: Any, batch: Batch, taken: int, count: int, look: Any) -> None:
    """Take `count` steps in every lane, after the `taken` of the batch so far, and sample the signals.

    With `look`, the signals are left as they are after the last step.
    """
    device, sea = bound_value(device_and_sea)
    where, n, first, work = device.where, device.where.dofs, device.radiation_row, batch.work
    case, state, steps, signals = rows(batch.cases), rows(batch.state), rows(batch.steps), rows(batch.signals)
    staged, slope, advanced, ended = rows(work[STAGED]), rows(work[SLOPE]), rows(work[ADVANCED]), rows(work[ENDED])
    total, midway, load, correction = rows(work[TOTAL]), rows(work[MIDWAY]), rows(work[LOAD]), rows(work[CORRECTION])
    align_stack()
    step, stages, forces, past = case[at.STEP], len(batch.method), signals + where.forces, state + device.stepped
    multistep, factors = stages > 4, rows(batch.factors)
    stepped = first if multistep else device.stepped
    if multistep:
        prepare_steps(device.radiation, step, factors)
    for index in range(count + look):
        for stage in range(stages):
            offset, here = batch.method[stage, 0], state if stage == 0 else staged
            begins, water_alone = stage == 0 and index < count, multistep and stage == _WATER_ALONE
            time = (steps[0] + offset) * step
            ramp = select(steps[0] + offset > case[at.LAST_STEP], 0.0, _ramp(time, case[at.RAMP_TIME]))
            now = Instant(time, taken + index + offset, ramp, device.hulls.points)

            # Where the device is.
            positions = position_slopes(device.mechanism, n, here, slope)
            for i in range(positions * water_alone):
                ended[i] = staged[i] if i < n else advanced[i] + 1 / 6 * step * slope[i]
            kinematics(device.mechanism, where, ended if water_alone else here, signals)

            # The water's load. A call starts by finding it afresh, for a lane may have a new case.
            if water_alone or not multistep or index + stage == 0:
                _pressure_and_diffraction(device, sea, batch, now, water_alone or stage == 0)
                if water_alone:
                    step_radiation(device.radiation, n, factors, (state, midway, staged), state + first, forces)
                else:
                    given = here, here + first, state + first, slope + first
                    radiation_force(device.radiation, n, offset, begins, given, forces)
                for j in range(n):
                    load[j] = forces[j] + forces[at.DIFFRACTION * n + j] + forces[at.FROUDE_KRYLOV * n + j]
                if water_alone:
                    _remember(past, load, correction, n)
                    continue
                for row in range(REMEMBERED_LOADS * n * multistep):
                    past[row] = load[row] if row < n else select(steps[0] > 0.0, past[row], past[row - n])
            elif 0 < stage < _WATER_ALONE:
                _predict(past, load, n * (stage == 1))
                for j in range(n):
                    midway[j] = staged[j] if stage == 1 else 0.5 * (midway[j] + staged[j])

            # All other forces, and the accelerations.
            this = Stage(where, now, offset, begins, case, signals, signals + where.velocity, total, here, slope, state)
            _accelerate(device, this, load, correction, multistep and stage == stages - 1)

            if stage == 0:
                if batch.samples.shape[1] > where.ramp or index == count:
                    signals[where.ramp] = ramp
                    for j in range(n):
                        signals[where.acceleration + j] = slope[j]
                if index == count:
                    return
                sample = rows(batch.samples[CARRIED + index])
                for i in range(batch.samples.shape[1]):
                    sample[i] = signals[i]
                # A case that has capsized or ended stands still. Else it might leave its sea's table for nothing.
                over = (signals[where.events + at.OVERTURNED] > 0.0) | (steps[0] >= case[at.LAST_STEP])
                step = select(over, 0.0, step)

            weight, so_far = batch.method[stage, 1] * step, state if stage == 0 else advanced
            if stage == stages - 1:
                for i in range(stepped):
                    state[i] = so_far[i] + weight * slope[i]
            else:
                ahead = batch.method[stage + 1, 0] * step
                for i in range(stepped):
                    advanced[i], staged[i] = so_far[i] + weight * slope[i], state[i] + ahead * slope[i]
        if multistep:
            _correct(device.mechanism, n, step, correction + n, state, ended, slope)
        steps[0] = steps[0] + 1.0


def stepper_of(device: Device, sea: Any, batch: Batch) -> Bound:
    """`march`, for the kernels that drive it."""
    return Bound(march, (device, sea), batch, 0, 0, False)
