"""What the stepper asks of a device's mechanics. Each kind gives these a body, through `variant`.

The state starts with a speed for each dof, and then the positions in a form that suits the kind.
"""

from typing import Any

from nlfk_fast._kernels.hulls import Hulls
from nlfk_fast._kernels.lanes import Rows
from nlfk_fast._kernels.layout import Layout


def kinematics(mechanism: Any, where: Layout, state: Rows, slope: Rows, signals: Rows) -> None:
    """Write the coordinates and their rates into the signals, and the slopes of the positions."""


def on_speeds(mechanism: Any, dofs: int, signals: Rows, forces: Rows) -> None:
    """Turn forces on the coordinates into the forces on the speeds that do the same work."""


def dynamics(
    mechanism: Any, where: Layout, hulls: Hulls, water: Any, state: Rows, signals: Rows, total: Rows, watch: bool
) -> Rows:
    """Add pressure and weight to the Froude-Krylov signals, and return the inverse of the mass matrix.

    Inertial forces are added to `total`. Events are noted if `watch`.
    """
