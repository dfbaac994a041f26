"""The point that a file's moments are about, where it has to be inferred, and bodies solved for one hinge."""

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.condition import SAME_POINT
from nlfk_fast.bem.data import RIGID_DOFS, BemData
from nlfk_fast.bem.rigid import transfer


def motion_at(motion: Floats, cog: Floats, point: Floats) -> Floats:
    """(6, dofs): a body's motion at a point, from that at its cog. A point typed to lie on a hinge stands still."""
    moved = transfer(cog - point) @ motion
    rounding = max(SAME_POINT, 1e-3 * float(np.linalg.norm(cog - point))) * np.linalg.norm(motion[3:], axis=0)
    moved[:3] *= np.abs(moved[:3]) > rounding
    return moved


def needs_pivot(data: BemData, number: int, motion: Floats, cog: Floats, centre: Floats) -> bool:
    """Whether the file has all of a body's motion about its centre, but too few dofs to be moved to the cog."""
    present = np.array([(number, name) in data.dofs for name in RIGID_DOFS])
    at_cog, at_centre = ((np.abs(each) > 1e-12).any(axis=1) for each in (motion, motion_at(motion, cog, centre)))
    to_move = at_cog | (np.abs(transfer(cog - centre)[:, at_cog]) >= SAME_POINT).any(axis=1)
    return bool(present[at_centre].all() and not present[to_move].all())


def hinge_point(motion: Floats, cog: Floats) -> Floats:
    """The point nearest to the cog on the axis of a body's greatest turn."""
    velocity, turn = np.split(motion[:, np.linalg.norm(motion[3:], axis=0).argmax()], 2)
    return cog + np.cross(turn, velocity) / (turn @ turn)
