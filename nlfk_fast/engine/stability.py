"""The longest step that each case can take, from the rates at which its linearised parts move."""

import functools
from dataclasses import dataclass, fields

import numpy as np

from nlfk_fast.arrays import Booleans, Complexes, Floats, Integers
from nlfk_fast.bem.radiation import RadiationFit
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.forces.base import Rate
from nlfk_fast.model.model import Model

_ORDERS = {"rk2": 2, "rk4": 4}


def amplification(method: str, z: Complexes) -> Floats:
    """How much a step multiplies a mode whose rate times the step is z."""
    total = np.ones_like(z)
    for power in range(_ORDERS[method], 0, -1):
        total = 1 + z * total / power
    return np.abs(total)


@dataclass(frozen=True, eq=False)
class Rates:
    """Bounds for each case [1/s]."""

    swing: Floats  # the fastest oscillation at rest
    hardest: Floats  # and with every line taut and the hulls at their widest
    stop: Floats  # of bouncing on an end stop
    decay: Floats  # the fastest decay by damping

    @classmethod
    def of(cls, model: Model, forces: Forces, speed: Floats, start: Floats) -> "Rates":
        """`speed` [m/s] is the fastest that the water moves. Quadratic damping is stiffest then."""
        mobility, levers = model.mobilities[:, None], model.levers[:, None]
        each = [force.rate() for force in forces.acting]
        added = Rate(*(sum(getattr(rate, field.name) for rate in each) for field in fields(Rate)))
        swing = model.natural_frequencies.max(initial=0.0) ** 2 + added.swing
        swing = swing + (mobility * np.maximum(forces.own("stiffness"), 0)).sum(axis=0)
        hardest = swing + added.stiffening + _widening(model)
        # A dof is no faster than a few times the water, nor than its force can push it against the damper.
        away = np.sqrt(swing) * np.abs(start[0] - model.equilibrium[:, None]) + np.abs(start[1])
        speed = speed + (away * levers).max(axis=0, initial=0.0)
        quadratic = mobility * added.quadratic * 3 * speed / model.coordinate_levers[:, None]
        quadratic = np.minimum(quadratic, np.sqrt(quadratic * np.sqrt(hardest)))
        decay = (mobility * forces.own("damping") + 2 * quadratic).sum(axis=0) + added.decay + 4 * added.drag * speed
        return cls(np.sqrt(swing), np.sqrt(hardest), np.sqrt(added.impact + 0 * swing), decay)


def _widening(model: Model) -> float:
    """What the hulls, at their widest, can add to the squared frequency."""
    return sum(
        max(model.bodies.weight_density * one.hull.plan_area - model.bodies.stiffness[body, 2, 2], 0.0)
        * model.mobility(model.structure.jacobian[body, 2:3])
        for body, one in enumerate(model.quadratures)
        if one
    )


@functools.lru_cache(maxsize=64)
def _radiation_step(model: Model, method: str) -> float:
    """The longest step with which each radiation mode keeps at least half of its damping."""
    if not isinstance(model.radiation, RadiationFit):
        return 1.0 / model.hydrodynamics.omega[-1]
    poles = model.radiation.poles
    if not len(poles):
        return np.inf
    steps = np.geomspace(0.02, 3.0, 200) / np.abs(poles).max()
    z = np.outer(steps, poles)
    holds = (amplification(method, z) <= np.maximum(np.exp(z.real / 2), 0.8)).all(axis=1)
    return float(steps[max(np.argmin(holds) - 1, 0)])


@functools.lru_cache(maxsize=64)
def multistep_limit(model: Model) -> float:
    """The longest step [s] with which the water's forces may be found only once.

    A mode that those forces swing through an angle a in a step loses a damping ratio of about 0.085 a^8, and from
    a = 0.85 it is unstable whatever its damping. It may lose 2 % of what it radiates, or else 1e-4.
    """
    fit = model.radiation
    assert isinstance(fit, RadiationFit)
    squares, shapes = np.linalg.eig(model.inverse_mass @ model.stiffness)
    omega, shapes = np.sqrt(np.maximum(squares.real, 1e-12)), shapes.real.T
    masses = np.einsum("mi,ij,mj->m", shapes, model.mass, shapes) + 1e-300
    ratios = np.einsum("mi,mij,mj->m", shapes, model.hydrodynamics.radiation_at(omega)[1], shapes) / (
        2 * omega * masses
    )
    angles = np.minimum((np.maximum(0.02 * ratios, 1e-4) / 0.085) ** (1 / 8), 0.6)
    # Radiation's memory starts like a spring.
    springs = model.inverse_mass @ (model.stiffness + fit.outputs.real.T @ fit.inputs)
    hardest = np.abs(np.linalg.eigvals(springs)).max(initial=1e-12) + _widening(model)
    return float(min((angles / omega).min(initial=np.inf), 0.8 / np.sqrt(hardest)))


def stable_step(model: Model, rates: Rates, method: str) -> Floats:
    """A step [s] that is safely stable."""
    # RK2 feeds any oscillation, with a negative damping ratio of (omega h)^3 / 8, so it must stay short.
    decay, swing = (1.6, 0.3) if method == "rk2" else (2.2, 1.5)
    rate = np.maximum(rates.decay / decay, np.hypot(rates.hardest, rates.stop) / swing)
    return 1 / np.maximum(rate, max(1 / _radiation_step(model, method), 1e-9))


def cannot_be_stable(model: Model, forces: Forces, rows: Integers, step: Floats, method: str) -> Booleans:
    """Whether the step makes some mode of the linearised case grow that in truth does not."""
    fit, n = model.radiation, len(model.dofs)
    poles = fit.poles if isinstance(fit, RadiationFit) else np.zeros(0, complex)
    matrices = model.damping + forces.matrices("damping")[rows], model.stiffness + forces.matrices("stiffness")[rows]
    given, back = np.unique(
        np.column_stack([step, *(m.reshape(len(step), -1) for m in matrices)]), axis=0, return_inverse=True
    )
    system = np.zeros((len(given), 2 * (n + len(poles)), 2 * (n + len(poles))))
    system[:, :n, :n] = -model.inverse_mass @ given[:, 1 : 1 + n * n].reshape(-1, n, n)
    system[:, :n, n : 2 * n] = -model.inverse_mass @ given[:, 1 + n * n :].reshape(-1, n, n)
    system[:, n : 2 * n, :n] = np.eye(n)
    if isinstance(fit, RadiationFit) and len(poles):
        real, imaginary = np.diag(poles.real), np.diag(poles.imag)
        system[:, 2 * n :, 2 * n :] = np.block([[real, -imaginary], [imaginary, real]])
        system[:, 2 * n : 2 * n + len(poles), :n] = fit.inputs
        system[:, :n, 2 * n :] = model.inverse_mass @ np.hstack([-fit.outputs.real.T, fit.outputs.imag.T])
    z = np.linalg.eigvals(system) * given[:, :1]
    growing = amplification(method, z) > 1.002 * np.exp(np.maximum(z.real, 0.0))
    return growing.any(axis=1)[back.ravel()]
