"""Stepping many batches by one sample of a controller outside."""

from typing import Any

import numpy as np

from nlfk_fast._kernels.calling import call
from nlfk_fast._kernels.compiling import kernel
from nlfk_fast._kernels.lanes import WIDTH
from nlfk_fast._kernels.layout import Layout
from nlfk_fast._kernels.stepper import Batch, status_of


@kernel
def advance(march: Any, where: Layout, room: Batch, batches: Any, taken: int, count: int) -> None:
    """Take `count` steps and a look. `batches` has the cases, states, steps, signals and statuses of each."""
    cases, states, steps, signals, statuses = batches
    for b in range(len(cases)):
        batch = Batch(room.method, cases[b], states[b], steps[b], room.work, room.factors, signals[b], room.samples)
        call(march, (batch, taken, count, True))
        for lane in range(WIDTH):
            statuses[b, lane] = statuses[b, lane] or status_of(where, batch.cases, batch.signals, lane)


@kernel
def gather(
    signals: np.ndarray,
    statuses: np.ndarray,
    owners: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    columns: np.ndarray,
    status: np.ndarray,
) -> None:
    """Add weighted signals to `columns` (columns, cases), and fill in `status`.

    `terms` is a column and a signal for each weight. `owners` has each lane's case, or -1.
    """
    for b in range(len(owners)):
        for lane in range(WIDTH):
            case = owners[b, lane]
            if case >= 0:
                status[case] = statuses[b, lane]
                for i in range(len(terms)):
                    columns[terms[i, 0], case] += weights[i] * signals[b, terms[i, 1], lane]
