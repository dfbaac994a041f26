"""A kernel for each kind of force, and the phases of a stage in which they act.

A kind is a named tuple. A field that is named after a parameter or a signal of its declaration holds the first
row of that, and `present` says whether the study has the force at all.
"""

from typing import NamedTuple

from nlfk_fast._kernels.compiling import Phase
from nlfk_fast._kernels.lanes import Rows
from nlfk_fast._kernels.water import Instant


class Stage(NamedTuple):
    """One evaluation of the forces."""

    dofs: int
    now: Instant
    case: Rows  # the parameters
    signals: Rows  # the first are the displacements
    velocity: Rows
    total: Rows  # the sum of the forces so far


ON_COORDINATES = Phase()
"""(force, stage): add to the total, as forces on the displacements."""
ON_BODIES = Phase()
"""(force, stage, mechanism, hulls, water): add to the total, as forces on the speeds."""
HOLDING = Phase()
"""(force, stage, mechanism, inverse mass, acceleration): change the acceleration, by a force that depends on it."""
SAMPLING = Phase()
"""(force, stage): write the signals that are wanted only once a step."""

on_coordinates, on_bodies, holding, sampling = (phase.each for phase in (ON_COORDINATES, ON_BODIES, HOLDING, SAMPLING))
