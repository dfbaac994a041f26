"""Second-order forces: a quadratic form in a cos(omega t), a sin(omega t), the displacements and the velocities."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.elementary import cos_turns, sin_turns
from nlfk_fast._kernels.forces import ON_BODIES, Stage
from nlfk_fast._kernels.lanes import like
from nlfk_fast._kernels.layout import AMPLITUDE, OMEGA
from nlfk_fast._kernels.regular import phase_turns


class SecondOrderRows(NamedTuple):
    present: bool
    equilibrium: np.ndarray  # (dofs,)
    forms: int  # for each dof, the upper triangle by rows
    terms: int
    force: int


@ON_BODIES.of(SecondOrderRows)
def _second_order(second: SecondOrderRows, stage: Stage, mechanism: Any) -> None:
    if not second.present:
        return
    n, case, terms, row = stage.where.dofs, stage.case, stage.signals + second.terms, second.forms
    turns, amplitude = phase_turns(case[OMEGA], stage.now.time), stage.now.ramp * case[AMPLITUDE]
    terms[0], terms[1] = amplitude * cos_turns(turns), amplitude * sin_turns(turns)
    for j in range(n):
        terms[2 + j], terms[2 + n + j] = stage.signals[j] - second.equilibrium[j], stage.velocity[j]
    for i in range(n):
        force = like(turns, 0.0)
        for a in range(2 + 2 * n):
            for b in range(a, 2 + 2 * n):
                force += case[row] * terms[a] * terms[b]
                row += 1
        stage.signals[second.force + i], stage.total[i] = force, stage.total[i] + force
