"""Users' laws. Each is compiled apart, and called by its address on a block of rows.

A sample is taken in the step that it falls in, by looking ahead from the step's start, and that step has the mean of
the old force and the new. Steps are chosen so that the first law's samples fall on their starts.
"""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.forces import ON_COORDINATES, Stage
from nlfk_fast._kernels.lanes import (
    Lanes,
    Mask,
    Rows,
    call_out,
    everywhere,
    like,
    magnitude,
    maximum,
    select,
)

# A law's block. After these come the displacements, their velocities, its states and their rates.
TIME, POSITION, VELOCITY, ELEVATION, EXCITATION, FORCE, DOFS = range(7)
# What a law keeps, before its states and their held rates.
FAILED, SAMPLES, HELD, BEFORE, SHARE, PER_LAW = range(6)
ADDRESS, PTO, COORDINATE, STATES, SAMPLED, FIRST_PARAMETER, FIRST_STATE, FIRST_LEVEL = range(8)


class LawRows(NamedTuple):
    present: bool
    laws: np.ndarray  # (laws, 8), by the columns above. Its first rows count from those below.
    exciting: np.ndarray  # (laws, dofs) the share of each dof's wave force that acts on the coordinate
    by_law: int
    parameters: int  # for each law its sample time, and then its own
    memory: int
    levels: int
    block: int


@inline
def _call(rows: LawRows, i: int, stage: Stage, states: Rows, ahead: Lanes) -> Mask:
    """Fill the block as for `ahead` seconds on, call the law, and say where it alone is to blame for a NaN."""
    where, law, block = stage.where, rows.laws[i], stage.signals + rows.block
    n, j, count = where.dofs, law[COORDINATE], law[STATES]
    own = block + (DOFS + 2 * n)
    block[TIME], block[POSITION] = stage.now.time + ahead, stage.signals[j] + ahead * stage.velocity[j]
    block[VELOCITY] = stage.velocity[j]
    for k in range(n):
        block[DOFS + k], block[DOFS + n + k] = stage.signals[k] + ahead * stage.velocity[k], stage.velocity[k]
    if where.waves > 2 * n:
        waves, excitation = stage.signals + where.forces, like(ahead, 0.0)
        for k in range(n):
            excitation += rows.exciting[i, k] * waves[at.EXCITATION * n + k]
        block[ELEVATION], block[EXCITATION] = waves[at.ELEVATION * n], excitation
    given = magnitude(block[POSITION]) + magnitude(block[VELOCITY])
    for k in range(count):
        own[k], own[count + k], given = states[k], 0.0, given + magnitude(states[k])
    call_out(law[ADDRESS], block, stage.case + (rows.parameters + law[FIRST_PARAMETER] + 1))
    returned = magnitude(block[FORCE])
    for k in range(2 * count):
        returned += magnitude(own[k])
    return (given < 1e30) & ~(returned < np.inf)


@ON_COORDINATES.of(LawRows)
def _laws(rows: LawRows, stage: Stage) -> None:
    for i in range(len(rows.laws) * rows.present):
        law, block, step = rows.laws[i], stage.signals + rows.block, stage.case[at.STEP]
        count, first, own = law[STATES], rows.memory + law[FIRST_STATE], block + (DOFS + 2 * stage.where.dofs)
        memory, states, rates = stage.stored + first, stage.state + (first + PER_LAW), own + count
        ahead, due = like(step, 0.0), step > 0.0
        if law[SAMPLED]:
            ahead = memory[SAMPLES] * stage.case[rows.parameters + law[FIRST_PARAMETER]] - stage.now.time
            ahead, due = select(ahead > 1e-6 * step, ahead, 0.0), ahead < (1.0 - 1e-6) * step
        blamed = like(step, 0.0)
        if not law[SAMPLED] or (stage.begins and not everywhere(~due)):
            blamed = select(_call(rows, i, stage, states, ahead) & due, 1.0, blamed)
        # Past a step's first stage, only a slope can leave a mark on the state.
        memory[FAILED], stage.slope[first + FAILED] = maximum(blamed, memory[FAILED]), blamed
        force = block[FORCE]
        if law[SAMPLED]:
            rates = memory + (PER_LAW + count)
            if stage.begins:
                memory[BEFORE], memory[HELD] = memory[HELD], select(due, force, memory[HELD])
                memory[SHARE] = select(due, 1.0 - ahead / step, 1.0)
                memory[SAMPLES] = memory[SAMPLES] + select(due, 1.0, like(step, 0.0))
                for k in range(2 * count):
                    memory[PER_LAW + k] = select(due, own[k], memory[PER_LAW + k])
            force = memory[BEFORE] + memory[SHARE] * (memory[HELD] - memory[BEFORE])
        for k in range(count):
            stage.slope[first + PER_LAW + k], stage.signals[rows.levels + law[FIRST_LEVEL] + k] = rates[k], states[k]
        failed = stage.where.events + at.LAW_FAILED
        stage.signals[rows.by_law + law[PTO]] = force
        stage.signals[failed] = maximum(memory[FAILED], stage.signals[failed])
