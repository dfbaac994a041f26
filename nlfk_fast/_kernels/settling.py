"""Run a queue of cases in regular waves, a period at a time, until each one's motion repeats.

A lane whose case has ended hands in its statistics and takes the next case at once. All lanes take the same
number of steps to a period, but each has its own period, and so its own step.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.calling import call
from nlfk_fast._kernels.compiling import inline, kernel
from nlfk_fast._kernels.lanes import WIDTH, rows
from nlfk_fast._kernels.layout import Layout
from nlfk_fast._kernels.statistics import add_samples, carry, clear
from nlfk_fast._kernels.stepper import CARRIED, Batch, status_of

REMEMBERED = 12
"""How many periods are kept: enough to see a cycle of four repeat, and a mean of any unsettled motion."""
LONGEST_CYCLE = 4

STATUS, CYCLE, PERIODS_RUN, CREEPS, PER_OUTCOME = range(5)

CREEP = 1e-3
"""The share of its size that a law's state may still be off its steady mean."""


class Heeded(NamedTuple):
    """States of laws. One such as a temperature may creep for long before the motion shows it."""

    rows: np.ndarray  # (states,) of the signals
    starts: np.ndarray  # (states, cases)


class Queue(NamedTuple):
    cases: np.ndarray  # (parameters, cases)
    starts: np.ndarray  # (cases, rows) the first rows of the state; the rest are zero
    outcomes: np.ndarray  # (cases, PER_OUTCOME)
    statistics: np.ndarray  # (cases, signals, STATISTICS)
    quiet: np.ndarray  # (dofs, dofs) projects a motion on those that symmetry leaves unexcited; (0, 0) if none
    heeded: Heeded
    stops_early: bool  # whether a case ends once it has settled, or runs all its periods


class History(NamedTuple):
    steps: int  # in a period
    weights: np.ndarray  # (steps in a stretch, 3, WIDTH) for each stretch of a period in turn
    totals: np.ndarray  # (REMEMBERED, signals, STATISTICS, WIDTH), a ring
    ends: np.ndarray  # (REMEMBERED, 2 * dofs, WIDTH) displacements and velocities as each period ended
    case_in_lane: np.ndarray  # (WIDTH,) each lane's case, or -1
    age: np.ndarray  # (WIDTH,) in periods
    progress: np.ndarray  # how many cases have started and ended, and the ring's latest slot


@inline
def _start_case(queue: Queue, batch: Batch, history: History, lane: int, case: int) -> None:
    """Start a case in a lane. Past the end of the queue a lane idles on the last case."""
    history.case_in_lane[lane] = case if case < len(queue.starts) else -1
    case = min(case, len(queue.starts) - 1)
    for i in range(len(queue.cases)):
        batch.cases[i, lane] = queue.cases[i, case]
    for i in range(len(batch.state)):
        batch.state[i, lane] = queue.starts[case, i] if i < queue.starts.shape[1] else 0.0
    for sample in range(CARRIED):
        for i in range(batch.samples.shape[1]):
            batch.samples[sample, i, lane] = np.nan
    batch.steps[0, lane] = 0.0


@inline
def _slot(now: int, ago: int) -> int:
    return now - ago if now >= ago else now - ago + REMEMBERED


@inline
def _amplitude(history: History, slot: int, dof: int, lane: int) -> float:
    return 0.5 * (history.totals[slot, dof, at.HIGHEST, lane] - history.totals[slot, dof, at.LOWEST, lane])


@inline
def _change(n: int, batch: Batch, history: History, lane: int, now: int, ago: int, cycle: int) -> float:
    """The largest change of any dof over `cycle` periods, up to `ago` periods back. 1 is the tolerance."""
    later, earlier, worst = history.ends[_slot(now, ago)], history.ends[_slot(now, ago + cycle)], 0.0
    for j in range(n):
        own = batch.cases[at.HEADER + j * at.PER_DOF :, lane]
        moved = (later[j, lane] - earlier[j, lane]) * (1.0 - own[at.DRIFTS])
        sped = (later[n + j, lane] - earlier[n + j, lane]) / batch.cases[at.OMEGA, lane]
        allowed = own[at.SETTLE_SHARE] * _amplitude(history, now, j, lane) + own[at.SETTLE_NOISE]
        worst = max(worst, (moved * moved + sped * sped) / (allowed * allowed))
    return math.sqrt(worst)


