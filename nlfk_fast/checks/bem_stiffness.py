"""A body's stiffness against its wave moment, which exposes a wrong moment centre."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import RIGID_DOFS, BemBody, BemData
from nlfk_fast.bem.long_waves import tilt_stiffness
from nlfk_fast.checks.report import Entry, finding, typed
from nlfk_fast.model.hull import Hull


def stiffness_findings(
    name: str, data: BemData, number: int, volume: float, centre: Floats, hull: Hull | None
) -> Iterator[Entry]:
    """`data` has been moved to the cog, from the `centre` that its moments were taken to be about.

    A stiffness that includes the weight is the same about every point of a vertical line, but the moment is not.
    So the two differ by the weight times the error in the centre's height.
    """
    if hull:
        own = BemBody(stiffness=data.density * data.gravity * hull.stiffness)
        data = replace(data, bodies=(*data.bodies[: number - 1], own, *data.bodies[number:]))
    stiffness, implied = data.bodies[number - 1].stiffness, tilt_stiffness(data, number, volume)
    if stiffness is None or implied is None or not (given := stiffness[implied.mode, implied.mode]):
        return
    # A hull is not the BEM run's own mesh.
    if abs(excess := given - implied.value) > implied.tolerance + 0.05 * abs(given) * bool(hull):
        point = centre + np.array([0, 0, excess / (data.density * data.gravity * volume)])
        size = 10 * np.cbrt(volume)
        yield finding(
            "agreement",
            name,
            f"The {RIGID_DOFS[implied.mode]} stiffness of body {name!r} is {given:.4g} N m/rad, but the BEM file's "
            f"wave moment in long waves implies {implied.value:.4g}. Its moments seem to be about "
            f"{typed(point, size)} m, not {typed(centre, size)}: give the BEM run's moment centre as body.bem_centre. "
            "If that is right already, check the body's mass and cog, and those of the BEM run.",
            serious=True,
        )
