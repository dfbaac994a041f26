"""Each case linearised about rest, in the frequency domain. The time factor is exp(-i omega t)."""

import numpy as np

from nlfk_fast.arrays import Booleans, Complexes, Floats
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.model import Model
from nlfk_fast.study.schema import Study


def dynamic_stiffness(model: Model, forces: Forces, omega: Floats) -> Complexes:
    """K - omega^2 (M + A) - i omega B, (cases, dofs, dofs), straight from the BEM tables."""
    added_mass, damping = model.hydrodynamics.radiation_at(omega)
    w = omega[:, None, None]
    reactive = model.stiffness + forces.matrices("stiffness") - w**2 * (model.dry_mass + added_mass)
    return np.asarray(reactive - 1j * w * (damping + (model.damping + forces.matrices("damping"))), dtype=complex)


def response(model: Model, forces: Forces, omega: Floats) -> Complexes:
    """(cases, dofs): the motion in a wave of unit amplitude."""
    waves = model.hydrodynamics.wave_forces(omega, model.study.wave.heading)
    return np.linalg.solve(dynamic_stiffness(model, forces, omega), (waves[:, 0] + waves[:, 2])[..., None])[..., 0]


def tune(model: Model, forces: Forces, omega: Floats, pto: int, policy: str) -> None:
    """Set a PTO's coefficients from the dynamic stiffness D that it meets.

    Complex-conjugate control takes k = -Re D and b = -Im D / omega. The best damper beside a given spring has
    b = |D + k| / omega (Falnes 2002, chapter 3). D includes the response of every other dof.
    """
    own, along, conjugate = (
        forces.ptos.parameters,
        model.gearing[forces.ptos.coordinates[pto]],
        policy == "complex-conjugate",
    )
    own["damping"][pto] = 0.0
    own["stiffness"][pto] *= not conjugate
    met = 1 / (np.linalg.inv(dynamic_stiffness(model, forces, omega)) * np.outer(along, along)).sum(axis=(1, 2))
    if conjugate:
        own["stiffness"][pto] = -met.real
    own["damping"][pto] = (np.maximum(-met.imag, 0.0) if conjugate else np.abs(met)) / omega


def apply_policy(study: Study, model: Model, forces: Forces, omega: Floats) -> None:
    for p, pto in enumerate(study.pto):
        if pto.policy:
            tune(model, forces, omega, p, pto.policy)


def _least_stiffness(model: Model) -> Floats:
    """(dofs,) below which a stiffness is rounding."""
    return 1e-6 * model.study.water.gravity / model.size * np.diag(model.mass)


def unrestrained(model: Model, forces: Forces | None = None) -> Booleans:
    """(dofs, cases): where nothing pulls a dof back."""
    added = forces.diagonal("stiffness") if forces else 0.0
    return np.abs(np.diag(model.stiffness)[:, None] + added) <= _least_stiffness(model)[:, None]


def unstable_at_rest(model: Model, forces: Forces) -> Booleans:
    """Whether some small displacement from rest grows by itself."""
    unstable = np.zeros(forces.count, dtype=bool)
    if model.dry or not model.dofs:
        return unstable
    scale = 1 / np.sqrt(_least_stiffness(model))

    def fails(added: Floats) -> Booleans:
        matrices = (model.stiffness + model.stiffness.T) / 2 + np.einsum(
            "ki,kc,kj->cij", model.gearing, added, model.gearing
        )
        return np.linalg.eigvalsh(matrices * np.outer(scale, scale))[:, 0] < -10.0

    # Stiffness only helps, so if the softest setting of every dof together is stable, all cases are.
    added = forces.own("stiffness")
    return fails(added) if fails(added.min(axis=1, keepdims=True))[0] else unstable
