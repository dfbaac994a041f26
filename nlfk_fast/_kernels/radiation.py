"""The memory part of Cummins' radiation force: -integral(K(tau) v(t - tau) dtau)."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.compiling import variant
from nlfk_fast._kernels.lanes import Rows, like


class StateSpace(NamedTuple):
    """dz/dt = pole z + inputs . v, and force = -sum(Re(outputs z)). The state holds each z as two rows."""

    poles: np.ndarray  # (modes,) complex
    inputs: np.ndarray  # (modes, dofs)
    outputs: np.ndarray  # (modes, dofs) complex


class Convolution(NamedTuple):
    """The trapezoidal rule over past velocities, which the state holds, latest first. Lanes share a step."""

    present: np.ndarray  # (3, dofs, dofs) weights of the velocity at 0, 1/2 and 1 step past the latest
    past: np.ndarray  # (3, lags, dofs, dofs)


def radiation_force(
    radiation: Any,
    dofs: int,
    offset: float,
    begins: bool,
    speed: Rows,
    staged: Rows,
    stored: Rows,
    slope: Rows,
    force: Rows,
) -> None:
    """Write the force, `offset` steps after the step began, and the slopes of the radiation's own states.

    `staged` holds those states at this stage of the step, and `stored` as the step began.
    """


@variant(radiation_force, StateSpace)
def _modal_force(
    radiation: StateSpace,
    dofs: int,
    offset: float,
    begins: bool,
    speed: Rows,
    staged: Rows,
    stored: Rows,
    slope: Rows,
    force: Rows,
) -> None:
    for mode in range(len(radiation.poles)):
        drive = like(speed, 0.0)
        for j in range(dofs):
            drive += radiation.inputs[mode, j] * speed[j]
        pole, real, imaginary = radiation.poles[mode], staged[2 * mode], staged[2 * mode + 1]
        slope[2 * mode] = pole.real * real - pole.imag * imaginary + drive
        slope[2 * mode + 1] = pole.real * imaginary + pole.imag * real
    for i in range(dofs):
        total = like(speed, 0.0)
        for mode in range(len(radiation.poles)):
            output = radiation.outputs[mode, i]
            total += output.imag * staged[2 * mode + 1] - output.real * staged[2 * mode]
        force[i] = total


@variant(radiation_force, Convolution)
def _convolved_force(
    radiation: Convolution,
    dofs: int,
    offset: float,
    begins: bool,
    speed: Rows,
    staged: Rows,
    stored: Rows,
    slope: Rows,
    force: Rows,
) -> None:
    lags, stage = radiation.past.shape[1], int(2.0 * offset)
    if begins:
        for row in range(lags * dofs - 1, dofs - 1, -1):
            stored[row] = stored[row - dofs]
        for j in range(dofs):
            stored[j] = speed[j]
    elif stage == 0:
        stage = 2  # A look between steps is the end of the last one.
    for i in range(dofs):
        total = like(speed, 0.0)
        for j in range(dofs):
            total -= radiation.present[stage, i, j] * speed[j]
            for lag in range(lags):
                total -= radiation.past[stage, lag, i, j] * stored[lag * dofs + j]
        force[i] = total
