"""Where a device rests in still water, and how stiff it is there, from the stepper's own forces."""

from collections.abc import Callable

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.regular import Regular
from nlfk_fast._kernels.stepper import TOTAL, march
from nlfk_fast.arrays import Floats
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


def _looker(model: Assembly) -> Callable[[Floats, Floats | float], tuple[Floats, Floats]]:
    """The function from displacements and velocities, each (poses, dofs), to static forces and coordinates' rates."""
    calm = Trial(0.25 / model.size, 0.0, True)
    levels = [one.level(calm) if one else (0, 0) for one in model.quadratures]
    static = Forces(model, Cases(model.study, {}, 1), Use.STATICS)
    device = device_of(model, static, Build(levels, single=not model.nonlinear, statics=True))
    where, count = device.where, len(model.dofs)
    batch = batch_of(device, "rk2", where.sea_block + 2 * where.waves, 0, 0)
    batch.cases[[at.STEP, at.OMEGA, at.WAVENUMBER]] = 1.0
    static.fill(batch.cases, np.zeros(1, dtype=int))
    sea = Regular(kernel_depth(model.study.water.depth), 1.0, True)

    def look(displacements: Floats, velocities: Floats | float) -> tuple[Floats, Floats]:
        forces, rates = [], []
        for states in in_lanes(model.structure.state(displacements, 0 * displacements + velocities)):
            batch.state[: len(states)] = states
            march(device, sea, batch, 0, 0, True)
            forces.append(batch.work[TOTAL, :count].T.copy())
            rates.append(batch.signals[where.velocity :][: where.coordinates].T.copy())
        return np.concatenate(forces)[: len(displacements)], np.concatenate(rates)[: len(displacements)]

    return look


def static_forces(model: Assembly) -> Callable[..., Floats]:
    """The function from displacements and velocities to the sum of the static forces, each (poses, dofs)."""
    look = _looker(model)
    return lambda displacements, velocities=0.0: look(displacements, velocities)[0]


def gearing_at(model: Assembly, displacements: Floats) -> Floats:
    return _looker(model)(np.tile(displacements, (len(displacements), 1)), np.eye(len(displacements)))[1].T


def equilibrium(model: Assembly) -> tuple[Floats, Floats, Floats]:
    """The displacements at rest, and the stiffness and damping there. A dry device starts as it is drawn."""
    structure, bodies, count = model.structure, model.bodies, len(model.dofs)
    rest, weight = np.zeros(count), -bodies.weights[:, 2].sum() + bodies.buoyancy[:, 2].sum()
    allowed = _BALANCED * weight * model.levers
    left_over = np.einsum("baj,ba->j", structure.jacobian, bodies.weights + bodies.buoyancy)
    if structure.planar and (model.dry or (np.abs(left_over) <= allowed).all()):
        moored, damping = mooring.matrices(model)
        return rest, structure.generalised(bodies.stiffness) + moored, damping
    forces, nudges = static_forces(model), np.diag(1e-7 * model.size / model.levers)

    def linearised(q: Floats) -> tuple[Floats, Floats]:
        found = forces(q + np.concatenate([rest[None], nudges, -nudges]))
        return found[0], (found[1 + count :] - found[1 : 1 + count]).T / (2 * np.diag(nudges))

    def damping_at(q: Floats) -> Floats:
        found = forces(np.tile(q, (2 * count, 1)), np.concatenate([nudges, -nudges]))
        return (found[count:] - found[:count]).T / (2 * np.diag(nudges))

    force, stiffness = as_drawn = linearised(rest)
    if model.dry:
        return rest, stiffness, damping_at(rest)
    # A spring on a stroke takes no part in the balance, but a rest that stretches it far is not the device's.
    sprung = model.gearing[
        [model.coordinates.index(pto.coordinate) for pto in model.study.strokes if pto.stiffness > 0]
    ]
    # Newton's method, held back by a fading share of the mass: that steers it the way the device would
    # creep, towards a stable rest, and leaves alone the dofs that nothing restores.
    q, hold = rest, model.study.water.gravity / model.size
    for _ in range(200):
        if (np.abs(force) <= allowed).all() and np.abs(sprung @ q).max(initial=0.0) < 0.1 * model.size:
            return q, stiffness, damping_at(q)
        toppling = max(0.0, -np.linalg.eigvals(model.inverse_mass @ stiffness).real.min())
        step = np.linalg.solve(stiffness + (hold + 2 * toppling) * model.mass, force)
        q = q + step / max(1.0, np.abs(step * model.levers).max() / (0.1 * model.size))
        hold = max(hold / 3, 1e-6 * model.study.water.gravity / model.size)
        force, stiffness = linearised(q)
        if not np.abs(q * model.levers).max() < 10 * model.size:
            break
    dof = int(np.nan_to_num(np.abs(q * model.levers), nan=np.inf).argmax())
    if len(sprung) or any(pto.dof == model.dofs[dof] and pto.stiffness > 0 for pto in model.study.pto):
        return rest, as_drawn[1], damping_at(rest)
    raise InputError(
        f"the device has no equilibrium: nothing holds body {structure.owners[dof]!r} in {model.dofs[dof]!r} "
        "against a force of "
        f"{as_drawn[0][dof]:.4g} {'N m' if structure.turns[dof] else 'N'} at rest, so it cannot float; "
        "check its mass against its buoyancy, or hold it with a mooring or a PTO spring. " + " ".join(model.notes)
    )
