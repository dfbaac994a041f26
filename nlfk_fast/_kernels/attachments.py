"""Forces on single coordinates: power take-offs, end stops, drag, linear moorings and the gyroscope."""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.elementary import clip, cos_turns, sin_turns
from nlfk_fast._kernels.lanes import Lanes, Rows, like, magnitude, maximum, minimum, select
from nlfk_fast._kernels.layout import Layout
from nlfk_fast._kernels.regular import phase_turns

_GRIP = 1.8
"""How fast friction kills a velocity, for each step. It is just inside RK2's limit of stability, 2."""


class Attachments(NamedTuple):
    pto_dofs: np.ndarray  # (ptos,)
    plain: bool  # whether spring-damper PTOs are all there is, so that the rest can be skipped
    friction: bool
    pitch: int  # the dofs that a gyroscope couples; -1 if there is none
    precession: int
    mooring_stiffness: np.ndarray  # (dofs, dofs)
    mooring_damping: np.ndarray  # (dofs, dofs)


@inline
def _pto_force(pto: Rows, q: Lanes, u: Lanes) -> Lanes:
    damping = pto[at.DAMPING] + pto[at.QUADRATIC_DAMPING] * magnitude(u)
    return clip(-pto[at.STIFFNESS] * q - damping * u, -pto[at.FORCE_LIMIT], pto[at.FORCE_LIMIT])


@inline
def _end_stop_force(pto: Rows, q: Lanes, u: Lanes) -> Lanes:
    """A spring and damper beyond the stop, which push and never pull."""
    side, overshoot = select(q < 0.0, -1.0, 1.0), magnitude(q) - pto[at.END_STOP]
    push = pto[at.END_STOP_STIFFNESS] * overshoot + pto[at.END_STOP_DAMPING] * side * u
    return select((overshoot > 0.0) & (push > 0.0), -side * push, 0.0)


@inline
def attachment_forces(parts: Attachments, where: Layout, case: Rows, signals: Rows, applied: Rows) -> None:
    """Write each force apart into the signals, and their sum into `applied`."""
    n, q, u, forces = where.dofs, signals, signals + where.velocity, signals + where.forces
    for j in range(n):
        applied[j] = 0.0
    for p in range(where.ptos):
        j = parts.pto_dofs[p]
        force = _pto_force(case + (where.pto_block + p * at.PER_PTO), q[j], u[j])
        signals[where.pto_force + p] = force
        applied[j] = applied[j] + force
    if parts.plain:
        return
    stops, drag, mooring = forces + at.STOPS * n, forces + at.DRAG * n, forces + at.MOORING * n
    gyroscope = forces + at.GYROSCOPE * n
    for i in range(n):
        dof = case + (at.HEADER + i * at.PER_DOF)
        drag[i] = -(dof[at.LINEAR_DRAG] + dof[at.QUADRATIC_DRAG] * magnitude(u[i])) * u[i]
        total = like(q, 0.0)
        for j in range(n):
            total -= parts.mooring_stiffness[i, j] * q[j] + parts.mooring_damping[i, j] * u[j]
        mooring[i], stops[i], gyroscope[i] = total, 0.0, -dof[at.SPRING] * q[i]
    for p in range(where.ptos):
        j = parts.pto_dofs[p]
        stops[j] = stops[j] + _end_stop_force(case + (where.pto_block + p * at.PER_PTO), q[j], u[j])
    if parts.precession >= 0:
        # The linearised coupling of Giorgi et al. (2021), equation 18. It does no work.
        momentum = case[at.SPIN_MOMENTUM]
        gyroscope[parts.pitch] = momentum * u[parts.precession]
        gyroscope[parts.precession] = gyroscope[parts.precession] - momentum * u[parts.pitch]
    for i in range(n):
        applied[i] = applied[i] + stops[i] + drag[i] + mooring[i] + gyroscope[i]


@inline
def add_friction(
    parts: Attachments, where: Layout, case: Rows, speed: Rows, inverse_mass: Rows, signals: Rows, slope: Rows
) -> None:
    """Coulomb friction, which can stick: the force that holds the dof and stops it, up to its limit."""
    n = where.dofs
    for p in range(where.ptos):
        j, pto, force = (
            parts.pto_dofs[p],
            case + (where.pto_block + p * at.PER_PTO),
            signals[where.pto_force + p],
        )
        low = maximum(-pto[at.FRICTION], -pto[at.FORCE_LIMIT] - force)
        high, mass = minimum(pto[at.FRICTION], pto[at.FORCE_LIMIT] - force), 1.0 / inverse_mass[j * n + j]
        # It holds no more than it can. Else a dof that swings through would feel it turn a whole step early.
        holding = clip(-mass * slope[j], low, high)
        friction = clip(holding - _GRIP * mass * speed[j] / case[at.STEP], low, high)
        signals[where.pto_force + p] = force + friction
        for i in range(n):
            slope[i] = slope[i] + inverse_mass[i * n + j] * friction


@inline
def note_power(parts: Attachments, where: Layout, case: Rows, signals: Rows) -> None:
    for p in range(where.ptos):
        j, pto = parts.pto_dofs[p], case + (where.pto_block + p * at.PER_PTO)
        q, u, force = signals[j], signals[where.velocity + j], signals[where.pto_force + p]
        # A spring gives back what it takes. Left in, a stiff one would magnify the stepper's phase error.
        spring = select(pto[at.FORCE_LIMIT] < np.inf, 0.0, pto[at.STIFFNESS] * q)
        signals[where.absorbed + p] = -(force + spring) * u
        signals[where.reactive + p] = maximum(force * u, 0.0)


@inline
def second_order_forces(where: Layout, case: Rows, time: Lanes, ramp: Lanes, signals: Rows, terms: Rows) -> None:
    """A quadratic form in (a cos omega t, a sin omega t, displacements from equilibrium, velocities).

    Each dof has the upper triangle of its form, by rows.
    """
    n, turns, amplitude = where.dofs, phase_turns(case[at.OMEGA], time), ramp * case[at.AMPLITUDE]
    terms[0], terms[1] = amplitude * cos_turns(turns), amplitude * sin_turns(turns)
    for j in range(n):
        terms[2 + j] = signals[j] - case[at.HEADER + j * at.PER_DOF + at.EQUILIBRIUM]
        terms[2 + n + j] = signals[where.velocity + j]
    row = where.second_order_block
    for i in range(n):
        total = like(time, 0.0)
        for a in range(2 + 2 * n):
            for b in range(a, 2 + 2 * n):
                total += case[row] * terms[a] * terms[b]
                row += 1
        signals[where.forces + at.SECOND_ORDER * n + i] = total