@inline
def _quiet_change(quiet: np.ndarray, dof: int, omega: float, history: History, lane: int, now: int, ago: int) -> float:
    """How much a period changed one dof's share of the quiet motion."""
    later, earlier, n = history.ends[_slot(now, ago)], history.ends[_slot(now, ago + 1)], len(quiet)
    moved = sped = 0.0
    for j in range(n):
        moved += quiet[dof, j] * (later[j, lane] - earlier[j, lane])
        sped += quiet[dof, j] * (later[n + j, lane] - earlier[n + j, lane]) / omega
    return math.sqrt(moved * moved + sped * sped)


@inline
def _growing(quiet: np.ndarray, batch: Batch, history: History, lane: int, now: int, known: int, last: bool) -> bool:
    """Whether a quiet motion that is still too small to count is growing, or may be. Sizes are over the noise."""
    # A hull that is free to yaw creeps round, and so turns an ever larger share of its pitch into roll.
    creep = largest = 0.0
    for j in range(len(quiet)):
        own, offset = batch.cases[at.HEADER + j * at.PER_DOF :, lane], abs(history.totals[now, j, at.MEAN, lane])
        creep = max(creep, offset * own[at.DRIFTS] if offset < 1e-4 else 0.0)
        largest = max(largest, _amplitude(history, now, j, lane) / own[at.SETTLE_NOISE])
    for j in range(len(quiet)):
        own, half = batch.cases[at.HEADER + j * at.PER_DOF :, lane], (known - 1) // 2
        omega, floor = batch.cases[at.OMEGA, lane], (2e-5 + 1.5 * creep * largest) * own[at.SETTLE_NOISE]
        if own[at.DRIFTS] or _quiet_change(quiet, j, omega, history, lane, now, 0) <= floor:
            continue
        recent = earlier = 0.0
        for ago in range(half):
            recent = max(recent, _quiet_change(quiet, j, omega, history, lane, now, ago))
            earlier = max(earlier, _quiet_change(quiet, j, omega, history, lane, now, ago + half))
        if (known < REMEMBERED and not last) or recent > 1.02 * earlier:
            return True
    return False


@inline
def _cycle(n: int, batch: Batch, history: History, lane: int, now: int, known: int) -> int:
    """After how many periods the motion repeats, or 0. The last `known` periods came after the ramp."""
    for cycle in range(1, LONGEST_CYCLE + 1):
        if known < 2 * cycle:
            break
        change = _change(n, batch, history, lane, now, 0, cycle)
        if change > 1.0:
            continue
        # What is left of a transient that shrinks by change / before each cycle must be within tolerance.
        # A change that does not shrink may be a growing mode, so it has to be far smaller; and one that
        # falls too suddenly may be two modes that cancel for a moment.
        before = _change(n, batch, history, lane, now, cycle, cycle)
        if max(change, before) > 0.03 and not change * (1.0 + before) < before < 30.0:
            continue
        # A lightly damped transient can also come round every few periods, so a longer cycle must repeat
        # more closely, and stand clear of a shorter one.
        if cycle > 1 and (before > 0.2 or _change(n, batch, history, lane, now, 0, 1) < 1.0 + 300.0 * change):
            continue
        return cycle
    return 0


@inline
def _creeps(heeded: Heeded, history: History, lane: int, now: int, cycle: int) -> bool:
    """Whether a state's mean keeps moving one way, with far to go if its steps shrink as they have."""
    creeps, totals = False, history.totals
    for k in range(len(heeded.rows)):
        row, start = heeded.rows[k], abs(heeded.starts[k, history.case_in_lane[lane]])
        allowed = CREEP * max(start, totals[now, row, at.HIGHEST, lane], -totals[now, row, at.LOWEST, lane])
        middle = totals[_slot(now, cycle), row, at.MEAN, lane]
        change = totals[now, row, at.MEAN, lane] - middle
        before = middle - totals[_slot(now, 2 * cycle), row, at.MEAN, lane]
        far = change * change > allowed * (abs(before) - abs(change))
        creeps |= (change * before > 0.0) & (abs(change) > 0.03 * allowed) & far
    return creeps


