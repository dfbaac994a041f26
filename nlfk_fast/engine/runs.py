"""The two ways to drive the stepper: period by period until cases settle, or for a set time."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nlfk_fast import cancellation
from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels import settling
from nlfk_fast._kernels.lanes import WIDTH, allocate
from nlfk_fast._kernels.stepper import CARRIED, Device, stepper_of
from nlfk_fast._kernels.timed import Averages, run_until
from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.engine.seas.base import SeaInput
from nlfk_fast.model.device import batch_of
from nlfk_fast.model.surfaces import in_lanes

STRETCH = 512
"""Steps between updates of the statistics. Memory does not grow beyond that."""

_FIRST_TURN, _TURN_TIME = 1024, 0.3
"""The steps, and then the time [s], after which a kernel comes back to hear of Ctrl-C."""
_MOST_STRETCHES = 12

_STEADY = 0.01
"""How closely the two halves of a timed run in regular waves must agree, for it to count as settled."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What some cases came to."""

    status: Integers
    cycle: Integers  # periods after which the motion repeats
    steps: Floats
    creeps: Booleans  # a law's state had still to settle
    statistics: Floats  # (cases, signals, STATISTICS)


def until_settled(
    device: Device,
    method: str,
    sea_input: SeaInput,
    cases: Floats,
    starts: Floats,
    heeded: settling.Heeded,
    per_period: int,
    quiet: Floats,
    stops_early: bool,
) -> Outcome:
    """Any number of cases, each a row of `cases` and of `starts`."""
    channels = device.where.ramp
    batch = batch_of(device, method, cases.shape[1], min(per_period, STRETCH), channels)
    outcomes = np.zeros((len(cases), settling.PER_OUTCOME), dtype=np.int64)
    statistics = np.empty((len(cases), channels, at.STATISTICS))
    queue = settling.Queue(np.ascontiguousarray(cases.T), starts, outcomes, statistics, quiet, heeded, stops_early)
    weights, angles = allocate(per_period, 3), math.tau * np.arange(per_period) / per_period
    weights[:] = np.column_stack([np.ones(per_period), np.cos(angles), np.sin(angles)])[..., None] / per_period
    history = settling.History(
        per_period,
        weights,
        totals=allocate(settling.REMEMBERED, channels, at.STATISTICS),
        ends=allocate(settling.REMEMBERED, 2 * device.where.dofs),
        case_in_lane=np.zeros(WIDTH, dtype=np.int64),
        age=np.zeros(WIDTH, dtype=np.int64),
        progress=np.zeros(3, dtype=np.int64),
    )
    stepper = stepper_of(device, sea_input.sea, batch)
    turn = max(_FIRST_TURN // per_period, 1)
    while history.progress[1] < len(cases):
        cancellation.check()
        began = time.perf_counter()
        settling.settle(stepper.handle, device.where, batch, queue, history, turn)
        turn = max(min(int(turn * _TURN_TIME / (time.perf_counter() - began)), 16 * turn), 1)
    status, cycle, periods, creeps = outcomes.T
    return Outcome(status, cycle, periods * float(per_period), creeps > 0, queue.statistics)


def timed(
    device: Device,
    method: str,
    sea_input: SeaInput,
    cases: Floats,
    starts: Floats,
    heeded: settling.Heeded,
    span: Floats,
    periodic: bool,
    watch: Callable[[int, Floats, Floats], None] | None,
    all_signals: bool,
) -> Outcome:
    """Up to one case for each lane, averaged over `span` (2, cases) in steps.

    After each stretch, `watch` gets the steps taken before it, its samples, and the step at which each lane ends.
    """
    where, count = device.where, len(cases)
    batch = batch_of(device, method, cases.shape[1], STRETCH, where.signals if all_signals else where.ramp)
    batch.cases[:], batch.state[: starts.shape[1]], batch.samples[:CARRIED] = (
        in_lanes(cases)[0],
        in_lanes(starts)[0],
        np.nan,
    )
    spans = [in_lanes(span.T)[0]]
    if periodic:
        period = math.tau / (batch.cases[at.OMEGA] * batch.cases[at.STEP])
        start, end = spans[0]
        half = np.floor((end - start) / period / 2 + 1e-9) * period
        # The span is set beside its later half, or a single period beside the one before.
        spans.append(np.where(half > 0, [end - half, end], [start - period, start]))
        judged = (end - start > period - 1e-6) & (spans[1][0] > -1e-6)
    elif len(heeded.rows):
        spans.append(np.array([spans[0].mean(axis=0), spans[0][1]]))
    totals, status = allocate(len(spans), where.ramp, at.STATISTICS), np.full(WIDTH, at.OK)
    totals[:, :, at.HIGHEST], totals[:, :, at.LOWEST] = -np.inf, np.inf
    averages, steps = Averages(np.array(spans), totals, allocate(STRETCH, 3), status), batch.cases[at.LAST_STEP]
    steps[:] = np.ceil(spans[0][1])
    taken, last = 0, int(steps.max())
    # Each return to Python may have to wait for another thread to let go of the GIL.
    turn = STRETCH * (1 if watch else max(min(sea_input.most_steps // STRETCH, _MOST_STRETCHES), 1))
    while taken <= steps.max():
        cancellation.check()
        stop = min(taken + turn, last + 1)
        stepper = stepper_of(device, sea_input.at(taken, stop - taken), batch)
        run_until(stepper.handle, where, batch, averages, taken, stop)
        if watch:
            watch(taken, batch.samples[CARRIED : CARRIED + stop - taken], steps)
        taken = stop
    if periodic:
        status[(status == at.OK) & ~(judged & _steady(where, batch.cases, *totals))] = at.UNSETTLED
    creeps = np.zeros(count, bool)
    if len(heeded.rows):
        creeps = _creeps(totals[0][heeded.rows, :, :count], totals[-1][heeded.rows, :, :count], heeded.starts)
    statistics = totals[0].transpose(2, 0, 1)[:count]
    return Outcome(status[:count], np.ones(count, dtype=int), steps[:count], creeps, statistics)


def _creeps(whole: Floats, later: Floats, starts: Floats) -> Booleans:
    """Whether any state's mean has moved between two spans. A steady climb moves it by a quarter of the range."""
    high, low = whole[:, at.HIGHEST], whole[:, at.LOWEST]
    with np.errstate(invalid="ignore"):
        allowed = np.maximum(0.1 * (high - low), settling.CREEP * np.max([high, -low, np.abs(starts)], axis=0))
        return (np.abs(later[:, at.MEAN] - whole[:, at.MEAN]) > allowed).any(axis=0)


def _dof_parameter(where: at.Layout, cases: Floats, row: int) -> Floats:
    return cases[at.HEADER + row : where.force_block : at.PER_DOF]


def _steady(where: at.Layout, cases: Floats, whole: Floats, later: Floats) -> Booleans:
    """Whether each dof's mean, spread and first harmonic are the same over two spans."""

    def measures(totals: Floats) -> Floats:
        mean, square, cosine, sine = totals[: where.dofs, : at.HIGHEST].transpose(1, 0, 2)
        return np.array([np.sqrt(2 * np.maximum(square - mean**2, 0.0)), mean, 2 * cosine, 2 * sine])

    with np.errstate(all="ignore"):
        overall, lately = measures(whole), measures(later)
        agrees = np.abs(overall - lately) <= _STEADY * overall[0] + _dof_parameter(where, cases, at.SETTLE_NOISE)
    return (agrees.all(axis=0) | (_dof_parameter(where, cases, at.DRIFTS) > 0)).all(axis=0)
