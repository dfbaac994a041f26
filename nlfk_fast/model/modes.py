"""Undamped natural modes, each with the added mass of its own frequency."""

import math

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.model.model import Model


def scaled_stiffness(model: Model, springs: Floats | float = 0.0) -> Floats:
    """The stiffness at rest, with `springs` on the coordinates, over inertia times g / size: 1 is a usual value."""
    root = np.sqrt(np.diag(model.mass) * (model.study.water.gravity or 1.0) / model.size)
    stiffness = (model.stiffness + model.stiffness.T) / 2 + model.gearing.T * springs @ model.gearing
    return np.asarray(stiffness / np.outer(root, root))


def natural_periods(model: Model, springs: Floats) -> dict[str, float]:
    """The lowest root of each eigenvalue of K - omega^2 (M + A(omega)) as a period [s], by the dof that leads it.

    Modes that nothing restores, or that are unstable, have none. These eigenvalues stay continuous where
    M + A is not positive, as it may be in a moonpool.
    """
    from scipy.optimize import brentq, linear_sum_assignment

    if not model.dofs:
        return {}
    root = np.sqrt(np.diag(model.mass))
    unit = math.sqrt((model.study.water.gravity or 1.0) / model.size)
    stiffness = scaled_stiffness(model, springs)

    def dynamic(omega: Floats) -> Floats:
        mass = model.dry_mass + model.hydrodynamics.radiation_at(omega)[0]
        return stiffness - (omega[:, None, None] / unit) ** 2 * (mass + mass.mT) / (2 * np.outer(root, root))

    grid = unit * np.geomspace(1e-3, 1e3, 1500)
    values, periods, shares = np.linalg.eigvalsh(dynamic(grid)), [], []
    for mode in np.flatnonzero((values[0] > 0) & (values < 0).any(axis=0)):
        after = int((values[:, mode] < 0).argmax())
        omega = brentq(lambda w, j=mode: np.linalg.eigvalsh(dynamic(np.array([w])))[0, j], *grid[after - 1 : after + 1])
        periods.append(math.tau / omega)
        shares.append(np.linalg.eigh(dynamic(np.array([omega]))[0])[1][:, mode] ** 2)
    # A dof that nothing restores moves in other dofs' modes, and must not lend them its name.
    restored = np.abs(np.diag(stiffness)) > 1e-6
    dofs, modes = linear_sum_assignment(np.reshape(shares, (-1, len(root))).T + restored[:, None], maximize=True)
    return {model.dofs[dof]: periods[mode] for dof, mode in zip(dofs, modes, strict=True)}
