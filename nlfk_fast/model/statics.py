"""Where a device rests in still water, and how stiff it is there, from the stepper's own forces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.lanes import WIDTH
from nlfk_fast._kernels.plant import advance
from nlfk_fast._kernels.regular import Regular
from nlfk_fast._kernels.stepper import LOAD, TOTAL, stepper_of
from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.errors import InputError
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.device import Build, batch_of, device_of
from nlfk_fast.model.forces import Forces, mooring
from nlfk_fast.model.forces.base import Use
from nlfk_fast.model.quadrature import Trial
from nlfk_fast.model.surfaces import in_lanes, kernel_depth
from nlfk_fast.study.cases import Cases

_BALANCED = 1e-10
"""The force left over, as a share of the weight, that counts as none."""

Springs = Callable[[Floats, Integers], Floats]
"""The forces on the coordinates, from their values (coordinates, poses) and the case that each pose belongs to."""


class Rest(NamedTuple):
    displacements: Floats
    stiffness: Floats  # of buoyancy, moorings and steady pulls
    damping: Floats
    gearing: Floats  # (coordinates, dofs)


def _negligible(model: Assembly) -> Floats:
    """(dofs,) a force that counts as none."""
    return _BALANCED * (model.bodies.buoyancy[:, 2].sum() - model.bodies.weights[:, 2].sum()) * model.levers


class Statics:
    """The static forces on a device in still water."""

    def __init__(self, model: Assembly) -> None:
        calm = Trial(0.25 / model.size, 0.0, True)
        levels = [one.level(calm) if one else (0, 0) for one in model.quadratures]
        static = Forces(model, Cases(model.study, {}, 1), Use.STATICS)
        device = device_of(model, static, Build(levels, single=not model.nonlinear, statics=True))
        self._model, self._where, self._steady = model, device.where, static.steady
        self._batch = batch = batch_of(device, "rk2", device.where.sea_block + 2 * device.where.waves, 0, 0)
        batch.cases[[at.STEP, at.OMEGA, at.WAVENUMBER]] = 1.0
        static.fill(batch.cases, np.zeros(1, dtype=int))
        self._stepper = stepper_of(device, Regular(kernel_depth(model.study.water.depth), 1.0, True), batch)
        lanes = batch.cases, batch.state, batch.steps, batch.signals, np.zeros(WIDTH, np.int64)
        self._given = self._stepper.handle, device.where, batch, tuple(one[None] for one in lanes), 0, 0
        self._nudges = np.diag(1e-7 * model.size / model.levers)

    def look(
        self, displacements: Floats, velocities: Floats | float = 0.0, springs: Springs | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """The sum of the forces on each dof, the coordinates, and their rates. Each has a row for each pose."""
        where, batch, count, found = self._where, self._batch, len(displacements), []
        for b, states in enumerate(
            in_lanes(self._model.structure.state(displacements, 0 * displacements + velocities))
        ):
            batch.state[:] = 0.0
            batch.state[: len(states)] = states
            advance(*self._given)
            if springs:
                pulls, steady = batch.cases[self._steady.rows["forces"]], self._steady.parameters["forces"]
                pulls += springs(
                    batch.signals[: where.coordinates], np.minimum(b * WIDTH + np.arange(WIDTH), count - 1)
                )
                advance(*self._given)
                pulls[:] = steady
            parts = batch.work[[TOTAL, LOAD], : where.dofs].sum(axis=0), batch.signals[: where.coordinates]
            found.append(np.vstack([*parts, batch.signals[where.velocity :][: where.coordinates]]).T)
        forces, coordinates, rates = np.hsplit(np.vstack(found)[:count], [where.dofs, where.dofs + where.coordinates])
        return forces, coordinates, rates

    def _linearised(self, q: Floats, springs: Springs | None, cases: Integers) -> tuple[Floats, Floats]:
        """The forces (cases, dofs) and the stiffness (cases, dofs, dofs)."""
        n, nudges = q.shape[1], self._nudges
        poses = q[:, None] + np.concatenate([np.zeros((1, n)), nudges, -nudges])
        own = springs and (lambda values, pose: springs(values, cases[pose // (2 * n + 1)]))
        found = self.look(poses.reshape(-1, n), springs=own)[0].reshape(poses.shape)
        return found[:, 0], (found[:, 1 + n :] - found[:, 1 : 1 + n]).mT / (2 * np.diag(nudges))

    def at(self, q: Floats, springs: Springs | None = None) -> Rest:
        """Linearised about a pose. Springs keep the pull that they have there, and their own stiffness is left out."""
        n, first, nudges = len(q), np.zeros(1, int), self._nudges
        found, values, rates = self.look(np.tile(q, (3 * n, 1)), np.concatenate([nudges, -nudges, np.eye(n)]))
        steady = springs and (lambda _, cases: springs(values[:1].T, first))
        damping = (found[n : 2 * n] - found[:n]).T / (2 * np.diag(nudges))
        gearing = np.vstack([np.eye(n), rates[2 * n :, n:].T])
        return Rest(q, self._linearised(q[None], steady, first)[1][0], damping, gearing)

    def balance(self, start: Floats, springs: Springs | None = None) -> tuple[Floats, Booleans]:
        """Where each case ends up from its `start` (cases, dofs), and whether its forces balance there.

        This is Newton's method, held back by a fading share of the mass: that steers it the way the device would
        creep, towards a stable rest, and leaves alone the dofs that nothing restores.
        """
        model, q, found, going = self._model, start.copy(), np.zeros(len(start), bool), np.arange(len(start))
        hold = unit = model.study.water.gravity / model.size
        for _ in range(200):
            force, stiffness = self._linearised(q[going], springs, going)
            found[going] = (np.abs(force) <= _negligible(model)).all(axis=1)
            left = ~found[going] & np.isfinite(stiffness).all(axis=(1, 2))
            going, force, stiffness = going[left], force[left], stiffness[left]
            toppling = -np.linalg.eigvals(model.inverse_mass @ stiffness).real.min(axis=1, initial=0.0)
            held = stiffness + np.multiply.outer(hold + 2 * toppling, model.mass)
            step = np.linalg.solve(held, force[..., None])[..., 0]
            q[going] += step / np.maximum(1.0, np.abs(step * model.levers).max(axis=1) / (0.1 * model.size))[:, None]
            hold = max(hold / 3, 1e-6 * unit)
            if not len(going := going[np.abs(q[going] * model.levers).max(axis=1) < 10 * model.size]):
                break
        return q, found


def equilibrium(model: Assembly) -> Rest:
    """The rest that all cases share, so no PTO spring's stiffness may decide it. A dry device starts as it is drawn."""
    study, structure, bodies, drawn = model.study, model.structure, model.bodies, np.zeros(len(model.dofs))
    left_over = np.einsum("baj,ba->j", structure.jacobian, bodies.weights + bodies.buoyancy)
    if not model.dofs or (structure.planar and (model.dry or (np.abs(left_over) <= _negligible(model)).all())):
        moored, damping = mooring.matrices(model)
        return Rest(drawn, structure.generalised(bodies.stiffness) + moored, damping, model.gearing)
    statics = Statics(model)
    if model.dry:
        return statics.at(drawn)
    (q,), (found,) = statics.balance(drawn[None])
    sprung = np.isin(model.coordinates, [pto.coordinate for pto in study.pto if pto.stiffness > 0 and study.strokes])
    travel = np.abs(statics.look(q[None])[1][0] * model.coordinate_levers)
    if sprung.any() and not (found and travel[sprung].max() < 0.02 * model.size):
        # It is drawn where its springs hold it, so they bear whatever is left over, as very stiff ones would.
        mobility = np.where(sprung & (model.mobilities > 0), model.mobilities, np.inf)[:, None]
        stiff = 100 * study.water.gravity / model.size / mobility
        (held,), (holds,) = statics.balance(drawn[None], lambda values, cases: -stiff * values)
        if holds:
            return statics.at(held, lambda values, cases: -stiff * values)
    if found:
        return statics.at(q)
    dof = int(np.nan_to_num(np.abs(q * model.levers), nan=np.inf).argmax())
    if any(pto.dof == model.dofs[dof] and pto.stiffness > 0 for pto in study.pto):
        return statics.at(drawn)
    raise InputError(
        f"the device has no equilibrium: nothing holds body {structure.owners[dof]!r} in {model.dofs[dof]!r} "
        "against a force of "
        f"{statics.look(drawn[None])[0][0, dof]:.4g} {'N m' if structure.turns[dof] else 'N'} at rest, so it cannot "
        "float; check its mass against its buoyancy, or hold it with a mooring or a PTO spring. "
        + " ".join(model.notes)
    )


