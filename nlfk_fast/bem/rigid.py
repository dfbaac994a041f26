"""How a rigid body's linear coefficients depend on the point that they are about."""

import numpy as np

from nlfk_fast.arrays import Floats


def transfer(offset: Floats) -> Floats:
    """T (6, 6): the motion of a point is T times the motion of the point at `offset` from it."""
    x, y, z = offset
    matrix = np.eye(6)
    matrix[:3, 3:] = [[0, -z, y], [z, 0, -x], [-y, x, 0]]
    return matrix


def weight_stiffness(weight: float, arm: Floats) -> Floats:
    """The stiffness (6, 6) of a steady downward force [N] at `arm` from the centre of rotation.

    See Newman (1977), Marine Hydrodynamics, section 6.16.
    """
    matrix = np.zeros((6, 6))
    matrix[3, 3] = matrix[4, 4] = -weight * arm[2]
    matrix[3:5, 5] = weight * arm[:2]
    return matrix
