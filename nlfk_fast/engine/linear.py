"""Each case linearised about rest, in the frequency domain. The time factor is exp(-i omega t)."""

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Booleans, Complexes, Floats
from nlfk_fast.engine.settings import Settings
from nlfk_fast.model.model import Model
from nlfk_fast.study.schema import Study


def _diagonal(values: Floats) -> Floats:
    return values.T[:, :, None] * np.eye(len(values))


def stiffness_matrices(model: Model, settings: Settings) -> Floats:
    """(cases, dofs, dofs)."""
    return model.stiffness + _diagonal(settings.stiffness)


def damping_matrices(model: Model, settings: Settings) -> Floats:
    """(cases, dofs, dofs), with the gyroscope's coupling and without radiation."""
    matrices = model.mooring_damping + _diagonal(settings.damping)
    if model.study.gyroscope:
        pitch = model.dofs.index("pitch")
        matrices[:, pitch, -1] -= settings.spin_momentum
        matrices[:, -1, pitch] += settings.spin_momentum
    return matrices


def dynamic_stiffness(model: Model, settings: Settings, omega: Floats) -> Complexes:
    """K - omega^2 (M + A) - i omega B, (cases, dofs, dofs), straight from the BEM tables."""
    added_mass, damping = model.hydrodynamics.radiation_at(omega)
    w = omega[:, None, None]
    reactive = stiffness_matrices(model, settings) - w**2 * (model.dry_mass + added_mass)
    return np.asarray(reactive - 1j * w * (damping + damping_matrices(model, settings)), dtype=complex)


def response(model: Model, settings: Settings, omega: Floats) -> Complexes:
    """(cases, dofs): the motion in a wave of unit amplitude."""
    forces = model.hydrodynamics.wave_forces(omega, model.study.wave.heading)
    return np.linalg.solve(dynamic_stiffness(model, settings, omega), (forces[:, 0] + forces[:, 2])[..., None])[..., 0]


def apply_policy(study: Study, model: Model, settings: Settings, omega: Floats) -> None:
    """Set the coefficients of the PTO that has a policy, from the dynamic stiffness D that it meets.

    Complex-conjugate control takes k = -Re D and b = -Im D / omega. The best damper beside a given spring has
    b = |D + k| / omega (Falnes 2002, chapter 3). D includes the response of every other dof.
    """
    for p, pto in enumerate(study.pto):
        if pto.policy is None:
            continue
        dof, conjugate = settings.pto_dofs[p], pto.policy == "complex-conjugate"
        settings.ptos[[at.DAMPING, at.STIFFNESS] if conjugate else at.DAMPING, p] = 0.0
        met = 1 / np.linalg.inv(dynamic_stiffness(model, settings, omega))[:, dof, dof]
        if conjugate:
            settings.ptos[at.STIFFNESS, p] = -met.real
        settings.ptos[at.DAMPING, p] = (np.maximum(-met.imag, 0.0) if conjugate else np.abs(met)) / omega


def _least_stiffness(model: Model) -> Floats:
    """(dofs,) below which a stiffness is rounding."""
    return 1e-6 * model.study.water.gravity / model.size * np.diag(model.mass)


def unrestrained(model: Model, settings: Settings) -> Booleans:
    """(dofs, cases): where nothing pulls a dof back."""
    return np.abs(np.diag(model.stiffness)[:, None] + settings.stiffness) <= _least_stiffness(model)[:, None]


def unstable_at_rest(model: Model, settings: Settings) -> Booleans:
    """Whether some small displacement from rest grows by itself."""
    unstable = np.zeros(settings.spring.shape[1], dtype=bool)
    if model.dry or not model.dofs:
        return unstable
    scale = 1 / np.sqrt(_least_stiffness(model))

    def fails(added: Floats) -> Booleans:
        matrices = (model.stiffness + model.stiffness.T) / 2 + _diagonal(added)
        return np.linalg.eigvalsh(matrices * np.outer(scale, scale))[:, 0] < -10.0

    # Stiffness only helps, so if the softest setting of every dof together is stable, all cases are.
    added = settings.stiffness
    return fails(added) if fails(added.min(axis=1, keepdims=True))[0] else unstable
