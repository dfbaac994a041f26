"""What the engine asks of a sea. Each kind of sea gives these four functions a body, through `variant`.

Positions are in wave axes: x along the heading, z up from still water.
"""

from typing import Any, NamedTuple

from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.elementary import LOG2_E, exp2
from nlfk_fast._kernels.lanes import Lanes, Rows
from nlfk_fast._kernels.vectors import Vector


class Instant(NamedTuple):
    """A moment in each lane's run."""

    time: Lanes  # s
    steps: float  # since the batch began; the same in all lanes
    ramp: Lanes  # from 0 to 1
    precision: Any  # an array whose dtype the pressure is to have


def water_at(sea: Any, case: Rows, own: Rows, now: Instant, forces: Rows, count: int) -> Any:
    """The water at one instant. Also writes the `count` linear wave forces.

    `case` is the header of the parameters, and `own` the sea's block.
    """


def elevation(water: Any, x: Lanes, y: Lanes) -> Lanes:
    """The height [m] of the surface."""


def pressure_head(water: Any, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """Static plus dynamic pressure over rho g [m]. It runs on smoothly a little above the surface."""


def flow(water: Any, x: Lanes, y: Lanes, z: Lanes) -> Vector:
    """The water's velocity [m/s], at or below the surface."""
    raise NotImplementedError


@inline
def stretched(z: Lanes, surface: Lanes, depth: float) -> Lanes:
    """Wheeler's coordinate z' = h (z + h) / (h + eta) - h: 0 on the surface, and -h on the bed.

    A `depth` of 0 stands for deep water, where z' = z - eta.
    """
    if depth == 0.0:
        return z - surface
    return (z - surface) * depth / (depth + surface)


@inline
def decays(wavenumber: Lanes, z: Lanes, depth: float) -> tuple[Lanes, Lanes]:
    """exp(k z) plus and minus its image in the bed, exp(-k (z + 2 h)).

    Over 1 + exp(-2 k h) they are cosh(k (z + h)) and sinh(k (z + h)) over cosh(k h), but cannot overflow.
    """
    rate = wavenumber * LOG2_E
    direct = exp2(rate * z)
    if depth == 0.0:
        return direct, direct
    image = exp2(rate * (-2.0 * depth - z))
    return direct + image, direct - image