@inline
def _store_statistics(history: History, lane: int, now: int, periods: int, statistics: np.ndarray) -> None:
    for channel in range(len(statistics)):
        out = statistics[channel]
        out[at.MEAN] = out[at.MEAN_SQUARE] = out[at.COSINE] = out[at.SINE] = 0.0
        out[at.HIGHEST], out[at.LOWEST] = -np.inf, np.inf
        for ago in range(periods):
            one = history.totals[_slot(now, ago), channel]
            for mean in range(at.HIGHEST):
                out[mean] += one[mean, lane] / periods
            out[at.HIGHEST] = max(out[at.HIGHEST], one[at.HIGHEST, lane])
            out[at.LOWEST] = min(out[at.LOWEST], one[at.LOWEST, lane])


@inline
def _ends(where: Layout, queue: Queue, batch: Batch, history: History, lane: int, now: int) -> bool:
    """Judge a lane after a period, and hand in its case if that has ended."""
    age, case = history.age[lane], history.case_in_lane[lane]
    ramp = math.ceil(batch.cases[at.RAMP_TIME, lane] * batch.cases[at.OMEGA, lane] / math.tau - 1e-9)
    known, last = min(age - max(ramp, 1), REMEMBERED), age >= batch.cases[at.PERIODS, lane]
    status, cycle = status_of(where, batch.cases, batch.samples[CARRIED - 1], lane), 0
    if status == at.OK:
        if last or queue.stops_early:
            cycle = _cycle(where.dofs, batch, history, lane, now, known)
        if cycle and _growing(queue.quiet, batch, history, lane, now, known, last):
            cycle = 0
        creeps = _creeps(queue.heeded, history, lane, now, cycle) if cycle else False
        if not ((cycle and not creeps) or last):
            return False
        queue.outcomes[case, CREEPS] = creeps
        status = at.OK if cycle else at.UNSETTLED
    periods = cycle or max(1, min((age - ramp) // 2, REMEMBERED))
    _store_statistics(history, lane, now, periods if status <= at.UNSETTLED else 1, queue.statistics[case])
    queue.outcomes[case, STATUS], queue.outcomes[case, CYCLE], queue.outcomes[case, PERIODS_RUN] = (status, cycle, age)
    return True


@kernel
def settle(march: Any, where: Layout, batch: Batch, queue: Queue, history: History, periods: int) -> None:
    """Fill the queue's outcomes and statistics, for so many periods more, so that a run can be stopped."""
    stretch = len(batch.samples) - CARRIED
    started, ended, now = history.progress[0], history.progress[1], history.progress[2]
    while periods and ended < len(queue.starts):
        for lane in range(WIDTH):
            if history.age[lane] == 0:
                _start_case(queue, batch, history, lane, started)
                started += 1
        now, periods = (now + 1) % REMEMBERED, periods - 1
        # In a run of set length, only the last periods are ever looked at.
        counts = queue.stops_early
        for lane in range(WIDTH):
            counts |= history.age[lane] + REMEMBERED >= batch.cases[at.PERIODS, lane]
        if counts:
            clear(history.totals[now])
        for taken in range(0, history.steps, stretch):
            count = min(stretch, history.steps - taken)
            call(march, (batch, taken, count, False))
            if counts:
                add_samples(where, batch, count, history.weights[taken:], history.totals[now])
            carry(batch, count)
        ends, last = rows(history.ends[now]), rows(batch.samples[CARRIED - 1])
        for j in range(where.dofs):
            ends[j], ends[where.dofs + j] = last[j], last[where.velocity + j]
        for lane in range(WIDTH):
            history.age[lane] += 1
            if history.case_in_lane[lane] >= 0 and _ends(where, queue, batch, history, lane, now):
                history.age[lane], ended = 0, ended + 1
    history.progress[0], history.progress[1], history.progress[2] = started, ended, now
