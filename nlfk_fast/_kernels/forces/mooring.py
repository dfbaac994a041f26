"""A linear mooring."""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels.forces import ON_COORDINATES, Stage
from nlfk_fast._kernels.lanes import like


class MooringRows(NamedTuple):
    present: bool
    stiffness: np.ndarray  # (dofs, dofs)
    damping: np.ndarray
    force: int


@ON_COORDINATES.of(MooringRows)
def _mooring(mooring: MooringRows, stage: Stage) -> None:
    for i in range(stage.where.dofs * mooring.present):
        force = like(stage.total, 0.0)
        for j in range(stage.where.dofs):
            force -= mooring.stiffness[i, j] * stage.signals[j] + mooring.damping[i, j] * stage.velocity[j]
        stage.signals[mooring.force + i], stage.total[i] = force, stage.total[i] + force
