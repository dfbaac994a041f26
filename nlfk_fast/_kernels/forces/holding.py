"""What a force that holds a coordinate, as friction does, needs to know of the mechanism."""

from typing import Any

from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.forces import Stage, clear_rows
from nlfk_fast._kernels.lanes import Lanes, Rows, like, maximum
from nlfk_fast._kernels.mechanism import on_speeds


@inline
def yielding(stage: Stage, mechanism: Any, coordinate: int, inverse_mass: Rows, gives: Rows) -> Any:
    """The mass that a force on a coordinate meets, and the coordinate's acceleration without that force.

    `gives` gets the acceleration of each speed for a unit of it. The stage's total is overwritten.
    """
    n, slope, unit = stage.where.dofs, stage.slope, clear_rows(stage.total, stage.where.coordinates)
    unit[coordinate] = 1.0
    on_speeds(mechanism, n, stage.signals, unit)
    mobility = acceleration = like(unit, 0.0)
    for i in range(n):
        given = like(unit, 0.0)
        for j in range(n):
            given += inverse_mass[i * n + j] * unit[j]
        gives[i], mobility, acceleration = given, mobility + unit[i] * given, acceleration + unit[i] * slope[i]
    # A stroke at its dead point has no mobility.
    return 1.0 / maximum(1e-30, mobility), acceleration


@inline
def exert(stage: Stage, force: Lanes, gives: Rows) -> None:
    for i in range(stage.where.dofs):
        stage.slope[i] = stage.slope[i] + gives[i] * force
