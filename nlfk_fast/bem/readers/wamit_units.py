"""From WAMIT's tables to SI units, world axes and our phase convention.

With r = 1 for a rotation and 0 for a translation, and the length scale L, the tables hold
A / (rho L^(3 + ri + rj)), B / (rho omega L^(3 + ri + rj)), X / (rho g a L^(2 + ri))
and C / (rho g L^(2 + ri + rj)).
"""

import math

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.data import RIGID_DOFS, BemBody, BemData
from nlfk_fast.bem.readers.tidy import without_weight
from nlfk_fast.bem.readers.wamit_setup import Setup, WamitBody
from nlfk_fast.bem.readers.wamit_tables import Radiation
from nlfk_fast.bem.rigid import combinations
from nlfk_fast.errors import InputError


def frequencies(column: Floats, kind: str, setup: Setup, length: float = 1.0) -> Floats:
    """Omega for a table's first column. Whatever its kind, -1 marks zero frequency and 0 marks infinite."""
    value = np.where(column > 0, column, 1.0)
    if kind in ("period", "omega"):
        omega = math.tau / value if kind == "period" else value
    else:
        k = math.tau / value if kind == "wavelength" else value / length
        depth = math.inf if kind == "deep wavenumber" or setup.depth is None else setup.depth
        assert setup.gravity is not None
        omega = np.sqrt(setup.gravity * k * np.tanh(k * depth))
    return np.where(column > 0, omega, np.where(column == 0, np.inf, 0.0))


def first_modes(source: str, setup: Setup, modes: list[int]) -> list[int]:
    """The number, from 0, of each body's surge. A body's generalised modes follow its six rigid ones."""
    starts = [0]
    while True:
        following = starts[-1] + 6 + setup.extra_modes.get(len(starts) - 1, 0)
        if len(starts) >= len(setup.bodies) and (setup.bodies or following > max(modes)):
            break
        starts.append(following)
    if len(starts) > 1 and max(modes) >= following:
        raise InputError(
            f"{source} has {max(modes) + 1} modes for {len(starts)} bodies, and does not say which are "
            "generalised; keep the run's .cfg file, with its NEWMDS lines, beside it."
        )
    return starts


def dimensional(
    source: str,
    setup: Setup,
    omega: Floats,
    radiation: Radiation,
    degrees: Floats,
    forces: tuple[Complexes | None, Complexes | None],
) -> BemData:
    """The dataset at unit density, from tables on the radiation table's rows and modes."""
    assert setup.length is not None and setup.gravity is not None
    length, gravity = setup.length, setup.gravity
    scale = np.repeat([1.0, length], 3)
    dofs, columns, bodies = [], [], []
    starts = first_modes(source, setup, radiation.modes)
    for index, start in enumerate(starts):
        body = setup.body(index)
        turn = _turn(body)
        own = [row for row, mode in enumerate(radiation.modes) if start <= mode < start + 6]
        local = [radiation.modes[row] - start for row in own]
        for mode, weights in combinations(turn.T[local]).items() if own else ():
            column = np.zeros(len(radiation.modes))
            column[own] = weights * scale[local]
            dofs.append((index + 1, RIGID_DOFS[mode]))
            columns.append(column)
        bodies.append(_in_world(body, turn, gravity * length**2 * np.outer(scale, scale), gravity))
    if any(all(not start <= mode < start + 6 for start in starts) for mode in radiation.modes):
        setup.notes.append("The file's generalised modes are held fixed.")

    motion = np.array(columns).reshape(-1, len(radiation.modes)).T
    total, incident = (None if f is None else f.conj() @ motion * (gravity * length**2) for f in forces)
    if total is None:
        degrees, total, incident = np.empty(0), np.empty((len(omega), 0, len(dofs)), complex), None
    rate = np.where(np.isfinite(omega), omega, 0.0)[:, None, None]
    return BemData(
        source=source,
        dofs=tuple(dofs),
        bodies=tuple(bodies),
        omega=omega,
        added_mass=motion.T @ radiation.added_mass @ motion * length**3,
        damping=motion.T @ radiation.damping @ motion * length**3 * rate,
        added_mass_infinite=None,
        headings=np.radians(degrees),
        excitation=total,
        froude_krylov=incident,
        density=1.0,
        gravity=gravity,
        depth=setup.depth,
        notes=tuple(setup.notes),
        remarks=tuple(setup.remarks),
    )


def _turn(body: WamitBody) -> Floats:
    """(6, 6): from the body's axes to the world's. Headings and phases are in world axes already."""
    angle = 0.0 if body.place is None else math.radians(body.place[3])
    cos, sin = round(math.cos(angle), 15), round(math.sin(angle), 15)
    return np.kron(np.eye(2), np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]))


def _in_world(body: WamitBody, turn: Floats, stiffness_scale: Floats, gravity: float) -> BemBody:
    def point(local: Floats | None) -> Floats | None:
        return None if local is None or body.place is None else body.place[:3] + turn[:3, :3] @ local

    # The weight's arm is known in the body's axes even where their place in the world is not.
    local = BemBody(
        centre=np.zeros(3),
        cog=body.cog,
        stiffness=None if body.stiffness is None else body.stiffness * stiffness_scale,
    )
    mass = body.mass_over_density or body.volume
    local = without_weight(local, None if mass is None else mass * gravity)
    return BemBody(
        centre=point(np.zeros(3)),
        cog=point(body.cog),
        volume=body.volume,
        buoyancy_centre=point(body.buoyancy_centre),
        stiffness=None if local.stiffness is None else turn @ local.stiffness @ turn.T,
        weighted=local.weighted,
        cog_arm=body.cog if body.place is None else None,
    )
