"""The one stepper: explicit Runge-Kutta steps of a batch of cases, with every force fused in."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.compiling import inline, kernel
from nlfk_fast._kernels.forces import Stage, accounting, holds, on_bodies, on_coordinates
from nlfk_fast._kernels.hulls import Hulls
from nlfk_fast._kernels.lanes import Lanes, Rows, align_stack, like, minimum, rows, select
from nlfk_fast._kernels.layout import Layout
from nlfk_fast._kernels.mechanism import dynamics, kinematics, on_speeds
from nlfk_fast._kernels.radiation import radiation_force
from nlfk_fast._kernels.water import Instant, water_at

METHODS = {
    "rk2": np.array([[0.0, 0.0], [0.5, 1.0]]),
    "rk4": np.array([[0.0, 1 / 6], [0.5, 1 / 3], [0.5, 1 / 3], [1.0, 1 / 6]]),
}
"""For each stage: how far into the step it goes along the last slope, and its slope's weight."""

STAGED, SLOPE, ADVANCED, TOTAL = range(4)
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
    stepped: int  # how many rows of the state have slopes


class Batch(NamedTuple):
    """The cases in the lanes, and room to work. Every array but `method` ends in an axis of lanes."""

    method: np.ndarray
    cases: np.ndarray  # (parameters,)
    state: np.ndarray  # (states,)
    steps: np.ndarray  # (1,) how many each lane has taken
    work: np.ndarray  # (4, the stepped states or the coordinates)
    signals: np.ndarray  # (signals,)
    samples: np.ndarray  # (CARRIED + steps, the first so many signals), each as its step began


@inline
def _ramp(time: Lanes, duration: Lanes) -> Lanes:
    """From 0 to 1, with no jump in slope or curvature. No duration means no ramp."""
    share = minimum(time / duration, 1.0)
    return share * share * share * (10.0 + share * (6.0 * share - 15.0))


@inline
def _slopes(device: Device, sea: Any, batch: Batch, now: Instant, offset: float, begins: bool, state: Rows) -> None:
    where, n, first = device.where, device.where.dofs, device.radiation_row
    case, signals, total = rows(batch.cases), rows(batch.signals), rows(batch.work[TOTAL])
    forces, watch, stored, slope = signals + where.forces, offset == 0.0, rows(batch.state), rows(batch.work[SLOPE])
    if watch:
        signals[where.immersion] = -np.inf
        for event in range(at.EVENTS):
            signals[where.events + event] = 0.0
    water = water_at(sea, case, case + where.sea_block, now, forces + at.FROUDE_KRYLOV * n, where.waves)
    kinematics(device.mechanism, where, state, slope, signals)
    radiated = forces + at.RADIATION * n
    radiation_force(device.radiation, n, offset, begins, state, state + first, stored + first, slope + first, radiated)
    stage = Stage(where, now, offset, begins, case, signals, signals + where.velocity, total, state, slope, stored)
    for j in range(where.coordinates):
        total[j] = 0.0
    on_coordinates(device.forces, (stage,))
    on_speeds(device.mechanism, n, signals, total)
    on_bodies(device.forces, (stage, device.mechanism, device.hulls, water))
    inverse_mass = dynamics(device.mechanism, where, device.hulls, water, state, signals, total, watch)
    for j in range(n):
        total[j] = total[j] + radiated[j] + forces[at.DIFFRACTION * n + j] + forces[at.FROUDE_KRYLOV * n + j]
    for i in range(n):
        acceleration = like(total, 0.0)
        for j in range(n):
            acceleration += inverse_mass[i * n + j] * total[j]
        slope[i] = acceleration
    holds(device.forces, (stage, device.mechanism, inverse_mass))
    accounting(device.forces, (stage,))
    if watch and (batch.samples.shape[1] > where.ramp or not begins):
        signals[where.ramp] = now.ramp
        for j in range(n):
            signals[where.acceleration + j] = slope[j]


@kernel
def march(device: Device, sea: Any, batch: Batch, taken: int, count: int, look: Any) -> None:
    """Take `count` steps in every lane, after the `taken` of the batch so far, and sample the signals.

    With `look`, the signals are left as they are after the last step.
    """
    case, state, steps, signals = rows(batch.cases), rows(batch.state), rows(batch.steps), rows(batch.signals)
    staged, slope, advanced = rows(batch.work[STAGED]), rows(batch.work[SLOPE]), rows(batch.work[ADVANCED])
    align_stack()
    step, stages = case[at.STEP], len(batch.method)
    for index in range(count + look):
        for stage in range(stages):
            offset = batch.method[stage, 0]
            time = (steps[0] + offset) * step
            now = Instant(time, taken + index + offset, _ramp(time, case[at.RAMP_TIME]), device.hulls.points)
            _slopes(device, sea, batch, now, offset, stage == 0 and index < count, state if stage == 0 else staged)
            if index == count:
                return
            if stage == 0:
                sample = rows(batch.samples[CARRIED + index])
                for i in range(batch.samples.shape[1]):
                    sample[i] = signals[i]
                # A capsized case stands still. Else it might leave its sea's table, and be run again for nothing.
                step = select(signals[device.where.events + at.OVERTURNED] > 0.0, 0.0, step)
            weight, so_far = batch.method[stage, 1] * step, state if stage == 0 else advanced
            if stage == stages - 1:
                for i in range(device.stepped):
                    state[i] = so_far[i] + weight * slope[i]
            else:
                ahead = batch.method[stage + 1, 0] * step
                for i in range(device.stepped):
                    advanced[i], staged[i] = so_far[i] + weight * slope[i], state[i] + ahead * slope[i]
        steps[0] = steps[0] + 1.0
