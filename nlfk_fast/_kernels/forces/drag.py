"""Drag on a dof, from its own velocity."""

from typing import NamedTuple

from nlfk_fast._kernels.forces import ON_COORDINATES, Stage
from nlfk_fast._kernels.lanes import magnitude


class DragRows(NamedTuple):
    present: bool
    linear: int
    quadratic: int
    force: int


@ON_COORDINATES.of(DragRows)
def _drag(drag: DragRows, stage: Stage) -> None:
    for j in range(stage.where.dofs * drag.present):
        own, u = stage.case + j, stage.velocity[j]
        stage.signals[drag.force + j] = force = -(own[drag.linear] + own[drag.quadratic] * magnitude(u)) * u
        stage.total[j] = stage.total[j] + force
