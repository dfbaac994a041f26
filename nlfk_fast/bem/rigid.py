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


def moved_stiffness(stiffness: Floats, buoyancy: float, offset: Floats) -> Floats:
    """The stiffness (6, 6) about the point at `offset`, given the net upward force [N] at rest."""
    move = transfer(offset)
    # Seen from the new point, an upward force at -offset turns the body as a weight at +offset does.
    return move.T @ stiffness @ move + weight_stiffness(buoyancy, offset)


def combinations(shapes: Floats) -> dict[int, Floats]:
    """The weights on the motions `shapes` (n, 6) that make each of surge to yaw (0 to 5), if any do."""
    weights = np.linalg.pinv(shapes, rcond=1e-6)
    # Axes and points are typed to a few decimals.
    reached = np.abs(weights @ shapes - np.eye(6)).max(axis=1) < 1e-3
    return {int(mode): weights[mode] for mode in np.flatnonzero(reached)}
