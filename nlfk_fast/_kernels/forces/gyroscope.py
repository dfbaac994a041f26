"""The linearised coupling of Giorgi et al. (2021), equation 18, which does no work, and a spring on precession."""

from typing import NamedTuple

from nlfk_fast._kernels.forces import ON_COORDINATES, Stage


class GyroscopeRows(NamedTuple):
    present: bool
    pitch: int  # the dof; precession is the last
    momentum: int
    stiffness: int
    force: int


@ON_COORDINATES.of(GyroscopeRows)
def _gyroscope(gyroscope: GyroscopeRows, stage: Stage) -> None:
    if gyroscope.present:
        pitch, precession, force = gyroscope.pitch, stage.where.dofs - 1, stage.signals + gyroscope.force
        momentum = stage.case[gyroscope.momentum]
        force[precession] = -stage.case[gyroscope.stiffness] * stage.signals[precession]
        force[pitch] = momentum * stage.velocity[precession]
        force[precession] = force[precession] - momentum * stage.velocity[pitch]
        for j in (pitch, precession):
            stage.total[j] = stage.total[j] + force[j]
