"""Forces on coordinates that stay as they are set: pretensions, and what a controller applies from outside."""

from typing import NamedTuple

from nlfk_fast._kernels.forces import ON_COORDINATES, Stage


class SteadyRows(NamedTuple):
    present: bool
    forces: int


@ON_COORDINATES.of(SteadyRows)
def _steady(steady: SteadyRows, stage: Stage) -> None:
    for j in range(stage.where.coordinates * steady.present):
        stage.total[j] = stage.total[j] + stage.case[steady.forces + j]