def _sprung(model: Assembly, forces: Forces) -> bool:
    """Whether PTO springs move the rest. A device with no PTO between points starts from its rest without them."""
    return bool(model.study.strokes and model.equilibrium.any() and forces.ptos.parameters["stiffness"].any())


def starts(model: Assembly, forces: Forces) -> Floats:
    """(dofs, cases): where each case rests with its own springs, or else where the model does."""
    shared = np.tile(model.equilibrium, (forces.count, 1))
    if not _sprung(model, forces):
        return shared.T
    settings = np.vstack([forces.ptos.parameters[key] for key in ("stiffness", "force_limit")])
    _, distinct, which = np.unique(settings, axis=1, return_index=True, return_inverse=True)
    q, found = Statics(model).balance(
        shared[distinct], lambda values, cases: forces.ptos.springs(values, distinct[cases])
    )
    return np.where(found[which.ravel()], q[which.ravel()].T, shared.T)


def rest_of_case(model: Assembly, forces: Forces) -> Rest | None:
    """That of the first case, unless it is the model's own."""
    if not _sprung(model, forces):
        return None
    statics = Statics(model)
    (q,), (found,) = statics.balance(model.equilibrium[None], forces.ptos.springs)
    return statics.at(q, forces.ptos.springs) if found else None
