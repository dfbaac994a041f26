"""Motions that symmetry leaves unexcited, and whether a small disturbance of them would grow.

A perfectly symmetric run keeps an unstable roll at zero. So such quiet motions are seeded, and watched. Where one
seems to grow, the case is run again beside a twin that is disturbed a hundred times more, and their difference decides.
"""

import functools
import math

import numpy as np

from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.engine import linear
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.model import Model

SEED, TWIN_SEED = 1e-5, 1e-3
"""In radians, or in half the device's size."""
SETTLING_SEED = 1e-3
"""Of the noise, where cases run until they settle."""
TWIN_PERIODS = 160
"""For which a regular wave's twins run."""
WINDOWS = 8

_QUIET = 0.01
"""Of the largest linear motion. BEM data is no more symmetric than a part of this."""


@functools.lru_cache(maxsize=256)
def _quiet(model: Model, couplings: tuple[tuple[int, int], ...], waves: bool, released: tuple[int, ...]) -> Floats:
    """The projector, on displacements times their levers. Any stiffness or damping that the cases add on single dofs
    can only break a symmetry, so the model's own is enough."""
    n, data, study = len(model.dofs), model.hydrodynamics, model.study
    unit = math.sqrt((study.water.gravity or 1.0) / model.size)
    omega = unit * np.geomspace(0.3, 4, 12)
    omega = np.clip(omega, *data.omega[[0, -1]]) if len(data.omega) else omega
    added, radiating = data.radiation_at(omega)
    pushes: list[np.ndarray] = [np.tile(model.mass[:, list(released)], (len(omega), 1, 1))]
    if waves and study.short_crested:
        pushes.append(radiating)  # From some direction, a wave pushes whatever radiates.
    elif waves:
        pushes.append(data.wave_forces(omega, study.wave.heading)[:, ::2].sum(axis=1)[..., None])
    damping = radiating + model.damping + 0.3 * unit * model.mass
    for i, j in couplings:
        size = unit / math.sqrt(max(model.mobilities[i] * model.mobilities[j], 1e-300))
        damping += size * np.outer(model.gearing[i], model.gearing[j]) * (1 if i >= j else -1)
    w, moved = omega[:, None, None], [np.zeros((n, 1))]
    dynamic = model.stiffness - w**2 * (model.dry_mass + added) - 1j * w * damping
    for push in (push for push in pushes if push.any()):
        motion = model.levers[:, None] * np.linalg.solve(dynamic, push)
        motion = np.hstack(motion / np.maximum(np.linalg.norm(motion, axis=(1, 2), keepdims=True), 1e-300))
        moved += [motion.real, motion.imag]
    spread, directions = np.linalg.eigh(np.hstack(moved) @ np.hstack(moved).T)
    quiet = directions[:, spread <= _QUIET**2 * spread.max()]
    projector = quiet @ quiet.T
    # Nothing makes a free translation unstable, nor the free yaw of a round hull.
    neutral = linear.unrestrained(model)[:, 0] & np.isin(
        model.dofs, ("surge", "sway", "heave", *["yaw"] * model.coaxial)
    )
    projector[neutral], projector[:, neutral] = 0.0, 0.0
    return np.where(np.abs(projector) > _QUIET, projector, 0.0)


def quiet_motions(model: Model, forces: Forces, start: Floats, waves: bool) -> tuple[list[Floats], np.ndarray]:
    """The distinct projectors on the displacements, each (dofs, dofs), and each case's place among them."""
    n, levers, roll = len(model.dofs), model.levers, model.structure.roll
    if n < 2:
        return [np.zeros((n, n))], np.zeros(forces.count, int)
    couplings = tuple(term[:2] for term in forces.terms() if term.force != term.motion or term.force >= n)
    away = np.abs(start - [model.equilibrium[:, None], np.zeros((n, 1))]).max(axis=0)
    # In waves a release dies away, and then symmetry may be back.
    released = (away * levers[:, None] > TWIN_SEED * model.size / 2) & (not waves)
    given = np.vstack([released, start[0, roll + 2] if roll >= 0 else np.zeros(forces.count)])
    patterns, which = (
        np.unique(given, axis=1, return_inverse=True) if given.any() else (given[:, :1], np.zeros(forces.count, int))
    )
    found: list[Floats] = []
    for *pattern, yaw in patterns.T:
        projector, turn = _quiet(model, couplings, waves, tuple(np.flatnonzero(pattern).tolist())), np.eye(n)
        if yaw:  # Roll and pitch are about axes that have yawed.
            turn[roll : roll + 2, roll : roll + 2] = [[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]]
        found.append(turn @ projector @ turn.T * levers / levers[:, None])
    return found, which.ravel()


def disturbance(model: Model, projector: Floats) -> Floats:
    """(dofs,) a quiet displacement of unit size, with a part in every quiet motion."""
    mixed = model.levers * (
        projector @ (np.cos(np.arange(1.0, len(projector) + 1) ** 2) ** 2 / model.levers + 0.2 / model.levers)
    )
    return mixed / max(float(np.linalg.norm(mixed)), 1e-300) * model.size / 2 / model.levers


def tuned(model: Model, forces: Forces, omega: Floats, quiet: Booleans) -> Booleans:
    """Where a quiet dof, of (dofs, cases), resonates at half the wave's frequency or at all of it.

    By Mathieu's equation, only there can a small swing of its stiffness make it grow.
    """
    found = np.zeros(forces.count, bool)
    for share, gain in ((0.5, 3.0), (1.0, 10.0)) if quiet.any() else ():
        yielding = np.einsum("cjj->jc", np.linalg.pinv(linear.dynamic_stiffness(model, forces, share * omega)))
        found |= (quiet & ((share * omega) ** 2 * np.abs(yielding) > gain * np.diag(model.inverse_mass)[:, None])).any(
            0
        )
    return found


def sizes(model: Model, projector: Floats, displacements: Floats) -> Floats:
    """(steps, lanes) of the quiet motion, from (steps, dofs, lanes)."""
    quiet = (model.levers[:, None] * projector / (model.size / 2)) @ displacements
    return np.sqrt((quiet**2).sum(axis=1))


def suspect(envelope: Floats) -> Booleans:
    """From (cases, WINDOWS) of the largest quiet motion, over the seed: whether it may be growing."""
    rises = (envelope[:, -1] > 0.05) & (envelope[:, -1] > 1.02 * envelope[:, WINDOWS // 2 :].min(axis=1))
    return rises | (envelope.max(axis=1) > 3.0)


def grows(envelope: Floats) -> Booleans:
    """From the same for twins' difference: tenfold at any time, twofold by the end, or without a pause."""
    least = np.maximum(np.minimum.accumulate(np.minimum(envelope, 1.0), axis=1), 0.03)
    last, steady = envelope[:, -1], (envelope[:, 2:] > 1.005 * envelope[:, 1:-1]).all(axis=1)
    doubled = (last >= envelope.max(axis=1)) & (last > 2 * np.maximum(envelope[:, : WINDOWS // 2].max(axis=1), 1.0))
    return (envelope > 10 * least).any(axis=1) | doubled | (steady & (last > 1.1 * envelope[:, 1]))
