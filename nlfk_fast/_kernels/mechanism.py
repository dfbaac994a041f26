"""What the stepper asks of a device's mechanics. Each kind gives these a body, through `variant`.

The state starts with a speed for each dof, and then the positions in a form that suits the kind.
"""

from typing import Any

from nlfk_fast._kernels.hulls import Hulls
from nlfk_fast._kernels.lanes import Rows
from nlfk_fast._kernels.layout import Layout


def position_slopes(mechanism: Any, dofs: int, state: Rows, slope: Rows) -> int:
    """Write the slopes of the positions, and return the row after them."""
    raise NotImplementedError


def kinematics(mechanism: Any, where: Layout, state: Rows, signals: Rows) -> None:
    """Take up a state, for all that follows, and write the coordinates and their rates into the signals."""


def add_pressure(mechanism: Any, where: Layout, hulls: Hulls, water: Any, signals: Rows, watch: bool) -> None:
    """Add pressure and weight to the Froude-Krylov signals. Events are noted if `watch`."""


def on_speeds(mechanism: Any, dofs: int, signals: Rows, forces: Rows) -> None:
    """Turn forces on the coordinates into the forces on the speeds that do the same work."""


def inertia(mechanism: Any, dofs: int, hulls: Hulls, total: Rows) -> Rows:
    """Add the inertial forces to the total, and return the inverse of the mass matrix."""
