"""Run a batch for a set time, a stretch at a time, and keep its statistics."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.calling import call
from nlfk_fast._kernels.compiling import inline, kernel
from nlfk_fast._kernels.elementary import clip, cos_turns, sin_turns
from nlfk_fast._kernels.lanes import WIDTH, everywhere, like, maximum, minimum, rows
from nlfk_fast._kernels.layout import Layout
from nlfk_fast._kernels.regular import phase_turns
from nlfk_fast._kernels.statistics import add_samples, carry
from nlfk_fast._kernels.stepper import CARRIED, Batch, status_of


class Averages(NamedTuple):
    spans: np.ndarray  # (spans, 2, WIDTH) the steps that each mean runs from and to, fractions included
    totals: np.ndarray  # (spans, signals, STATISTICS, WIDTH)
    weights: np.ndarray  # (steps in a stretch, 3, WIDTH)
    status: np.ndarray  # (WIDTH,)


@inline
def _note_failures(where: Layout, batch: Batch, taken: int, count: int, status: np.ndarray) -> None:
    """Give each lane that has failed in the last `count` samples its status, and end it at the first such step."""
    for lane in range(WIDTH):
        last = min(count - 1, int(batch.cases[at.LAST_STEP, lane]) - taken)
        if status[lane] == at.OK and last >= 0 and status_of(where, batch.cases, batch.samples[CARRIED + last], lane):
            first = -1
            while status[lane] == at.OK:
                first += 1
                status[lane] = status_of(where, batch.cases, batch.samples[CARRIED + first], lane)
            batch.cases[at.LAST_STEP, lane] = taken + first


@inline
def _weigh(batch: Batch, taken: int, count: int, span: np.ndarray, weights: np.ndarray) -> None:
    case, start, end, weight = rows(batch.cases), rows(span)[0], rows(span)[1], rows(weights)
    for i in range(count):
        step = like(start, taken + i)
        share = clip(minimum(step + 1.0, end) - maximum(step, start), 0.0, 1.0) / maximum(end - start, 1e-9)
        turns = phase_turns(case[at.OMEGA], step * case[at.STEP])
        weight[3 * i] = share
        weight[3 * i + 1], weight[3 * i + 2] = share * cos_turns(turns), share * sin_turns(turns)


@kernel
def run_until(march: Any, where: Layout, batch: Batch, averages: Averages, taken: int, stop: int) -> None:
    """From the step `taken` to the step `stop`, or until every lane has had its last."""
    while taken < stop and not everywhere(rows(batch.cases)[at.LAST_STEP] < taken):
        count = min(len(averages.weights), stop - taken)
        call(march, (batch, taken, count, False))
        _note_failures(where, batch, taken, count, averages.status)
        for i in range(len(averages.spans)):
            if not everywhere(rows(averages.spans[i])[0] >= taken + count):
                _weigh(batch, taken, count, averages.spans[i], averages.weights)
                add_samples(where, batch, count, averages.weights, averages.totals[i])
        carry(batch, count)
        taken += count
