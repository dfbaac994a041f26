"""One body in surge, heave and pitch, whose mass matrix is constant."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels import mechanism as interface
from nlfk_fast._kernels.compiling import inline, variant
from nlfk_fast._kernels.elementary import TURNS, cos_turns, sin_turns
from nlfk_fast._kernels.hulls import Hulls, hull_load, note_emergence, note_events, pose_in_wave
from nlfk_fast._kernels.lanes import Lanes, Rows, like, rows
from nlfk_fast._kernels.layout import FROUDE_KRYLOV, Layout


class Planar(NamedTuple):
    surge: int  # each dof's number, or -1 where it is locked
    heave: int
    pitch: int
    inverse_mass: np.ndarray  # (dofs * dofs, WIDTH), added mass at infinite frequency included
    constant: np.ndarray  # (dofs,) the weight, and whatever buoyancy the pressure integral leaves out
    stiffness: np.ndarray  # (dofs, dofs) of the linear model


@variant(interface.position_slopes, Planar)
def _position_slopes(mechanism: Planar, dofs: int, state: Rows, slope: Rows) -> int:
    for j in range(dofs):
        slope[dofs + j] = state[j]
    return 2 * dofs


@variant(interface.kinematics, Planar)
def _kinematics(mechanism: Planar, where: Layout, state: Rows, signals: Rows) -> None:
    for j in range(where.dofs):
        signals[j], signals[where.velocity + j] = state[where.dofs + j], state[j]


@variant(interface.inertia, Planar)
def _inertia(mechanism: Planar, dofs: int, hulls: Hulls, total: Rows) -> Rows:
    return rows(mechanism.inverse_mass)


@variant(interface.on_speeds, Planar)
def _on_speeds(mechanism: Planar, dofs: int, signals: Rows, forces: Rows) -> None:
    """They are the same."""


@inline
def _displacement(q: Rows, dof: int) -> Lanes:
    return q[dof] if dof >= 0 else like(q, 0.0)


@inline
def _add(forces: Rows, dof: int, force: Lanes) -> None:
    if dof >= 0:
        forces[dof] = forces[dof] + like(forces, force)


@variant(interface.add_pressure, Planar)
def _add_pressure(mechanism: Planar, where: Layout, hulls: Hulls, water: Any, signals: Rows, watch: bool) -> None:
    n = where.dofs
    q, forces = signals, signals + (where.forces + FROUDE_KRYLOV * n)
    for i in range(n):
        forces[i] = forces[i] + mechanism.constant[i]
    if not hulls.nonlinear[0]:
        for i in range(n):
            for j in range(n):
                forces[i] = forces[i] - mechanism.stiffness[i, j] * q[j]
    if hulls.nonlinear[0] or (watch and len(hulls.points) > 0):
        turns = like(hulls.points, TURNS * _displacement(q, mechanism.pitch))
        cosine, sine, zero = cos_turns(turns), sin_turns(turns), like(turns, 0.0)
        rotation = (cosine, zero, sine), (zero, like(turns, 1.0), zero), (-sine, zero, cosine)
        shift = _displacement(q, mechanism.surge), like(q, 0.0), _displacement(q, mechanism.heave)
        pose = pose_in_wave(hulls, 0, rotation, shift)
        if watch:
            note_events(hulls, 0, water, pose, where, signals)
        if hulls.nonlinear[0]:
            force, moment = hull_load(hulls, 0, water, rotation, pose)
            _add(forces, mechanism.surge, force[0])
            _add(forces, mechanism.heave, force[2])
            _add(forces, mechanism.pitch, moment[1])
            if watch:
                note_emergence(hulls, 0, force, signals + where.events)
