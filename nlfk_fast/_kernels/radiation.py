"""The memory part of Cummins' radiation force: -integral(K(tau) v(t - tau) dtau)."""

import math
from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.compiling import inline, variant
from nlfk_fast._kernels.lanes import Lanes, Rows, like

_TERMS = 14
_FACTORIAL = float(math.factorial(_TERMS))


class StateSpace(NamedTuple):
    """dz/dt = pole z + inputs . v, and force = -sum(Re(outputs z)). The state holds each z as two rows."""

    poles: np.ndarray  # (modes,) complex
    inputs: np.ndarray  # (modes, dofs)
    outputs: np.ndarray  # (modes, dofs) complex


class Convolution(NamedTuple):
    """The trapezoidal rule over past velocities, which the state holds, latest first. Lanes share a step."""

    present: np.ndarray  # (3, dofs, dofs) weights of the velocity at 0, 1/2 and 1 step past the latest
    past: np.ndarray  # (3, lags, dofs, dofs)


DECAY, FIRST, MIDDLE, LAST, PER_MODE = range(0, 10, 2)
"""The complex factors that take a mode through a whole step: of itself, and of its drive at three instants."""


def radiation_force(radiation: Any, dofs: int, offset: float, begins: bool, rows: Any, force: Rows) -> None:
    """Write the force, `offset` steps after the step began, and the slopes of the radiation's own states.

    `rows` are the speeds, those states at this stage of the step and as it began, and their slopes.
    """


def prepare_steps(radiation: Any, step: Lanes, factors: Rows) -> None:
    """Write the factors for `step_radiation`."""


def step_radiation(radiation: Any, dofs: int, factors: Rows, speeds: Any, states: Rows, force: Rows) -> None:
    """Take the states through a whole step, exactly for the parabola through three `speeds`, and write the force."""


@inline
def _output(radiation: StateSpace, dofs: int, states: Rows, force: Rows) -> None:
    for i in range(dofs):
        total = like(force, 0.0)
        for mode in range(len(radiation.poles)):
            output = radiation.outputs[mode, i]
            total += output.imag * states[2 * mode + 1] - output.real * states[2 * mode]
        force[i] = total


@inline
def _drive(radiation: StateSpace, mode: int, dofs: int, speed: Rows) -> Lanes:
    drive = radiation.inputs[mode, 0] * speed[0]
    for j in range(1, dofs):
        drive += radiation.inputs[mode, j] * speed[j]
    return drive


@variant(radiation_force, StateSpace)
def _modal_force(radiation: StateSpace, dofs: int, offset: float, begins: bool, rows: Any, force: Rows) -> None:
    speed, staged, _, slope = rows
    for mode in range(len(radiation.poles)):
        pole, real, imaginary = radiation.poles[mode], staged[2 * mode], staged[2 * mode + 1]
        slope[2 * mode] = pole.real * real - pole.imag * imaginary + _drive(radiation, mode, dofs, speed)
        slope[2 * mode + 1] = pole.real * imaginary + pole.imag * real
    _output(radiation, dofs, staged, force)


@variant(prepare_steps, StateSpace)
def _modal_factors(radiation: StateSpace, step: Lanes, factors: Rows) -> None:
    """With x = pole step, they are made of phi_k = sum(x^j / (j + k)!) (Cox and Matthews 2002), for |x| up to 3."""
    for mode in range(len(radiation.poles)):
        x, y, own = radiation.poles[mode].real * step, radiation.poles[mode].imag * step, factors + mode * PER_MODE
        real, imaginary, term = like(step, 0.0), like(step, 0.0), 1.0 / _FACTORIAL
        for k in range(_TERMS, -1, -1):
            real, imaginary, term = real * x - imaginary * y + term, real * y + imaginary * x, term * k
            if k < 4:
                own[2 * k], own[2 * k + 1] = real, imaginary
        for part in range(2):
            first, second, third = step * own[2 + part], step * own[4 + part], step * own[6 + part]
            own[FIRST + part], own[MIDDLE + part] = first - 3.0 * second + 4.0 * third, 4.0 * second - 8.0 * third
            own[LAST + part] = 4.0 * third - second


@variant(step_radiation, StateSpace)
def _modal_step(radiation: StateSpace, dofs: int, factors: Rows, speeds: Any, states: Rows, force: Rows) -> None:
    for mode in range(len(radiation.poles)):
        own, z = factors + mode * PER_MODE, states + 2 * mode
        real, imaginary = own[DECAY] * z[0] - own[DECAY + 1] * z[1], own[DECAY] * z[1] + own[DECAY + 1] * z[0]
        for instant in range(3):
            drive, weight = _drive(radiation, mode, dofs, speeds[instant]), own + (FIRST + 2 * instant)
            real, imaginary = real + weight[0] * drive, imaginary + weight[1] * drive
        z[0], z[1] = real, imaginary
    _output(radiation, dofs, states, force)


@variant(prepare_steps, Convolution)
def _no_factors(radiation: Convolution, step: Lanes, factors: Rows) -> None:
    """A convolution is always taken at every stage."""


@variant(step_radiation, Convolution)
def _no_step(radiation: Convolution, dofs: int, factors: Rows, speeds: Any, states: Rows, force: Rows) -> None:
    """Likewise."""


@variant(radiation_force, Convolution)
def _convolved_force(radiation: Convolution, dofs: int, offset: float, begins: bool, rows: Any, force: Rows) -> None:
    speed, _, stored, _ = rows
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
