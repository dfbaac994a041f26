"""A kernel for each kind of force, and the phases of a stage in which they act.

A kind is a named tuple. A field that is named after a parameter, signal or state of its declaration holds the first
row of that, and `present` says whether the study has the force at all.
"""

from typing import NamedTuple

from nlfk_fast._kernels.compiling import Phase, inline
from nlfk_fast._kernels.lanes import Rows
from nlfk_fast._kernels.layout import Layout
from nlfk_fast._kernels.water import Instant


class Stage(NamedTuple):
    """One evaluation of the forces."""

    where: Layout
    now: Instant
    offset: float  # into the step, from 0 to 1
    begins: bool  # whether a step begins here, so that discrete states move on
    case: Rows  # the parameters
    signals: Rows  # the first are the coordinates
    velocity: Rows
    total: Rows  # the sum of the forces so far
    state: Rows
    slope: Rows  # of the state; the first are the accelerations
    stored: Rows  # the state as the step began, where discrete states are kept


IN_FLOW = Phase()
"""(force, where, signals, mechanism, hulls, water): write a force that needs the water, to be added later."""
ON_COORDINATES = Phase()
"""(force, stage): add to the total, as forces on the coordinates."""
ON_BODIES = Phase()
"""(force, stage, mechanism): add to the total, as forces on the speeds."""
HOLDING = Phase()
"""(force, stage, mechanism, inverse mass): change the acceleration, by a force that depends on it."""
ACCOUNTING = Phase()
"""(force, stage): once all forces are known. Signals are sampled where the offset is 0."""

in_flow, on_coordinates, on_bodies, holds, accounting = (
    phase.each for phase in (IN_FLOW, ON_COORDINATES, ON_BODIES, HOLDING, ACCOUNTING)
)


@inline
def clear_rows(forces: Rows, count: int) -> Rows:
    for j in range(count):
        forces[j] = 0.0
    return forces


@inline
def add_to_total(stage: Stage, forces: Rows) -> None:
    for j in range(stage.where.dofs):
        stage.total[j] = stage.total[j] + forces[j]
